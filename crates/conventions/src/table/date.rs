//! Dates and times in their common spellings.

use isohyet_core::Time;
use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// What a date of three small numbers begins with.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Order {
    Day,
    Month,
    Year,
}

/// A reading of a clock, and its offset east of UTC in seconds if it states one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Reading {
    pub local: DateTime,
    pub offset: Option<i32>,
}

/// Reads a date and time. `order` matters only where the spelling leaves it open.
pub(super) fn parse(text: &str, order: Order) -> Option<Reading> {
    let text = text.trim().to_lowercase();
    if let Some(seconds) = unix_seconds(&text) {
        let since = SignedDuration::from_secs(seconds);
        return Some(Reading {
            local: Date::constant(1970, 1, 1).at(0, 0, 0, 0).checked_add(since).ok()?,
            offset: Some(0),
        });
    }
    let mut rest = text.as_str();
    let date = date(&mut rest, order)?;
    let (seconds, zone) = clock(rest.trim_start_matches([' ', 't', '_', ',']))?;
    let local = date.at(0, 0, 0, 0).checked_add(SignedDuration::from_secs(seconds)).ok()?;
    Some(Reading { local, offset: if zone.is_empty() { None } else { Some(offset(zone)?) } })
}

/// The time of a reading in UTC.
pub(super) fn in_utc(local: DateTime) -> Time {
    Time(local.duration_since(Date::constant(1970, 1, 1).at(0, 0, 0, 0)).as_secs())
}

/// The time in UTC of a year, a date or a time that can be read in one way only.
pub(crate) fn day(text: &str) -> Option<Time> {
    let text = if text.len() == 4 { format!("{text}-01-01") } else { text.to_owned() };
    match [Order::Day, Order::Month].map(|order| parse(&text, order)) {
        [Some(one), Some(other)] if one != other => None,
        [one, other] => one.or(other).map(|reading| in_utc(reading.local)),
    }
}

/// Parts a time from the name of a zone that follows it, as in `2024-06-01 02:00 CEST`.
pub(super) fn split_zone(text: &str) -> (&str, &str) {
    let is_zone = |word: &str| {
        word.len() > 2
            && word.starts_with(|first: char| first.is_ascii_uppercase())
            && (word.contains('/') || word.ends_with(['T', 'Z']))
    };
    text.rsplit_once(' ').filter(|(time, word)| is_zone(word) && time.contains(':')).unwrap_or((text, ""))
}

/// Whether `text` is a time such as `13:15`, without a date.
pub(super) fn is_time_of_day(text: &str) -> bool {
    text.contains(':')
        && clock(&text.to_lowercase()).is_some_and(|(_, rest)| rest.is_empty() || offset(rest).is_some())
}

pub(super) fn without_midnight(date: &str) -> &str {
    let midnights = [" 00:00:00", "T00:00:00", "T00:00:00Z", " 00:00", " 0:00"];
    midnights.iter().find_map(|midnight| date.strip_suffix(midnight)).unwrap_or(date)
}

/// Seconds or milliseconds since 1970, from 2001 to 2033. Ten digits from 199 on are a year to an hour.
fn unix_seconds(text: &str) -> Option<i64> {
    let number: f64 = text.parse().ok()?;
    let seconds = [number, number / 1e3].into_iter().find(|seconds| (1e9..1.99e9).contains(seconds))?;
    Some(seconds.round() as i64)
}

/// Takes the leading characters that pass `test` off `text`.
fn take<'a>(text: &mut &'a str, test: impl Fn(char) -> bool) -> &'a str {
    let (taken, rest) = text.split_at(text.find(|c| !test(c)).unwrap_or(text.len()));
    *text = rest;
    taken
}

fn digits<'a>(text: &mut &'a str) -> &'a str {
    take(text, |c| c.is_ascii_digit())
}

