//! From differential phase as recorded to the phase that rain adds along each ray.
//!
//! The record has an offset of its own, folds over, is noise outside rain, and has a bump wherever large
//! drops scatter. What rain adds on the way starts at zero and never falls.
//! Unmarked constants are tuned by judgement, not on a case.

use std::ops::Range;

use isohyet_core::stats::median;
use ndarray::{Array2, ArrayView1};

use crate::beam::{Gates, angle_between};

/// Phase is summarised in blocks of this many metres, and at least `FEWEST_GATES`.
const BLOCK: f64 = 1000.0;
const FEWEST_GATES: usize = 4;
/// Below this correlation the phase is too noisy to follow.
const LEAST_CORRELATION: f32 = 0.85;
/// Mean step from gate to gate in degrees: under 10 in rain, 90 in noise.
const NOISY: f32 = 18.0;
/// The offset drifts with azimuth, as the radome and the joints do; it is pooled over this many degrees each way.
const OFFSET_SECTOR: f64 = 15.0;
/// A ray that begins this many degrees from the common offset begins in something else than rain.
const OFFSET_LIMIT: f32 = 25.0;
/// Propagation phase never falls. A fall of more degrees than this is a false echo.
const DEEPEST_DIP: f32 = 25.0;
/// From one block to the next the phase may rise by these degrees of noise and backscatter, and by this many times
/// what the echo between them usually gives, which allows for a radar that reads 10 dB low. More is a second-trip
/// echo, which brings the phase of its own longer path.
const LARGEST_RISE: (f32, f32) = (15.0, 12.0);
/// A ray is an outlier if it rises more than its neighbours by these degrees plus this share.
const OUTLIER_RISE: (f32, f32) = (10.0, 0.5);
/// Backscatter sets in with large drops, about here in dBZ; a block 5 dB above it counts a tenth.
const LARGE_DROPS: f32 = 40.0;

/// The phase of a stretch of a ray.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Block {
    /// Its middle, in gates from the start of the ray.
    pub at: usize,
    /// Unfolded degrees above the system's offset.
    pub measured: f32,
    /// The nearest profile that starts from zero and never falls.
    pub rising: f32,
    /// Mean measured reflectivity.
    pub dbz: f32,
}

/// The blocks with usable phase of each ray.
#[derive(Clone, Debug)]
pub(crate) struct Phase {
    pub rays: Vec<Vec<Block>>,
    /// Gates in a block.
    pub block: usize,
}

impl Phase {
    /// Processes the first `liquid` gates of each ray, where `rain` says that the echo is rain.
    /// `expected` gives the degrees that the echo in some gates of a ray usually adds, after so many degrees before.
    /// None if no stretch of any ray has usable phase.
    pub fn new(
        recorded: &Array2<f32>,
        correlation: Option<&Array2<f32>>,
        rain: impl Fn((usize, usize)) -> Option<f32>,
        expected: impl Fn(usize, Range<usize>, f32) -> f32,
        gates: &Gates,
        liquid: usize,
    ) -> Option<Phase> {
        let (period, block) = (period(recorded)?, gates.count_in(BLOCK).max(FEWEST_GATES));
        let sample = |cell: (usize, usize)| {
            let poor = correlation.is_some_and(|rhohv| rhohv[cell] < LEAST_CORRELATION);
            Some((cell.1, recorded[cell], rain(cell)?)).filter(|sample| sample.1.is_finite() && !poor)
        };
        let blocks_of = |ray: usize| -> Vec<Block> {
            let stretch =
                |start: usize| (start..liquid.min(start + block)).filter_map(|gate| sample((ray, gate)));
            let summary = |start: usize| summarise(&stretch(start).collect::<Vec<_>>(), block, period);
            (0..liquid).step_by(block).filter_map(summary).collect()
        };
        let mut rays: Vec<_> = (0..recorded.nrows()).map(blocks_of).collect();
        if is_reversed(&rays, period) {
            rays.iter_mut().flatten().for_each(|block| block.measured = -block.measured);
        }
        let offsets = offsets(&rays, gates, block, period)?;
        for (ray, (blocks, offset)) in rays.iter_mut().zip(offsets).enumerate() {
            unfold(blocks, offset, period, |span, before| expected(ray, span, before));
            isotonic_regression(blocks);
        }
        let mut phase = Phase { rays, block };
        phase.trim_outliers(gates);
        Some(phase)
    }

