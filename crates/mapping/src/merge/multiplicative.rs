//! Multiplicative adjustment: radar × I[ground / radar], over the pairs where the radar sees rain.
//!
//! No factor turns a dry radar wet, so the rain of sensors under a dry radar is interpolated too, as zero
//! at all others, and added.

use super::{MergeInput, Merged};

pub fn merge(input: &MergeInput) -> Merged {
    let pairs = input.pairs;
    let interpolate = |values: &[f32]| input.interpolator.interpolate(values);
    let excess = interpolate(&pairs.each(|ground, radar| {
        if radar >= pairs.wet { pairs.bounded(ground / radar) - 1.0 } else { f32::NAN }
    }));
    let missed = interpolate(
        &pairs.each(|ground, radar| if radar >= pairs.wet { 0.0 } else { (ground - radar).max(0.0) }),
    );
    Merged::from_radar(
        input.radar,
        |cell| excess.sources[cell] | missed.sources[cell],
        |cell, radar| radar * (1.0 + excess.tapered(cell)) + missed.tapered(cell),
    )
}
