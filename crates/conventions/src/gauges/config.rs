//! The `[gauges]` table.

use std::path::PathBuf;

use isohyet_core::settings::within;
use isohyet_core::{Duration, Invalid, TimeLabel};
use serde::{Deserialize, Serialize};

use crate::table::TableOptions;
use crate::units::RainUnit;

/// What a time without a record means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Omitted {
    /// Nothing is known of it.
    Missing,
    /// It had no rain.
    Dry,
}

/// The `[gauges]` table of a configuration. What it says overrides what the files say.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct GaugeConfig {
    /// What the network is called. Each of several needs a name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// False has the bias, the noise and the faults of each station learned from the others.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trusted: Option<bool>,
    /// NetCDF files or text tables.
    pub files: Vec<PathBuf>,
    /// A table of the gauges' positions.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub metadata: Option<PathBuf>,
    /// The CRS of positions that are not degrees of WGS 84.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub crs: Option<String>,
    /// The variable or column that holds the rain.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variable: Option<String>,
    /// The units of the rain.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub units: Option<RainUnit>,
    /// Whether the values are running totals. Unset, they are not, and what looks like them is refused.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cumulative: Option<bool>,
    /// What a time without a record means. Unset, it is missing, except in a log of single tips.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub omitted: Option<Omitted>,
    /// The time that one record stands for. By default that between a gauge's records.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub interval: Option<Duration>,
    /// Which end of its interval a time names.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_label: Option<TimeLabel>,
    /// How to read text tables.
    pub csv: TableOptions,
}

impl GaugeConfig {
    /// Refuses values that make no sense.
    pub fn check(&self) -> Result<(), Invalid> {
        if let Some(interval) = self.interval {
            within("interval", interval, Duration(1)..=Duration::DAY * 31)?;
        }
        match self.units {
            Some(RainUnit::Dbz) => {
                Err(Invalid::new("units", "gauges give a depth like \"mm\" or a rate like \"mm/h\""))
            }
            Some(RainUnit::Rate(_)) if self.cumulative == Some(true) => {
                Err(Invalid::new("units", "a running total is a depth like \"mm\""))
            }
            _ => self.csv.check().map_err(|invalid| invalid.under("csv")),
        }
    }

    /// Every path or pattern in the table.
    pub fn paths_mut(&mut self) -> Vec<&mut PathBuf> {
        self.files.iter_mut().chain(&mut self.metadata).collect()
    }
}
