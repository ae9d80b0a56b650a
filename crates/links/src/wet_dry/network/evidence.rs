//! What a link's own signal says about rain.
//! Unmarked constants are tuned on `germany-links`, `gothenburg`, `douala` and simulations.

use std::ops::Range;

use isohyet_core::vector::vectorised;
use isohyet_core::{Axis, Duration, Rate};
use pulp::Arch;

use crate::rolling::{RollingWindow, RowMean};
use crate::state::dry_loss;
use crate::{Signals, State, blocks};

/// Fluctuation is the standard deviation of the blocks in this time, about the life of a rain cell.
const FLUCTUATION_WINDOW: Duration = Duration::from_minutes(35);
/// A min/max interval fluctuates within itself by this share of its half range above the usual one.
const HALF_RANGE_SHARE: f32 = 0.5;
/// The dry standard deviation is this quantile of the fluctuation: low, since it may rain for most of the record.
const DRY_STD_QUANTILE: f32 = 0.3;
/// It is at most a multiple of the median fluctuation where the loss is lowest: (share of the record, multiple).
const LOWEST_STRETCH: (f32, f32) = (0.1, 2.0);
/// The dry standard deviation is at least this many dB, and this share of the receiver's resolution.
const LEAST_DRY_STD: (f32, f32) = (0.1, 0.12);
/// It is at most the larger of this many dB and this multiple of the link's white noise; more is rain.
const MOST_DRY_STD: (f32, f32) = (0.3, 1.5);
/// Blocks that fluctuate by less than this many dry standard deviations give the first guess of the dry level…
const QUIET: f32 = 1.5;
/// …as this quantile, which lies under the steady rain and dew among them.
const LEVEL_QUANTILE: f32 = 0.35;
/// A link with less quiet time than this has no dry level of its own.
const LEAST_QUIET: Duration = Duration::from_minutes(20);
/// The dry level is then the median of the dry blocks within this time on either side…
const LEVEL_REACH: Duration = Duration::from_hours(6);
/// …worked out this often.
const LEVEL_SPACING: Duration = Duration::from_hours(4);
/// Noise is at least this many dB, and this share of the receiver's resolution.
const LEAST_NOISE: (f32, f32) = (0.2, 0.3);
/// The share of normal values within one standard deviation (exact to two digits).
const ONE_SIGMA: f32 = 0.68;

/// Evidence grows from 0 to 1 over these ranges of excess / noise and fluctuation / dry standard deviation.
const RAMPS: [Range<f32>; 2] = [1.0..3.0, 1.0..3.0];
/// The same for evidence that can stand alone.
const CLEAR_RAMPS: [Range<f32>; 2] = [2.0..6.0, 2.0..8.0];
/// From this excess and fluctuation it is a downpour, even if no neighbour is under it.
const DOWNPOUR: [f32; 2] = [25.0, 15.0];
/// From this excess the loss has not come back down.
const FADED: f32 = 5.0;
/// A neighbour has full weight if this rain, in mm/h, fades it by this detection limit, in dB.
const DETECTION_LIMIT: (Rate, f32) = (Rate(5.0), 1.0);

/// A link's signal in blocks, with its sublinks averaged.
pub(super) struct BlockSignal {
    axis: Axis,
    /// The loss about its usual level, in dB.
    loss: Vec<f32>,
    /// In dry standard deviations.
    fluctuation: Vec<f32>,
    least_noise: f32,
    /// From 0 to 1: how well the link would notice moderate rain.
    pub sensitivity: f32,
}

/// For each block of a link. The numbers go from 0 to 1, and are missing where the signal is.
pub(super) struct Evidence {
    /// The loss is above its dry level.
    pub raised: Vec<f32>,
    /// It is raised and it fluctuates.
    pub own: Vec<f32>,
    /// The same, by a stricter measure.
    pub clear: Vec<f32>,
    pub downpour: Vec<bool>,
    pub faded: Vec<bool>,
}