    /// A cell is wider than a ray or two, so what only they show is cut down to what their neighbours do.
    fn trim_outliers(&mut self, gates: &Gates) {
        let totals: Vec<_> = (0..self.rays.len()).map(|ray| self.total(ray)).collect();
        for (rank, &(_, ray)) in gates.rays.iter().enumerate() {
            let around = (-2..=2).filter_map(|step| gates.neighbour(rank, step));
            let mut around: Vec<_> = around.map(|ray| totals[ray].unwrap_or(0.0)).collect();
            let typical = median(&mut around).filter(|_| around.len() == 5).unwrap_or(f32::INFINITY);
            if totals[ray] > Some(typical + OUTLIER_RISE.0 + OUTLIER_RISE.1 * typical) {
                self.rays[ray].iter_mut().for_each(|block| block.rising = block.rising.min(typical));
            }
        }
    }

    /// The phase that rain has added up to the end of a ray's last block. None if it has no block.
    pub fn total(&self, ray: usize) -> Option<f32> {
        match self.rays[ray][..] {
            [] => None,
            // The ray may end in the middle of a cell, half a block after the last value.
            [.., before, last] => {
                let rise = last.rising - before.rising;
                let slope = rise / (last.at - before.at) as f32;
                Some(last.rising + if rise > 2.0 { slope * self.block as f32 / 2.0 } else { 0.0 })
            }
            [only] => Some(only.rising),
        }
    }
}

/// Some processors fold at 180 degrees. None if the phase never changes, as in a placeholder.
fn period(recorded: &Array2<f32>) -> Option<f32> {
    let (low, high) =
        recorded.fold((f32::INFINITY, f32::NEG_INFINITY), |(low, high), &at| (low.min(at), high.max(at)));
    let folds = |ray: ArrayView1<f32>| ray.windows(2).into_iter().any(|two| (two[1] - two[0]).abs() > 160.0);
    let folds_at_half = (170.0..=181.0).contains(&(high - low)) && recorded.rows().into_iter().any(folds);
    (low < high).then_some(if folds_at_half { 180.0 } else { 360.0 })
}

fn wrap(degrees: f32, period: f32) -> f32 {
    degrees - period * (degrees / period).round()
}

/// The block of these samples (gate, phase, dBZ), unless they are too few or noise.
fn summarise(samples: &[(usize, f32, f32)], block: usize, period: f32) -> Option<Block> {
    if samples.len() < FEWEST_GATES.max(block / 2) {
        return None;
    }
    let count = samples.len() as f32;
    let steps: f32 = samples.windows(2).map(|pair| wrap(pair[1].1 - pair[0].1, period).abs()).sum();
    if steps > NOISY * (period / 360.0).sqrt() * (count - 1.0) {
        return None;
    }
    let middle = samples[samples.len() / 2].1;
    let mut around: Vec<_> = samples.iter().map(|sample| wrap(sample.1 - middle, period)).collect();
    Some(Block {
        at: (samples.iter().map(|sample| sample.0 as f32 + 0.5).sum::<f32>() / count).round() as usize,
        measured: middle + median(&mut around)?,
        rising: 0.0,
        dbz: samples.iter().map(|sample| sample.2).sum::<f32>() / count,
    })
}

/// Some radars count the phase the other way, so that it falls through rain.
fn is_reversed(rays: &[Vec<Block>], period: f32) -> bool {
    /// Degrees; noise and backscatter do not come to this over a whole ray.
    const CLEAR_CHANGE: f32 = 20.0;
    let change = |blocks: &Vec<Block>| {
        blocks.windows(2).map(|pair| wrap(pair[1].measured - pair[0].measured, period)).sum::<f32>()
    };
    let count = |sign: f32| rays.iter().filter(|blocks| sign * change(blocks) > CLEAR_CHANGE).count();
    count(-1.0) > 5 + 3 * count(1.0)
}

/// The system's offset for each ray, from where the rain begins.
fn offsets(rays: &[Vec<Block>], gates: &Gates, block: usize, period: f32) -> Option<Vec<f32>> {
    let start = |&(azimuth, ray): &(f64, usize)| {
        let first = rays[ray].first()?;
        // In rain at the radar, the middle of the first block is already half a block in.
        let next = rays[ray].get(2).filter(|next| next.at - first.at <= 2 * block && first.dbz > 30.0);
        let risen = next.map_or(0.0, |next| wrap(next.measured - first.measured, period) / 4.0);
        Some((azimuth, first.measured - risen))
    };
    let starts: Vec<(f64, f32)> = gates.rays.iter().filter_map(start).collect();
    let spread = |centre: f32| {
        starts.iter().map(|start| wrap(start.1 - centre, period).abs().min(OFFSET_LIMIT)).sum::<f32>()
    };
    let common = starts.iter().map(|start| (spread(start.1), start.1)).min_by(|a, b| a.0.total_cmp(&b.0))?.1;
    let mut offsets = vec![common; rays.len()];
    for &(azimuth, ray) in &gates.rays {
        let near = starts.iter().filter(|start| angle_between(start.0, azimuth) <= OFFSET_SECTOR);
        let mut near: Vec<_> =
            near.map(|start| wrap(start.1 - common, period)).filter(|off| off.abs() < OFFSET_LIMIT).collect();
        offsets[ray] += median(&mut near).unwrap_or(0.0);
    }
    Some(offsets)
}

