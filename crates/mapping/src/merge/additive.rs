//! Additive adjustment: radar + I[ground − radar], where I interpolates and the radar at a link is its
//! mean along the path.

use super::{Merged, Step};

pub fn merge(step: &Step) -> Merged {
    let difference = step.spreader.spread(&step.pairs.each(|ground, radar| ground - radar));
    Merged::from_radar(
        step.radar,
        |cell| difference.sources[cell],
        |cell, radar| radar + difference.faded(cell),
    )
}
