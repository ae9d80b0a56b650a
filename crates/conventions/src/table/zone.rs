//! Time zones as tables name them.

use jiff::tz::{Offset, TimeZone};

use super::{Preamble, Table, date, number};
use crate::names::{Column, Words, ZONES};
use crate::{InFile, Result};

/// Where the zone of a table's times comes from.
#[derive(Default)]
pub(super) struct Zones {
    /// That of rows which state none.
    pub of_table: Option<TimeZone>,
    /// The column of zones.
    pub column: Option<usize>,
    /// Whether that column is about the times. Beside times that are headed as UTC, it describes the station.
    pub is_of_rows: bool,
}

impl Zones {
    /// The setting comes first, then the headings of the `times`, then the lines above the table. A zone without one
    /// offset is refused, unless the rows state their own.
    pub fn of(table: &Table, times: &[usize], have_offsets: bool) -> Result<Zones> {
        let headed = times.iter().map(|&column| &table.headings[column]).find_map(|heading| {
            let label =
                heading.unit.as_deref().filter(|label| exact(label).is_some() || is_abbreviation(label));
            let name = label.or_else(|| mentioned(&heading.text))?;
            Some((name.to_owned(), format!("under `{}`", heading.text)))
        });
        let holds_zones = |at: &usize| {
            let (first, words) = (table.first(*at), table.headings[*at].words());
            // A number may also be that of a district, or the offset of a sensor.
            let is_meant = (words.has("offset") && words.has("utc gmt tz time")) || number(first).is_none();
            words.has("zone offset") && is_meant && !times.contains(at) && of_row(first).is_some()
        };
        let column =
            table.find(Column::Zone)?.or_else(|| (0..table.headings.len().min(64)).find(holds_zones));
        let is_of_rows = headed.as_ref().is_none_or(|(name, _)| exact(name).is_none());
        let mut of_table = table.options.zone().reading(table.path)?;
        let named = headed.or_else(|| declared(&table.preamble).filter(|_| column.is_none()));
        if let (None, Some((name, place))) = (&of_table, named) {
            of_table = exact(&name);
            if of_table.is_none() && !have_offsets && column.is_none() {
                return Err(table.ask(format!("the times {place} are not in UTC"), "time_zone"));
            }
        }
        Ok(Zones { of_table, column, is_of_rows })
    }
}

/// The zone of a line such as `Time zone: CET` or `All times are UTC+1`, and where that is said.
fn declared(preamble: &Preamble) -> Option<(String, String)> {
    if let Some((name, value)) = preamble.stated(Column::Zone) {
        let zone = mentioned(value).unwrap_or(value);
        let sign = if zone.starts_with(|first: char| first.is_ascii_digit()) { "+" } else { "" };
        return Some((format!("{sign}{zone}"), format!("of `{}: {value:.40}`", name.text)));
    }
    let mut about_times = preamble.lines.iter().filter(|(_, text)| Words::of(text).has("times timestamps"));
    about_times
        .find_map(|(line, text)| Some((mentioned(text)?.to_owned(), format!("that line {line} speaks of"))))
}

/// Where the lines above a table mention another zone, if they do.
pub(super) fn other_than_utc(preamble: &Preamble) -> Option<String> {
    preamble.lines.iter().find_map(|(line, text)| {
        let name = mentioned(text).filter(|name| exact(name).is_none_or(|zone| zone != TimeZone::UTC))?;
        // A small word such as `est` or `local` may be about anything.
        let is_meant = !name.contains(char::is_lowercase)
            || name.contains('/')
            || Words::of(text).has("time zeit ortszeit tid");
        is_meant.then(|| format!("line {line} says `{name}`"))
    })
}

fn fixed(seconds: i32) -> Option<TimeZone> {
    Offset::from_seconds(seconds).ok().map(TimeZone::fixed)
}

/// The zone of `UTC`, `GMT+2`, `-05:00` or `Europe/Berlin`.
fn exact(text: &str) -> Option<TimeZone> {
    let by_place = || text.contains('/').then(|| TimeZone::get(text).ok()).flatten();
    date::offset(&text.to_lowercase()).and_then(fixed).or_else(by_place)
}

/// The zone in a row: an exact one, hours or seconds east of UTC, or an abbreviation that has only one meaning.
pub(super) fn of_row(text: &str) -> Option<TimeZone> {
    // Minutes are not taken, since some count them westwards.
    let counted = || match text.parse::<f64>().ok()? {
        hours if hours.abs() <= 14.0 => Some(hours * 60.0),
        seconds => Some(seconds / 60.0)
            .filter(|minutes| minutes % 15.0 == 0.0 && (30.0..=840.0).contains(&minutes.abs())),
    };
    let abbreviated = || ZONES.iter().find(|(name, _)| name.eq_ignore_ascii_case(text))?.1;
    exact(text).or_else(|| fixed(60 * counted().map(|minutes| minutes as i32).or_else(abbreviated)?))
}

/// Whether a word has the form of a zone's abbreviation, like CET, AEST or MEZ.
fn is_abbreviation(word: &str) -> bool {
    (3..=4).contains(&word.len())
        && word.bytes().all(|letter| letter.is_ascii_uppercase())
        && word.ends_with(['T', 'Z'])
        && exact(word).is_none()
}

/// What a heading or a line of text says of a zone: the most exact of its phrases that name one.
fn mentioned(text: &str) -> Option<&str> {
    let lower = text.to_ascii_lowercase();
    let with_offset =
        ["utc", "gmt"].iter().flat_map(|name| lower.match_indices(name)).find_map(|(at, name)| {
            let rest = &text[at + name.len()..];
            let length = rest.find(|mark: char| !mark.is_ascii_digit() && !"+-−:. ".contains(mark));
            let offset =
                rest[..length.unwrap_or(rest.len())].trim_end_matches(|mark: char| !mark.is_ascii_digit());
            offset
                .trim_start()
                .starts_with(['+', '-', '−'])
                .then(|| &text[at..at + name.len() + offset.len()])
        });
    let by_place = || {
        let mut names = text.split(|mark: char| !mark.is_alphanumeric() && !"/_-+".contains(mark));
        names.find(|name| name.starts_with(char::is_uppercase) && name.contains('/') && exact(name).is_some())
    };
    let word = |test: &dyn Fn(&str) -> bool| {
        text.split(|mark: char| !mark.is_alphabetic()).find(|word| test(&word.to_lowercase()))
    };
    let is_local = |word: &str| {
        ZONES.iter().any(|(name, _)| *name == word)
            || ["local", "lokal", "ortszeit"].iter().any(|mark| word.contains(mark))
    };
    (with_offset.or_else(by_place))
        .or_else(|| word(&is_local))
        .or_else(|| word(&|word| word == "utc" || word == "gmt"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_most_exact_mention_of_a_zone_is_found() {
        for (text, zone) in [
            ("Date Time, GMT+02:00", Some("GMT+02:00")),
            ("local time (UTC -5).", Some("UTC -5")),
            ("Timezone : America/New_York", Some("America/New_York")),
            ("time_cet", Some("cet")),
            ("Tid (UTC)", Some("UTC")),
            ("Date/Time", None),
        ] {
            assert_eq!(mentioned(text), zone, "{text}");
        }
    }
}
