//! The time columns of a table: their format, their zone and the hour that a clock change repeats.

use isohyet_core::{Duration, Notes, Span, Time};
use jiff::SignedDuration;
use jiff::civil::Date;
use jiff::fmt::strtime;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::date::{self, Order, Reading};
use super::{Row, Table, number};
use crate::cf::{PLAUSIBLE_TIMES, Stamp, TimeUnits};
use crate::names::Column;
use crate::{InFile, Result};

/// The first of this many rows must hold a time, or the format is not a known one.
const TRIAL_ROWS: usize = 20;

enum Format {
    Spelled(Order),
    Pattern(String),
    Counted(TimeUnits),
}

/// Where the rows of one sensor have got to, which tells the first pass of a repeated hour from the second.
#[derive(Clone, Copy, Default)]
pub(crate) struct Progress {
    last: Option<Time>,
    stride: Option<Duration>,
}

impl Progress {
    fn choose(&self, [first, second]: [Time; 2]) -> Time {
        let Some(last) = self.last else { return first };
        // The same reading twice is a repeated row, unless the rows are as far apart as the two passes.
        let repeated = self.stride.is_some_and(|stride| stride.0.abs() < (second - first).0);
        if self.stride.map_or(last > second, |stride| stride < Duration::ZERO) {
            if second < last || (second == last && repeated) { second } else { first }
        } else if first > last || (first == last && repeated) {
            first
        } else {
            second
        }
    }

    fn advance(&mut self, time: Time) {
        self.stride = self.last.filter(|&last| last != time).map(|last| time - last).or(self.stride);
        self.last = Some(time);
    }
}

/// Reads the time of each row of one table.
pub(crate) struct Clock {
    /// The column of the time, after that of the date if they are apart.
    columns: Vec<usize>,
    /// The column of the start of an interval, if `columns` give its end.
    start: Option<usize>,
    /// The only time given is headed as a start.
    pub only_start: bool,
    format: Format,
    zone: Option<TimeZone>,
    assumed_utc: bool,
    /// Long tables repeat each time for every sensor.
    last: (String, Option<[Time; 2]>),
}

impl Clock {
    /// Finds the time columns and their format. None if the table has no times.
    pub fn of(table: &Table) -> Result<Option<Clock>> {
        let (start, end) = (table.find(Column::Start)?, table.find(Column::End)?);
        let (date, time) = (table.find(Column::Date)?, table.find(Column::Time)?);
        let is_time = |index: usize| {
            let field = table.peek().map_or("", |row| row.get(index));
            [Order::Day, Order::Month].into_iter().any(|order| date::parse(field, order).is_some())
        };
        let bounded = start.zip(end).filter(|_| date.or(time).is_none());
        let columns = match (date, time.or(end).or(start)) {
            (Some(date), Some(time)) if !is_time(time) => vec![date, time],
            (_, Some(only)) | (Some(only), None) => vec![only],
            // A data frame's index is written without a heading.
            (None, None) if is_time(0) && number(table.peek().map_or("", |row| row.get(0))).is_none() => {
                vec![0]
            }
            (None, None) => return Ok(None),
        };
        let mut clock = Clock {
            only_start: start.is_some() && columns.last() == start.as_ref(),
            columns,
            start: bounded.map(|(start, _)| start),
            format: Format::Spelled(Order::Day),
            zone: table.options.zone().reading(table.path)?,
            assumed_utc: false,
            last: (String::new(), None),
        };
        if clock.zone.is_none() {
            clock.zone = clock.zone_in_heading(table)?;
        }
        clock.format = match &table.options.time_format {
            Some(format) => format.parse().map_or_else(|_| Format::Pattern(format.clone()), Format::Counted),
            None => Format::Spelled(clock.order(table)?),
        };
        Ok(Some(clock))
    }

    /// Whether a column holds times.
    pub fn uses(&self, column: usize) -> bool {
        self.columns.contains(&column) || self.start == Some(column)
    }

    fn zone_in_heading(&self, table: &Table) -> Result<Option<TimeZone>> {
        for heading in self.columns.iter().map(|&column| &table.headings[column]) {
            let label = heading.unit.as_deref().unwrap_or_default();
            if let Some(offset) =
                date::offset(&label.to_lowercase()).and_then(|east| Offset::from_seconds(east).ok())
            {
                return Ok(Some(TimeZone::fixed(offset)));
            }
            // Like CET, AEST or MEZ, each of which is used both with and without summer time.
            let abbreviated = (3..=4).contains(&label.len())
                && label.bytes().all(|letter| letter.is_ascii_uppercase())
                && label.ends_with(['T', 'Z']);
            let first = table.peek().and_then(|row| date::parse(&self.text(row), Order::Day));
            let stated = first.is_some_and(|reading| reading.offset.is_some());
            if !stated && (abbreviated || heading.text.to_lowercase().contains("local")) {
                return Err(
                    table.ask(format!("the times under `{}` are not in UTC", heading.text), "time_zone")
                );
            }
        }
        Ok(None)
    }

