//! The settings of the chain, as TOML text and `KEY=VALUE` overrides give them.

mod origin;
mod parse;
mod tables;

use std::path::PathBuf;

use isohyet_conventions::gauges::GaugeConfig;
use isohyet_conventions::projection::Projection;
use isohyet_core::Invalid;
use isohyet_mapping::{Mapping, Merging};
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::links::LinksConfig;
use crate::radar::RadarConfig;
pub use origin::Origin;
pub use parse::parse;
pub use tables::{GridConfig, TimeConfig};

/// Everything that bears on the values of the maps. Paths in it name inputs of a source.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The steps.
    pub time: TimeConfig,
    /// The cells.
    pub grid: GridConfig,
    /// Links and their retrieval.
    pub links: LinksConfig,
    /// Gauges.
    pub gauges: GaugeConfig,
    /// Radar and its processing.
    pub radar: RadarConfig,
    /// Interpolation.
    pub mapping: Mapping,
    /// Joining ground and radar.
    pub merging: Merging,
    /// Where each setting was made.
    #[serde(skip)]
    pub origin: Origin,
}

impl Settings {
    /// The refusal of a setting, with the place where it was made.
    pub fn refuse(&self, invalid: &Invalid) -> Error {
        self.origin.refuse(invalid)
    }

    /// Every path or glob.
    pub fn paths_mut(&mut self) -> Vec<&mut PathBuf> {
        [self.links.paths_mut(), self.gauges.paths_mut(), self.radar.paths_mut()]
            .into_iter()
            .flatten()
            .collect()
    }

    /// Refuses values that make no sense.
    pub fn check(&self, projection: &dyn Projection) -> Result<(), Invalid> {
        for (table, checked) in [
            ("time", self.time.check()),
            ("grid", self.grid.check(projection)),
            ("links", self.links.check()),
            ("gauges", self.gauges.check()),
            ("radar", self.radar.check(projection)),
            ("mapping", self.mapping.check()),
            ("merging", self.merging.check()),
        ] {
            checked.map_err(|invalid| invalid.under(table))?;
        }
        if !self.links.files.is_empty() {
            let (has_radar, has_gauges) = (!self.radar.files.is_empty(), !self.gauges.files.is_empty());
            self.links.check_sources(has_radar, has_gauges).map_err(|invalid| invalid.under("links"))?;
        }
        Ok(())
    }
}
