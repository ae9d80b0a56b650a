//! An open NetCDF file as the store of a dataset.

use std::fs;
use std::ops::Range;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use hdf5::types::VarLenUnicode;
use isohyet_conventions::cf::{Attributes, Dataset, Dimension, Packing, Store, ValueType, Variable};
use isohyet_conventions::limits::INFLATED_BYTES;
use isohyet_conventions::{Error, Fallible, InFile, Result};
use ndarray::{ArrayViewMutD, Dimension as _};
use netcdf::types::{FloatType, IntType, NcVariableType};

use super::cache::{Cache, Key};
use super::chunks::Deflated;
use super::handle::Handle;
use super::{attributes, damage, groups};
use crate::container::{self, Local};
use crate::quarantine::Entered;
use crate::sandbox;

#[derive(PartialEq)]
enum Encoding {
    Classic,
    Hdf5,
}

impl Encoding {
    fn of(start: &[u8]) -> Option<Encoding> {
        match start.get(..4)? {
            b"CDF\x01" | b"CDF\x02" | b"CDF\x05" => Some(Encoding::Classic),
            b"\x89HDF" => Some(Encoding::Hdf5),
            _ => None,
        }
    }
}

fn encoding(path: &Path) -> Result<Encoding> {
    Encoding::of(&container::first_bytes(path)?).ok_or_else(|| Error::unreadable(path, "not a NetCDF file"))
}

/// Whether these are the first bytes of NetCDF, or of any HDF5 file.
pub(crate) fn begins_like_netcdf(start: &[u8]) -> bool {
    Encoding::of(start).is_some()
}

/// Whether a file begins like NetCDF, which any HDF5 file does.
pub fn is_netcdf(path: &Path) -> bool {
    encoding(path).is_ok()
}

/// Opens a local file and reads the header of its root group. Chunks that are read in part go to `cache`.
pub fn open(path: &Path, cache: Arc<Cache>) -> Result<Dataset> {
    open_entered(path, cache, Entered::default())
}

/// Like [`open`], and keeps the file `entered` in the journal until the library has closed it.
pub(crate) fn open_entered(path: &Path, cache: Arc<Cache>, entered: Entered) -> Result<Dataset> {
    open_as(path, cache, entered, false)
}

/// Like [`open`], and adds the variables of each group in the root, named like `group/variable`.
pub(crate) fn open_with_groups(path: &Path, cache: Arc<Cache>) -> Result<Dataset> {
    open_as(path, cache, Entered::default(), true)
}

fn open_as(path: &Path, cache: Arc<Cache>, entered: Entered, with_groups: bool) -> Result<Dataset> {
    let (encoding, unpacked) = (encoding(path)?, Local::of(path)?);
    if encoding == Encoding::Hdf5 {
        unpacked.read(damage::check_heaps)?;
        unpacked.read(damage::check_members)?;
    }
    // The library would fetch a relative path that reads as a URL.
    let local = unpacked.path().canonicalize().reading(path)?;
    let found = fs::metadata(&local).reading(path)?;
    let file = match encoding {
        Encoding::Classic => Handle::open(&local),
        Encoding::Hdf5 => Handle::share(&local, found.ino()),
    }
    .map_err(|cause| Error::unreadable(path, format!("truncated, damaged or being written ({cause})")))?;
    let describe = |prefix: &str, stored: netcdf::Variable| {
        let (attributes, bytes) = attributes::read(stored.attributes());
        let variable = Variable {
            name: format!("{prefix}{}", stored.name()),
            dimensions: (stored.dimensions().iter())
                .map(|dimension| Dimension { name: dimension.name(), len: dimension.len() })
                .collect(),
            attributes,
            kind: value_type(&stored.vartype()),
            chunk: if encoding == Encoding::Hdf5 { stored.chunking().ok().flatten() } else { None },
        };
        (variable, stored.vartype().size(), bytes)
    };
    let header = || {
        let mut variables = Vec::from_iter(file.variables().map(|stored| describe("", stored)));
        for group in with_groups.then(|| file.groups().ok()).flatten().into_iter().flatten() {
            let prefix = format!("{}/", group.name());
            variables.extend(group.variables().map(|stored| describe(&prefix, stored)));
        }
        (variables, attributes::read(file.attributes()))
    };
    let (variables, (attributes, attribute_bytes)) =
        sandbox::guarded(header).ok_or_else(|| Error::unreadable(path, "the header is damaged"))?;

    // The least that a classic file with this header can take.
    let name = |name: &str| 4 + name.len().next_multiple_of(4);
    let mut needs = 32 + attribute_bytes;
    for (variable, width, attribute_bytes) in &variables {
        let chunk = INFLATED_BYTES.check_shape(variable.chunk.iter().flatten().chain([width]).copied());
        chunk.map_err(|cause| format!("variable `{}`: {cause}", variable.name)).reading(path)?;
        let header = name(&variable.name) + 24 + 4 * variable.dimensions.len() + attribute_bytes;
        let values = variable.shape().into_iter().fold(*width, usize::saturating_mul);
        needs = needs.saturating_add(header).saturating_add(values);
    }
    if encoding == Encoding::Classic {
        needs = file.dimensions().map(|one| name(&one.name()) + 4).fold(needs, usize::saturating_add);
        if needs > found.len() as usize {
            let cause = format!("truncated: {} bytes of at least {needs}", found.len());
            return Err(Error::unreadable(path, cause));
        }
    }
    let store = OpenFile {
        state: (local, found.len(), found.modified().ok()),
        file,
        cache,
        _unpacked: unpacked,
        _entered: entered,
    };
    Ok(Dataset::new(path, variables.into_iter().map(|one| one.0).collect(), attributes, Box::new(store)))
}

