//! Where the radar is poor, the ground takes over and the band widens. Where it is better than the ground, it stays.
//!
//! A radar of quality q has an error variance e = k (`GOOD` / q − 1) beyond its usual one, in sills of the rain. The
//! ground alone has the kriging variance v. The two maps are weighed by these, so the ground gets e / (e + v).
//! k is tuned on simulated storms, and the other constants by judgement.

use isohyet_core::Sources;

use super::Merged;
use crate::interpolated::Interpolated;

/// From this quality on the radar is as good as the fitted parameters take it to be: a beam at 1.8 km.
const GOOD: f32 = 0.4;
/// Below this quality the radar has no say in those parameters: a beam at 3 km.
const POOR: f32 = 0.2;
/// k, the added variance at half of `GOOD`.
const VARIANCE: f32 = 0.3;
/// The variance of an interpolation that gives none.
const USUAL_VARIANCE: f32 = 0.5;
/// The band grows by at most this many times its width.
const MOST_WIDENING: f32 = 2.0;

/// The radar, missing where it is too poor to learn from.
pub fn to_learn_from(radar: &[f32], quality: &[f32]) -> Vec<f32> {
    radar
        .iter()
        .zip(quality)
        .map(|(&depth, &quality)| if quality < POOR { f32::NAN } else { depth })
        .collect()
}

/// Moves `merged` back to the `radar` by the share of its rain that rests on the phase, for a step without trusted sensors.
///
/// Such rain comes from attenuation, as that of links does, but no wet antenna adds to it, and the links have had their
/// say in its coefficient. So they could only put their own errors in.
pub fn keep_rain_by_phase(merged: &mut Merged, radar: &[f32], by_phase: &[f32]) {
    for (cell, (&radar, &share)) in
        radar.iter().zip(by_phase).enumerate().filter(|(_, (_, share))| **share > 0.0)
    {
        let change = share.min(1.0) * (radar - merged.values[cell]);
        merged.values[cell] += change;
        merged.sources[cell].set(Sources::RADAR, !radar.is_nan());
        for bound in merged.band.iter_mut().flatten().filter(|_| !change.is_nan()) {
            bound[cell] = (bound[cell] + change).max(0.0);
        }
    }
}

/// For each cell, `GOOD` / q − 1 where the radar sees it and is poor, and else 0. None if it is nowhere poor.
pub fn shortfalls(radar: &[f32], quality: &[f32]) -> Option<Vec<f32>> {
    /// Keeps the shortfall finite.
    const LEAST: f32 = 1e-3;
    let shortfall = |(depth, &quality): (&f32, &f32)| match quality < GOOD && !depth.is_nan() {
        true => GOOD / quality.max(LEAST) - 1.0,
        false => 0.0,
    };
    let shortfalls = Vec::from_iter(radar.iter().zip(quality).map(shortfall));
    shortfalls.iter().any(|&shortfall| shortfall > 0.0).then_some(shortfalls)
}

/// The weight of the `ground` alone in each cell. It tapers off towards the radius.
pub fn ground_weights(shortfalls: &[f32], ground: &Interpolated) -> Vec<f32> {
    let weight = |(cell, &shortfall): (usize, &f32)| {
        if shortfall == 0.0 || ground.values[cell].is_nan() {
            return 0.0;
        }
        let variance = ground.variance.get(cell).map_or(USUAL_VARIANCE, |variance| variance.max(0.0));
        let error = VARIANCE * shortfall;
        ground.taper[cell] * error / (error + variance)
    };
    shortfalls.iter().enumerate().map(weight).collect()
}

/// Moves `merged` towards the `ground` by `weights`, and widens its band for the part that still rests on the radar.
pub fn blend(merged: &mut Merged, ground: &Merged, weights: &[f32], shortfalls: &[f32]) {
    for (cell, (&weight, &shortfall)) in weights.iter().zip(shortfalls).enumerate() {
        if shortfall == 0.0 {
            continue;
        }
        let mix = |own: f32, other: f32| if weight > 0.0 { own + weight * (other - own) } else { own };
        let value = mix(merged.values[cell], ground.values[cell]);
        merged.values[cell] = value;
        if weight > 0.0 {
            merged.sources[cell] |= ground.sources[cell];
        }
        let Some(([low, high], other)) = merged.band.as_mut().zip(ground.band.as_ref()) else { continue };
        let growth = 1.0 + (1.0 - weight) * shortfall.min(MOST_WIDENING);
        let (below, above) =
            (value - mix(low[cell], other[0][cell]), mix(high[cell], other[1][cell]) - value);
        (low[cell], high[cell]) =
            ((value - growth * below.max(0.0)).max(0.0), value + growth * above.max(0.0));
    }
}
