//! The `[output]` table.

use std::path::PathBuf;

use isohyet_core::Invalid;
use serde::{Deserialize, Serialize};

/// The products.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct OutputConfig {
    /// Their folder.
    pub dir: PathBuf,
    /// The formats of the maps.
    pub formats: Vec<Format>,
    /// How much time one NetCDF file holds.
    pub file_period: FilePeriod,
    /// Whether to write each corrected sweep.
    pub sweeps: bool,
}

impl Default for OutputConfig {
    fn default() -> Self {
        let formats = vec![Format::Netcdf, Format::Geotiff];
        OutputConfig { dir: "output".into(), formats, file_period: FilePeriod::Step, sweeps: false }
    }
}

impl OutputConfig {
    pub(super) fn check(&self) -> Result<(), Invalid> {
        if self.formats.is_empty() {
            let cause = "name at least one of `netcdf`, `geotiff`, `odim`, `ascii`, `png`";
            return Err(Invalid::new("formats", cause));
        }
        Ok(())
    }
}

/// A file format for maps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    /// CF NetCDF-4.
    Netcdf,
    /// Cloud-optimised GeoTIFF.
    Geotiff,
    /// ODIM_H5 composite.
    Odim,
    /// ESRI ASCII grid.
    Ascii,
    /// A picture.
    Png,
}

/// How much time one NetCDF file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FilePeriod {
    /// One step.
    Step,
    /// The steps that begin on one UTC day.
    Day,
}
