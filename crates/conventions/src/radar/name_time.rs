//! The time in the name of a file, in UTC unless a format has an offset.

use std::ops::RangeInclusive;

use isohyet_core::{Span, Time};
use jiff::fmt::strtime::BrokenDownTime;

use crate::cf::Stamp;

/// A row of digits that gives a year outside these is something else.
const YEARS: RangeInclusive<&str> = "1970"..="2099";
/// Digits up to the end of the year, month, day, hour, minute and second.
const BOUNDARIES: [usize; 6] = [4, 6, 8, 10, 12, 14];

/// Refuses a format that cannot give a time.
pub fn check(format: &str) -> Result<(), String> {
    let midnight = Time(1_440_633_600);
    if by_format(&midnight.format(format), format) == Some(midnight) {
        return Ok(());
    }
    Err(format!("`{format}` does not spell a date; write it like \"%Y%m%d_%H%M\""))
}

/// The time in `name` by `format`, or else as digits from year to minute. Two such are start and end.
pub fn find(name: &str, format: Option<&str>) -> Option<Stamp> {
    if let Some(format) = format {
        return by_format(name, format).map(|time| Stamp { time, bounds: None });
    }
    let (mut times, mut rest) = (Vec::new(), name);
    while let Some(start) = rest.find(|c: char| c.is_ascii_digit()) {
        let found = leading_time(&rest[start..]);
        times.extend(found.map(|(time, _)| time));
        rest = found.map_or_else(|| split_digits(&rest[start..]).1, |(_, after)| after);
    }
    match times[..] {
        [time] => Some(Stamp { time, bounds: None }),
        [start, end] if start < end => Some(Stamp { time: end, bounds: Some(Span::new(start, end)) }),
        _ => None,
    }
}

fn by_format(name: &str, format: &str) -> Option<Time> {
    let inside_number = |at: usize| at > 0 && name.as_bytes()[at - 1..=at].iter().all(u8::is_ascii_digit);
    name.char_indices().filter(|&(at, _)| !inside_number(at)).find_map(|(at, _)| {
        let (parsed, _) = BrokenDownTime::parse_prefix(format, &name[at..]).ok()?;
        let offset = parsed.offset().unwrap_or(jiff::tz::Offset::UTC);
        let stamp = parsed.timestamp().or_else(|| offset.to_timestamp(parsed.to_datetime().ok()?).ok())?;
        Some(Time(stamp.as_second())).filter(|time| YEARS.contains(&time.format("%Y").as_str()))
    })
}

fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()))
}

/// Joins groups of digits that one character separates, until they reach the minute or the second.
fn leading_time(text: &str) -> Option<(Time, &str)> {
    let (first, mut rest) = split_digits(text);
    let mut digits = first.to_owned();
    while BOUNDARIES.contains(&digits.len()) && digits.len() < 14 {
        let Some((separator, after)) = rest.split_at_checked(1) else { break };
        let (group, after) = split_digits(after);
        // After `1200`, `_05` is a suffix. Only `12:00:05` and its like go on to seconds.
        let before_minute = text[..text.len() - rest.len()].rsplit_once(separator);
        let is_seconds = group.len() == 2 && before_minute.is_some_and(|(_, minute)| minute.len() == 2);
        if group.is_empty() || digits.len() == 12 && !is_seconds {
            break;
        }
        digits.push_str(group);
        rest = after;
    }
    if !matches!(digits.len(), 12 | 14) || !YEARS.contains(&&digits[..4]) {
        return None;
    }
    Some((format!("{}T{}Z", &digits[..8], &digits[8..]).parse().ok()?, rest))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn time(name: &str, format: Option<&str>) -> Option<String> {
        find(name, format).map(|stamp| stamp.time.stamp())
    }

    #[test]
    fn the_usual_spellings_need_no_format() {
        let names = [
            "rain_20150827T001500Z.tif",
            "201508270015.tif",
            "x2_2015-08-27_00-15-00_v3.asc",
            "rate_1km_20150827_0015_05.tif",
            "å_2015.08.27 00:15é.tif",
        ];
        for name in names {
            assert_eq!(time(name, None).as_deref(), Some("20150827T001500Z"), "{name}");
        }
    }

    #[test]
    fn what_could_be_read_two_ways_needs_a_format() {
        for name in ["rw_1508270015.tif", "270820150015.tif", "20150827.tif", "rain.tif", "201513270015.tif"]
        {
            assert_eq!(time(name, None), None, "{name}");
        }
        assert_eq!(time("rw_1508270015.tif", Some("%y%m%d%H%M")).as_deref(), Some("20150827T001500Z"));
        assert_eq!(
            time("27.08.2015_0215+0200.tif", Some("%d.%m.%Y_%H%M%z")).as_deref(),
            Some("20150827T001500Z")
        );
        assert!(check("%Y%m%d").is_ok() && check("%H%M").is_err() && check("%").is_err());
    }

    #[test]
    fn two_times_are_bounds() {
        let bounds = find("201508270000_201508270100.tif", None).unwrap().bounds.unwrap();
        assert_eq!(bounds.to_string(), "2015-08-27T00:00:00Z to 2015-08-27T01:00:00Z");
    }
}
