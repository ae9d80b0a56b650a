//! The interval that each record of a gauge stands for.

use isohyet_core::{Depth, Duration, Notes, Span, Time, TimeLabel};
use serde::{Deserialize, Serialize};

use crate::cf::Stamp;
use crate::records::Lattice;

/// This many equal gaps in a row show that a gauge has changed to another interval (tuned by judgement).
const RUN: usize = 4;
/// What loggers write for a missing value, among the numbers that rain could reach.
const NINES: [f32; 5] = [99.0, 99.9, 99.99, 999.0, 999.9];
/// Within a longer record than this, so much rain between dry records is not unheard of (tuned by judgement).
const LONGEST_FOR_NINES: Duration = Duration::from_hours(3);

/// A value as a file gives it, in mm or mm/h.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reading {
    pub stamp: Stamp,
    pub value: f32,
    pub is_rate: bool,
}

/// The rain in mm of one interval. NaN is missing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Amount {
    pub span: Span,
    pub depth: f32,
    /// The shortest step that it can be used in.
    pub resolution: Duration,
}

/// About the most rain ever measured in `duration`: 38 mm in a minute, 305 mm in an hour, 1825 mm in a day.
pub(crate) fn heaviest_rain(duration: Duration) -> Depth {
    Depth((350.0 * duration.hours().powf(0.53)) as f32)
}

impl Amount {
    /// Whether so much can have fallen. Notes it if not.
    pub fn is_possible(&self, gauge: &str, notes: &Notes) -> bool {
        let possible =
            self.depth < 1.0 || self.depth <= heaviest_rain(self.span.duration().max(self.resolution)).0;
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

/// Which times a gauge has records for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Listing {
    /// Every interval that it measured.
    Complete,
    /// The intervals with rain.
    Wet,
    /// The instants at which its bucket tipped.
    Tips,
}

/// The sampling interval of one gauge, and which end of it a time names.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Sampling {
    pub lattice: Lattice,
    /// The user gave the step, so that neither bounds nor gaps make a record longer.
    pub given: bool,
    pub label: Option<TimeLabel>,
    pub listing: Listing,
    /// Its clock wanders off the lattice, so that its times are taken as they are.
    pub drifts: bool,
    /// The longest interval that bounds give to a record.
    pub longest: Duration,
}

impl Sampling {
    /// The longest interval that a run of gaps can show.
    fn slowest(&self) -> Duration {
        self.lattice.step.max(Duration::HOUR)
    }

    /// The rain of an instant depends on records this far either side.
    pub fn reach(&self) -> Duration {
        (self.slowest() * (RUN as i64 + 2)).max(self.longest)
    }

    fn snapped(&self, time: Time) -> Time {
        let is_late = !self.drifts && self.listing != Listing::Tips && self.lattice.is_near(time);
        if is_late { self.lattice.nearest(time) } else { time }
    }

    /// How long a record lasts, unless its bounds or its neighbours say otherwise.
    pub fn length(&self) -> Duration {
        if self.listing == Listing::Tips { Duration(1) } else { self.lattice.step }
    }

    /// The resolution of a record. One that is a little longer than the step owes that to its clock.
    pub fn resolution(&self, length: Duration) -> Duration {
        let step = self.lattice.step;
        if self.listing == Listing::Tips || (length > step && length * 2 < step * 3) { step } else { length }
    }

    fn spanning(&self, stamp: Stamp, length: Duration) -> Span {
        let length = stamp.bounds.filter(|_| !self.given).map_or(length, Span::duration);
        match (self.label, stamp.bounds) {
            (Some(TimeLabel::Start), _) => Span::new(stamp.time, stamp.time + length),
            (None, Some(bounds)) => Span::new(bounds.end - length, bounds.end),
            _ => Span::new(stamp.time - length, stamp.time),
        }
    }

