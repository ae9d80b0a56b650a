//! Checks on the records: what can be mended is mended, and everything is flagged.
//!
//! A noisy or drifting link is not thrown away, which makes maps worse; it gets a larger error instead.
//! Unmarked constants are tuned by judgement, not on a case.

mod dry_statistics;
pub(crate) mod gaps;
mod jumps;
mod spikes;

use std::ops::Range;

use isohyet_core::settings::{require, within};
use isohyet_core::vector::vectorised;
use isohyet_core::{Duration, Invalid, LinkFlags};
use serde::{Deserialize, Serialize};

pub(crate) use dry_statistics::{DryStatistics, sublinks_disagree};

use crate::blocks;

/// No link works through this many dB; a larger loss is a code for "no value" (physical).
const IMPOSSIBLE_LOSS: f32 = 250.0;

/// This quantile of the loss is taken as its lowest level (tuned on `douala`)…
const LOWEST_SHARE: f32 = 0.1;
/// …and no dry level is this many dB above it (physical: drift and dew give a few).
const ABOVE_DRY: f32 = 10.0;
/// The half range of an interval is at most this many times the distance from its least loss to its mean.
/// A deeper extreme lasted for moments only, which rain does not (tuned on `douala`).
const LARGEST_SKEW: f32 = 2.0;

/// Smaller changes of level, in dB, are rounding.
pub(crate) const FINEST_RESOLUTION: f32 = 0.005;
/// No receiver reports in coarser steps, in dB.
const COARSEST_RESOLUTION: f32 = 1.0;

/// Settings of the checks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Checks {
    /// Gaps up to this long are bridged by a straight line.
    pub max_gap: Duration,
    /// Gaps up to this long inside a deep fade are filled with the largest loss that the link has measured.
    pub max_blackout: Duration,
}

impl Default for Checks {
    fn default() -> Checks {
        Checks { max_gap: Duration::from_minutes(5), max_blackout: Duration::HOUR }
    }
}

/// What the loss of a sublink says about each of its intervals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sampling {
    /// Its value at one instant.
    Instant,
    /// Its mean.
    Mean,
    /// The middle of its two extremes.
    Midrange,
}

/// Some samples of a record, and what was found in them.
pub(crate) type Mark = (Range<usize>, LinkFlags);

/// What the checks found in one record.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Findings {
    /// The samples that were changed, and why.
    pub marks: Vec<(Range<usize>, LinkFlags)>,
    /// The median loss in dB. None of an empty record.
    pub level: Option<f32>,
    /// The step in which levels are reported, in dB. None if the level never changes.
    pub resolution: Option<f32>,
}

impl Findings {
    pub(crate) fn blackouts(&self) -> impl Iterator<Item = Range<usize>> {
        self.marks.iter().filter(|mark| mark.1 == LinkFlags::BLACKOUT).map(|mark| mark.0.clone())
    }
}

impl Checks {
    /// Refuses settings that make no sense.
    pub fn check(&self) -> Result<(), Invalid> {
        within("max_gap", self.max_gap, Duration::ZERO..=Duration::HOUR)?;
        within("max_blackout", self.max_blackout, Duration::ZERO..=Duration::from_hours(6))
    }

    /// Mends one record of loss in dB, sampled every `step`: spikes, blackouts, short gaps and level jumps.
    ///
    /// ```
    /// use isohyet_core::{Duration, LinkFlags};
    /// use isohyet_links::Checks;
    ///
    /// let mut loss = [50.0, 50.0, f32::NAN, 51.0];
    /// let findings = Checks::default().mend(&mut loss, Duration::MINUTE);
    /// assert_eq!(loss[2], 50.5);
    /// assert_eq!(findings.marks, [(2..3, LinkFlags::GAP_FILLED)]);
    /// ```
    ///
    /// # Panics
    /// If the settings fail [`Checks::check`].
    pub fn mend(&self, loss: &mut [f32], step: Duration) -> Findings {
        require(self.check());
        let mut findings = self.mend_gaps(loss, step);
        jumps::remove(loss, step, &mut findings);
        findings
    }

    /// Mends a min/max record. Leaves its mean, or else its middle, in `min` and half its range in `max`.
    pub(crate) fn mend_extremes(
        &self,
        min: &mut [f32],
        max: &mut [f32],
        mean: Option<&[f32]>,
        step: Duration,
    ) -> (Findings, Sampling) {
        let known = |values: &[f32]| values.iter().filter(|value| !value.is_nan()).count();
        // Means that were logged for only a part of the record would lose the rest of it.
        if let Some(mean) = mean.filter(|mean| 10 * known(mean) >= 9 * known(max)) {
            for ((min, max), &mean) in min.iter_mut().zip(max).zip(mean) {
                (*min, *max) = (mean, ((*max - *min) / 2.0).min(LARGEST_SKEW * (mean - *min)).abs());
            }
            return (self.mend(min, step), Sampling::Mean);
        }
        let mut findings = self.mend_gaps(max, step);
        self.mend_gaps(min, step);
        for at in findings.marks.iter().flat_map(|mark| mark.0.clone()) {
            min[at] = min[at].min(max[at]);
        }
        for (min, max) in min.iter_mut().zip(max) {
            (*min, *max) = ((*min + *max) / 2.0, (*max - *min).abs() / 2.0);
        }
        findings.level = usual_level(min);
        jumps::remove(min, step, &mut findings);
        (findings, Sampling::Midrange)
    }

    fn mend_gaps(&self, loss: &mut [f32], step: Duration) -> Findings {
        for value in loss.iter_mut() {
            *value = if value.abs() < IMPOSSIBLE_LOSS { *value } else { f32::NAN };
        }
        let Some(level) = usual_level(loss) else { return Findings::default() };
        spikes::remove(loss, step, level);
        let resolution = resolution(loss);
        Findings { marks: gaps::fill(loss, step, level, self), level: Some(level), resolution }
    }
}

/// The median loss, without the time for which a fault or a storm holds it far above its lowest.
pub(crate) fn usual_level(loss: &[f32]) -> Option<f32> {
    let of = |values: &[f32]| {
        let lowest = blocks::quantile(values.iter().copied(), LOWEST_SHARE)?;
        blocks::median(values.iter().copied().filter(|&value| value <= lowest + ABOVE_DRY))
    };
    of(&blocks::spaced(loss.len()).map(|at| loss[at]).collect::<Vec<_>>()).or_else(|| of(loss))
}

fn resolution(loss: &[f32]) -> Option<f32> {
    // Positive floats sort as their bits do, and an integer minimum vectorises. Steps that are too small wrap round
    // to the top, and missing ones lie above infinity.
    let smallest = FINEST_RESOLUTION.to_bits() + 1;
    let least = vectorised(
        pulp::Arch::new(),
        #[inline(always)]
        move || {
            let mut least = u32::MAX;
            for (a, b) in loss.iter().zip(&loss[1..]) {
                least = least.min((b - a).abs().to_bits().wrapping_sub(smallest));
            }
            least
        },
    );
    let least = f32::from_bits(least.checked_add(smallest)?);
    (!least.is_nan()).then(|| least.min(COARSEST_RESOLUTION))
}
