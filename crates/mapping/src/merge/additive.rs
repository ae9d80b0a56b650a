//! Additive adjustment: radar + I[ground − radar], where I interpolates and the radar at a link is its
//! mean along the path.

use super::{MergeInput, Merged};

pub fn merge(input: &MergeInput) -> Merged {
    let difference = input.interpolator.interpolate(&input.pairs.each(|ground, radar| ground - radar));
    let adjusted = |cell, radar: f32| radar + difference.tapered(cell);
    Merged::from_radar(input.radar, |cell| difference.sources[cell], adjusted)
}
