//! Sublinks of one link that contradict each other. They pass through the same rain, so one is at fault.

use std::ops::Range;

use isohyet_core::LinkFlags;

use super::nearby::{Fades, NearbyObservations};
use crate::blocks;

/// Sublinks contradict each other where one has this many times the rain of the other, after so many dB are
/// taken off its fade and added to the other's (tuned on `douala` and `germany-links`)…
const CONTRADICTING: (f32, f32) = (2.0, 1.5);
/// …and the fault lasts for as long as they differ by this much (the same).
const DIFFERING: (f32, f32) = (1.3, 0.4);
/// The deeper fade is the true one if the neighbours have this share of its rain (tuned on simulations).
const SUPPORT: f32 = 0.4;
/// A sublink whose usual loss is this many dB above another's is at its receiver's floor (physical: the
/// directions of a link are planned alike).
const AT_FLOOR: f32 = 20.0;

pub(super) fn check(sublinks: &mut [Fades], link: usize, nearby: &NearbyObservations) {
    let count = sublinks.len();
    for pair in (0..count * count).map(|pair| [pair / count, pair % count]) {
        let Ok([deep, shallow]) = sublinks.get_disjoint_mut(pair) else { continue };
        for (blocks, peak) in contradictions(deep, shallow) {
            let samples = deep.samples(&blocks);
            let is_stuck = is_constant(&shallow.loss[samples.clone()]);
            let is_at_floor = shallow.level - deep.level >= AT_FLOOR.max(deep.fades[peak]);
            let [heavy, light] = [&deep, &shallow].map(|sublink| sublink.rate(sublink.fades[peak]));
            let is_confirmed = nearby.typical(link, peak).map(|around| around >= light.max(SUPPORT * heavy));
            let is_rain = is_at_floor || is_confirmed.unwrap_or(is_stuck);
            match is_rain {
                true => shallow.reject(samples, LinkFlags::DEAD),
                false => deep.reject(samples, LinkFlags::UNSUPPORTED),
            }
        }
    }
}

/// The stretches of blocks in which `deep` has far more rain than `shallow`, each with its deepest block.
fn contradictions(deep: &Fades, shallow: &Fades) -> Vec<(Range<usize>, usize)> {
    let exceeds = |block: usize, (factor, margin): (f32, f32)| {
        deep.fades[block] > margin
            && deep.rate(deep.fades[block] - margin)
                > factor * shallow.rate(shallow.fades[block].clamp(0.0, f32::MAX) + margin)
    };
    let (marked, lasts) = (|block| exceeds(block, CONTRADICTING), |block| exceeds(block, DIFFERING));
    let episodes = blocks::episodes(&deep.fades, 2.0 * CONTRADICTING.1, marked, lasts);
    let with_peak = |blocks: Range<usize>| {
        let peak = blocks.clone().max_by(|&a, &b| deep.fades[a].total_cmp(&deep.fades[b]))?;
        Some((blocks, peak))
    };
    episodes.into_iter().filter_map(with_peak).collect()
}

fn is_constant(loss: &[f32]) -> bool {
    loss.len() > 2 && !loss.windows(2).any(|pair| (pair[1] - pair[0]).abs() > 0.0)
}
