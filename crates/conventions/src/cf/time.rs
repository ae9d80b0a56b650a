//! Time coordinates (CF section 4.4) and their bounds (section 7.1).

use std::str::FromStr;

use isohyet_core::{Span, Time};
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::{Dataset, Variable};
use crate::limits::STEPS;
use crate::{Result, units};

/// The years 1800 to 2200. A time outside them is a wrong unit or an undeclared fill value.
pub(crate) const PLAUSIBLE_TIMES: std::ops::Range<f64> = -5_364_662_400.0..7_258_118_400.0;

/// Units like `minutes since 2018-05-10 00:15:00 +02:00`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TimeUnits {
    seconds: f64,
    /// Seconds since 1970, with the date read in the proleptic Gregorian calendar.
    epoch: f64,
    date: Date,
}

impl TimeUnits {
    /// The time that `value` stands for, to the nearest second, if it lies between 1800 and 2200.
    pub fn time(self, value: f64) -> Option<Time> {
        let seconds = (self.epoch + value * self.seconds).round();
        PLAUSIBLE_TIMES.contains(&seconds).then_some(Time(seconds as i64))
    }

    fn in_calendar(self, calendar: &str) -> std::result::Result<TimeUnits, String> {
        match calendar.to_lowercase().as_str() {
            // Before the reform the standard calendar is the Julian one, as in `hours since 1-1-1`.
            "standard" | "gregorian" if self.date < jiff::civil::date(1582, 10, 15) => {
                let year = i32::from(self.date.year()) - i32::from(self.date.month() <= 2);
                let days = year.div_euclid(100) - year.div_euclid(400) - 2;
                Ok(TimeUnits { epoch: self.epoch + f64::from(days) * 86_400.0, ..self })
            }
            "standard" | "gregorian" | "proleptic_gregorian" | "utc" => Ok(self),
            _ => Err(format!("the calendar `{calendar}` is not that of observations")),
        }
    }
}

impl FromStr for TimeUnits {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        parse(&text.to_lowercase()).ok_or_else(|| {
            format!("`{text}` is not a unit of time like \"seconds since 1970-01-01 00:00:00\"")
        })
    }
}

/// UDUNITS allows fields without leading zeros and a zone after a space, which ISO 8601 parsers refuse.
fn parse(text: &str) -> Option<TimeUnits> {
    let (unit, epoch) = text.split_once(" since ")?;
    let epoch = epoch.trim();
    let epoch = ["utc", "gmt", "z"].iter().find_map(|zone| epoch.strip_suffix(zone)).unwrap_or(epoch).trim();
    let (date, rest) = epoch.split_once(['t', ' ']).unwrap_or((epoch, ""));
    let date = match date.split(['-', '/']).collect::<Vec<_>>()[..] {
        [year, month, day] => Date::new(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?).ok()?,
        _ => date.parse().ok()?,
    };
    let rest = rest.trim();
    let (clock, zone) = rest.split_at(rest.find(['+', '-', ' ']).unwrap_or(rest.len()));
    let zone = zone.trim().trim_start_matches("utc");
    let east = clock_seconds(zone.strip_prefix(['+', '-']).unwrap_or(zone))?;
    let east = if zone.starts_with('-') { -east } else { east };
    let midnight = date.duration_since(jiff::civil::date(1970, 1, 1)).as_secs_f64();
    Some(TimeUnits {
        seconds: units::seconds(unit.trim())?,
        epoch: midnight + clock_seconds(clock)? - east,
        date,
    })
}

/// Reads `6`, `6:30`, `0630`, `063015` or `06:30:15.5`; nothing is midnight.
fn clock_seconds(text: &str) -> Option<f64> {
    let fields: Vec<&str> = match text.len() {
        0 => Vec::new(),
        4 | 6 if text.bytes().all(|byte| byte.is_ascii_digit()) => {
            (0..text.len()).step_by(2).map(|at| &text[at..at + 2]).collect()
        }
        _ => text.split(':').collect(),
    };
    let mut scales = [(3600.0, 24.0), (60.0, 59.0), (1.0, 60.0)].into_iter();
    let seconds = |field: &str| {
        let ((size, most), count) = (scales.next()?, field.parse::<f64>().ok()?);
        (0.0..=most).contains(&count).then_some(size * count)
    };
    fields.into_iter().map(seconds).sum()
}

/// One entry of a time coordinate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Stamp {
    /// The time given.
    pub time: Time,
    /// The interval that it stands for, if the file has bounds.
    pub bounds: Option<Span>,
}

