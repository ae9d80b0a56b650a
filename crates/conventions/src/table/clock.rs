//! The time columns of a table: their format, their zone and the hour that a clock change repeats.

use isohyet_core::{Duration, Notes, Span, Time};
use jiff::SignedDuration;
use jiff::civil::Date;
use jiff::fmt::strtime;
use jiff::tz::{AmbiguousOffset, Offset};

use super::date::{self, Order, Reading};
use super::moment::Moment;
use super::spans::{Edges, Mending};
use super::zone::Zones;
use super::{Row, Table, is_same, number, zone};
use crate::Result;
use crate::cf::{PLAUSIBLE_TIMES, Stamp, TimeUnits};
use crate::names::{Column, END, START};

/// The first of this many rows must hold a time, or the format is not a known one.
const TRIAL_ROWS: usize = 20;
/// This many rows show how intervals follow each other.
const EDGE_ROWS: usize = 5000;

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
    moment: Moment,
    /// The start of an interval, if `moment` is its end, and how far to move the two apart.
    start: Option<(Moment, [Duration; 2])>,
    /// The only time given is headed as a start.
    pub only_start: bool,
    /// The columns that it reads.
    columns: Vec<usize>,
    format: Format,
    zone: Zones,
    assumed_utc: bool,
    /// The first zone of a row that is not understood.
    unknown_zone: Option<String>,
    /// The time and the zone of the row before, with their instants. Long tables repeat them for every sensor.
    last: ([String; 2], Option<[Time; 2]>),
    spelled: String,
}

impl Clock {
    /// Finds the time columns and their format. None if the table has no times.
    pub fn of(table: &Table) -> Result<Option<Clock>> {
        let Some((moment, start)) = Moment::of(table)? else { return Ok(None) };
        let mut columns = moment.columns();
        let is_start = |&column: &usize| {
            let words = table.headings[column].words();
            (words.has(START) && !words.has(END)) || table.first_of(Column::Start) == Some(column)
        };
        let only_start = start.is_none() && columns.iter().any(is_start);
        columns.extend(start.iter().flat_map(Moment::columns));
        let mut clock = Clock {
            moment,
            start: start.map(|start| (start, [Duration::ZERO; 2])),
            only_start,
            columns,
            format: Format::Spelled(Order::Day),
            zone: Zones::default(),
            assumed_utc: false,
            unknown_zone: None,
            last: Default::default(),
            spelled: String::new(),
        };
        let first = table.peek().and_then(|row| date::parse(&clock.text(row), Order::Day));
        clock.zone = Zones::of(table, &clock.columns, first.is_some_and(|first| first.offset.is_some()))?;
        clock.format = match &table.options.time_format {
            Some(format) => format.parse().map_or_else(|_| Format::Pattern(format.clone()), Format::Counted),
            None => Format::Spelled(clock.order(table)?),
        };
        if let Some(start) = start {
            clock.start = match clock.edges(table)?.mending() {
                Mending::Widen(by) => Some((start, by)),
                Mending::Instants => None,
            };
        }
        Ok(Some(clock))
    }

    /// Whether a column holds times or their zone.
    pub fn uses(&self, column: usize) -> bool {
        self.columns.contains(&column) || self.zone.column == Some(column)
    }

    /// Whether rows state both ends of their interval.
    pub fn has_bounds(&self) -> bool {
        self.start.is_some()
    }

    /// Whether the first row has a date without a time of day.
    pub fn has_only_dates(&self, table: &Table) -> bool {
        let first = table.peek().map(|row| self.text(row)).unwrap_or_default();
        self.moment.columns().len() != 2 && date::without_midnight(&first).len() <= 10
    }