pub(super) fn value_type(kind: &NcVariableType) -> ValueType {
    match kind {
        NcVariableType::Int(IntType::I8 | IntType::I16 | IntType::I32 | IntType::I64) => {
            ValueType::Signed(kind.size())
        }
        NcVariableType::Int(_) => ValueType::Unsigned(kind.size()),
        NcVariableType::Float(FloatType::F32) => ValueType::Single,
        NcVariableType::Float(FloatType::F64) => ValueType::Double,
        NcVariableType::Char => ValueType::Character,
        NcVariableType::String => ValueType::Text,
        _ => ValueType::Other,
    }
}

struct OpenFile {
    /// The real path, the size and the time of the last change.
    state: (PathBuf, u64, Option<SystemTime>),
    file: Handle,
    cache: Arc<Cache>,
    /// These two come after `file`, so that they are dropped later.
    _unpacked: Local,
    _entered: Entered,
}

impl Store for OpenFile {
    fn bytes(&self, variable: &Variable, ranges: &[Range<usize>]) -> Fallible<Vec<u8>> {
        let stored = self.stored(variable)?;
        Ok(hdf5::sync::sync(|| stored.get_raw_values(ranges))?)
    }

    fn strings(&self, variable: &Variable) -> Fallible<Vec<String>> {
        let (stored, indices) = (self.stored(variable)?, ndarray::indices(variable.shape()).into_iter());
        match self.strings_at_once(variable)?.filter(|all| all.len() == indices.len()) {
            Some(all) => Ok(all),
            None => {
                Ok(indices.map(|index| stored.get_string(index.slice())).collect::<netcdf::Result<_>>()?)
            }
        }
    }

    fn groups(&self) -> Vec<String> {
        groups::names(&self.file)
    }

    fn group(&self, name: &str) -> Fallible<(Vec<Variable>, Attributes)> {
        groups::header(&self.file, name)
    }

    fn unpack(
        &self,
        variable: &Variable,
        ranges: &[Range<usize>],
        packing: &Packing,
        values: ArrayViewMutD<f32>,
    ) -> Option<Fallible<()>> {
        let deflated = Deflated::open(&self.state.0, variable, packing)?;
        let key = |origin| Key { origin, variable: variable.name.clone(), file: self.state.clone() };
        Some(deflated.read(ranges, values, &self.cache, key).map_err(Into::into))
    }
}

impl OpenFile {
    fn stored(&self, variable: &Variable) -> Fallible<netcdf::Variable<'_>> {
        Ok(self.file.variable(&variable.name).ok_or("not in this file")?)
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
}
