//! What a radar format has to provide.

use std::path::Path;
use std::sync::Arc;

use isohyet_conventions::cf::Dataset;
use isohyet_conventions::radar::{Catalogue, Header, StoredField};
use isohyet_conventions::{Error, Result};
use isohyet_core::Sweep;

use super::hdf;
use crate::container::Local;
use crate::netcdf::{self, Cache};

/// A radar format. It implements `sweeps`, `field` or both, as its headers announce.
pub(crate) trait Format: Sync {
    /// What users call it.
    fn name(&self) -> &'static str;

    /// Whether `file`, which begins with the bytes `start`, is of this format.
    fn recognises(&self, start: &[u8], file: &mut RadarFile) -> Result<bool>;

    /// What `file` holds, without reading its values.
    fn header(&self, file: &mut RadarFile, catalogue: &mut Catalogue) -> Result<Header>;

    /// The sweeps with these `indices`, with `variable` as their reflectivity.
    fn sweeps(&self, file: &mut RadarFile, _variable: &str, _indices: &[usize]) -> Result<Vec<Sweep>> {
        Err(Error::unreadable(file.path, "it holds no sweeps"))
    }

    /// The one field that `header` announces, with NaN where nothing was measured.
    fn field(&self, file: &mut RadarFile, _header: &Header) -> Result<StoredField> {
        Err(Error::unreadable(file.path, "it holds no grid"))
    }

    /// The fields with these sorted indices in time, for a format that may hold several.
    fn fields(&self, file: &mut RadarFile, header: &Header, indices: &[usize]) -> Vec<Result<StoredField>> {
        indices.iter().map(|_| self.field(file, header)).collect()
    }
}

/// A file that several formats look into, and that is opened only once for those that share a container.
pub(crate) struct RadarFile<'a> {
    pub path: &'a Path,
    pub cache: Arc<Cache>,
    hdf: Option<hdf5::File>,
    dataset: Option<Dataset>,
    /// After `hdf`, so that it is dropped later.
    local: Option<Local>,
}

impl<'a> RadarFile<'a> {
    pub fn new(path: &'a Path, cache: Arc<Cache>) -> Self {
        RadarFile { path, cache, hdf: None, dataset: None, local: None }
    }

    /// The file where a C library can open it.
    pub fn local(&mut self) -> Result<&Local> {
        let local = self.local.take().map_or_else(|| Local::of(self.path), Ok)?;
        Ok(self.local.insert(local))
    }

    /// The file as HDF5.
    pub fn hdf(&mut self) -> Result<&hdf5::File> {
        let file = self.hdf.take().map_or_else(|| self.local()?.read(hdf::open), Ok)?;
        Ok(self.hdf.insert(file))
    }

    /// The file as NetCDF, with the variables of its groups.
    pub fn dataset_with_groups(&mut self) -> Result<Dataset> {
        self.hdf = None;
        netcdf::open_with_groups(self.path, self.cache.clone())
    }

    /// The file as NetCDF.
    pub fn dataset(&mut self) -> Result<&Dataset> {
        self.hdf = None;
        let dataset = self.dataset.take().map_or_else(|| netcdf::open(self.path, self.cache.clone()), Ok)?;
        Ok(self.dataset.insert(dataset))
    }
}
