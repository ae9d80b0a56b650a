//! Conditional merging (Sinclair and Pegram 2005): I[ground] + radar − I[radar at the sensors].
//!
//! The ground gives the field and the radar the detail that interpolation loses. It differs from
//! `additive` in using the variogram of the rain, not that of the differences.

use super::{MergeInput, Merged};

pub fn merge(input: &MergeInput) -> Merged {
    let ground = input.interpolator.interpolate(&input.pairs.each(|ground, _| ground));
    let blurred = input.interpolator.interpolate(&input.pairs.each(|_, radar| radar));
    let adjusted = |cell, radar: f32| radar + ground.tapered(cell) - blurred.tapered(cell);
    Merged::from_radar(input.radar, |cell| ground.sources[cell], adjusted)
}
