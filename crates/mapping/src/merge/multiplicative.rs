//! Multiplicative adjustment: radar × I[ground / radar], over the pairs where the radar sees rain.
//!
//! No factor turns a dry radar wet, so the rain of sensors under a dry radar is interpolated too, as zero
//! at all others, and added.

use super::{MergeInput, Merged};

pub fn merge(input: &MergeInput) -> Merged {
    let pairs = input.pairs;
    let ratio =
        |ground: f32, radar| if radar >= pairs.wet { pairs.bounded(ground / radar) } else { f32::NAN };
    let unseen = |ground: f32, radar: f32| if radar >= pairs.wet { 0.0 } else { (ground - radar).max(0.0) };
    let excess = input.interpolator.interpolate(&pairs.each(|ground, radar| ratio(ground, radar) - 1.0));
    let missed = input.interpolator.interpolate(&pairs.each(unseen));
    let adjusted = |cell, radar: f32| radar * (1.0 + excess.tapered(cell)) + missed.tapered(cell);
    Merged::from_radar(input.radar, |cell| excess.sources[cell] | missed.sources[cell], adjusted)
}