    /// Reads ahead until the dates leave one order of day, month and year.
    fn order(&self, table: &Table) -> Result<Order> {
        let mut ahead = table.reopen()?;
        let (mut orders, mut row) = (vec![Order::Day, Order::Month, Order::Year], Row::default());
        let (mut unknown, mut doubtful, mut rows, mut last) = (None, None, 0, String::new());
        while orders.len() > 1 && ahead.next(&mut row)? {
            let text = self.text(&row);
            if text == last {
                continue;
            }
            let readings: Vec<_> =
                orders.iter().filter_map(|&order| Some((order, date::parse(&text, order)?))).collect();
            let place = || format!("line {}: `{text:.60}`", row.line);
            rows += 1;
            if readings.is_empty() {
                unknown.get_or_insert_with(place);
                if rows >= TRIAL_ROWS && doubtful.is_none() && last.is_empty() {
                    break;
                }
                continue;
            }
            orders = readings.iter().map(|(order, _)| *order).collect();
            if readings.iter().any(|(_, reading)| *reading != readings[0].1) {
                doubtful.get_or_insert_with(place);
            } else if orders.len() == 3 && doubtful.is_none() && !text.contains('/') {
                // A spelling that has only one reading.
                return Ok(Order::Day);
            }
            last = text;
        }
        match (doubtful, unknown) {
            (Some(place), _) if orders.len() > 1 => {
                Err(table.ask(format!("{place} does not show which number is the day"), "time_format"))
            }
            (_, Some(place)) if last.is_empty() => {
                Err(table.ask(format!("{place} is not a time in a known format"), "time_format"))
            }
            _ => Ok(orders[0]),
        }
    }

    fn text(&self, row: &Row) -> String {
        match self.columns[..] {
            // A spreadsheet adds midnight to a date.
            [date, time] => format!("{} {}", row.get(date).trim_end_matches(" 00:00:00"), row.get(time)),
            _ => row.get(self.columns[0]).to_owned(),
        }
    }

    /// The time of a row, or why it has none.
    pub fn stamp(&mut self, row: &Row, progress: &mut Progress) -> std::result::Result<Stamp, String> {
        if self.last.1.is_none() || self.columns.len() > 1 || self.last.0 != row.get(self.columns[0]) {
            let text = self.text(row);
            if self.last.1.is_none() || self.last.0 != text {
                self.last = (text.clone(), Some(self.instants(&text)?));
            }
        }
        let time = progress.choose(self.last.1.expect("set above"));
        progress.advance(time);
        let Some(column) = self.start else { return Ok(Stamp { time, bounds: None }) };
        let start = self.instants(row.get(column))?.into_iter().rfind(|&start| start < time);
        Ok(Stamp { time, bounds: Some(Span::new(start.ok_or("the interval ends before it starts")?, time)) })
    }

    /// The earliest and the latest instant at which a clock showed `text`.
    fn instants(&mut self, text: &str) -> std::result::Result<[Time; 2], String> {
        let reading = self.reading(text).ok_or_else(|| format!("`{text:.60}` is not a time"))?;
        let local = reading.local.duration_since(Date::constant(1970, 1, 1).at(0, 0, 0, 0)).as_secs();
        if !PLAUSIBLE_TIMES.contains(&(local as f64)) {
            return Err(format!("`{text:.60}` is not between 1800 and 2200"));
        }
        let east = match (reading.offset, &self.zone) {
            (Some(east), _) => [east; 2],
            (None, None) => {
                self.assumed_utc = true;
                [0; 2]
            }
            (None, Some(zone)) => match zone.to_ambiguous_timestamp(reading.local).offset() {
                AmbiguousOffset::Unambiguous { offset } => [offset.seconds(); 2],
                AmbiguousOffset::Fold { before, after } => [before.seconds(), after.seconds()],
                // The last interval before the clock jumps ends at a time that it never shows.
                AmbiguousOffset::Gap { before, .. } if local % 3600 == 0 => [before.seconds(); 2],
                AmbiguousOffset::Gap { .. } => {
                    return Err(format!("clocks in this zone skipped `{text:.60}`"));
                }
            },
        };
        Ok(east.map(|east| Time(local - i64::from(east))))
    }

    fn reading(&self, text: &str) -> Option<Reading> {
        match &self.format {
            Format::Spelled(order) => date::parse(text, *order),
            Format::Pattern(pattern) => {
                let parsed = strtime::parse(pattern, text).ok()?;
                match parsed.to_timestamp() {
                    Ok(instant) => Some(Reading { local: Offset::UTC.to_datetime(instant), offset: Some(0) }),
                    Err(_) => Some(Reading { local: parsed.to_datetime().ok()?, offset: None }),
                }
            }
            Format::Counted(units) => {
                let since = SignedDuration::from_secs(units.time(number(text)?)?.0);
                Some(Reading {
                    local: Date::constant(1970, 1, 1).at(0, 0, 0, 0).checked_add(since).ok()?,
                    offset: None,
                })
            }
        }
    }

    /// Says what was assumed about the times read so far.
    pub fn close(self, table: &Table, notes: &Notes) {
        if self.assumed_utc {
            let text = format!("times without an offset are read as UTC (`{}.time_zone`)", table.setting);
            notes.assume(table.subject(), text);
        }
    }
}
