//! Arrays in memory as a source of input.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use isohyet_core::Sweep;
use ndarray::{ArrayD, ArrayViewD, ArrayViewMutD, Slice};

use crate::cf::{Attributes, Dataset, Dimension, Packing, Store, Value, ValueType, Variable};
use crate::projection::Projection;
use crate::radar::moments::Quantity;
use crate::radar::volume::{Outline, Volume};
use crate::radar::{Catalogue, Entry, Identity, StoredField, cf_grids, cfradial, polar};
use crate::source::absent;
use crate::table::{Rows, TableOptions};
use crate::{Fallible, InFile, Result, Source};

/// A type that arrays can hold: an integer, a float or a string.
pub trait Element: Send + Sync + Sized + 'static {
    #[doc(hidden)]
    const TYPE: ValueType;

    /// The numbers as they lie in memory. Empty for strings.
    #[doc(hidden)]
    fn bytes(_: ArrayViewD<Self>) -> Vec<u8> {
        Vec::new()
    }

    /// The strings. Empty for numbers.
    #[doc(hidden)]
    fn strings(_: ArrayViewD<Self>) -> Vec<String> {
        Vec::new()
    }
}

macro_rules! numbers {
    ($($number:ty: $type:expr),*) => {$(
        impl Element for $number {
            const TYPE: ValueType = { use ValueType::*; $type };

            fn bytes(numbers: ArrayViewD<Self>) -> Vec<u8> {
                let mut bytes = Vec::with_capacity(numbers.len() * size_of::<Self>());
                numbers.iter().for_each(|number| bytes.extend(number.to_ne_bytes()));
                bytes
            }
        }
    )*};
}
numbers!(i8: Signed(1), i16: Signed(2), i32: Signed(4), i64: Signed(8), f32: Single, f64: Double);
numbers!(u8: Unsigned(1), u16: Unsigned(2), u32: Unsigned(4), u64: Unsigned(8));

impl Element for String {
    const TYPE: ValueType = ValueType::Text;

    fn strings(strings: ArrayViewD<String>) -> Vec<String> {
        strings.iter().cloned().collect()
    }
}

impl<T: Element> Store for ArrayD<T> {
    fn bytes(&self, _: &Variable, ranges: &[Range<usize>]) -> Fallible<Vec<u8>> {
        Ok(T::bytes(self.slice_each_axis(|axis| Slice::from(ranges[axis.axis.index()].clone()))))
    }

    fn strings(&self, _: &Variable) -> Fallible<Vec<String>> {
        Ok(T::strings(self.view()))
    }
}

/// Named arrays with attributes. Clones share the values.
#[derive(Clone, Default)]
pub struct Arrays {
    arrays: Vec<(Variable, Arc<dyn Store>)>,
    attributes: Attributes,
}

impl Arrays {
    /// `variables` whose values are fetched from `store` as they are needed, and the global `attributes`.
    pub fn in_store(variables: Vec<Variable>, attributes: Attributes, store: Arc<dyn Store>) -> Arrays {
        Arrays {
            arrays: variables.into_iter().map(|variable| (variable, store.clone())).collect(),
            attributes,
        }
    }

    /// Adds an array, or says why it does not fit its `dimensions` or the other arrays.
    pub fn add<T: Element>(
        &mut self,
        name: &str,
        dimensions: &[&str],
        values: ArrayD<T>,
        attributes: &[(&str, &str)],
    ) -> std::result::Result<(), String> {
        if dimensions.len() != values.ndim() {
            return Err(format!("`{name}` has {} axes, but {} are named", values.ndim(), dimensions.len()));
        }
        let axis = |(name, &len): (&&str, _)| Dimension { name: name.to_string(), len };
        let dimensions: Vec<_> = dimensions.iter().zip(values.shape()).map(axis).collect();
        for (other, _) in &self.arrays {
            if other.name == name {
                return Err(format!("there are two arrays named `{name}`"));
            }
            for own in &dimensions {
                let len = other.axis(&own.name).map_or(own.len, |axis| other.dimensions[axis].len);
                if len != own.len {
                    let lengths = format!("{} in `{name}` and {len} in `{}`", own.len, other.name);
                    return Err(format!("`{}` has the length {lengths}", own.name));
                }
            }
        }
        let attribute = |&(key, text): &(&str, &str)| (key.to_owned(), Value::Text(text.to_owned()));
        let attributes = Attributes(attributes.iter().map(attribute).collect());
        let variable = Variable { name: name.to_owned(), dimensions, attributes, kind: T::TYPE, chunk: None };
        self.arrays.push((variable, Arc::new(values)));
        Ok(())
    }

    fn values(&self, variable: &Variable) -> Fallible<&dyn Store> {
        Ok(&*self.arrays.iter().find(|(own, _)| own.name == variable.name).ok_or("not in this dataset")?.1)
    }
}

impl Store for Arrays {
    fn bytes(&self, variable: &Variable, ranges: &[Range<usize>]) -> Fallible<Vec<u8>> {
        self.values(variable)?.bytes(variable, ranges)
    }

