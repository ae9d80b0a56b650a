//! A straight line across each wet spell (Pastorek et al. 2021, III.A).

use isohyet_core::settings::within;
use isohyet_core::{Duration, Invalid};
use serde::{Deserialize, Serialize};

use super::first_known;
use crate::blocks;

/// The line joins the dry levels before and after the spell.
///
/// The paper takes single samples. Here each end is the median of the five-minute means of the nearest
/// dry time, so that neither noise nor an antenna that is still drying tilts the line.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Linear {
    /// How much dry time gives each end.
    pub anchor: Duration,
}

impl Default for Linear {
    fn default() -> Linear {
        Linear { anchor: Duration::HOUR }
    }
}

impl Linear {
    pub(super) fn check(&self) -> Result<(), Invalid> {
        within("anchor", self.anchor, Duration(1)..=Duration::from_hours(12))
    }

    /// Fills the gaps between the dry samples.
    pub(super) fn fill(&self, dry: &mut [f32], step: Duration) {
        let count = blocks::samples_in(self.anchor, step);
        let anchor = |near: Vec<f32>| blocks::median(blocks::means(&near, blocks::size(step)));
        let lines: Vec<_> = (blocks::runs(dry, |value| value.is_nan()).into_iter())
            .filter_map(|spell| {
                let before = anchor(first_known(dry[..spell.start].iter().rev(), count));
                let after = anchor(first_known(dry[spell.end..].iter(), count));
                Some((spell, before.or(after)?, after.or(before)?))
            })
            .collect();
        for (spell, before, after) in lines {
            let slope = (after - before) / (spell.len() + 1) as f32;
            for (passed, level) in (1..).zip(&mut dry[spell]) {
                *level = before + slope * passed as f32;
            }
        }
    }
}
