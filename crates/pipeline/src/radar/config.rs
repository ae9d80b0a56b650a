//! The table `[radar]`.

use std::path::PathBuf;

use isohyet_conventions::projection::Projection;
use isohyet_conventions::radar::{Coding, RadarOptions};
use isohyet_conventions::units::RainUnit;
use isohyet_core::settings::within;
use isohyet_core::{Duration, Ghz, Invalid, TimeLabel};
use isohyet_radar::{Attenuation, Estimator};
use serde::{Deserialize, Serialize};

/// Radar input, and how it becomes rain.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RadarConfig {
    /// What the network is called. Each of several needs a name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// Paths or globs of sweeps or grids.
    pub files: Vec<PathBuf>,
    /// The variable, quantity, moment or band to read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variable: Option<String>,
    /// The unit of a grid's values.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub units: Option<RainUnit>,
    /// Which end of its interval the time of a grid names.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_label: Option<TimeLabel>,
    /// The length of that interval.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub interval: Option<Duration>,
    /// How the names of rasters spell their time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_format: Option<String>,
    /// The coordinate reference system of a grid's axes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub crs: Option<String>,
    /// The value of one count, in a grid of counts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gain: Option<f64>,
    /// The value of count 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub offset: Option<f64>,
    /// The count of a cell that was not measured.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nodata: Option<f64>,
    /// The count of a cell without an echo.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub undetect: Option<f64>,
    /// The frequency of sweeps.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frequency: Option<Ghz>,
    /// A raster of heights in metres, for the blockage of beams.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub terrain: Option<PathBuf>,
    /// A file of standing clutter and blocked sectors.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub calibration: Option<PathBuf>,
    /// The longest time between scans that is bridged.
    pub max_gap: Duration,
    /// The share of a step for which a cell must be known.
    pub min_coverage: f64,
    /// False fades one scan into the next without moving it.
    pub follow_motion: bool,
    /// Whether the radar is known to be unbiased, so that links are brought to it.
    pub trusted: bool,
    /// From reflectivity to rain.
    pub z_r: Estimator,
    /// The correction of sweeps.
    pub attenuation: Attenuation,
}

impl Default for RadarConfig {
    fn default() -> RadarConfig {
        RadarConfig {
            name: None,
            files: Vec::new(),
            variable: None,
            units: None,
            time_label: None,
            interval: None,
            time_format: None,
            crs: None,
            gain: None,
            offset: None,
            nodata: None,
            undetect: None,
            frequency: None,
            terrain: None,
            calibration: None,
            // Scans every 15 minutes with some jitter; a shower does not live much longer.
            max_gap: Duration::from_minutes(20),
            // One frame of three may be lost.
            min_coverage: 0.6,
            follow_motion: true,
            trusted: false,
            z_r: Estimator::Auto,
            attenuation: Attenuation::default(),
        }
    }
}

impl RadarConfig {
    /// Refuses values that make no sense.
    pub fn check(&self, projection: &dyn Projection) -> Result<(), Invalid> {
        self.options().check(projection)?;
        self.frequency.map_or(Ok(()), |frequency| within("frequency", frequency.0, 1.0..=100.0))?;
        within("max_gap", self.max_gap, Duration::MINUTE..=Duration::from_hours(3))?;
        within("min_coverage", self.min_coverage, 0.01..=1.0)?;
        self.z_r.check().map_err(|invalid| invalid.under("z_r"))?;
        self.attenuation.check().map_err(|invalid| invalid.under("attenuation"))
    }

    /// Every path or glob in the table.
    pub fn paths_mut(&mut self) -> Vec<&mut PathBuf> {
        self.files.iter_mut().chain(&mut self.terrain).chain(&mut self.calibration).collect()
    }

    /// What the table says about reading the files.
    pub fn options(&self) -> RadarOptions {
        RadarOptions {
            variable: self.variable.clone(),
            units: self.units,
            time_label: self.time_label,
            interval: self.interval,
            time_format: self.time_format.clone(),
            crs: self.crs.clone(),
            coding: Coding {
                gain: self.gain,
                offset: self.offset,
                nodata: self.nodata,
                undetect: self.undetect,
            },
        }
    }
}
