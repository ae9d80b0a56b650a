//! Conditional merging (Sinclair and Pegram 2005): I[ground] + radar − I[radar at the sensors].
//!
//! The ground gives the field and the radar the detail that interpolation loses. It differs from
//! `additive` in using the variogram of the rain, not that of the differences.

use super::{Merged, Step};

pub fn merge(step: &Step) -> Merged {
    let ground = step.spreader.spread(&step.pairs.each(|ground, _| ground));
    let blurred = step.spreader.spread(&step.pairs.each(|_, radar| radar));
    Merged::from_radar(
        step.radar,
        |cell| ground.sources[cell],
        |cell, radar| radar + ground.faded(cell) - blurred.faded(cell),
    )
}
