//! Blocked sectors, from the shadows that they leave in the rain sums.
//!
//! At each range, a morphological closing over azimuth bridges every dip up to some width. The deficit of a ray is how
//! far it lies below that bridge. Rain leaves dips too, but not at all ranges of a ray and in both halves of the time.
//! Constants are tuned on simulated storms and on a day's sum of the Bonn X-band radar.

use isohyet_core::stats::{median, quantile};
use ndarray::Array2;

use super::lattice::Lattice;
use super::rain_sums::{Blocks, DB_PER_DECADE};
use crate::screening::BlockedSector;

/// Widths in degrees, and the deficit in dB from which a dip of that width is blockage. Rain varies more over more.
const WIDTHS: [(usize, f32); 3] = [(7, 1.5), (21, 2.5), (61, 6.0)];
/// A ray beside a blocked one is blocked from this deficit in dB.
const FLANK: f32 = 1.0;
/// A block counts where the bridge is at this many mm, and a ray is judged with this many blocks.
const LEAST_DEPTH: f32 = 1.0;
const LEAST_BLOCKS: usize = 8;
/// Stands in for no rain at all, in mm.
const TRACE: f32 = 0.01;

/// The blocked sectors, and the share of the circle that had enough rain to be judged.
pub(super) fn find(blocks: &Blocks, lattice: &Lattice) -> (Vec<BlockedSector>, f32) {
    let [even, odd] = &blocks.depths;
    let (whole, rays) = (even + odd, even.nrows());
    let (mut sectors, mut judged) = (vec![None::<BlockedSector>; rays], vec![false; rays]);
    for (degrees, threshold) in WIDTHS {
        let reach = degrees * rays / 360 / 2;
        let halves = [even, odd].map(|depths| deficits(depths, reach));
        let least = |ray| Some(far_deficit(&halves[0], ray)?.min(far_deficit(&halves[1], ray)?));
        let least = Vec::from_iter((0..rays).map(least));
        let exceeds = |ray: usize, db: f32| least[ray % rays].is_some_and(|deficit| deficit >= db);
        let whole = deficits(&whole, reach);
        for ray in 0..rays {
            judged[ray] |= least[ray].is_some();
            let is_flank =
                exceeds(ray, FLANK) && (exceeds(ray + 1, threshold) || exceeds(ray + rays - 1, threshold));
            if exceeds(ray, threshold) || is_flank {
                let (first, loss) = step(&whole.row(ray).to_vec());
                let (azimuths, from) = (lattice.azimuths(ray), lattice.range(first * blocks.length));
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

/// The dB by which each block lies below the bridge over `reach` rays either side; NaN where there is too little rain.
fn deficits(depths: &Array2<f32>, reach: usize) -> Array2<f32> {
    let rays = depths.nrows();
    let extreme = |values: &Array2<f32>, pick: fn(f32, f32) -> f32| {
        Array2::from_shape_fn(values.dim(), |(ray, block)| {
            let around = ray + rays - reach..=ray + rays + reach;
            around.map(|ray| values[(ray % rays, block)]).fold(f32::NAN, pick)
        })
    };
    let mut deficits = extreme(&extreme(depths, f32::max), f32::min);
    deficits.zip_mut_with(depths, |bridge, depth| {
        let deficit = DB_PER_DECADE * ((*bridge + TRACE) / (depth + TRACE)).log10();
        *bridge = if *bridge >= LEAST_DEPTH { deficit } else { f32::NAN };
    });
    deficits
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