    fn strings(&self, variable: &Variable) -> Fallible<Vec<String>> {
        self.values(variable)?.strings(variable)
    }

    fn unpack(
        &self,
        variable: &Variable,
        ranges: &[Range<usize>],
        packing: &Packing,
        values: ArrayViewMutD<f32>,
    ) -> Option<Fallible<()>> {
        self.values(variable).ok()?.unpack(variable, ranges, packing, values)
    }
}

impl fmt::Debug for Arrays {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_map().entries(self.arrays.iter().map(|(one, _)| (&one.name, one.shape()))).finish()
    }
}

/// A table in memory, which can be read any number of times.
pub trait Table: Send + Sync {
    /// Its rows from the first, which holds the headings.
    fn rows(&self) -> Box<dyn Rows>;
}

/// Inputs in memory, under the names that messages call them by.
#[derive(Default)]
pub struct Memory {
    /// Links, gauges, radar grids or CfRadial volumes.
    pub datasets: BTreeMap<PathBuf, Arrays>,
    /// Single sweeps.
    pub sweeps: BTreeMap<PathBuf, Sweep>,
    /// Records, sites, weather or drop sizes in rows.
    pub tables: BTreeMap<PathBuf, Box<dyn Table>>,
    /// Calibrations.
    pub texts: BTreeMap<PathBuf, String>,
    /// For sites that are not in degrees.
    pub projection: Option<Arc<dyn Projection>>,
}

impl Memory {
    /// Whether it has an input of this name.
    pub fn holds(&self, name: &Path) -> bool {
        self.datasets.contains_key(name)
            || self.sweeps.contains_key(name)
            || self.tables.contains_key(name)
            || self.texts.contains_key(name)
    }
}

impl fmt::Debug for Memory {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Memory").field("datasets", &self.datasets).field("sweeps", &self.sweeps).finish()
    }
}

impl Source for Memory {
    fn projection(&self) -> Option<&dyn Projection> {
        self.projection.as_deref()
    }

    fn is_dataset(&self, name: &Path) -> bool {
        self.datasets.contains_key(name)
    }

    fn dataset(&self, name: &Path) -> Result<Dataset> {
        let arrays = self.datasets.get(name).ok_or_else(|| absent(name))?;
        let variables = arrays.arrays.iter().map(|(variable, _)| variable.clone()).collect();
        Ok(Dataset::new(name, variables, arrays.attributes.clone(), Box::new(arrays.clone())))
    }

    fn table(&self, name: &Path, _: &TableOptions) -> Result<Box<dyn Rows>> {
        Ok(self.tables.get(name).ok_or_else(|| absent(name))?.rows())
    }

    fn text(&self, name: &Path) -> Result<String> {
        self.texts.get(name).cloned().ok_or_else(|| absent(name))
    }

    fn radar(&self, name: &Path, catalogue: &mut Catalogue) -> Result<Entry> {
        let header = match self.sweeps.get(name) {
            Some(sweep) => volume(sweep, catalogue).reading(name)?.header(name, catalogue)?,
            None => match self.dataset(name)? {
                volume if cfradial::recognises(&volume) => cfradial::header(&volume, catalogue)?,
                grids => cf_grids::header(&grids, catalogue)?,
            },
        };
        Ok(Entry { path: name.to_owned(), format: "arrays".into(), header })
    }

    fn sweeps(&self, Entry { path, header, .. }: &Entry, indices: &[usize]) -> Result<Vec<Sweep>> {
        match self.sweeps.get(path) {
            Some(sweep) => Ok(vec![sweep.clone()]),
            None => cfradial::read(&self.dataset(path)?, &header.variable, indices),
        }
    }

    fn fields(&self, Entry { path, header, .. }: &Entry, indices: &[usize]) -> Vec<Result<StoredField>> {
        cf_grids::read(self.dataset(path), path, header, indices)
    }
}

fn volume(sweep: &Sweep, catalogue: &Catalogue) -> std::result::Result<Volume, String> {
    polar::check(sweep)?;
    let (place, altitude) = (sweep.site.place, sweep.site.altitude);
    let site = polar::site(Some(place.lon), Some(place.lat), Some(altitude))?;
    let held = [
        Some(catalogue.options.variable.as_deref().unwrap_or("DBZH")),
        sweep.phidp.as_ref().map(|_| "PHIDP"),
        sweep.rhohv.as_ref().map(|_| "RHOHV"),
        sweep.quality.as_ref().map(|_| "QIND"),
    ];
    let outline = Outline {
        index: 0,
        time: sweep.time,
        elevation: sweep.elevation,
        gates: (sweep.first_gate, sweep.gate_length, sweep.dbzh.ncols()),
        first_ray: 0,
        quantities: held.into_iter().flatten().map(Quantity::named).collect(),
    };
    Ok(Volume { site, identity: Identity::of_place(sweep.time, None), sweeps: vec![outline] })
}
