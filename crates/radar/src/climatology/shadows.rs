//! Blocked sectors, from the shadows that they leave in the rain sums.
//!
//! At each range, a morphological closing over azimuth bridges every dip up to some width. The deficit of a ray is how
//! far it lies below that bridge. Rain leaves dips too, but not at all ranges of a ray and in both halves of the time.
//! Constants are tuned on simulated storms and on a day's sum of the Bonn X-band radar.

use isohyet_core::stats::{median, quantile};
use ndarray::{Array2, Zip};

use super::lattice::Lattice;
use super::rain_sums::{Blocks, DB_PER_DECADE};
use crate::beam::Beam;
use crate::screening::BlockedSector;

/// Widths in degrees, and the deficit in dB from which a dip of that width is blockage. Rain varies more over more.
const WIDTHS: [(usize, f32); 3] = [(7, 1.5), (21, 2.5), (61, 6.0)];
/// A ray beside a blocked one is blocked from this deficit in dB.
const FLANK: f32 = 1.0;
/// A block counts where it has rained beside it for this many hours of each half, and a ray is judged with this many
/// blocks.
const SOME_RAIN: f32 = 3.0;
const LEAST_BLOCKS: usize = 8;
/// No building reaches a beam this many metres above the antenna. A shadow that begins there is a mountain's, or the
/// attenuation of a storm, and counts only if it shows in `MUCH_RAIN` hours of each half.
const TALLEST_BUILDING: f64 = 500.0;
const MUCH_RAIN: f32 = 24.0;
/// Stands in for no rain at all, in mm.
const TRACE: f32 = 0.01;

/// The blocked sectors, and the share of the circle that had enough rain to be judged.
pub(super) fn find(blocks: &Blocks, lattice: &Lattice, beam: Beam) -> (Vec<BlockedSector>, f32) {
    let [even, odd] = &blocks.depths;
    let (whole, rays) = (even + odd, even.nrows());
    let (mut sectors, mut judged) = (vec![None::<BlockedSector>; rays], vec![false; rays]);
    for (degrees, threshold) in WIDTHS {
        let reach = degrees * rays / 360 / 2;
        let wet_hours = closing(&blocks.wet_hours, reach);
        let deficits =
            |depths, least_hours| deficits(depths, reach, &wet_hours.mapv(|hours| hours >= least_hours));
        let [in_some_rain, in_much_rain] = [SOME_RAIN, MUCH_RAIN].map(|least_hours| {
            let halves = [even, odd].map(|depths| deficits(depths, least_hours));
            let lesser = |ray| Some(far_deficit(&halves[0], ray)?.min(far_deficit(&halves[1], ray)?));
            Vec::from_iter((0..rays).map(lesser))
        });
        let whole = deficits(&whole, SOME_RAIN);
        for ray in 0..rays {
            judged[ray] |= in_some_rain[ray].is_some();
            let (first, loss) = step(&whole.row(ray).to_vec());
            let (azimuths, from) = (lattice.azimuths(ray), lattice.range(first * blocks.length));
            let far = if beam.height(from) <= TALLEST_BUILDING { &in_some_rain } else { &in_much_rain };
            let exceeds = |ray: usize, db: f32| far[ray % rays].is_some_and(|deficit| deficit >= db);
            let is_beside_one = exceeds(ray + 1, threshold) || exceeds(ray + rays - 1, threshold);
            if exceeds(ray, if is_beside_one { FLANK } else { threshold }) {
                // A wider bridge is less sure of its level, so it only overrules one that fell short by much.
                if sectors[ray].is_none_or(|narrower| loss > narrower.loss + threshold) {
                    sectors[ray] = Some(BlockedSector { azimuths, from, loss: (10.0 * loss).round() / 10.0 });
                }
            }
        }
    }
    let share_judged = judged.iter().filter(|&&judged| judged).count() as f32 / rays as f32;
    (sectors.into_iter().flatten().filter(|sector| sector.loss > 0.0).collect(), share_judged)
}

/// The `values` with every dip bridged that is no wider than `reach` rays either side.
fn closing(values: &Array2<f32>, reach: usize) -> Array2<f32> {
    let rays = values.nrows();
    let extreme = |values: &Array2<f32>, pick: fn(f32, f32) -> f32| {
        Array2::from_shape_fn(values.dim(), |(ray, block)| {
            let around = ray + rays - reach..=ray + rays + reach;
            around.map(|ray| values[(ray % rays, block)]).fold(f32::NAN, pick)
        })
    };
    extreme(&extreme(values, f32::max), f32::min)
}

/// The dB by which each block that `counts` lies below its bridge; NaN for the others.
fn deficits(depths: &Array2<f32>, reach: usize, counts: &Array2<bool>) -> Array2<f32> {
    Zip::from(&closing(depths, reach)).and(depths).and(counts).map_collect(|bridge, depth, &counts| {
        if counts { DB_PER_DECADE * ((bridge + TRACE) / (depth + TRACE)).log10() } else { f32::NAN }
    })
}

/// The deficit that three quarters of the far half of a ray reach, if it had enough rain.
fn far_deficit(deficits: &Array2<f32>, ray: usize) -> Option<f32> {
    let mut known = Vec::from_iter(deficits.row(ray).iter().copied().filter(|deficit| !deficit.is_nan()));
    let count = known.len();
    quantile(&mut known[count / 2..], 0.25).filter(|_| count >= LEAST_BLOCKS)
}

/// The block at which the `deficits` of a ray step up, and their median from there on.
fn step(deficits: &[f32]) -> (usize, f32) {
    /// The step is looked for at half the far deficit, but at no more dB than this.
    const HIGHEST_STEP: f32 = 3.0;
    let from = |first: usize| deficits[first..].iter().copied().filter(|deficit| !deficit.is_nan());
    let mut known = Vec::from_iter(from(0));
    let count = known.len();
    let half = (median(&mut known[count / 2..]).unwrap_or(0.0) / 2.0).min(HIGHEST_STEP);
    let fit = |&first: &usize| from(first).map(|deficit| (deficit - half).min(half)).sum::<f32>();
    // Of equally good steps the nearest is taken, as obstacles are more often near than far.
    let first = (0..deficits.len()).rev().max_by(|a, b| fit(a).total_cmp(&fit(b))).unwrap_or(0);
    (first, median(&mut Vec::from_iter(from(first))).unwrap_or(0.0))
}
