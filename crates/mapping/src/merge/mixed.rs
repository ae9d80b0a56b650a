//! Mixed adjustment: ground = radar × (1 + δ) + ε, with δ and ε interpolated apart, as in wradlib.
//!
//! Each difference is split so that δ² + (ε / r₀)² is least, which makes it additive in light rain and
//! multiplicative in heavy rain. wradlib's r₀ is one unit of the data; here it is 1 mm/h at any step.

use isohyet_core::Rate;

use super::{MergeInput, Merged};

/// r₀: wradlib's, for hourly depths in mm (published).
const PIVOT: Rate = Rate(1.0);

pub fn merge(input: &MergeInput) -> Merged {
    let (pairs, pivot) = (input.pairs, PIVOT.over(input.duration).0);
    let interpolate = |values: &[f32]| input.interpolator.interpolate(values);
    let share = |ground: f32, radar: f32| (ground - radar) / (radar * radar + pivot * pivot);
    let offset = interpolate(&pairs.each(|ground, radar| share(ground, radar) * pivot * pivot));
    let excess =
        interpolate(&pairs.each(|ground, radar| pairs.bounded(1.0 + share(ground, radar) * radar) - 1.0));
    let adjusted = |cell, radar: f32| radar * (1.0 + excess.tapered(cell)) + offset.tapered(cell);
    Merged::from_radar(input.radar, |cell| offset.sources[cell], adjusted)
}
