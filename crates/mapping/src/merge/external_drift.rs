//! Kriging with the radar as external drift: each neighbourhood fits ground = a + b × radar by generalised
//! least squares and kriges the rest.
//!
//! A handful of sensors can give any slope, so b stays between 0 and the largest ratio allowed. Where
//! the radar is the same at all of them, b is the mean-field factor.

use super::{MergeInput, Merged};
use crate::kriging::{Covariate, CovariateRole, KrigingOptions};

pub fn merge(input: &MergeInput) -> Merged {
    let (pairs, factor) = (input.pairs, input.factor);
    // The departure from the scaled radar is kriged, so that it can taper off like any other adjustment.
    let role = CovariateRole::Drift {
        at_sensors: &pairs.radar,
        slopes: [-factor, pairs.ratios[1] - factor],
        least_deviation: pairs.wet,
    };
    let differences = pairs.each(|ground, radar| ground - factor * radar);
    let covariate = Some(Covariate { field: input.radar, role });
    let options = KrigingOptions { covariate, ..KrigingOptions::default() };
    let departure = input.interpolator.interpolate_with(&differences, options);
    let adjusted = |cell, radar: f32| factor * radar + departure.tapered(cell);
    Merged::from_radar(input.radar, |cell| departure.sources[cell], adjusted)
}
