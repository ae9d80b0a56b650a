//! The bounds that a sweep's own echoes put on its `a`.
//!
//! However heavy the rain, a J stays below 1. So `a` is at most 1 / J. And where cells take nearly all of the signal,
//! the J of many rays crowd under that ceiling, which shows that `a` is about 1 / J and no less.
//! Unmarked constants are tuned on simulated storms.

use super::Scan;

/// The ceiling is the J that this share of the rays exceeds, as their `a` may be lower than the sweep's.
const ABOVE_CEILING: f32 = 0.03;
/// The rays with the largest J tend to be those with the lowest `a`, so the sweep's may be this much more.
const MARGIN: f64 = 1.15;
/// The rays crowd under the ceiling if this share of them reaches this share of it.
const CROWDED: (f32, f64) = (0.12, 0.88);
/// Even rain makes rays alike too. So those rays must owe half of their J to echoes of at least this many dBZ.
const CORE: f32 = 38.0;
/// A ceiling that asks for more than this many times the prior `a` is taken for chance.
const MOST_OVER_PRIOR: f64 = 1.5;

/// The least and the largest `a`. The least is 0 unless the sweep is saturated. None if it has hardly any echo.
pub(super) fn bounds(Scan { paths, filtered, .. }: &Scan, prior: f64) -> Option<[f32; 2]> {
    let a = paths.largest_a(ABOVE_CEILING);
    let is_crowded = a >= CROWDED.1 * paths.largest_a(CROWDED.0);
    let (mut in_cores, mut in_all) = (0.0, 0.0);
    for ray in (0..paths.shape().0).filter(|&ray| a * paths.total(ray) >= CROWDED.1) {
        let cores = (0..paths.shape().1).filter(|&gate| filtered[(ray, gate)] >= CORE);
        in_cores += cores.map(|gate| paths.over(ray, gate..gate + 1)).sum::<f64>();
        in_all += paths.total(ray);
    }
    let is_saturated = is_crowded && in_cores >= in_all / 2.0 && a <= MOST_OVER_PRIOR * prior;
    Some([if is_saturated { a as f32 } else { 0.0 }, (MARGIN * a) as f32])
        .filter(|bounds| bounds[1].is_normal())
}
