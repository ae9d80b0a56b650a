//! UTC time to the second: instants, durations, spans and regular axes.

use std::fmt;
use std::ops::{Add, Mul, Range, Sub};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// Seconds since 1970-01-01T00:00:00Z.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Time(pub i64);

impl Time {
    /// The latest multiple of `step`, counted from 1970, that is not after this time.
    pub fn floor(self, step: Duration) -> Time {
        Time(self.0 - self.0.rem_euclid(step.0))
    }

    /// The earliest multiple of `step`, counted from 1970, that is not before this time.
    pub fn ceil(self, step: Duration) -> Time {
        Time(self.0 + (-self.0).rem_euclid(step.0))
    }

    /// Formats by `strftime` rules. Times outside the calendar print as seconds.
    pub fn format(self, pattern: &str) -> String {
        jiff::Timestamp::from_second(self.0)
            .and_then(|stamp| jiff::fmt::strtime::format(pattern, stamp))
            .unwrap_or_else(|_| format!("{}s", self.0))
    }

    /// The form used in file names, `20150827T001500Z`.
    pub fn stamp(self) -> String {
        self.format("%Y%m%dT%H%M%SZ")
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.format("%Y-%m-%dT%H:%M:%SZ"))
    }
}

impl fmt::Debug for Time {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for Time {
    type Err = String;

    /// Reads ISO 8601. Without an offset the time is UTC; a date alone is its midnight.
    fn from_str(text: &str) -> Result<Self, String> {
        let in_utc =
            |_| text.parse::<jiff::civil::DateTime>().and_then(|t| jiff::tz::Offset::UTC.to_timestamp(t));
        match text.trim().parse::<jiff::Timestamp>().or_else(in_utc) {
            Ok(stamp) => Ok(Time(stamp.as_second())),
            Err(_) => Err(format!("`{text}` is not a time; write it like 2015-08-27T00:15:00Z")),
        }
    }
}

/// A length of time in seconds, written like `10s`, `5min`, `1h` or `1d`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Duration(pub i64);

impl Duration {
    /// No time at all.
    pub const ZERO: Duration = Duration(0);
    /// Sixty seconds.
    pub const MINUTE: Duration = Duration(60);
    /// Sixty minutes.
    pub const HOUR: Duration = Duration(3600);
    /// Twenty-four hours.
    pub const DAY: Duration = Duration(86_400);

    /// This many minutes.
    pub const fn from_minutes(minutes: i64) -> Duration {
        Duration(60 * minutes)
    }

    /// This many hours.
    pub const fn from_hours(hours: i64) -> Duration {
        Duration(3600 * hours)
    }

    /// The length in hours.
    pub fn hours(self) -> f64 {
        self.0 as f64 / 3600.0
    }
}

impl From<Duration> for std::time::Duration {
    fn from(duration: Duration) -> Self {
        Self::from_secs(duration.0.max(0).cast_unsigned())
    }
}

impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let whole = |&(size, _): &(i64, &str)| self.0 != 0 && self.0 % size == 0;
        let (size, unit) =
            [(86_400, "d"), (3600, "h"), (60, "min")].into_iter().find(whole).unwrap_or((1, "s"));
        write!(f, "{}{unit}", self.0 / size)
    }
}

impl FromStr for Duration {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        const LONGEST: f64 = 100.0 * 366.0 * 86_400.0;
        let refusal =
            || format!("`{text}` is not a duration; write it like \"30s\", \"5min\", \"1h\" or \"1d\"");
        let (number, unit) = text.split_at(text.find(char::is_alphabetic).ok_or_else(refusal)?);
        let size = match unit.trim().to_lowercase().as_str() {
            "s" | "sec" | "second" | "seconds" => 1.0,
            "m" | "min" | "mins" | "minute" | "minutes" => 60.0,
            "h" | "hr" | "hour" | "hours" => 3600.0,
            "d" | "day" | "days" => 86_400.0,
            _ => return Err(refusal()),
        };
        let seconds = size * number.trim().parse::<f64>().map_err(|_| refusal())?;
        let whole = (0.0..=LONGEST).contains(&seconds) && (seconds - seconds.round()).abs() < 1e-6;
        whole.then_some(Duration(seconds.round() as i64)).ok_or_else(refusal)
    }
}

macro_rules! stored_as_text {
    ($($name:ident),*) => {$(
        impl TryFrom<String> for $name {
            type Error = String;
            fn try_from(text: String) -> Result<Self, String> {
                text.parse()
            }
        }

        impl From<$name> for String {
            fn from(value: $name) -> String {
                value.to_string()
            }
        }
    )*};
}
stored_as_text!(Time, Duration);

macro_rules! arithmetic {
    ($($left:ident $trait:ident $method:ident $right:ident = $output:ident;)*) => {$(
        impl $trait<$right> for $left {
            type Output = $output;
            fn $method(self, other: $right) -> $output {
                $output(self.0.$method(other.0))
            }
        }
    )*};
}
arithmetic! {
    Time Add add Duration = Time;
    Time Sub sub Duration = Time;
    Time Sub sub Time = Duration;
    Duration Add add Duration = Duration;
    Duration Sub sub Duration = Duration;
}

impl Mul<i64> for Duration {
    type Output = Duration;
    fn mul(self, times: i64) -> Duration {
        Duration(self.0 * times)
    }
}

