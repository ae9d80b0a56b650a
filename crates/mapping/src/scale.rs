//! What counts as little or much rain in a step of a given length.

use isohyet_core::{Duration, Rate};

/// Depths in mm per step.
#[derive(Clone, Copy, Debug)]
pub struct DepthScale {
    /// The lightest rain that gauges, links and radar all detect: 0.1 mm/h (tuned by judgement).
    pub wet: f32,
    /// 1 mm × √(step / 1 h). Typical and record falls grow with the square root of the duration.
    pub unit: f32,
}

impl DepthScale {
    pub fn new(step: Duration) -> DepthScale {
        DepthScale { wet: Rate(0.1).over(step).0, unit: step.hours().sqrt() as f32 }
    }

    /// More than has ever fallen: the envelope of the world's records is about 420 mm in an hour (physical).
    pub fn beyond_record(self) -> f32 {
        500.0 * self.unit
    }

    /// Below this depth errors no longer shrink with the rain (tuned by judgement).
    pub fn floor(self) -> f32 {
        0.2 * self.unit
    }
}
