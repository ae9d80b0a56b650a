//! The tables `[time]`, `[grid]` and `[output]`. The others live beside the stages that they steer.

use std::path::PathBuf;

use isohyet_core::settings::within;
use isohyet_core::{Duration, Invalid, Time};
use isohyet_io::crs::Crs;
use serde::{Deserialize, Serialize};

/// The steps.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TimeConfig {
    /// The length of a step.
    pub step: Duration,
    /// Where the first step begins; by default with the input, counting from midnight UTC.
    pub start: Option<Time>,
    /// Where the last step ends; by default with the input.
    pub end: Option<Time>,
}

impl Default for TimeConfig {
    fn default() -> Self {
        TimeConfig { step: Duration::from_minutes(15), start: None, end: None }
    }
}

impl TimeConfig {
    pub(super) fn check(&self) -> Result<(), Invalid> {
        within("step", self.step, Duration(10)..=Duration::DAY)?;
        match (self.start, self.end) {
            (Some(start), Some(end)) if end <= start => {
                Err(Invalid::new("end", format!("{end} is not after the start, {start}")))
            }
            _ => Ok(()),
        }
    }
}

/// The cells. What is not given is taken from the radar's grid or fitted to the sensors.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct GridConfig {
    /// A projection measured in metres.
    pub crs: Option<String>,
    /// The side of a cell in metres.
    pub resolution: Option<f64>,
    /// The outer edges: xmin, ymin, xmax, ymax.
    pub bounds: Option<Vec<f64>>,
}

impl GridConfig {
    /// The projection, if one is given.
    pub fn crs(&self) -> Result<Option<Crs>, Invalid> {
        let Some(text) = &self.crs else { return Ok(None) };
        let crs = Crs::parse(text).map_err(|cause| Invalid::new("crs", cause.to_string()))?;
        if crs.metres_per_unit() != Some(1.0) {
            let advice =
                "use a projection in metres, such as a UTM zone, or leave `crs` out to have one chosen";
            return Err(Invalid::new("crs", format!("`{text}` is not measured in metres; {advice}")));
        }
        Ok(Some(crs))
    }

    pub(super) fn check(&self) -> Result<(), Invalid> {
        self.crs()?;
        if let Some(resolution) = self.resolution {
            within("resolution", resolution, 1.0..=100_000.0)?;
        }
        let Some(bounds) = &self.bounds else { return Ok(()) };
        let ordered = matches!(bounds[..], [west, south, east, north] if west < east && south < north);
        if !ordered || bounds.iter().any(|edge| edge.abs() > 1e9) {
            return Err(Invalid::new(
                "bounds",
                "give [xmin, ymin, xmax, ymax] in metres, each minimum below its maximum",
            ));
        }
        if self.crs.is_none() {
            return Err(Invalid::new("bounds", "bounds need `grid.crs`, the projection that they are in"));
        }
        Ok(())
    }
}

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
            return Err(Invalid::new(
                "formats",
                "name at least one of `netcdf`, `geotiff`, `odim`, `ascii`, `png`",
            ));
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