    /// Reads the first rows for how their intervals follow each other.
    fn edges(&mut self, table: &Table) -> Result<Edges> {
        let (mut ahead, mut row, mut edges) = (table.reopen()?, Row::default(), Edges::default());
        let (id, mut rows) = (table.first_of(Column::Id), 0);
        while rows < EDGE_ROWS && ahead.next(&mut row)? {
            if let Ok((end, Some(start))) = self.times(&row, &mut Progress::default()) {
                edges.add(id.map_or("", |id| row.get(id)), start, end);
            }
            rows += 1;
        }
        Ok(edges)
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

    /// The time of a row, without the name of its zone.
    fn text(&self, row: &Row) -> String {
        let mut text = String::new();
        self.moment.spell(row, &mut text);
        date::split_zone(&text).0.to_owned()
    }

    /// The time of a row, or why it has none.
    pub fn stamp(&mut self, row: &Row, progress: &mut Progress) -> std::result::Result<Stamp, String> {
        let (time, start) = self.times(row, progress)?;
        let Some((start, (_, [back, on]))) = start.zip(self.start) else {
            return Ok(Stamp { time, bounds: None });
        };
        let (start, end) = (start - back, time + on);
        if start >= end {
            return Err("the interval ends before it starts".into());
        }
        Ok(Stamp { time: end, bounds: Some(Span::new(start, end)) })
    }

    /// The time of a row and the start of its interval, as they are written.
    fn times(
        &mut self,
        row: &Row,
        progress: &mut Progress,
    ) -> std::result::Result<(Time, Option<Time>), String> {
        let zone = self.zone.column.filter(|_| self.zone.is_of_rows).map_or("", |column| row.get(column));
        self.moment.spell(row, &mut self.spelled);
        let [last, last_zone] = &self.last.0;
        if self.last.1.is_none() || *last != self.spelled || !is_same(last_zone, zone) {
            let text = self.spelled.clone();
            let instants = self.instants(&text, zone)?;
            self.last = ([text, zone.to_owned()], Some(instants));
        }
        let time = progress.choose(self.last.1.expect("set above"));
        progress.advance(time);
        let Some((start, _)) = self.start else { return Ok((time, None)) };
        let mut text = String::new();
        start.spell(row, &mut text);
        let starts = self.instants(&text, zone)?;
        let first = starts.into_iter().rfind(|&start| start < time).unwrap_or(starts[0]);
        // As in 23:45 to 00:00, under one date.
        let passes_midnight = first > time && start.shares_day(&self.moment);
        Ok((if passes_midnight { time + Duration::DAY } else { time }, Some(first)))
    }

    /// The earliest and the latest instant at which a clock showed `text`, in a row that may name its `zone`.
    fn instants(&mut self, text: &str, zone: &str) -> std::result::Result<[Time; 2], String> {
        let (bare, named) = date::split_zone(text);
        let (reading, named) = match self.reading(text) {
            Some(reading) => (reading, zone),
            None => (self.reading(bare).ok_or_else(|| format!("`{text:.60}` is not a time"))?, named),
        };
        let local = date::in_utc(reading.local).0;
        if !PLAUSIBLE_TIMES.contains(&(local as f64)) {
            return Err(format!("`{text:.60}` is not between 1800 and 2200"));
        }
        let own = Some(named).filter(|name| !name.is_empty() && reading.offset.is_none()).map(zone::of_row);
        if let (Some(None), None) = (&own, &self.zone.of_table) {
            self.unknown_zone.get_or_insert_with(|| format!("`{text:.60}` is in the zone `{named:.40}`"));
        }
        let east = match (reading.offset, own.flatten().as_ref().or(self.zone.of_table.as_ref())) {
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

    /// Says what was assumed about the times read so far. Refuses them if their zone was not understood.
    pub fn close(self, table: &Table, notes: &Notes) -> Result<()> {
        if let Some(place) = self.unknown_zone {
            return Err(table.ask(format!("{place}, which has no one offset"), "time_zone"));
        }
        if !self.assumed_utc {
            return Ok(());
        }
        let key = format!("`{}.time_zone`", table.setting);
        match zone::other_than_utc(&table.preamble) {
            Some(place) => {
                notes.warn(table.subject(), format!("{place}, but times are read as UTC; set {key}"))
            }
            None => notes.assume(table.subject(), format!("times without an offset are read as UTC ({key})")),
        }
        Ok(())
    }
}
