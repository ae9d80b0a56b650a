//! An open NetCDF file and its variables.

use std::fmt::Display;
use std::fs;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use hdf5::types::VarLenUnicode;
use ndarray::{ArrayD, Dimension as _};
use netcdf::types::NcVariableType;
use serde::{Deserialize, Serialize};

use super::cache::{Cache, Key};
use super::chunks::Deflated;
use super::packing::{Float, Packing};
use super::{Attributes, damage};
use crate::limits::{ARRAY_VALUES, INFLATED_BYTES, STEPS};
use crate::{Error, InFile, Result, sandbox};

/// A named axis of a variable.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Dimension {
    /// Its name.
    pub name: String,
    /// Its length.
    pub len: usize,
}

/// What a file says about one of its variables.
#[derive(Clone, Debug)]
pub struct Variable {
    /// Its name.
    pub name: String,
    /// Its axes, the slowest first.
    pub dimensions: Vec<Dimension>,
    /// Its attributes.
    pub attributes: Attributes,
    kind: NcVariableType,
    chunk: Option<Vec<usize>>,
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

    /// The shape of its chunks. Reads cost least when they are cut at multiples of it.
    pub fn chunk(&self) -> Option<&[usize]> {
        self.chunk.as_deref()
    }

    /// Whether it holds numbers.
    pub fn is_numeric(&self) -> bool {
        matches!(self.kind, NcVariableType::Int(_) | NcVariableType::Float(_))
    }

    /// The axes of [`Dataset::read_text`], which joins the last axis of a variable of characters.
    pub fn text_dimensions(&self) -> &[Dimension] {
        match (&self.kind, self.dimensions.split_last()) {
            (NcVariableType::Char, Some((_, outer))) => outer,
            _ => &self.dimensions,
        }
    }
}

#[derive(PartialEq)]
enum Container {
    Classic,
    Hdf5,
}

fn container(path: &Path) -> Result<Container> {
    let mut magic = Vec::new();
    sandbox::open(path)?.take(4).read_to_end(&mut magic).reading(path)?;
    match &magic[..] {
        b"CDF\x01" | b"CDF\x02" | b"CDF\x05" => Ok(Container::Classic),
        b"\x89HDF" => Ok(Container::Hdf5),
        b"" => Err(Error::unreadable(path, "the file is empty")),
        _ => Err(Error::unreadable(path, "not a NetCDF file")),
    }
}

/// Whether a file begins like NetCDF, which any HDF5 file does.
pub fn is_netcdf(path: &Path) -> bool {
    container(path).is_ok()
}

/// An open NetCDF file. Only its root group is seen.
pub struct Dataset {
    path: PathBuf,
    state: (PathBuf, u64, Option<SystemTime>),
    file: netcdf::File,
    variables: Vec<Variable>,
    attributes: Attributes,
}

impl Dataset {
    /// Opens a local file and reads its header.
    pub fn open(path: &Path) -> Result<Dataset> {
        let container = container(path)?;
        if container == Container::Hdf5 {
            damage::check_heaps(path)?;
            damage::check_members(path)?;
        }
        // The library would fetch a relative path that reads as a URL.
        let (local, found) = (path.canonicalize().reading(path)?, fs::metadata(path).reading(path)?);
        // Also stops HDF5 from printing its errors on this thread.
        let file = hdf5::sync::sync(|| netcdf::open(&local)).map_err(|cause| {
            Error::unreadable(path, format!("truncated, damaged or being written ({cause})"))
        })?;
        let describe = |variable: netcdf::Variable| Variable {
            name: variable.name(),
            dimensions: (variable.dimensions().iter())
                .map(|dimension| Dimension { name: dimension.name(), len: dimension.len() })
                .collect(),
            attributes: Attributes::read(variable.attributes()),
            kind: variable.vartype(),
            chunk: if container == Container::Hdf5 { variable.chunking().ok().flatten() } else { None },
        };
        let header = || (file.variables().map(describe).collect(), Attributes::read(file.attributes()));
        let (variables, attributes) =
            damage::guarded(header).ok_or_else(|| Error::unreadable(path, "the header is damaged"))?;
        let state = (local, found.len(), found.modified().ok());
        let dataset = Dataset { path: path.to_owned(), state, file, variables, attributes };
        for variable in &dataset.variables {
            let chunk = variable.chunk().into_iter().flatten().copied().chain([variable.kind.size()]);
            INFLATED_BYTES.check_shape(chunk).map_err(|cause| dataset.fault(variable, cause))?;
        }
        if container == Container::Classic && dataset.classic_size() > found.len() as usize {
            let (has, needs) = (found.len(), dataset.classic_size());
            return Err(Error::unreadable(path, format!("truncated: {has} bytes of at least {needs}")));
        }
        Ok(dataset)
    }

    /// The least that a classic file with this header can take.
    fn classic_size(&self) -> usize {
        let name = |name: &str| 4 + name.len().next_multiple_of(4);
        let dimensions: usize = self.file.dimensions().map(|dimension| name(&dimension.name()) + 4).sum();
        let variable = |one: &Variable| {
            let header = name(&one.name) + 24 + 4 * one.dimensions.len() + one.attributes.stored_bytes;
            one.shape().into_iter().fold(one.kind.size(), usize::saturating_mul).saturating_add(header)
        };
        let fixed = 32 + dimensions + self.attributes.stored_bytes;
        self.variables.iter().map(variable).fold(fixed, usize::saturating_add)
    }

    /// The path that it was opened by.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The global attributes.
    pub fn attributes(&self) -> &Attributes {
        &self.attributes
    }

    /// All variables, in the order of the file.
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

