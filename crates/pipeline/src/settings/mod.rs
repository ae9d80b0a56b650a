//! The settings of the chain, as TOML text and `KEY=VALUE` overrides give them.

mod networks;
mod origin;
mod parse;
mod tables;

use std::path::PathBuf;

use isohyet_conventions::gauges::GaugeConfig;
use isohyet_conventions::projection::Projection;
use isohyet_core::Invalid;
use isohyet_mapping::{MOST_NETWORKS, Mapping, Merging};
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::kinds::Kinds;
use crate::links::LinksConfig;
use crate::radar::RadarConfig;
pub use networks::{NetworkTable, Networks};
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
    pub links: Networks<LinksConfig>,
    /// Gauges.
    pub gauges: Networks<GaugeConfig>,
    /// Radar and its processing.
    pub radar: Networks<RadarConfig>,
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
        let links = self.links.iter_mut().flat_map(LinksConfig::paths_mut);
        let gauges = self.gauges.iter_mut().flat_map(GaugeConfig::paths_mut);
        links.chain(gauges).chain(self.radar.iter_mut().flat_map(RadarConfig::paths_mut)).collect()
    }

    /// The label and the paths or globs of each network.
    pub fn files(&self) -> Kinds<Vec<(String, &[PathBuf])>> {
        fn of<T: NetworkTable>(tables: &[T]) -> Vec<(String, &[PathBuf])> {
            tables.iter().map(|table| (table.label(), table.files())).collect()
        }
        Kinds { links: of(&self.links), gauges: of(&self.gauges), radar: of(&self.radar) }
    }

    /// Whether all radars are known to be unbiased.
    pub(crate) fn trusts_radar(&self) -> bool {
        self.radar.are_used() && self.radar.iter().all(|radar| radar.trusted || radar.files.is_empty())
    }

    /// Refuses values that make no sense.
    pub fn check(&self, projection: &dyn Projection) -> Result<(), Invalid> {
        self.time.check().map_err(|invalid| invalid.under("time"))?;
        self.grid.check(projection).map_err(|invalid| invalid.under("grid"))?;
        self.links.check(LinksConfig::check)?;
        self.gauges.check(GaugeConfig::check)?;
        self.radar.check(|radar| radar.check(projection))?;
        self.mapping.check().map_err(|invalid| invalid.under("mapping"))?;
        self.merging.check().map_err(|invalid| invalid.under("merging"))?;
        if self.links.len() + self.gauges.len() > MOST_NETWORKS {
            let cause =
                format!("a run takes at most {MOST_NETWORKS} networks of links and gauges; join some");
            return Err(Invalid::new("gauges", cause));
        }
        let (has_radar, has_gauges) = (self.radar.are_used(), self.gauges.are_used());
        self.links.check(|links| {
            if links.files.is_empty() { Ok(()) } else { links.check_sources(has_radar, has_gauges) }
        })
    }
}
