//! Files as a source of input.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use isohyet_conventions::cf::Dataset;
use isohyet_conventions::frames::RadarReader;
use isohyet_conventions::gauges::{GaugeConfig, GaugeReader};
use isohyet_conventions::links::LinkReader;
use isohyet_conventions::projection::Projection;
use isohyet_conventions::radar::{Catalogue, Entry, RadarOptions, StoredField};
use isohyet_conventions::table::{Rows, TableOptions};
use isohyet_conventions::{RecordOptions, Result, Source};
use isohyet_core::{Notes, Sweep};

use crate::netcdf::{self, Cache};
use crate::proj::Proj;
use crate::quarantine::{self, Entered, Reader};
use crate::radar::{self, RadarFile};
use crate::{container, foreign, tables, text};

/// Local files and the members of archives, by the names that [`container`] gives them. It refuses those in [`quarantine`].
#[derive(Debug, Default)]
pub struct Files {
    cache: Arc<Cache>,
}

impl Files {
    /// A source with a cache of its own, for one reader.
    pub fn shared() -> Arc<dyn Source> {
        Arc::new(Files::default())
    }

    /// Opens link files.
    pub fn links(paths: &[PathBuf], options: &RecordOptions, notes: &Notes) -> Result<LinkReader> {
        LinkReader::open(Files::shared(), paths, options, notes)
    }

    /// Opens gauge files.
    pub fn gauges(paths: &[PathBuf], config: &GaugeConfig, notes: &Notes) -> Result<GaugeReader> {
        GaugeReader::open(Files::shared(), paths, config, notes)
    }

    /// Opens radar files.
    pub fn radars(paths: &[PathBuf], options: &RadarOptions, notes: &Notes) -> Result<RadarReader> {
        RadarReader::open(Files::shared(), &Proj, paths, options, notes)
    }
}

impl Source for Files {
    fn is_same(&self, a: &Path, b: &Path) -> bool {
        container::canonical(a).is_ok_and(|a| container::canonical(b).is_ok_and(|b| a == b))
    }

    fn members(&self, path: &Path) -> Result<Vec<PathBuf>> {
        container::members(path)
    }

    fn projection(&self) -> Option<&dyn Projection> {
        Some(&Proj)
    }

    fn is_dataset(&self, path: &Path) -> bool {
        netcdf::is_netcdf(path)
    }

    fn dataset(&self, path: &Path) -> Result<Dataset> {
        netcdf::open_entered(path, self.cache.clone(), enter(path, Reader::Dataset)?)
    }

    fn table(&self, path: &Path, options: &TableOptions) -> Result<Box<dyn Rows>> {
        tables::open(path, options).map_err(|error| foreign::explain(path, error))
    }

    fn text(&self, path: &Path) -> Result<String> {
        text::read_text(path)
    }

    fn heights(&self, path: &Path, places: &[isohyet_core::LonLat]) -> Result<Vec<f32>> {
        radar::heights(path, places)
    }

    fn radar(&self, path: &Path, catalogue: &mut Catalogue) -> Result<Entry> {
        let _entered = enter(path, Reader::Radar)?;
        radar::open(path, catalogue).map_err(|error| foreign::explain(path, error))
    }

    fn sweeps(&self, entry: &Entry, indices: &[usize]) -> Result<Vec<Sweep>> {
        let _entered = enter(&entry.path, Reader::Radar)?;
        let mut file = RadarFile::new(&entry.path, self.cache.clone());
        radar::format_of(entry).sweeps(&mut file, &entry.header.variable, indices)
    }

    fn fields(&self, entry: &Entry, indices: &[usize]) -> Vec<Result<StoredField>> {
        let _entered = match quarantine::enter(&entry.path, Reader::Radar) {
            Ok(entered) => entered,
            Err(fault) => return indices.iter().map(|_| Err(fault.refusal(&entry.path))).collect(),
        };
        let mut file = RadarFile::new(&entry.path, self.cache.clone());
        radar::format_of(entry).fields(&mut file, &entry.header, indices)
    }
}

fn enter(path: &Path, reader: Reader) -> Result<Entered> {
    quarantine::enter(path, reader).map_err(|fault| fault.refusal(path))
}