impl BlockSignal {
    pub fn new(signals: &Signals, link: usize) -> BlockSignal {
        let (axis, size) = (blocks::axis(signals.axis()), blocks::size(signals.axis().step));
        let (mut loss, mut half_range) = (RowMean::new(axis.len), RowMean::new(axis.len));
        let (mut resolution, mut fade) = (0.0f32, 0.0f32);
        for (row, level) in signals.live_rows(link) {
            loss.add(&signals.block_fades(row, level), 1.0);
            if let Some(half_ranges) = &signals.half_range {
                let half_ranges = blocks::means(half_ranges.row(row), size);
                let usual = blocks::quantile(half_ranges.iter().copied(), DRY_STD_QUANTILE).unwrap_or(0.0);
                half_range.add(&half_ranges.into_iter().map(|one| one - usual).collect::<Vec<_>>(), 1.0);
            }
            resolution = resolution.max(signals.findings[row].resolution.unwrap_or(0.0));
            let channel = signals.itu_channel(link, row);
            fade = fade.max(channel.law.attenuation(DETECTION_LIMIT.0, channel.length).0);
        }
        let loss = loss.finish();
        let window = RollingWindow::around((axis.count(FLUCTUATION_WINDOW) / 2).max(1));
        let mut fluctuation = window.deviation(&loss, 0.0);
        if signals.half_range.is_some() {
            for (between, within) in fluctuation.iter_mut().zip(half_range.finish()) {
                *between = between.max(0.0).hypot(HALF_RANGE_SHARE * within.clamp(0.0, f32::INFINITY));
            }
        }
        let spaced = || blocks::spaced(axis.len).map(|at| (at, fluctuation[at]));
        let mut dry_std = blocks::quantile(spaced().map(|pair| pair.1), DRY_STD_QUANTILE).unwrap_or(0.0);
        // Rain only raises the loss, so its lowest stretch is the driest, however wet the record.
        let peaks = window.max(&loss);
        let known = || spaced().filter(|pair| !pair.1.is_nan()).map(|(at, value)| (peaks[at], value));
        let lowest = blocks::quantile(known().map(|pair| pair.0), LOWEST_STRETCH.0).unwrap_or(0.0);
        let driest = blocks::median(known().filter(|pair| pair.0 <= lowest).map(|pair| pair.1));
        dry_std = dry_std.min(LOWEST_STRETCH.1 * driest.unwrap_or(0.0));
        if dry_std > MOST_DRY_STD.0 {
            let noisiest = MOST_DRY_STD.1 * white_noise(signals, link) / (size as f32).sqrt();
            dry_std = dry_std.min(MOST_DRY_STD.0.max(noisiest));
        }
        let dry_std = dry_std.max(LEAST_DRY_STD.0).max(LEAST_DRY_STD.1 * resolution);
        fluctuation.iter_mut().for_each(|value| *value /= dry_std);
        let least_noise = LEAST_NOISE.0.max(LEAST_NOISE.1 * resolution);
        BlockSignal { axis, loss, fluctuation, least_noise, sensitivity: (fade / DETECTION_LIMIT.1).min(1.0) }
    }

    /// The evidence, given the states of an earlier pass if there was one.
    pub fn evidence(&self, states: &[State]) -> Evidence {
        let excess = self.excess_over_dry(states).or_else(|| self.excess_over_quiet());
        let measured = excess.is_some();
        // A link that is never quiet may be in rain all the time: only its fluctuation is used.
        let excess =
            excess.unwrap_or_else(|| self.loss.iter().map(|loss| RAMPS[0].end + 0.0 * loss).collect());
        vectorised(
            Arch::new(),
            #[inline(always)]
            || {
                let own = self.each(&excess, |excess, fluctuation| both(excess, fluctuation, &RAMPS));
                let clear = |excess, fluctuation| both(excess, fluctuation, &CLEAR_RAMPS);
                let is_downpour =
                    |excess, fluctuation| (excess >= DOWNPOUR[0]) & (fluctuation >= DOWNPOUR[1]);
                Evidence {
                    raised: self.each(&excess, |excess, _| ramp(excess, &RAMPS[0])),
                    clear: if measured { self.each(&excess, clear) } else { own.clone() },
                    own,
                    downpour: self.each(&excess, is_downpour),
                    faded: self.each(&excess, |excess, _| (excess >= FADED) | excess.is_nan()),
                }
            },
        )
    }

