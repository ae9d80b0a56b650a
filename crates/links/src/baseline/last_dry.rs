//! The last dry value, held through the wet spell (Chwala et al. 2012, eq. 10).

use isohyet_core::settings::within;
use isohyet_core::{Duration, Invalid};
use serde::{Deserialize, Serialize};

use super::first_known;
use crate::blocks;

/// It needs nothing from after the spell, but misses any drift during it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LastDry {
    /// How much dry time is averaged; at least one sample.
    pub anchor: Duration,
}

impl Default for LastDry {
    fn default() -> LastDry {
        LastDry { anchor: Duration::MINUTE }
    }
}

impl LastDry {
    pub(super) fn check(&self) -> Result<(), Invalid> {
        within("anchor", self.anchor, Duration(1)..=Duration::from_hours(12))
    }

    /// Fills the gaps between the dry samples.
    pub(super) fn fill(&self, dry: &mut [f32], step: Duration) {
        let (count, samples) = (blocks::samples_in(self.anchor, step), dry.to_vec());
        for spell in blocks::runs(&samples, |value| value.is_nan()) {
            let near = match spell.start {
                0 => first_known(samples.iter(), count),
                start => first_known(samples[..start].iter().rev(), count),
            };
            dry[spell].fill(blocks::mean(&near));
        }
    }
}
