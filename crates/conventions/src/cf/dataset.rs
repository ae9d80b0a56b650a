//! An open dataset and its variables.

use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ndarray::{ArrayD, ArrayViewMutD};
use serde::{Deserialize, Serialize};

use super::{Attributes, Float, Packing};
use crate::limits::{ARRAY_VALUES, STEPS};
use crate::{Error, Fallible, Result};

/// How the values of a variable are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueType {
    /// Signed integers of this many bytes.
    Signed(usize),
    /// Unsigned integers of this many bytes.
    Unsigned(usize),
    /// `f32`.
    Single,
    /// `f64`.
    Double,
    /// Bytes, which spell texts along the last axis.
    Character,
    /// Strings.
    Text,
    /// Anything that CF gives no meaning.
    Other,
}

/// A named axis of a variable.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Dimension {
    /// Its name.
    pub name: String,
    /// Its length.
    pub len: usize,
}

/// What a dataset says about one of its variables.
#[derive(Clone, Debug)]
pub struct Variable {
    /// Its name.
    pub name: String,
    /// Its axes, the slowest first.
    pub dimensions: Vec<Dimension>,
    /// Its attributes.
    pub attributes: Attributes,
    /// How its values are stored.
    pub kind: ValueType,
    /// The shape of its chunks. Reads cost least when they are cut at multiples of it.
    pub chunk: Option<Vec<usize>>,
}

impl Variable {
    /// The length of each dimension.
    pub fn shape(&self) -> Vec<usize> {
        self.dimensions.iter().map(|dimension| dimension.len).collect()
    }

    /// The position of a dimension among its axes.
    pub fn axis(&self, dimension: &str) -> Option<usize> {
        self.dimensions.iter().position(|own| own.name == dimension)
    }

    /// Whether it holds numbers.
    pub fn is_numeric(&self) -> bool {
        !matches!(self.kind, ValueType::Character | ValueType::Text | ValueType::Other)
    }

    /// The axes of [`Dataset::read_text`], which joins the last axis of a variable of characters.
    pub fn text_dimensions(&self) -> &[Dimension] {
        match (&self.kind, self.dimensions.split_last()) {
            (ValueType::Character, Some((_, outer))) => outer,
            _ => &self.dimensions,
        }
    }
}

/// Keeps the values of a dataset as they are stored. The ranges that it is given lie inside the variable.
pub trait Store: Send + Sync {
    /// The numbers or characters of a hyperslab, the last axis fastest and in this machine's byte order.
    fn bytes(&self, variable: &Variable, ranges: &[Range<usize>]) -> Fallible<Vec<u8>>;

    /// All strings of a variable, the last axis fastest.
    fn strings(&self, variable: &Variable) -> Fallible<Vec<String>>;

    /// Unpacks a hyperslab in place, if the store has a faster way to it than [`Store::bytes`].
    fn unpack(
        &self,
        _: &Variable,
        _: &[Range<usize>],
        _: &Packing,
        _: ArrayViewMutD<f32>,
    ) -> Option<Fallible<()>> {
        None
    }

    /// The names of the groups in the root.
    fn groups(&self) -> Vec<String> {
        Vec::new()
    }

    /// The variables and attributes of one of those. Its values are asked for as those of `group/variable`.
    fn group(&self, _name: &str) -> Fallible<(Vec<Variable>, Attributes)> {
        Err("there is no such group".into())
    }
}

/// The values of a group, in the store of its file.
struct Group {
    file: Arc<dyn Store>,
    name: String,
    /// The variables that are not the root's.
    own: Vec<String>,
}

impl Group {
    fn in_file(&self, variable: &Variable) -> Variable {
        let name = format!("{}/{}", self.name, variable.name);
        if self.own.contains(&variable.name) {
            Variable { name, ..variable.clone() }
        } else {
            variable.clone()
        }
    }
}

impl Store for Group {
    fn bytes(&self, variable: &Variable, ranges: &[Range<usize>]) -> Fallible<Vec<u8>> {
        self.file.bytes(&self.in_file(variable), ranges)
    }

    fn strings(&self, variable: &Variable) -> Fallible<Vec<String>> {
        self.file.strings(&self.in_file(variable))
    }
}

/// Named arrays with attributes: a group of a NetCDF file, or the like in memory.
pub struct Dataset {
    path: PathBuf,
    variables: Vec<Variable>,
    attributes: Attributes,
    store: Arc<dyn Store>,
}

impl Dataset {
    /// The dataset called `path`, whose values are in `store`.
    pub fn new(path: &Path, variables: Vec<Variable>, attributes: Attributes, store: Box<dyn Store>) -> Self {
        Dataset { path: path.to_owned(), variables, attributes, store: store.into() }
    }

    /// The names of its groups.
    pub fn groups(&self) -> Vec<String> {
        self.store.groups()
    }

    /// One of them, named as if the file were a folder. It also has the coordinates of its axes that are in the root.
    pub fn group(&self, name: &str) -> Result<Dataset> {
        let path = self.path.join(name);
        let (mut variables, attributes) =
            self.store.group(name).map_err(|cause| Error::unreadable(&path, cause))?;
        let own = Vec::from_iter(variables.iter().map(|variable| variable.name.clone()));
        let is_axis = |name: &String| variables.iter().any(|variable| variable.axis(name).is_some());
        let shared = self.variables.iter().filter(|one| is_axis(&one.name) && !own.contains(&one.name));
        variables.extend(Vec::from_iter(shared.cloned()));
        let store = Arc::new(Group { file: self.store.clone(), name: name.to_owned(), own });
        Ok(Dataset { path, variables, attributes, store })
    }

