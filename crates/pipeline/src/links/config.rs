//! The `[links]` table.

use std::path::PathBuf;

use isohyet_conventions::RecordOptions;
use isohyet_conventions::table::TableOptions;
use isohyet_conventions::units::RainUnit;
use isohyet_core::units::Celsius;
use isohyet_core::{Invalid, TimeLabel};
use isohyet_links::weather::Corrections;
use isohyet_links::{Baseline, Checks, MinMax, Retrieval, WetAntenna, WetDry};
use serde::{Deserialize, Serialize};

use super::PowerLawConfig;

/// Where the link data are, and how they become rain.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LinksConfig {
    /// What the network is called. Each of several needs a name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// True says that the links have no bias, so that other networks and the radar are brought to them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trusted: Option<bool>,
    /// Paths or globs. Without any, the run uses no links.
    pub files: Vec<PathBuf>,
    /// Which end of its interval a time names.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_label: Option<TimeLabel>,
    /// The variable or column that holds rain, to be read instead of levels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variable: Option<String>,
    /// The units of that rain.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub units: Option<RainUnit>,
    /// A table of sites, frequencies and lengths.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub metadata: Option<PathBuf>,
    /// The CRS of coordinates that are not degrees of WGS 84.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub crs: Option<String>,
    /// A file that `isohyet calibrate` wrote.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub calibration: Option<PathBuf>,
    /// How to read text tables.
    pub csv: TableOptions,
    /// Mending the records.
    pub checks: Checks,
    /// Temperature and humidity.
    pub weather: WeatherConfig,
    /// Telling wet from dry.
    pub wet_dry: WetDry,
    /// The loss without rain.
    pub baseline: Baseline,
    /// The loss on the antennas.
    pub wet_antenna: WetAntenna,
    /// From attenuation to rain.
    pub power_law: PowerLawConfig,
    /// The mean of a min/max interval.
    pub min_max: MinMax,
}

/// The `[links.weather]` table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct WeatherConfig {
    /// A table of time, temperature and, if known, humidity and pressure. Without it the rest has no effect.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<PathBuf>,
    /// Links give no rain below this temperature.
    pub frozen_below: Celsius,
    /// Whether absorption by water vapour is taken off.
    pub vapour: bool,
    /// Whether drift with temperature is taken off.
    pub temperature: bool,
}

impl Default for WeatherConfig {
    fn default() -> WeatherConfig {
        let Corrections { frozen_below, vapour, temperature } = Corrections::default();
        WeatherConfig { file: None, frozen_below, vapour, temperature }
    }
}

impl LinksConfig {
    /// Refuses settings that make no sense.
    pub fn check(&self) -> Result<(), Invalid> {
        if self.units == Some(RainUnit::Dbz) {
            return Err(Invalid::new("units", "links give a depth like \"mm\" or a rate like \"mm/h\""));
        }
        self.csv.check().map_err(|invalid| invalid.under("csv"))?;
        self.power_law.check().map_err(|invalid| invalid.under("power_law"))?;
        self.retrieval().check()
    }

    /// Refuses a classifier that needs a kind of input which the run lacks.
    pub fn check_sources(&self, has_radar: bool, has_gauges: bool) -> Result<(), Invalid> {
        let (key, kind) = match &self.wet_dry {
            WetDry::Radar(_) if !has_radar => ("wet_dry.method", "radar"),
            WetDry::Gauges(_) if !has_gauges => ("wet_dry.method", "gauges"),
            WetDry::RollingStd(method) if method.with_gauges && !has_gauges => {
                ("wet_dry.with_gauges", "gauges")
            }
            WetDry::Network {}
            | WetDry::Radar(_)
            | WetDry::Gauges(_)
            | WetDry::RollingStd(_)
            | WetDry::Stft(_)
            | WetDry::NearbyLinks(_) => return Ok(()),
        };
        Err(Invalid::new(key, format!("this needs {kind}; set `{kind}.files`, or use the method `network`")))
    }

    /// Every path or glob in the table.
    pub fn paths_mut(&mut self) -> Vec<&mut PathBuf> {
        let single = [
            self.metadata.as_mut(),
            self.calibration.as_mut(),
            self.weather.file.as_mut(),
            self.power_law.file_mut(),
        ];
        self.files.iter_mut().chain(single.into_iter().flatten()).collect()
    }

    /// What the reader needs.
    pub fn options(&self) -> RecordOptions {
        let LinksConfig { time_label, variable, units, metadata, crs, csv, .. } = self.clone();
        RecordOptions { time_label, variable, units, metadata, crs, csv }
    }

    pub(super) fn retrieval(&self) -> Retrieval {
        let LinksConfig { checks, weather, wet_dry, baseline, wet_antenna, min_max, .. } = self.clone();
        let WeatherConfig { frozen_below, vapour, temperature, .. } = weather;
        Retrieval {
            checks,
            weather: Corrections { frozen_below, vapour, temperature },
            wet_dry,
            baseline,
            wet_antenna,
            min_max,
        }
    }
}
