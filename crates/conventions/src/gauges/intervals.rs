//! The interval that each record of a gauge stands for.

use isohyet_core::{Depth, Duration, Notes, Span, Time, TimeLabel};
use serde::{Deserialize, Serialize};

use crate::cf::Stamp;
use crate::records::Lattice;

/// This many equal gaps in a row show that a gauge has changed to another interval (tuned by judgement).
const RUN: usize = 4;
/// A stamp further than this from its lattice, or than a quarter of the step, is not merely late (tuned by
/// judgement).
const JITTER: Duration = Duration::from_minutes(3);

/// A value as a file gives it, in mm or mm/h.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reading {
    pub stamp: Stamp,
    pub value: f32,
    pub is_rate: bool,
}

/// The rain in mm of one interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Amount {
    pub span: Span,
    pub depth: f32,
}

/// About the most rain ever measured in `duration`: 38 mm in a minute, 305 mm in an hour, 1825 mm in a day.
pub(crate) fn heaviest_rain(duration: Duration) -> Depth {
    Depth((350.0 * duration.hours().powf(0.53)) as f32)
}

impl Amount {
    /// Whether so much can have fallen. Notes it if not.
    pub fn is_possible(&self, gauge: &str, notes: &Notes) -> bool {
        let possible = self.depth < 1.0 || self.depth <= heaviest_rain(self.span.duration()).0;
        if !possible {
            let text = format!(
                "{} mm in {} is beyond the world record; taken as missing",
                self.depth,
                self.span.duration()
            );
            notes.warn(format!("gauge {gauge}"), text);
        }
        possible
    }
}

/// The sampling interval of one gauge, and which end of it a time names.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Sampling {
    pub lattice: Lattice,
    /// The user gave the step, so that neither bounds nor gaps make a record longer.
    pub given: bool,
    pub label: Option<TimeLabel>,
}

impl Sampling {
    /// The longest interval that a run of gaps can show.
    fn slowest(&self) -> Duration {
        self.lattice.step.max(Duration::HOUR)
    }

    /// The rain of an instant depends on records this far either side.
    pub fn reach(&self) -> Duration {
        self.slowest() * (RUN as i64 + 2)
    }

    fn snapped(&self, time: Time) -> Time {
        let nearest = self.lattice.nearest(time);
        if (nearest - time).0.abs() <= JITTER.0.min(self.lattice.step.0 / 4) { nearest } else { time }
    }

    fn spanning(&self, stamp: Stamp, length: Duration) -> Span {
        let length = stamp.bounds.filter(|_| !self.given).map_or(length, Span::duration);
        match (self.label, stamp.bounds) {
            (Some(TimeLabel::Start), _) => Span::new(stamp.time, stamp.time + length),
            (None, Some(bounds)) => Span::new(bounds.end - length, bounds.end),
            _ => Span::new(stamp.time - length, stamp.time),
        }
    }

    /// The interval of a record, seen without its neighbours.
    pub fn nominal(&self, stamp: Stamp) -> Span {
        self.spanning(Stamp { time: self.snapped(stamp.time), ..stamp }, self.lattice.step)
    }

    /// Sorted readings without jitter, repeats, contradictions and marks of missing.
    pub fn tidy(&self, mut readings: Vec<Reading>, gauge: &str, notes: &Notes) -> Vec<Reading> {
        if readings.iter().any(|reading| reading.value < 0.0) {
            notes.assume("gauges", "negative values are taken as missing");
            readings.retain(|reading| reading.value >= 0.0);
        }
        let mut tidy = Vec::<Reading>::with_capacity(readings.len());
        for same in readings.chunk_by(|a, b| a.stamp.time == b.stamp.time) {
            if same.iter().all(|other| (other.value, other.is_rate) == (same[0].value, same[0].is_rate)) {
                tidy.push(same[0]);
            } else {
                let day = same[0].stamp.time.format("%Y-%m-%d");
                let text = format!(
                    "different values for one time on {day} are taken as missing; local times need `gauges.csv.time_zone`"
                );
                notes.warn(format!("gauge {gauge}"), text);
            }
        }
        let snapped: Vec<_> = tidy.iter().map(|reading| self.snapped(reading.stamp.time)).collect();
        for (index, reading) in
            tidy.iter_mut().enumerate().filter(|(_, reading)| reading.stamp.bounds.is_none())
        {
            // Two records near one time of the lattice are a faster gauge, not a late one.
            let shared =
                |other: Option<usize>| other.and_then(|other| snapped.get(other)) == Some(&snapped[index]);
            if !shared(index.checked_sub(1)) && !shared(Some(index + 1)) {
                reading.stamp.time = snapped[index];
            }
        }
        tidy
    }

    /// The rain in each interval of tidy amounts or rates. They do not overlap.
    pub fn amounts(&self, readings: &[Reading]) -> Vec<Amount> {
        let gaps: Vec<_> = readings.windows(2).map(|pair| pair[1].stamp.time - pair[0].stamp.time).collect();
        let runs = gaps.chunk_by(|a, b| a == b);
        let steady: Vec<_> =
            runs.flat_map(|run| run.iter().map(|&gap| run.len() >= RUN && gap <= self.slowest())).collect();
        let amount = |(index, reading): (usize, &Reading)| {
            // The gap that the record's interval lies in, and the one on its other side.
            let (before, after) = (index.checked_sub(1), Some(index).filter(|&index| index < gaps.len()));
            let (own, other) =
                if self.label == Some(TimeLabel::Start) { (after, before) } else { (before, after) };
            let steady_gap =
                |gap: Option<usize>| gap.filter(|&gap| steady[gap] && !self.given).map(|gap| gaps[gap]);
            let usual = steady_gap(own).or(steady_gap(other)).unwrap_or(self.lattice.step);
            let span = self.spanning(reading.stamp, own.map_or(usual, |own| gaps[own].min(usual)));
            let depth =
                if reading.is_rate { reading.value * span.duration().hours() as f32 } else { reading.value };
            Amount { span, depth }
        };
        let amounts: Vec<_> = readings.iter().enumerate().map(amount).collect();
        // Bounds may overlap, as those of a moving sum do, and then would count rain twice.
        let apart = |index: usize| index == 0 || amounts[index - 1].span.end <= amounts[index].span.start;
        (0..amounts.len()).filter(|&index| apart(index)).map(|index| amounts[index]).collect()
    }
}
