//! The columns that together spell one time.

use std::fmt::Write;

use isohyet_core::Duration;
use jiff::civil::Date;

use super::date::{self, Order};
use super::{Row, Table, number};
use crate::Result;
use crate::names::Column;

/// This many rows show whether a time of day is an hour, or hours and minutes without a colon.
const TRIAL_ROWS: usize = 5000;

#[derive(Clone, Copy)]
enum Day {
    /// A date, perhaps with its time.
    Whole(usize),
    /// The year, the month and the day.
    Calendar([usize; 3]),
    /// The year and the day of the year.
    Ordinal([usize; 2]),
}

#[derive(Clone, Copy)]
enum TimeOfDay {
    /// As in `13:15`, or only an hour.
    Whole(usize),
    /// As in `1315`, and `15` for a quarter past midnight.
    Packed(usize),
    /// The hour and the minute, and perhaps the second.
    Parts([usize; 2], Option<usize>),
}

/// Where a row has one of its times.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    day: Day,
    time: Option<TimeOfDay>,
    /// The column that says AM or PM.
    half: Option<usize>,
}

fn is_date(field: &str) -> bool {
    [Order::Day, Order::Month]
        .into_iter()
        .any(|order| date::parse(date::split_zone(field).0, order).is_some())
}

/// A data frame writes whole numbers like `6.0`.
fn whole(field: &str) -> &str {
    field.strip_suffix(".0").unwrap_or(field)
}

fn half_after(time: TimeOfDay, table: &Table) -> Option<usize> {
    let last = match time {
        TimeOfDay::Whole(last) | TimeOfDay::Packed(last) => last,
        TimeOfDay::Parts([_, minute], second) => second.unwrap_or(minute),
    };
    Some(last + 1)
        .filter(|&next| ["am", "pm"].iter().any(|half| half.eq_ignore_ascii_case(table.first(next))))
}

impl Moment {
    /// The time that the rows of a table are stamped with, and the start of their interval if that is the end.
    pub fn of(table: &Table) -> Result<Option<(Moment, Option<Moment>)>> {
        let time = table.find(Column::Time)?;
        if let Some(time) = time.filter(|&time| is_date(table.first(time))) {
            return Ok(Some(Moment::with_other_edge(time, table)));
        }
        // A format that is given is that of the column of times, whatever parts stand beside it.
        let is_whole =
            |day: &Day| matches!(day, Day::Whole(_)) || time.is_none() || table.options.time_format.is_none();
        let moment = match (Moment::day(table)?.filter(is_whole), time) {
            (Some(day), Some(time)) => Moment::on(day, time, table)?,
            (None, Some(time)) => Moment::alone(time),
            (day, None) => {
                let (start, end) =
                    (Moment::edge(table, Column::Start, day)?, Moment::edge(table, Column::End, day)?);
                match (day, Moment::clock(table)?, end.or(start)) {
                    (Some(day), Some(time), _) => {
                        Moment { day, time: Some(time), half: half_after(time, table) }
                    }
                    (.., Some(edge)) => return Ok(Some((edge, start.filter(|_| end.is_some())))),
                    (Some(day), ..) => Moment { day, time: None, half: None },
                    _ => return Ok(Moment::unheaded(table).map(|moment| (moment, None))),
                }
            }
        };
        Ok(Some((moment, None)))
    }

    fn alone(index: usize) -> Moment {
        Moment { day: Day::Whole(index), time: None, half: None }
    }

    /// Times under no known heading: in the first column, as a data frame writes its index, or in only one other.
    fn unheaded(table: &Table) -> Option<Moment> {
        let holds_dates = |at: &usize| is_date(table.first(*at)) && number(table.first(*at)).is_none();
        let others =
            (1..table.headings.len().min(64)).filter(|at| table.first(*at).contains(':') && holds_dates(at));
        match Vec::from_iter(others)[..] {
            _ if holds_dates(&0) => Some(Moment::alone(0)),
            [only] => Some(Moment::alone(only)),
            _ => None,
        }
    }

    /// A whole `time`, which with a start just before it or an end just after it makes an interval.
    fn with_other_edge(time: usize, table: &Table) -> (Moment, Option<Moment>) {
        let instant = |at: usize| Some(date::in_utc(date::parse(table.first(at), Order::Day)?.local));
        let is_interval = |&(start, end): &(usize, usize)| {
            let length = instant(start).zip(instant(end)).map(|(start, end)| end - start);
            length.is_some_and(|length| length > Duration::ZERO && length <= Duration::DAY)
                && [start, end].iter().all(|&at| table.first(at).contains(':'))
        };
        let [start, end] = [Column::Start, Column::End].map(|edge| table.first_of(edge));
        let edges = [start.zip(end), start.zip(Some(time)), Some(time).zip(end)];
        match edges.into_iter().flatten().find(is_interval) {
            Some((start, end)) => (Moment::alone(end), Some(Moment::alone(start))),
            None => (Moment::alone(time), None),
        }
    }

    fn day(table: &Table) -> Result<Option<Day>> {
        if let Some(date) = table.find(Column::Date)? {
            return Ok(Some(Day::Whole(date)));
        }
        let [year, month, day] = [Column::Year, Column::Month, Column::Day].map(|part| table.first_of(part));
        Ok(match (year, month.or_else(|| Moment::mm_after(table, year?)), day) {
            (Some(year), Some(month), Some(day)) => Some(Day::Calendar([year, month, day])),
            (Some(year), None, Some(day)) if day == year + 1 => Some(Day::Ordinal([year, day])),
            (.., Some(day)) if is_date(table.first(day)) => Some(Day::Whole(day)),
            _ => None,
        })
    }