    /// The name that it was opened by.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The global attributes.
    pub fn attributes(&self) -> &Attributes {
        &self.attributes
    }

    /// All variables, in the order in which they are stored.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The variable of this name, or failing that of this name in another letter case.
    pub fn variable(&self, name: &str) -> Option<&Variable> {
        let exact = self.variables.iter().find(|variable| variable.name == name);
        exact.or_else(|| self.variables.iter().find(|variable| variable.name.eq_ignore_ascii_case(name)))
    }

    /// The variable with the first of these names that exists.
    pub fn find(&self, names: &[&str]) -> Option<&Variable> {
        names.iter().find_map(|name| self.variable(name))
    }

    /// An [`Error::Unreadable`] that names the dataset and the variable.
    pub fn fault(&self, variable: &Variable, cause: impl Display) -> Error {
        Error::unreadable(&self.path, format!("variable `{}`: {cause}", variable.name))
    }

    /// A hyperslab, one range for each dimension, as physical values with NaN for missing.
    pub fn read(&self, variable: &Variable, ranges: &[Range<usize>]) -> Result<ArrayD<f32>> {
        let at_once = |packing: &Packing, values: ArrayViewMutD<f32>| {
            self.store.unpack(variable, ranges, packing, values)
        };
        self.unpacked(variable, ranges, at_once).map_err(|cause| self.fault(variable, cause))
    }

    /// A whole variable in double precision, for coordinates and metadata. NaN is missing.
    pub fn read_f64(&self, variable: &Variable) -> Result<ArrayD<f64>> {
        let ranges: Vec<_> = variable.shape().into_iter().map(|len| 0..len).collect();
        self.unpacked(variable, &ranges, |_, _| None).map_err(|cause| self.fault(variable, cause))
    }

    /// A whole variable of strings, characters or numbers as trimmed text. Missing numbers are empty.
    pub fn read_text(&self, variable: &Variable) -> Result<ArrayD<String>> {
        self.texts(variable).map_err(|cause| self.fault(variable, cause))
    }

    fn unpacked<F: Float>(
        &self,
        variable: &Variable,
        ranges: &[Range<usize>],
        at_once: impl Fn(&Packing, ArrayViewMutD<F>) -> Option<Fallible<()>>,
    ) -> Fallible<ArrayD<F>> {
        let packing = Packing::new(variable.kind, &variable.attributes).ok_or("it does not hold numbers")?;
        let inside = |(range, len): (&Range<usize>, usize)| range.start <= range.end && range.end <= len;
        if ranges.len() != variable.dimensions.len() || !ranges.iter().zip(variable.shape()).all(inside) {
            return Err(format!("its shape {:?} does not hold {ranges:?}", variable.shape()).into());
        }
        let shape: Vec<usize> = ranges.iter().map(Range::len).collect();
        let count = ARRAY_VALUES.check_shape(shape.iter().copied())?;
        let mut values = ArrayD::from_elem(shape, F::MISSING);
        if count == 0 {
            return Ok(values);
        }
        if let Some(done) = at_once(&packing, values.view_mut()) {
            done?;
        } else {
            let bytes = self.store.bytes(variable, ranges)?;
            packing.unpack(&bytes, values.as_slice_mut().expect("a new array is in standard layout"));
        }
        Ok(values)
    }

    fn texts(&self, variable: &Variable) -> Fallible<ArrayD<String>> {
        let shape: Vec<usize> = variable.text_dimensions().iter().map(|dimension| dimension.len).collect();
        // Text labels sensors or times, and there are never more sensors than times allowed.
        let count = STEPS.check_shape(shape.iter().copied())?;
        ARRAY_VALUES.check_shape(variable.shape())?;
        let whole: Vec<_> = variable.shape().into_iter().map(|len| 0..len).collect();
        let texts: Vec<String> = match variable.kind {
            _ if variable.shape().contains(&0) => vec![String::new(); count],
            ValueType::Character => {
                let bytes = self.store.bytes(variable, &whole)?;
                let text = |row: &[u8]| {
                    let row = row.split(|&byte| byte == 0).next().unwrap_or_default();
                    // What is not UTF-8 is taken as Latin-1, which keeps different names different.
                    str::from_utf8(row)
                        .map_or_else(|_| row.iter().map(|&byte| char::from(byte)).collect(), str::to_owned)
                };
                bytes.chunks(bytes.len() / count).map(text).collect()
            }
            ValueType::Text => self.store.strings(variable)?,
            // Ids of 64 bits have more digits than a double keeps.
            ValueType::Signed(8) => {
                let bytes = self.store.bytes(variable, &whole)?;
                bytes.as_chunks().0.iter().map(|&id| i64::from_ne_bytes(id).to_string()).collect()
            }
            _ => {
                let text = |number: &f64| if number.is_nan() { String::new() } else { number.to_string() };
                self.unpacked(variable, &whole, |_, _| None)?.iter().map(text).collect()
            }
        };
        Ok(ArrayD::from_shape_vec(shape, texts.iter().map(|text| text.trim().to_owned()).collect())?)
    }
}