    /// What `judge` makes of the excess and the fluctuation of each block.
    #[inline(always)]
    fn each<T: Copy + Default>(&self, excess: &[f32], judge: impl Fn(f32, f32) -> T) -> Vec<T> {
        let mut judged = vec![T::default(); excess.len()];
        for ((into, &excess), &fluctuation) in judged.iter_mut().zip(excess).zip(&self.fluctuation) {
            *into = judge(excess, fluctuation);
        }
        judged
    }

    /// The loss above one level for the whole record, divided by the noise. Rain only raises the loss, so the values
    /// below that level give the noise.
    fn excess_over_quiet(&self) -> Option<Vec<f32>> {
        let quiet = |at: &usize| self.fluctuation[*at] < QUIET && !self.loss[*at].is_nan();
        let quiet: Vec<usize> = (0..self.axis.len).filter(quiet).collect();
        if quiet.len() < self.axis.count(LEAST_QUIET) {
            return None;
        }
        let losses = blocks::spaced(quiet.len()).map(|index| self.loss[quiet[index]]);
        let level = blocks::quantile(losses, LEVEL_QUANTILE)?;
        let below =
            blocks::spaced(self.axis.len).map(|at| level - self.loss[at]).filter(|&below| below >= 0.0);
        let noise = blocks::quantile(below, ONE_SIGMA).unwrap_or(0.0);
        Some(self.loss.iter().map(|loss| (loss - level) / noise.max(self.least_noise)).collect())
    }

    /// The loss above the moving median of the dry blocks, divided by the noise.
    fn excess_over_dry(&self, states: &[State]) -> Option<Vec<f32>> {
        let dry = dry_loss(&self.loss, states);
        let (reach, spacing) = (self.axis.count(LEVEL_REACH), self.axis.count(LEVEL_SPACING));
        let some: Vec<(usize, f32)> =
            blocks::spaced(dry.len()).map(|at| (at, dry[at])).filter(|block| !block.1.is_nan()).collect();
        let first_from = |at: usize| some.partition_point(|block| block.0 < at);
        let around = |at: usize| {
            some[first_from(at.saturating_sub(reach))..first_from(at + reach)].iter().map(|block| block.1)
        };
        let knots: Vec<Option<f32>> =
            (0..=dry.len().div_ceil(spacing)).map(|knot| blocks::median(around(knot * spacing))).collect();
        let overall = blocks::median(knots.iter().flatten().copied())?;
        let mut excess = self.loss.clone();
        for (stretch, ends) in excess.chunks_mut(spacing).zip(knots.windows(2)) {
            let (from, to) = (ends[0].unwrap_or(overall), ends[1].unwrap_or(overall));
            for (passed, value) in (0..).zip(stretch) {
                *value -= from + (to - from) * (passed as f32 / spacing as f32);
            }
        }
        let residuals = some.iter().map(|&(at, _)| excess[at].abs());
        let noise = blocks::quantile(residuals, ONE_SIGMA)?.max(self.least_noise);
        excess.iter_mut().for_each(|value| *value /= noise);
        Some(excess)
    }
}

/// The evidence that a block is raised and also fluctuates.
#[inline(always)]
fn both(excess: f32, fluctuation: f32, [high, fluctuating]: &[Range<f32>; 2]) -> f32 {
    (ramp(excess, high) * ramp(fluctuation, fluctuating)).sqrt()
}

/// 0 below the range, 1 above it, and missing where `value` is.
#[inline(always)]
pub(super) fn ramp(value: f32, range: &Range<f32>) -> f32 {
    ((value - range.start) / (range.end - range.start)).clamp(0.0, 1.0)
}

/// The standard deviation of the part of a link's loss that is new in every sample, in dB.
fn white_noise(signals: &Signals, link: usize) -> f32 {
    // Second differences have six times the variance, and next to nothing of what changes smoothly.
    let noise = |(row, _)| {
        let second_differences =
            signals.loss.row(row).windows(3).map(|three| (three[0] - 2.0 * three[1] + three[2]).abs());
        blocks::quantile(second_differences, ONE_SIGMA).unwrap_or(0.0) / 6f32.sqrt()
    };
    signals.live_rows(link).map(noise).fold(0.0, f32::max)
}