    /// `MM` is the month after the year, and the minute after the hour.
    fn mm_after(table: &Table, index: usize) -> Option<usize> {
        Some(index + 1).filter(|&next| table.headings.get(next).is_some_and(|heading| heading.plain == "mm"))
    }

    fn clock(table: &Table) -> Result<Option<TimeOfDay>> {
        let Some(hour) = table.first_of(Column::Hour) else { return Ok(None) };
        Ok(Some(match table.first_of(Column::Minute).or_else(|| Moment::mm_after(table, hour)) {
            Some(minute) => TimeOfDay::Parts([hour, minute], table.first_of(Column::Second)),
            None => Moment::time_of_day(hour, table)?,
        }))
    }

    fn on(day: Day, time: usize, table: &Table) -> Result<Moment> {
        let time = Moment::time_of_day(time, table)?;
        Ok(Moment { day, time: Some(time), half: half_after(time, table) })
    }

    fn time_of_day(index: usize, table: &Table) -> Result<TimeOfDay> {
        let count = |field: &str| whole(field).parse::<u32>().ok();
        let mut is_packed = false;
        if count(table.first(index)).is_some() {
            let (mut ahead, mut row, mut rows) = (table.reopen()?, Row::default(), 0);
            is_packed = table.headings[index].plain == "hhmm";
            while !is_packed && rows < TRIAL_ROWS && ahead.next(&mut row)? {
                is_packed = count(row.get(index)).is_some_and(|count| count > 24 && count % 5 == 0);
                rows += 1;
            }
        }
        Ok(if is_packed { TimeOfDay::Packed(index) } else { TimeOfDay::Whole(index) })
    }

    /// The start or the end of a row's interval: whole, on the row's `day`, or with a date of its own.
    fn edge(table: &Table, column: Column, day: Option<Day>) -> Result<Option<Moment>> {
        let is_clock = |index: &usize| date::is_time_of_day(table.first(*index));
        let named = (0..table.headings.len()).filter(|&at| table.headings[at].meaning() == Some(column));
        let (clocks, dates): (Vec<_>, Vec<_>) = named.partition(is_clock);
        if let ([clock], [date], false) =
            (&clocks[..], &dates[..], table.options.columns.contains_key(&column))
        {
            return Moment::on(Day::Whole(*date), *clock, table).map(Some);
        }
        // `from` and `to` may also be the sites of a link.
        let is_time = |&index: &usize| {
            is_date(table.first(index))
                || table.first(index).starts_with(|first: char| first.is_ascii_digit())
        };
        match (table.find(column)?.filter(|index| day.is_none() || is_time(index)), day) {
            (Some(clock), Some(day)) if !is_date(table.first(clock)) => {
                Moment::on(day, clock, table).map(Some)
            }
            (Some(index), Some(_)) if !table.first(index).contains(':') && table.first(index).len() <= 10 => {
                // Beside a row's own date, these are the days that a station has run.
                Ok(None)
            }
            (found, _) => Ok(found.map(Moment::alone)),
        }
    }

    /// Its columns, that of the date or the year first.
    pub fn columns(&self) -> Vec<usize> {
        let mut columns = match self.day {
            Day::Whole(date) => vec![date],
            Day::Calendar(parts) => parts.to_vec(),
            Day::Ordinal(parts) => parts.to_vec(),
        };
        match self.time {
            Some(TimeOfDay::Whole(time) | TimeOfDay::Packed(time)) => columns.push(time),
            Some(TimeOfDay::Parts(parts, second)) => columns.extend(parts.into_iter().chain(second)),
            None => {}
        }
        columns.extend(self.half);
        columns
    }

    /// Whether it takes its date from the same columns as `other`.
    pub fn shares_day(&self, other: &Moment) -> bool {
        self.columns()[0] == other.columns()[0]
    }

    /// Replaces `text` with the time of `row`, spelled as if it stood in one column.
    pub fn spell(&self, row: &Row, text: &mut String) {
        text.clear();
        let part = |index: usize| whole(row.get(index));
        let year =
            |index: usize| format!("{}{}", if part(index).len() == 2 { "20" } else { "" }, part(index));
        let ordinal = |[of, day]: [usize; 2]| {
            Date::new(year(of).parse().ok()?, 1, 1)
                .ok()?
                .with()
                .day_of_year(part(day).parse().ok()?)
                .build()
                .ok()
        };
        match self.day {
            Day::Whole(date) if self.time.is_none() => return text.push_str(row.get(date)),
            // A spreadsheet adds midnight to a date.
            Day::Whole(date) => text.push_str(date::without_midnight(part(date))),
            Day::Calendar([of, month, day]) => *text = format!("{}-{}-{}", year(of), part(month), part(day)),
            Day::Ordinal(parts) => {
                *text = ordinal(parts).map_or(part(parts[1]).into(), |date| date.to_string())
            }
        }
        let has_time =
            text.contains(':') || (text.len() > 8 && text.bytes().all(|byte| byte.is_ascii_digit()));
        // A blank must not pass for midnight.
        let filled = |index: usize| Some(part(index)).filter(|field| !field.is_empty()).unwrap_or("?");
        let _ = match self.time.filter(|_| !has_time) {
            Some(TimeOfDay::Whole(time)) => write!(text, " {}", filled(time)),
            Some(TimeOfDay::Packed(time)) => write!(text, " {:0>4}", filled(time)),
            Some(TimeOfDay::Parts([hour, minute], second)) => {
                write!(text, " {}:{:0>2}:{:0>2}", filled(hour), filled(minute), second.map_or("0", filled))
            }
            None => Ok(()),
        };
        text.extend(self.half.into_iter().flat_map(|half| [" ", row.get(half)]));
    }
}
