//! What a file holds and a run does not read. Whatever of it could change the result is warned of.

use isohyet_core::Notes;

use super::{Kind, Request};
use crate::names::{Column, END, Heading, START};
use crate::table::{Table, day, number};
use crate::units;

/// Warns that a column is not read, and how to have it read.
fn warn(heading: &Heading, what: &str, key: &str, request: &Request, notes: &Notes) {
    let text = format!("`{:.60}` is not read; if it {what}, set `{}`", heading.text, request.key(key));
    notes.warn(request.kind.name(), text);
}

fn others<'a>(
    table: &'a Table,
    used: impl Fn(usize) -> bool,
) -> impl Iterator<Item = (&'a Heading, &'a str)> {
    let is_other = move |(at, heading): &(usize, &Heading)| !used(*at) && !heading.text.is_empty();
    table.headings.iter().enumerate().filter(is_other).map(|(at, heading)| (heading, table.first(at)))
}

/// Warns of a series of links that may be a level. `first` is a value of it, and `has` tells what is read.
pub(super) fn check_level(
    heading: &Heading,
    first: Option<f64>,
    has: &dyn Fn(Column) -> bool,
    request: &Request,
    notes: &Notes,
) {
    use Column::{Rsl, RslAvg, RslMin, Tsl, TslAvg, TslMax, TslMin};
    if heading.meaning().is_some() || ![Rsl, RslAvg, RslMin].into_iter().any(has) {
        return;
    }
    let words = heading.words();
    let is_level =
        words.has("dbm dbw tsl rsl") || heading.unit.as_ref().is_some_and(|unit| unit.contains("dBm"));
    let is_sent = first.is_none_or(|level| level > -20.0) && !words.has("rsl rx received");
    let could_be_sent = ![Tsl, TslAvg, TslMin, TslMax].into_iter().any(has)
        && (words.has("tx power pwr atpc")
            || heading.unit.as_deref().is_none_or(|unit| units::decibels(unit).is_some()))
        && !words.has("id no nr number index record unnamed")
        && first.is_some_and(|level| (-20.0..=40.0).contains(&level));
    if is_level && !is_sent {
        warn(heading, "is the received level", "csv.columns.rsl", request, notes);
    } else if is_level || could_be_sent {
        warn(heading, "is the transmitted level", "csv.columns.tsl", request, notes);
    }
}

/// Warns of a column that may be a fact of links, under a name that is not known.
fn check_fact(heading: &Heading, first: &str, table: &Table, request: &Request, notes: &Notes) {
    let lacks = |column| request.kind == Kind::Links && table.first_of(column).is_none();
    let words = heading.words();
    if lacks(Column::Polarization) && ["h", "v", "horizontal", "vertical"].contains(&&*first.to_lowercase()) {
        warn(heading, "is the polarization", "csv.columns.polarization", request, notes);
    } else if lacks(Column::Length) && words.has("length distance") {
        warn(heading, "is the length of the path", "csv.columns.length", request, notes);
    } else if !lacks(Column::Length)
        && words.has("unit units")
        && units::path_metres(first).is_some_and(|size| ![1.0, 1e3].contains(&size))
    {
        let text = format!(
            "`{:.60}` is not read; put the unit in the heading, as in `length ({first})`",
            heading.text
        );
        notes.warn(request.kind.name(), text);
    }
}

/// The headings of a table of sites that are not `used`.
pub(super) fn of_sites(
    table: &Table,
    used: impl Fn(usize) -> bool,
    request: &Request,
    notes: &Notes,
) -> Vec<String> {
    let check = |(heading, first): (&Heading, &str)| {
        check_fact(heading, first, table, request, notes);
        if heading.meaning() == Some(Column::Zone) && request.options.csv.time_zone.is_none() {
            warn(heading, "is the zone of the records", "csv.time_zone", request, notes);
        }
        heading.text.clone()
    };
    others(table, used).map(check).collect()
}

/// The headings of a long table that are not `used`. `has` tells which quantities are read.
pub(super) fn of_records(
    table: &Table,
    used: impl Fn(usize) -> bool,
    has: &dyn Fn(Column) -> bool,
    request: &Request,
    notes: &Notes,
) -> Vec<String> {
    let options = &request.options;
    let check = |(heading, first): (&Heading, &str)| {
        let (words, is_time) =
            (heading.words(), first.contains(':') || (first.len() > 8 && day(first).is_some()));
        let concern = if words.has("quality flag qc qa suspect valid validity") && !is_time {
            Some(("says which values are bad", "csv.columns.quality")).filter(|_| !has(Column::Quality))
        } else if words.has("dst sommerzeit") || (words.has("tz timezone offset") && !is_time) {
            Some(("bears on the times", "csv.time_zone")).filter(|_| options.csv.time_zone.is_none())
        } else if (words.has(START) || words.has(END)) && is_time && options.time_label.is_none() {
            Some(("shows that the times are starts", "time_label"))
        } else if words.has("scale factor multiplier unit units") && request.wants_rain() {
            Some(("scales the rain", "units")).filter(|_| options.units.is_none())
        } else if matches!(heading.meaning(), Some(Column::Hour | Column::Minute)) && !has(Column::Time) {
            Some(("is the time of day", "csv.columns.time"))
        } else {
            None
        };
        match concern {
            Some((what, key)) => warn(heading, what, key, request, notes),
            None if options.metadata.is_none() => check_fact(heading, first, table, request, notes),
            None => {}
        }
        if concern.is_none() {
            check_level(heading, number(first).filter(|value| !value.is_nan()), has, request, notes);
        }
        heading.text.clone()
    };
    others(table, used).map(check).collect()
}
