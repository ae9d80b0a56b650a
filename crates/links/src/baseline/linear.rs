//! A straight line across each wet spell (Pastorek et al. 2021, III.A).

use isohyet_core::settings::within;
use isohyet_core::{Duration, Invalid};
use serde::{Deserialize, Serialize};

use crate::blocks;

/// Drizzle and drying antennas at the edges of a spell are classified dry, and only ever raise the loss. So each end
/// of the line is this quantile and not the median (tuned on `germany-links` and `gothenburg`).
const ANCHOR_QUANTILE: f32 = 0.35;

/// The line joins the dry levels before and after the spell.
///
/// The paper takes single samples. Here each end is a low quantile of the five-minute means of the nearest
/// dry time, so that neither noise nor an antenna that is still drying tilts the line.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Linear {
    /// How much dry time gives each end (the default is tuned by judgement, not on a case).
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
        let anchor =
            |near: &[f32]| blocks::quantile(blocks::means(near, blocks::size(step)), ANCHOR_QUANTILE);
        let mut known = Vec::with_capacity(dry.len());
        for run in blocks::runs(dry, |value| !value.is_nan()) {
            known.extend_from_slice(&dry[run]);
        }
        let mut skipped = 0;
        for spell in blocks::runs(dry, |value| value.is_nan()) {
            let (before, after) = known.split_at(spell.start - skipped);
            skipped += spell.len();
            let before = anchor(&before.iter().rev().take(count).copied().collect::<Vec<_>>());
            let after = anchor(&after[..count.min(after.len())]);
            let Some((before, after)) = before.or(after).zip(after.or(before)) else { continue };
            let slope = (after - before) / (spell.len() + 1) as f32;
            for (passed, level) in (1..).zip(&mut dry[spell]) {
                *level = before + slope * passed as f32;
            }
        }
    }
}