fn date(text: &mut &str, order: Order) -> Option<Date> {
    if text.len() >= 8 && text.as_bytes()[..8].iter().all(u8::is_ascii_digit) {
        let (date, rest) = text.split_at(8);
        *text = rest;
        return date.parse().ok();
    }
    let (mut numbers, mut month, mut dotted) = (Vec::new(), None, false);
    while numbers.len() + usize::from(month.is_some()) < 3 {
        dotted |= take(text, |c| " -/.,".contains(c)).contains('.');
        match (digits(text), text.starts_with(char::is_alphabetic)) {
            ("", true) => {
                let word = take(text, char::is_alphabetic);
                let begins = |name: &&str| word.len() >= 3 && name.starts_with(word);
                if !(WEEKDAYS.iter().any(begins) || ["st", "nd", "rd", "th"].contains(&word)) {
                    month = Some(MONTHS.iter().position(begins)? as i16 + 1);
                }
            }
            (number, _) => numbers.push((number.parse::<i16>().ok()?, number.len())),
        }
    }
    let (year, month, day) = match (&numbers[..], month) {
        (&[year @ (_, 4), day], Some(month)) | (&[day, year], Some(month)) => (year, month, day.0),
        (&[year @ (_, 4), month, day], None) => (year, month.0, day.0),
        // Nobody writes the month first between dots.
        (&[day, month, year], None) if order == Order::Day || dotted => (year, month.0, day.0),
        (&[month, day, year], None) if order == Order::Month => (year, month.0, day.0),
        (&[year, month, day @ (_, 1 | 2)], None) => (year, month.0, day.0),
        _ => return None,
    };
    let year = match year {
        (year, 4) => year,
        (year @ 0..70, 2) => 2000 + year,
        (year, 2) => 1900 + year,
        _ => return None,
    };
    Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()
}

/// The seconds since midnight at the start of `text`, and what follows them.
fn clock(mut text: &str) -> Option<(i64, &str)> {
    let mut fields = Vec::new();
    match digits(&mut text) {
        "" => return Some((0, text)),
        run if run.len() == 4 || run.len() == 6 => {
            fields.extend((0..run.len()).step_by(2).map(|at| &run[at..at + 2]))
        }
        hour if hour.len() <= 2 => fields.push(hour),
        _ => return None,
    }
    while fields.len() < 3
        && let Some(rest) = text.strip_prefix(':')
    {
        text = rest;
        // One digit is what is left of a line that was cut.
        fields.push(Some(digits(&mut text)).filter(|field| field.len() == 2)?);
    }
    let field = |index: usize| fields.get(index).map_or(Some(0), |field| field.parse::<i64>().ok());
    let (mut hour, minute, mut second) = (field(0)?, field(1)?, field(2)?);
    if let Some(rest) = text.strip_prefix(['.', ',']).filter(|_| fields.len() == 3) {
        text = rest;
        second += i64::from(digits(&mut text) >= "5");
    }
    text = text.trim_start();
    for (mark, add) in [("am", 0), ("pm", 12)] {
        if let Some(rest) = text.strip_prefix(mark).filter(|_| hour <= 12) {
            (hour, text) = (hour % 12 + add, rest.trim_start());
        }
    }
    let seconds = 3600 * hour + 60 * minute + second;
    (minute < 60 && second <= 60 && seconds <= 86_400).then_some((seconds, text))
}

/// Seconds east of UTC of `z`, `utc`, `+02:00`, `-0630` or `utc+1`.
pub(super) fn offset(text: &str) -> Option<i32> {
    let text = text.replace('−', "-").replace(' ', "");
    let signed = ["utc", "gmt", "z"].iter().find_map(|name| text.strip_prefix(name)).unwrap_or(&text);
    if signed.is_empty() {
        return (!text.is_empty()).then_some(0);
    }
    let (seconds, rest) = clock(signed.strip_prefix(['+', '-']).filter(|rest| !rest.is_empty())?)?;
    let sign = if signed.starts_with('-') { -1 } else { 1 };
    (rest.is_empty() && seconds <= 14 * 3600).then_some(sign * seconds as i32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_time_in_many_spellings() {
        let local = Date::constant(2015, 8, 7).at(13, 0, 0, 0);
        for (text, offset) in [
            ("2015-08-07T13:00:00Z", Some(0)),
            ("2015-08-07 12:59:59.999+02:00", Some(7200)),
            ("2015/8/7 13:00 UTC", Some(0)),
            ("Fri, 07 Aug 2015 13:00:00 -0630", Some(-23_400)),
            ("August 7th, 2015 1:00 PM", None),
            ("7-Aug-15 13:00", None),
            ("07.08.2015 13:00", None),
            ("8/7/15 13:00", None),
            ("2015080713", None),
            ("201508071300", None),
            ("20150807T130000Z", Some(0)),
            ("1438952400", Some(0)),
            ("1438952400000", Some(0)),
        ] {
            assert_eq!(parse(text, Order::Month), Some(Reading { local, offset }), "{text}");
        }
        assert_eq!(parse("2015-08-06 24:00", Order::Day), parse("2015-08-07 12:00 am", Order::Day));
        for text in [
            "",
            "13:00",
            "2015-02-30",
            "2015-08-07 25:00",
            "2015-08-07 13:00 CET",
            "42223.5",
            "2015-08-07 13:0",
        ] {
            assert_eq!(parse(text, Order::Day), None, "{text}");
        }
    }
}
