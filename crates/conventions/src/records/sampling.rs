//! The sampling interval of time stamps that jitter, repeat and have gaps.

use std::f64::consts::TAU;

use isohyet_core::{Duration, Time};
use serde::{Deserialize, Serialize};

/// The intervals that loggers use, in seconds.
const ROUND_STEPS: [i64; 22] = [
    1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 300, 360, 600, 900, 1200, 1800, 3600, 7200, 10_800, 21_600,
    43_200, 86_400,
];
/// A gap within this share of a round interval is that interval with jitter (tuned by judgement).
const JITTER: f64 = 0.15;
/// Fewer equal gaps than this may be chance (tuned by judgement).
const REGULAR_GAPS: usize = 3;

fn gaps(times: &[Time]) -> Vec<i64> {
    let mut gaps: Vec<_> =
        times.windows(2).map(|pair| (pair[1] - pair[0]).0).filter(|&gap| gap > 0).collect();
    gaps.sort_unstable();
    gaps
}

fn near(gap: i64, step: i64, share: f64) -> bool {
    (gap - step).abs() as f64 <= share * step as f64
}

/// The interval of sorted `times`. None unless two of them differ.
pub(crate) fn usual_step(times: &[Time]) -> Option<Duration> {
    let gaps = gaps(times);
    // Lost records only lengthen gaps, so start low; jitter works both ways, so centre on what lies near.
    let low = *gaps.get(gaps.len().saturating_sub(1) / 4)?;
    let single =
        &gaps[gaps.partition_point(|&gap| 2 * gap < low)..gaps.partition_point(|&gap| 5 * gap <= 9 * low)];
    let median = single[(single.len() - 1) / 2];
    let steady =
        single.iter().all(|&gap| gap == median) && (single.len() >= REGULAR_GAPS || median % 60 == 0);
    let round = ROUND_STEPS.into_iter().min_by_key(|step| (step - median).abs());
    Some(Duration(round.filter(|&step| !steady && near(median, step, JITTER)).unwrap_or(median)))
}

/// The interval of sorted `times`, if most of their gaps, and several, are that long.
pub(crate) fn regular_step(times: &[Time]) -> Option<Duration> {
    let (step, gaps) = (usual_step(times)?, gaps(times));
    let regular = gaps.iter().filter(|&&gap| near(gap, step.0, 2.0 * JITTER)).count();
    (regular >= REGULAR_GAPS && 3 * regular >= 2 * gaps.len()).then_some(step)
}

/// The times at which a logger means to record: `phase` past each multiple of `step`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lattice {
    pub step: Duration,
    pub phase: Duration,
}

impl Lattice {
    /// The lattice of this step that `times` scatter about.
    pub fn fit(times: &[Time], step: Duration) -> Lattice {
        let phases = || times.iter().map(|time| time.0.rem_euclid(step.0));
        let first = phases().next().unwrap_or(0);
        let mean = if phases().all(|phase| phase == first) {
            first as f64
        } else {
            let angles = phases().map(|phase| (TAU * phase as f64 / step.0 as f64).sin_cos());
            let (sine, cosine) = angles.fold((0.0, 0.0), |sum, one| (sum.0 + one.0, sum.1 + one.1));
            f64::atan2(sine, cosine) / TAU * step.0 as f64
        };
        // Loggers aim at round times: a delay of less than this is lag, not intent.
        let grain = (step.0 / 4).clamp(1, if step >= Duration::from_minutes(15) { 300 } else { 60 });
        let grain = if grain > 60 && grain < 300 { 150 } else { grain };
        let exact = mean.rem_euclid(60.0) == 0.0 && phases().all(|phase| phase == first);
        let phase = if exact { first } else { (mean / grain as f64).round() as i64 * grain };
        Lattice { step, phase: Duration(phase.rem_euclid(step.0)) }
    }

    /// Whether a time is merely early or late: within three minutes of the lattice, and within a quarter of its step
    /// (tuned by judgement).
    pub fn is_near(self, time: Time) -> bool {
        (self.nearest(time) - time).0.abs() <= (self.step.0 / 4).min(180)
    }

    /// The nearest time on the lattice.
    pub fn nearest(self, time: Time) -> Time {
        (time - self.phase + Duration(self.step.0 / 2)).floor(self.step) + self.phase
    }
}

/// The earliest times of a channel, whatever order they arrive in. They show its interval.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Earliest(Vec<Time>);

impl Earliest {
    const KEPT: usize = 32;

    pub fn add(&mut self, time: Time) {
        if self.0.get(Self::KEPT - 1).is_none_or(|&last| time < last)
            && let Err(position) = self.0.binary_search(&time)
        {
            self.0.truncate(Self::KEPT - 1);
            self.0.insert(position, time);
        }
    }

    pub fn merge(&mut self, other: &Earliest) {
        other.0.iter().for_each(|&time| self.add(time));
    }

    /// Those from `first` to `last`, or else `first` alone.
    pub fn within(&self, [first, last]: [Time; 2]) -> Earliest {
        let times = Vec::from_iter(self.0.iter().copied().filter(|time| (first..=last).contains(time)));
        Earliest(if times.is_empty() { vec![first] } else { times })
    }

    pub fn times(&self) -> &[Time] {
        &self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn times(seconds: &[i64]) -> Vec<Time> {
        seconds.iter().copied().map(Time).collect()
    }

    #[test]
    fn the_step_survives_jitter_repeats_and_gaps() {
        let polled = times(&[-2, 63, 63, 119, 184, 479, 538, 602]);
        assert_eq!(usual_step(&polled), Some(Duration::MINUTE));
        let lattice = Lattice::fit(&polled, Duration::MINUTE);
        assert_eq!([Time(-2), Time(184)].map(|time| lattice.nearest(time)), [Time(0), Time(180)]);
        assert_eq!(usual_step(&times(&[0, 420, 840, 1260])), Some(Duration(420)));
        assert_eq!(usual_step(&times(&[5, 5])), None);
        assert_eq!(regular_step(&times(&[0, 600, 7200])), None);
    }

    #[test]
    fn hours_that_end_at_ten_to_keep_their_phase() {
        let lattice = Lattice::fit(&times(&[3010, 6595, 10_230]), Duration::HOUR);
        assert_eq!(lattice.phase, Duration::from_minutes(50));
    }
}
