//! The median of the dry samples of the past day (Overeem et al. 2016).

use isohyet_core::settings::within;
use isohyet_core::{Duration, Invalid};
use serde::{Deserialize, Serialize};

use super::first_known;
use crate::blocks;

/// Where the window holds no dry sample, the paper gives no rain; this takes the nearest dry time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DryMedian {
    /// How far it looks back.
    pub window: Duration,
}

impl Default for DryMedian {
    fn default() -> DryMedian {
        DryMedian { window: Duration::DAY }
    }
}

impl DryMedian {
    pub(super) fn check(&self) -> Result<(), Invalid> {
        within("window", self.window, Duration::MINUTE..=Duration::DAY)
    }

    /// Fills the gaps between the dry samples.
    pub(super) fn fill(&self, dry: &mut [f32], step: Duration) {
        let (count, samples) = (blocks::samples_in(self.window, step), dry.to_vec());
        let mut last = blocks::median(first_known(samples.iter(), count)).unwrap_or(f32::NAN);
        let mut sorted: Vec<f32> = Vec::with_capacity(count + 1);
        for (at, &entering) in samples.iter().enumerate() {
            if !entering.is_nan() {
                sorted.insert(sorted.partition_point(|&value| value < entering), entering);
            }
            if let Some(leaving) = at.checked_sub(count).map(|old| samples[old]).filter(|old| !old.is_nan()) {
                sorted.remove(sorted.partition_point(|&value| value < leaving));
            }
            if !sorted.is_empty() {
                last = (sorted[(sorted.len() - 1) / 2] + sorted[sorted.len() / 2]) / 2.0;
            }
            if entering.is_nan() {
                dry[at] = last;
            }
        }
    }
}