    /// An [`Error::Unreadable`] that names the file and the variable.
    pub fn fault(&self, variable: &Variable, cause: impl Display) -> Error {
        Error::unreadable(&self.path, format!("variable `{}`: {cause}", variable.name))
    }

    /// A hyperslab, one range for each dimension, as physical values with NaN for missing.
    pub fn read(&self, variable: &Variable, ranges: &[Range<usize>], cache: &Cache) -> Result<ArrayD<f32>> {
        self.unpacked(variable, ranges, cache).map_err(|cause| self.fault(variable, cause))
    }

    /// A whole variable in double precision, for coordinates and metadata. NaN is missing.
    pub fn read_f64(&self, variable: &Variable) -> Result<ArrayD<f64>> {
        let ranges: Vec<_> = variable.shape().into_iter().map(|len| 0..len).collect();
        self.unpacked(variable, &ranges, &Cache::default()).map_err(|cause| self.fault(variable, cause))
    }

    /// A whole variable of strings, characters or numbers as trimmed text. Missing numbers are empty.
    pub fn read_text(&self, variable: &Variable) -> Result<ArrayD<String>> {
        self.texts(variable).map_err(|cause| self.fault(variable, cause))
    }

    fn stored(&self, variable: &Variable) -> Fallible<netcdf::Variable<'_>> {
        Ok(self.file.variable(&variable.name).ok_or("not in this file")?)
    }

    fn unpacked<F: Float>(
        &self,
        variable: &Variable,
        ranges: &[Range<usize>],
        cache: &Cache,
    ) -> Fallible<ArrayD<F>> {
        let packing = Packing::new(&variable.kind, &variable.attributes).ok_or("it does not hold numbers")?;
        let inside = |(range, len): (&Range<usize>, usize)| range.start <= range.end && range.end <= len;
        if ranges.len() != variable.dimensions.len() || !ranges.iter().zip(variable.shape()).all(inside) {
            return Err(format!("its shape {:?} does not hold {ranges:?}", variable.shape()).into());
        }
        let shape: Vec<usize> = ranges.iter().map(Range::len).collect();
        let (count, stored) = (ARRAY_VALUES.check_shape(shape.iter().copied())?, self.stored(variable)?);
        let mut values = ArrayD::from_elem(shape, F::MISSING);
        if count == 0 {
            return Ok(values);
        }
        if let Some(deflated) = Deflated::open(&self.state.0, variable, &packing) {
            let key = |origin| Key { origin, variable: variable.name.clone(), file: self.state.clone() };
            deflated.read(ranges, values.view_mut(), cache, key)?;
        } else {
            let bytes = hdf5::sync::sync(|| stored.get_raw_values(ranges))?;
            packing.unpack(&bytes, values.as_slice_mut().expect("a new array is in standard layout"));
        }
        Ok(values)
    }

    /// The netcdf crate reads strings one by one, which takes a second for a national network.
    fn strings_at_once(&self, variable: &Variable) -> Fallible<Option<Vec<String>>> {
        let stored = hdf5::File::open(&self.state.0).and_then(|file| file.dataset(&variable.name));
        let Some(stored) = stored.ok().filter(|stored| stored.shape() == variable.shape()) else {
            return Ok(None);
        };
        if !damage::has_its_strings(&self.state.0, &stored)? {
            return Err("its strings are damaged".into());
        }
        // A string that was never written is a null pointer.
        let text = |string: &VarLenUnicode| match string.as_ptr().is_null() {
            true => String::new(),
            false => String::from_utf8_lossy(string.as_bytes()).into_owned(),
        };
        Ok(stored.read_raw().ok().map(|strings| strings.iter().map(text).collect()))
    }

    fn texts(&self, variable: &Variable) -> Fallible<ArrayD<String>> {
        let shape: Vec<usize> = variable.text_dimensions().iter().map(|dimension| dimension.len).collect();
        // Text labels sensors or times, and there are never more sensors than times allowed.
        let count = STEPS.check_shape(shape.iter().copied())?;
        ARRAY_VALUES.check_shape(variable.shape())?;
        let stored = self.stored(variable)?;
        let texts: Vec<String> = match &variable.kind {
            _ if variable.shape().contains(&0) => vec![String::new(); count],
            NcVariableType::Char => {
                let bytes = stored.get_raw_values(..)?;
                let text = |row: &[u8]| {
                    let row = row.split(|&byte| byte == 0).next().unwrap_or_default();
                    // What is not UTF-8 is taken as Latin-1, which keeps different names different.
                    str::from_utf8(row)
                        .map_or_else(|_| row.iter().map(|&byte| char::from(byte)).collect(), str::to_owned)
                };
                bytes.chunks(bytes.len() / count).map(text).collect()
            }
            NcVariableType::String => {
                match self.strings_at_once(variable)?.filter(|all| all.len() == count) {
                    Some(all) => all,
                    None => (ndarray::indices(&shape[..]).into_iter())
                        .map(|index| stored.get_string(index.slice()))
                        .collect::<netcdf::Result<_>>()?,
                }
            }
            // Ids of 64 bits have more digits than a double keeps.
            NcVariableType::Int(netcdf::types::IntType::I64) => {
                stored.get_values::<i64, _>(..)?.iter().map(i64::to_string).collect()
            }
            _ => {
                let text = |number: &f64| if number.is_nan() { String::new() } else { number.to_string() };
                let ranges: Vec<_> = shape.iter().map(|&len| 0..len).collect();
                self.unpacked(variable, &ranges, &Cache::default())?.iter().map(text).collect()
            }
        };
        Ok(ArrayD::from_shape_vec(shape, texts.iter().map(|text| text.trim().to_owned()).collect())?)
    }
}

type Fallible<T> = std::result::Result<T, Box<dyn std::error::Error>>;