/// Which end of its interval a time stamp names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum TimeLabel {
    /// The interval begins at the stamp.
    Start,
    /// The interval ends at the stamp.
    End,
}

/// The time from `start` up to but not including `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Span {
    /// The first instant inside.
    pub start: Time,
    /// The first instant after.
    pub end: Time,
}

impl Span {
    /// From `start` to `end`.
    pub fn new(start: Time, end: Time) -> Span {
        Span { start, end }
    }

    /// The multiple of `length`, counted from 1970, that holds `time`: its UTC day, say.
    pub fn block(time: Time, length: Duration) -> Span {
        Span::new(time.floor(length), time.floor(length) + length)
    }

    /// How long it lasts.
    pub fn duration(self) -> Duration {
        self.end - self.start
    }

    /// Whether `time` is inside.
    pub fn contains(self, time: Time) -> bool {
        self.start <= time && time < self.end
    }

    /// The time in both, if there is any.
    pub fn intersection(self, other: Span) -> Option<Span> {
        let both = Span::new(self.start.max(other.start), self.end.min(other.end));
        (both.start < both.end).then_some(both)
    }

    /// Whether the two share any time.
    pub fn overlaps(self, other: Span) -> bool {
        self.intersection(other).is_some()
    }

    /// The shortest span that holds both.
    pub fn hull(self, other: Span) -> Span {
        Span::new(self.start.min(other.start), self.end.max(other.end))
    }

    /// Longer by `margin` at each end.
    pub fn widened(self, margin: Duration) -> Span {
        Span::new(self.start - margin, self.end + margin)
    }

    /// Grown outwards to multiples of `length`, counted from 1970.
    pub fn aligned(self, length: Duration) -> Span {
        Span::new(self.start.floor(length), self.end.ceil(length))
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} to {}", self.start, self.end)
    }
}

/// Consecutive intervals of equal length. An instant belongs to the interval that contains it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Axis {
    /// Where the first interval begins.
    pub start: Time,
    /// The length of each interval; positive.
    pub step: Duration,
    /// The number of intervals.
    pub len: usize,
}

impl Axis {
    /// The multiples of `step`, counted from 1970, that overlap `span`.
    pub fn covering(span: Span, step: Duration) -> Axis {
        Axis { start: Time(0), step, len: 0 }.over(span)
    }

    /// The intervals on this axis's lattice, continued both ways, that overlap `span`.
    pub fn over(self, span: Span) -> Axis {
        let start = self.start + self.step * (span.start - self.start).0.div_euclid(self.step.0);
        let len = ((span.end - start).0.max(0) as u64).div_ceil(self.step.0 as u64) as usize;
        Axis { start, step: self.step, len }
    }

    /// The time that all intervals cover.
    pub fn span(self) -> Span {
        Span::new(self.start, self.start + self.step * self.len as i64)
    }

    /// Interval `index`.
    pub fn interval(self, index: usize) -> Span {
        let start = self.start + self.step * index as i64;
        Span::new(start, start + self.step)
    }

    /// Every interval, in order.
    pub fn intervals(self) -> impl DoubleEndedIterator<Item = Span> + ExactSizeIterator {
        (0..self.len).map(move |index| self.interval(index))
    }

    /// The interval that contains `time`.
    pub fn index(self, time: Time) -> Option<usize> {
        self.span().contains(time).then(|| ((time - self.start).0 / self.step.0) as usize)
    }

    /// The intervals that overlap `span`.
    pub fn range(self, span: Span) -> Range<usize> {
        let Some(shared) = self.span().intersection(span) else { return 0..0 };
        let first = ((shared.start - self.start).0 / self.step.0) as usize;
        first..first + self.over(shared).len
    }

    /// The part of the axis with these indices.
    pub fn slice(self, range: Range<usize>) -> Axis {
        Axis { start: self.interval(range.start).start, step: self.step, len: range.len() }
    }

    /// How many intervals make up `duration`, to the nearest and at least one.
    pub fn count(self, duration: Duration) -> usize {
        ((duration.0 + self.step.0 / 2) / self.step.0).max(1) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_read_in_utc() {
        for text in ["2015-08-27T00:00:00Z", "2015-08-27T02:00:00+02:00", "2015-08-27 00:00", "2015-08-27"] {
            assert_eq!(text.parse(), Ok(Time(1_440_633_600)), "{text}");
        }
        assert_eq!(Time(1_440_634_500).stamp(), "20150827T001500Z");
        assert!("yesterday".parse::<Time>().is_err());
    }

    #[test]
    fn durations_need_a_unit_and_whole_seconds() {
        assert_eq!("1.5 h".parse(), Ok(Duration::from_minutes(90)));
        assert_eq!(Duration::from_minutes(90).to_string(), "90min");
        for text in ["15", "-5min", "0.5s", "1 fortnight", "h", "99999999999999999999d"] {
            assert!(text.parse::<Duration>().is_err(), "{text}");
        }
    }

    #[test]
    fn an_axis_continues_its_lattice_both_ways() {
        let axis = Axis { start: Time(50), step: Duration(100), len: 3 };
        assert_eq!(axis.over(Span::new(Time(-60), Time(51))), Axis { start: Time(-150), len: 3, ..axis });
        assert_eq!(axis.range(Span::new(Time(149), Time(250))), 0..2);
        assert_eq!(axis.range(Span::new(Time(350), Time(400))), 0..0);
        assert_eq!((axis.index(Time(349)), axis.index(Time(350))), (Some(2), None));
    }
}
