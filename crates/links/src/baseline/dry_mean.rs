//! The mean of the last window that was classified dry (Kim and Kwon 2018, eq. 4-5).

use isohyet_core::settings::within;
use isohyet_core::{Duration, Invalid};
use serde::{Deserialize, Serialize};

use crate::blocks;

/// The companion of a trailing rolling standard deviation over the same window.
///
/// Only the window's dry samples count, so that it is also safe with other classifiers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DryMean {
    /// The length of the window (the default is tuned by judgement, not on a case).
    pub window: Duration,
    /// A fade counts as rain only above this share of the whole loss. The paper takes 0.025.
    pub min_share: f32,
}

impl Default for DryMean {
    fn default() -> DryMean {
        DryMean { window: Duration::from_minutes(90), min_share: 0.0 }
    }
}

impl DryMean {
    pub(super) fn check(&self) -> Result<(), Invalid> {
        within("window", self.window, Duration::MINUTE..=Duration::from_hours(12))?;
        within("min_share", self.min_share, 0.0..=0.5)
    }

    /// Fills the gaps between the dry samples.
    pub(super) fn fill(&self, dry: &mut [f32], loss: &[f32], step: Duration) {
        let (count, samples) = (blocks::samples_in(self.window, step), dry.to_vec());
        for spell in blocks::runs(&samples, |value| value.is_nan()) {
            let window = match spell.start {
                0 => spell.end..samples.len().min(spell.end + count),
                start => start.saturating_sub(count)..start,
            };
            let mean = blocks::mean(&samples[window]);
            for at in spell {
                let shallow = (0.0..self.min_share * loss[at].abs()).contains(&(loss[at] - mean));
                dry[at] = if shallow { loss[at] } else { mean };
            }
        }
    }
}
