//! Additive adjustment: radar + I[ground − radar], where I interpolates and the radar at a link is its
//! mean along the path.

use super::{MergeInput, Merged};

pub fn merge(input: &MergeInput) -> Merged {
    let difference = input.interpolator.interpolate(&input.pairs.each(|ground, radar| ground - radar));
    Merged::from_radar(
        input.radar,
        |cell| difference.sources[cell],
        |cell, radar| radar + difference.tapered(cell),
    )
}
