//! Reading plain HDF5, whose writers disagree on how to store a string or a number.

use std::path::Path;

use hdf5::types::{FixedAscii, FixedUnicode, TypeDescriptor, VarLenAscii, VarLenUnicode};
use hdf5::{Attribute, Dataset, File, Group, Location};
use isohyet_conventions::Fallible;
use isohyet_conventions::limits::{ARRAY_VALUES, GRID_CELLS, INFLATED_BYTES, LINE_BYTES};
use ndarray::Array2;

use crate::{Error, Result, netcdf};

/// The first bytes of an HDF5 file.
pub(super) const SIGNATURE: &[u8] = b"\x89HDF";

/// Fixed-length strings are cut here. The longest that matters is a projection.
const TEXT_BYTES: usize = 1024;

pub(super) fn open(path: &Path) -> Result<File> {
    netcdf::check_heaps(path)?;
    hdf5::silence_errors(true);
    File::open(path)
        .map_err(|cause| Error::unreadable(path, format!("truncated, damaged or being written ({cause})")))
}

/// The attributes of several objects, of which the first to have one decides.
#[derive(Clone, Default)]
pub(super) struct Attributes(Vec<Location>);

impl Attributes {
    /// Those of `object` itself.
    pub fn of(object: &Location) -> Attributes {
        Attributes(vec![object.clone()])
    }

    /// Those of the group `name` in each of `parents` that has it.
    pub fn inherited(name: &str, parents: &[&Group]) -> Attributes {
        let present = parents.iter().filter(|parent| parent.link_exists(name));
        Attributes(present.filter_map(|parent| Some(Location::clone(&*parent.group(name).ok()?))).collect())
    }

    fn get(&self, name: &str) -> Option<Attribute> {
        let attribute = self.0.iter().find_map(|object| object.attr(name).ok())?;
        LINE_BYTES.check_shape(attribute.shape()).is_ok().then_some(attribute)
    }

    /// A string of fixed or variable length, trimmed.
    pub fn text(&self, name: &str) -> Option<String> {
        let attribute = self.get(name).filter(|attribute| attribute.size() == 1)?;
        macro_rules! bytes {
            ($stored:ty) => {
                attribute.read_raw::<$stored>().ok()?.first()?.as_bytes().to_vec()
            };
        }
        let bytes = match attribute.dtype().ok()?.to_descriptor().ok()? {
            TypeDescriptor::FixedAscii(_) => bytes!(FixedAscii<TEXT_BYTES>),
            TypeDescriptor::FixedUnicode(_) => bytes!(FixedUnicode<TEXT_BYTES>),
            TypeDescriptor::VarLenAscii => bytes!(VarLenAscii),
            TypeDescriptor::VarLenUnicode => bytes!(VarLenUnicode),
            _ => return None,
        };
        Some(String::from_utf8_lossy(&bytes).trim().to_owned())
    }

    /// Numbers of any type.
    pub fn numbers(&self, name: &str) -> Option<Vec<f64>> {
        self.get(name)?.read_raw().ok()
    }

    /// A number, also if it is stored as an array of one or as text.
    pub fn number(&self, name: &str) -> Option<f64> {
        self.numbers(name)
            .and_then(|numbers| numbers.first().copied())
            .or_else(|| self.text(name)?.parse().ok())
    }

    /// Whether a flag is set: by ODIM's `True`, by a number or by a boolean.
    pub fn flag(&self, name: &str) -> bool {
        self.text(name).is_some_and(|text| text.eq_ignore_ascii_case("true"))
            || self.number(name) == Some(1.0)
            || self.get(name).is_some_and(|flag| {
                flag.dtype().is_ok_and(|kind| kind.is::<bool>())
                    && flag.read_raw::<u8>().is_ok_and(|set| set == [1])
            })
    }

    /// A number that the file must have.
    pub fn required(&self, name: &str) -> Fallible<f64> {
        let place = || self.0.first().map(|object| format!(" from {}", object.name())).unwrap_or_default();
        let number = self.number(name).filter(|number| number.is_finite());
        Ok(number.ok_or_else(|| format!("the number `{name}` is missing{}", place()))?)
    }
}

/// The names in `parent` that are `prefix` and a number, in the order of their numbers.
pub(super) fn numbered(parent: &Group, prefix: &str) -> Fallible<Vec<String>> {
    let number = |name: String| Some((name.strip_prefix(prefix)?.parse::<u32>().ok()?, name));
    let mut names: Vec<_> = parent.member_names()?.into_iter().filter_map(number).collect();
    names.sort();
    Ok(names.into_iter().map(|(_, name)| name).collect())
}

/// Rows and columns of a dataset, if it has just those and is within the limits.
pub(super) fn shape(dataset: &Dataset) -> Fallible<(usize, usize)> {
    let fault = |cause: String| format!("{}: {cause}", dataset.name());
    let [rows @ (1..), columns @ (1..)] = dataset.shape()[..] else {
        return Err(fault(format!("the shape {:?} is not that of a sweep or a grid", dataset.shape())).into());
    };
    GRID_CELLS.check_shape([rows, columns]).map_err(|cause| fault(cause.to_string()))?;
    check_chunks(dataset)?;
    // The library copies as many bytes out of a chunk as the header says, and crashes if that is damaged.
    let (size, chunk) = (dataset.dtype()?.size(), dataset.chunk().unwrap_or_default());
    let overhangs =
        !dataset.is_resizable() && chunk.iter().zip([rows, columns]).any(|(&chunk, all)| chunk > all);
    let chunk_bytes = (size * chunk.iter().product::<usize>()) as u64;
    if size > size_of::<f64>()
        || overhangs
        || dataset.filters().is_empty() && !dataset.storage_size().is_multiple_of(chunk_bytes)
    {
        return Err(fault("its layout is damaged".into()).into());
    }
    Ok((rows, columns))
}

/// Refuses a dataset that the library would need unbounded memory to read.
pub(super) fn check_chunks(dataset: &Dataset) -> Fallible<()> {
    ARRAY_VALUES.check_shape(dataset.shape())?;
    INFLATED_BYTES.check_shape(dataset.chunk().into_iter().flatten().chain([dataset.dtype()?.size()]))?;
    Ok(())
}

/// The numbers of a dataset as stored.
pub(super) fn read(dataset: &Dataset) -> Fallible<Array2<f32>> {
    let shape = shape(dataset)?;
    let fault = |cause| format!("{} cannot be read ({cause})", dataset.name());
    // The library converts slowly and under its lock, so the two usual types are widened here.
    let values = if dataset.dtype()?.is::<u8>() {
        dataset.read_raw::<u8>().map_err(fault)?.into_iter().map(f32::from).collect()
    } else if dataset.dtype()?.is::<u16>() {
        dataset.read_raw::<u16>().map_err(fault)?.into_iter().map(f32::from).collect()
    } else {
        dataset.read_raw::<f32>().map_err(fault)?
    };
    Ok(Array2::from_shape_vec(shape, values)?)
}