/// Follows the phase from the offset outwards, and drops the blocks that no rain could explain.
fn unfold(blocks: &mut Vec<Block>, offset: f32, period: f32, expected: impl Fn(Range<usize>, f32) -> f32) {
    // The median of the last three is the level to go on from, so that one false block cannot offset the rest.
    let (mut recent, mut last_at) = ([0.0; 3], 0);
    blocks.retain_mut(|this| {
        let (last, level) = (recent[2], median(&mut recent.clone()).unwrap_or(0.0));
        this.measured = last + wrap(this.measured - offset - last - period / 8.0, period) + period / 8.0;
        let most =
            last.max(level) + LARGEST_RISE.0 + LARGEST_RISE.1 * expected(last_at..this.at, level.max(0.0));
        let plausible = (level - DEEPEST_DIP..most).contains(&this.measured);
        if plausible {
            (recent, last_at) = ([recent[1], last, this.measured], this.at);
        }
        plausible
    });
}

/// Isotonic regression by pooling adjacent violators, with little weight where backscatter is likely.
fn isotonic_regression(blocks: &mut [Block]) {
    let mut pools: Vec<(f32, f32, usize)> = Vec::new();
    for (index, block) in blocks.iter().enumerate() {
        // The median of three removes a lone outlier and leaves a rising run as it is.
        let mut three =
            [index.saturating_sub(1), index, (index + 1).min(blocks.len() - 1)].map(|at| blocks[at].measured);
        let weight = 1.0 / (1.0 + 10f32.powf((block.dbz.min(70.0) - LARGE_DROPS) / 5.0));
        let mut pool = (median(&mut three).unwrap_or(block.measured), weight, 1);
        while let Some(before) = pools.pop_if(|before| before.0 > pool.0) {
            let weight = before.1 + pool.1;
            pool = ((before.0 * before.1 + pool.0 * pool.1) / weight, weight, before.2 + pool.2);
        }
        pools.push(pool);
    }
    let levels = pools.into_iter().flat_map(|(level, _, count)| std::iter::repeat_n(level.max(0.0), count));
    blocks.iter_mut().zip(levels).for_each(|(block, level)| block.rising = level);
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::test_storm::blank_sweep;

    /// Rain from gate 40 to 160 adds 250 degrees, with a bump of backscatter on the way; the rest is noise.
    fn totals(record: impl Fn(f32) -> f32) -> Vec<f32> {
        let (sweep, mut random) = (blank_sweep(), ChaCha8Rng::seed_from_u64(1));
        let recorded = Array2::from_shape_fn(sweep.dbzh.dim(), |(_, gate)| {
            let rain = 2.5 * gate.clamp(50, 150) as f32 - 125.0
                + if (146..152).contains(&gate) { 10.0 } else { 0.0 };
            record(if (40..170).contains(&gate) {
                rain + random.random_range(-4.0..4.0)
            } else {
                random.random_range(0.0..360.0)
            })
        });
        let phase =
            Phase::new(&recorded, None, |_| Some(30.0), |_, _, _| 1.0, &Gates::new(&sweep), recorded.ncols())
                .unwrap();
        (0..recorded.nrows()).map(|ray| phase.total(ray).unwrap()).collect()
    }

    #[test]
    fn offset_folding_and_sign_do_not_change_what_rain_adds() {
        let conventions: [fn(f32) -> f32; 4] = [
            |degrees| (degrees + 200.0).rem_euclid(360.0),
            |degrees| (degrees + 359.0).rem_euclid(360.0) - 180.0,
            |degrees| (degrees + 30.0).rem_euclid(180.0),
            |degrees| (10.0 - degrees).rem_euclid(360.0),
        ];
        for (index, record) in conventions.into_iter().enumerate() {
            let close = totals(record).iter().filter(|&total| (total - 250.0).abs() < 6.0).count();
            assert!(close >= 345, "convention {index}: {close} rays of 360");
        }
    }

    #[test]
    fn a_constant_or_empty_record_is_no_phase() {
        let sweep = blank_sweep();
        for value in [0.0, f32::NAN] {
            let recorded = Array2::from_elem(sweep.dbzh.dim(), value);
            let phase = Phase::new(&recorded, None, |_| Some(30.0), |_, _, _| 1.0, &Gates::new(&sweep), 100);
            assert!(phase.is_none());
        }
    }
}