    /// The first and the last stamp of a gauge, without the reports before and after its routine ones.
    pub fn used_ends(&self, [first, last]: [Stamp; 2]) -> [Stamp; 2] {
        let Lattice { step, phase } = self.lattice;
        let moved = |stamp: Stamp, round: fn(Time, Duration) -> Time| match self.lattice.is_near(stamp.time) {
            true => stamp,
            false => Stamp { time: round(stamp.time - phase, step) + phase, ..stamp },
        };
        let within = [moved(first, Time::ceil), moved(last, Time::floor)];
        let has_routine = self.given && !self.drifts && first.bounds.is_none() && within[0] <= within[1];
        if has_routine { within } else { [first, last] }
    }

    /// The interval of a record, seen without its neighbours.
    pub fn nominal(&self, stamp: Stamp) -> Span {
        self.spanning(Stamp { time: self.snapped(stamp.time), ..stamp }, self.length())
    }

    /// Sorted readings without jitter and repeats. Contradictions and marks of missing are left out, or are NaN where
    /// a gap would be dry.
    pub fn tidy(
        &self,
        mut readings: Vec<Reading>,
        cumulative: bool,
        gauge: &str,
        notes: &Notes,
    ) -> Vec<Reading> {
        if readings.iter().any(|reading| reading.value < 0.0) {
            notes.assume("gauges", "negative values are taken as missing");
            readings
                .iter_mut()
                .filter(|reading| reading.value < 0.0)
                .for_each(|reading| reading.value = f32::NAN);
        }
        let mut tidy = Vec::<Reading>::with_capacity(readings.len());
        for same in readings.chunk_by(|a, b| a.stamp.time == b.stamp.time) {
            let known = || same.iter().filter(|reading| !reading.value.is_nan());
            let mut reading = *known().next().unwrap_or(&same[0]);
            if self.listing == Listing::Tips && same.len() > 1 {
                let values = known().map(|reading| reading.value);
                reading.value =
                    values.reduce(if cumulative { f32::max } else { |a, b| a + b }).unwrap_or(f32::NAN);
                notes.assume("gauges", "tips that share a time in one file are all counted");
            } else if known().any(|other| (other.value, other.is_rate) != (reading.value, reading.is_rate)) {
                let day = same[0].stamp.time.format("%Y-%m-%d");
                let text = format!(
                    "different values for one time on {day} are taken as missing; \
                     local times need `gauges.csv.time_zone`"
                );
                notes.warn(format!("gauge {gauge}"), text);
                reading.value = f32::NAN;
            }
            tidy.push(reading);
        }
        if !cumulative {
            self.clear_nines(&mut tidy, gauge, notes);
            if self.given && self.listing != Listing::Tips {
                self.keep_routine(&mut tidy, notes);
            }
        }
        if cumulative || self.listing == Listing::Complete {
            tidy.retain(|reading| !reading.value.is_nan());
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

    /// Takes a value such as 99.9 for missing where no heavy rain is beside it.
    fn clear_nines(&self, readings: &mut [Reading], gauge: &str, notes: &Notes) {
        for index in 0..readings.len() {
            let Reading { value, is_rate, .. } = readings[index];
            if value < NINES[0] - 1.0 {
                continue;
            }
            let is_nines = |value: f32| NINES.iter().any(|nines| (nines - value).abs() < 1e-3);
            let beside = &readings[index.saturating_sub(1)..readings.len().min(index + 2)];
            if !is_nines(value)
                || (!is_rate && value > heaviest_rain(self.lattice.step).0)
                || beside.iter().any(|other| other.value > value / 5.0 && !is_nines(other.value))
            {
                continue;
            }
            let verdict = if self.lattice.step <= LONGEST_FOR_NINES {
                readings[index].value = f32::NAN;
                "is taken as such"
            } else {
                "is used; if it is one, list it in `gauges.csv.missing`"
            };
            notes.warn(
                format!("gauge {gauge}"),
                format!("{value:.1} looks like a code for a missing value, and {verdict}"),
            );
        }
    }

    /// Of records that each last the step and so overlap, keeps those on the lattice.
    fn keep_routine(&self, readings: &mut Vec<Reading>, notes: &Notes) {
        let times = Vec::from_iter(readings.iter().map(|reading| reading.stamp.time));
        let off = |time: Time| ((self.lattice.nearest(time) - time).0.abs(), time);
        let mut index = 0usize;
        readings.retain(|reading| {
            let time = reading.stamp.time;
            let beside = [index.wrapping_sub(1), index + 1].map(|at| times.get(at).copied());
            let mut overlapped = beside
                .into_iter()
                .flatten()
                .filter(|&other| 4 * (other - time).0.abs() < 3 * self.lattice.step.0);
            index += 1;
            reading.stamp.bounds.is_some()
                || overlapped.all(|other| self.lattice.is_near(time) && off(time) < off(other))
        });
        if readings.len() < times.len() {
            let text = format!(
                "reports between those that each last {} would count rain twice, and are left out",
                self.lattice.step
            );
            notes.assume("gauges", text);
        }
    }

    /// The rain in each interval of tidy amounts or rates. They do not overlap.
    pub fn amounts(&self, readings: &[Reading], notes: &Notes) -> Vec<Amount> {
        let gaps: Vec<_> = readings.windows(2).map(|pair| pair[1].stamp.time - pair[0].stamp.time).collect();
        let runs = gaps.chunk_by(|a, b| a == b);
        let steady: Vec<_> =
            runs.flat_map(|run| run.iter().map(|&gap| run.len() >= RUN && gap <= self.slowest())).collect();
        let amount = |(index, reading): (usize, &Reading)| {
            // The gap that the record's interval lies in, and the one on its other side.
            let (before, after) = (index.checked_sub(1), Some(index).filter(|&index| index < gaps.len()));
            let (own, other) =
                if self.label == Some(TimeLabel::Start) { (after, before) } else { (before, after) };
            let may_change = !self.given && self.listing == Listing::Complete;
            let steady_gap =
                |gap: Option<usize>| gap.filter(|&gap| steady[gap] && may_change).map(|gap| gaps[gap]);
            let usual = steady_gap(own).or(steady_gap(other)).unwrap_or(self.length());
            // A record lasts since the one before, unless there is room for one that was lost.
            let length = own.map(|own| gaps[own]).filter(|&gap| gap * 2 < usual * 3).unwrap_or(usual);
            let span = self.spanning(reading.stamp, length);
            let depth =
                if reading.is_rate { reading.value * span.duration().hours() as f32 } else { reading.value };
            let resolution = match reading.stamp.bounds {
                // A dry spell in one record was dry in every step.
                Some(_) if depth == 0.0 => span.duration().min(self.lattice.step),
                Some(_) => self.resolution(span.duration()),
                None => self.resolution(length.min(usual)),
            };
            Amount { span, depth, resolution }
        };
        without_overlaps(readings.iter().enumerate().map(amount).collect(), notes)
    }
}

/// Bounds may overlap, and then would count rain twice. Of sums from one start the last is kept, and of moving sums
/// those that end on a multiple of their length.
fn without_overlaps(mut amounts: Vec<Amount>, notes: &Notes) -> Vec<Amount> {
    if amounts.windows(2).all(|pair| pair[0].span.end <= pair[1].span.start) {
        return amounts;
    }
    let mut keep = |stays: fn(Option<Span>, Span, Option<Span>) -> bool| {
        let span = |index: usize| amounts.get(index).map(|amount| amount.span);
        let kept =
            (0..amounts.len()).filter(|&at| stays(span(at.wrapping_sub(1)), amounts[at].span, span(at + 1)));
        amounts = kept.map(|at| amounts[at]).collect();
    };
    keep(|_, own, next| next.is_none_or(|next| next.start != own.start));
    keep(|before, own, next| {
        let moves = |other: Span| other.duration() == own.duration() && other.overlaps(own);
        own.end.0 % own.duration().0 == 0 || !(before.is_some_and(moves) || next.is_some_and(moves))
    });
    keep(|before, own, _| before.is_none_or(|before| before.end <= own.start));
    notes.warn("gauges", "records whose intervals overlap would count rain twice, and some are left out");
    amounts
}
