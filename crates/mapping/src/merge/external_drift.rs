//! Kriging with the radar as external drift: each neighbourhood fits ground = a + b × radar by generalised
//! least squares and kriges the rest.
//!
//! A handful of sensors can give any slope, so b stays between 0 and the largest believable ratio. Where
//! the radar is the same at all of them, b is the mean-field factor.

use super::{Merged, Step};
use crate::kriging::{Extras, Guide, Role};

pub fn merge(step: &Step) -> Merged {
    let (pairs, factor) = (step.pairs, step.factor);
    // Kriged is the departure from the scaled radar, so that it can fade out like any other adjustment.
    let role = Role::Drift {
        at_sensors: &pairs.radar,
        slopes: [-factor, pairs.ratios[1] - factor],
        least_spread: pairs.wet,
    };
    let differences = pairs.each(|ground, radar| ground - factor * radar);
    let guide = Some(Guide { field: step.radar, role });
    let departure = step.spreader.spread_with(&differences, Extras { guide, ..Extras::default() });
    Merged::from_radar(
        step.radar,
        |cell| departure.sources[cell],
        |cell, radar| factor * radar + departure.faded(cell),
    )
}
