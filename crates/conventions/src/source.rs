//! Where input comes from.

use std::fmt::Debug;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use isohyet_core::Sweep;

use crate::cf::Dataset;
use crate::projection::Projection;
use crate::radar::{Catalogue, Entry, StoredField};
use crate::table::{Rows, TableOptions};
use crate::{Error, Result};

/// Inputs by name: files by their paths, or arrays in memory. A source refuses what it does not implement.
pub trait Source: Debug + Send + Sync {
    /// Whether two names stand for the same input.
    fn is_same(&self, a: &Path, b: &Path) -> bool {
        a == b
    }

    /// The inputs that `name` stands for: those in it if it is an archive, or else itself. Their names begin with
    /// `name`, as if it were a folder.
    fn members(&self, name: &Path) -> Result<Vec<PathBuf>> {
        Ok(vec![name.to_owned()])
    }

    /// What brings the sites of sensors to degrees, where they are given in another CRS.
    fn projection(&self) -> Option<&dyn Projection> {
        None
    }

    /// Whether an input holds named arrays.
    fn is_dataset(&self, _: &Path) -> bool {
        false
    }

    /// The named arrays of an input. Their values are read on demand.
    fn dataset(&self, name: &Path) -> Result<Dataset> {
        Err(absent(name))
    }

    /// The rows of a table.
    fn table(&self, name: &Path, _: &TableOptions) -> Result<Box<dyn Rows>> {
        Err(absent(name))
    }

    /// The whole text of a small input.
    fn text(&self, name: &Path) -> Result<String> {
        Err(absent(name))
    }

    /// The heights in metres that a terrain raster has at `places`; NaN where it has none.
    fn heights(&self, name: &Path, _places: &[isohyet_core::LonLat]) -> Result<Vec<f32>> {
        Err(absent(name))
    }

    /// What a radar input holds. Its radar or grid is entered in the catalogue.
    fn radar(&self, name: &Path, _: &mut Catalogue) -> Result<Entry> {
        Err(absent(name))
    }

    /// The sweeps of a radar input that have these indices in its header.
    fn sweeps(&self, entry: &Entry, _indices: &[usize]) -> Result<Vec<Sweep>> {
        Err(absent(&entry.path))
    }

    /// The fields of a radar input that have these sorted indices in time, in the unit of its header.
    fn fields(&self, entry: &Entry, indices: &[usize]) -> Vec<Result<StoredField>> {
        indices.iter().map(|_| Err(absent(&entry.path))).collect()
    }
}

pub(crate) fn absent(name: &Path) -> Error {
    Error::unreadable(name, "there is no such input")
}

/// The source of a reader that was deserialised and has not been given its own again.
pub(crate) fn detached() -> Arc<dyn Source> {
    #[derive(Debug)]
    struct Detached;
    impl Source for Detached {}
    Arc::new(Detached)
}
