//! What counts as little or much rain in a step of a given length.

use isohyet_core::{Duration, Rate};

/// Depths in mm per step.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    /// The lightest rain that gauges, links and radar all detect: 0.1 mm/h.
    pub wet: f32,
    /// What 1 mm is to an hour. Typical and record falls grow with the square root of the duration.
    pub unit: f32,
}

impl Scale {
    pub fn new(step: Duration) -> Scale {
        Scale { wet: Rate(0.1).over(step).0, unit: step.hours().sqrt() as f32 }
    }

    /// More than has ever fallen: the envelope of the world's records is about 420 mm in an hour.
    pub fn beyond_record(self) -> f32 {
        500.0 * self.unit
    }

    /// Below this depth errors no longer shrink with the rain.
    pub fn floor(self) -> f32 {
        0.2 * self.unit
    }
}
