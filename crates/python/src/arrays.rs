//! The variables of an xarray Dataset, read a window at a time. `_arrays.py` is the other side.

use std::ops::Range;
use std::sync::Arc;

use isohyet_conventions::Fallible;
use isohyet_conventions::cf::{Attributes, Dimension, Packing, Store, Value, ValueType, Variable};
use isohyet_conventions::memory::Arrays;
use ndarray::{ArrayViewD, ArrayViewMutD, Axis, Zip};
use numpy::PyReadonlyArrayDyn;
use pyo3::prelude::*;

/// An attribute: its name, and its text or else its numbers and whether they are of an integer type.
type Attribute = (String, Option<String>, Vec<f64>, bool);

/// What Python says of a variable.
#[derive(FromPyObject)]
struct Header {
    name: String,
    dimensions: Vec<(String, usize)>,
    /// NumPy's letter for the kind of its values, and their size in bytes.
    kind: (char, usize),
    attributes: Vec<Attribute>,
    chunk: Option<Vec<usize>>,
}

/// The arrays that `dataset` describes and reads.
pub fn open(dataset: &Bound<PyAny>) -> PyResult<Arrays> {
    let headers: Vec<Header> = dataset.getattr("headers")?.extract()?;
    let variable = |Header { name, dimensions, kind, attributes: own, chunk }| {
        let kind = match kind {
            ('i', size) => ValueType::Signed(size),
            ('u', size) => ValueType::Unsigned(size),
            ('f', 4) => ValueType::Single,
            ('f', 8) => ValueType::Double,
            ('U', _) => ValueType::Text,
            _ => ValueType::Other,
        };
        let dimensions = dimensions.into_iter().map(|(name, len)| Dimension { name, len }).collect();
        Variable { name, dimensions, attributes: attributes(own), kind, chunk }
    };
    let (variables, globals) = (headers.into_iter().map(variable), dataset.getattr("attributes")?.extract()?);
    let store = Arc::new(PythonStore(dataset.clone().unbind()));
    Ok(Arrays::in_store(variables.collect(), attributes(globals), store))
}

fn attributes(all: Vec<Attribute>) -> Attributes {
    let value = |(name, text, numbers, are_integers): Attribute| match text {
        Some(text) => (name, Value::Text(text)),
        None if are_integers => (name, Value::Integers(numbers)),
        None => (name, Value::Floats(numbers)),
    };
    Attributes(all.into_iter().map(value).collect())
}

struct PythonStore(Py<PyAny>);

impl PythonStore {
    /// Hands `take` the bytes of a hyperslab, without the interpreter's lock. They have the shape of the hyperslab,
    /// except that the last axis counts bytes. They may be a view of the user's array, so only that axis is contiguous.
    fn read<T: Send>(
        &self,
        variable: &Variable,
        ranges: &[Range<usize>],
        take: impl FnOnce(ArrayViewD<u8>) -> Option<T> + Send,
    ) -> Fallible<T> {
        let ranges = Vec::from_iter(ranges.iter().map(|range| (range.start, range.end)));
        let read = |py: Python| -> PyResult<Option<T>> {
            let bytes: PyReadonlyArrayDyn<u8> =
                self.0.bind(py).call_method1("read", (&variable.name, ranges))?.extract()?;
            let bytes = bytes.as_array();
            Ok(py.detach(|| take(bytes)))
        };
        Ok(Python::attach(read)?.ok_or("its values do not have the shape that it states")?)
    }
}

impl Store for PythonStore {
    fn bytes(&self, variable: &Variable, ranges: &[Range<usize>]) -> Fallible<Vec<u8>> {
        self.read(variable, ranges, |bytes| {
            let mut all = Vec::with_capacity(bytes.len());
            for row in bytes.rows() {
                all.extend_from_slice(row.as_slice()?);
            }
            Some(all)
        })
    }

    fn strings(&self, variable: &Variable) -> Fallible<Vec<String>> {
        Ok(Python::attach(|py| self.0.bind(py).call_method1("strings", (&variable.name,))?.extract())?)
    }

    fn unpack(
        &self,
        variable: &Variable,
        ranges: &[Range<usize>],
        packing: &Packing,
        mut values: ArrayViewMutD<f32>,
    ) -> Option<Fallible<()>> {
        let last = Axis(values.ndim().checked_sub(1)?);
        let mut shape = values.shape().to_vec();
        shape[last.index()] *= packing.width();
        Some(self.read(variable, ranges, |bytes| {
            let is_contiguous = bytes.stride_of(last) == 1 || bytes.len_of(last) == 1;
            (bytes.shape() == shape && is_contiguous && values.is_standard_layout()).then(|| {
                Zip::from(bytes.lanes(last)).and(values.lanes_mut(last)).par_for_each(|bytes, values| {
                    let both = bytes.to_slice().zip(values.into_slice());
                    let (bytes, values) = both.expect("the last axis of both was found to be contiguous");
                    packing.unpack(bytes, values);
                });
            })
        }))
    }
}