impl Dataset {
    /// The time coordinate of `variable`: along one of its dimensions, or failing that a single time.
    pub fn time_of(&self, variable: &Variable) -> Option<&Variable> {
        let named_time = |one: &Variable| {
            one.name.eq_ignore_ascii_case("time") || one.attributes.text("standard_name") == Some("time")
        };
        let counts_time = |one: &Variable| {
            one.attributes.text("units").is_some_and(|units| units.to_lowercase().contains(" since "))
        };
        let rank = |one: &Variable| match one.text_dimensions() {
            [only] if variable.axis(&only.name).is_some() => Some((0, only.name != one.name)),
            all => all.iter().all(|dimension| dimension.len == 1).then_some((1, true)),
        };
        let candidates = self.variables().iter().filter(|one| named_time(one) || counts_time(one));
        candidates
            .filter_map(|one| Some(((!named_time(one), rank(one)?), one)))
            .min_by_key(|(rank, _)| *rank)
            .map(|(_, one)| one)
    }

    /// The entries of a time coordinate, in the order of the file. None where the time is missing.
    pub fn stamps(&self, time: &Variable) -> Result<Vec<Option<Stamp>>> {
        let times = self.times(time, time)?;
        let named = time.attributes.text("bounds").and_then(|name| self.variable(name));
        let usual = || self.find(&[&format!("{}_bnds", time.name), &format!("{}_bounds", time.name)]);
        let Some(bounds) = named.or_else(usual) else {
            return Ok(times.into_iter().map(|time| Some(Stamp { time: time?, bounds: None })).collect());
        };
        let edges =
            self.times(bounds, if bounds.attributes.text("units").is_some() { bounds } else { time })?;
        if edges.len() != 2 * times.len() {
            return Err(self.fault(bounds, "it does not hold two bounds for each time"));
        }
        let pairs_last = bounds.text_dimensions().last().is_some_and(|last| time.axis(&last.name).is_none());
        let stamp = |(index, time): (usize, &Option<Time>)| {
            let (a, b) = if pairs_last { (2 * index, 2 * index + 1) } else { (index, index + times.len()) };
            let bounds = edges[a].zip(edges[b]).map(|(a, b)| Span::new(a.min(b), a.max(b)));
            Some(Stamp { time: (*time)?, bounds: bounds.filter(|span| span.start < span.end) })
        };
        Ok(times.iter().enumerate().map(stamp).collect())
    }

    /// The values of `variable` in the units and calendar of `coordinate`.
    fn times(&self, variable: &Variable, coordinate: &Variable) -> Result<Vec<Option<Time>>> {
        let fault = |cause: String| self.fault(variable, cause);
        if !variable.is_numeric() {
            let time = |text: &String| (!text.is_empty()).then(|| text.parse().map_err(fault)).transpose();
            return self.read_text(variable)?.iter().map(time).collect();
        }
        let times = variable.shape().into_iter().filter(|&len| len != 2);
        STEPS.check_shape(times).map_err(|cause| fault(cause.to_string()))?;
        let label = coordinate.attributes.text("units").ok_or_else(|| fault("it has no units".into()))?;
        let calendar = coordinate.attributes.text("calendar").unwrap_or("standard");
        let units =
            label.parse::<TimeUnits>().and_then(|units| units.in_calendar(calendar)).map_err(fault)?;
        let time = |&value: &f64| match units.time(value) {
            None if !value.is_nan() => Err(fault(format!("{value} {label} is not between 1800 and 2200"))),
            time => Ok(time),
        };
        self.read_f64(variable)?.iter().map(time).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn epochs_are_read_as_udunits_writes_them() {
        for (text, value) in [
            ("seconds since 1970-01-01", 1_440_633_600.0),
            ("Minutes since 2015-8-26 23:0:0.0 UTC", 60.0),
            ("hours since 2015-08-27T00:00:00Z", 0.0),
            ("hours since 2015-08-27 00:00:00 +02:00", 2.0),
            ("hours since 2015-08-26 17:30 -0630", 0.0),
            ("seconds since 2015-08-27 00:00:00 0:00", 0.0),
            ("days since 20150826T120000", 0.499_999_999),
            ("nanoseconds since 1970-01-01", 1.440_633_6e18),
        ] {
            assert_eq!(text.parse::<TimeUnits>().unwrap().time(value), Some(Time(1_440_633_600)), "{text}");
        }
        for text in
            ["months since 2015-01-01", "hours since 2015-13-01", "hours", "s since 2015-01-01 0:0 CET"]
        {
            assert!(text.parse::<TimeUnits>().is_err(), "{text}");
        }
    }

    #[test]
    fn the_standard_calendar_is_julian_before_1582() {
        let units: TimeUnits = "hours since 1-1-1 00:00:0.0".parse().unwrap();
        // The first time of the NCEP reanalysis, as its files give it.
        assert_eq!(units.in_calendar("standard").unwrap().time(17_067_072.0), "1948-01-01".parse().ok());
        assert!(units.in_calendar("360_day").is_err());
    }
}
