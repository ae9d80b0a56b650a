//! Time zones as tables name them.

use jiff::tz::{Offset, TimeZone};

use super::date;
use crate::names::ZONES;

fn fixed(seconds: i32) -> Option<TimeZone> {
    Offset::from_seconds(seconds).ok().map(TimeZone::fixed)
}

/// The zone of `UTC`, `GMT+2`, `-05:00` or `Europe/Berlin`.
pub(super) fn exact(text: &str) -> Option<TimeZone> {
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
pub(super) fn is_abbreviation(word: &str) -> bool {
    (3..=4).contains(&word.len())
        && word.bytes().all(|letter| letter.is_ascii_uppercase())
        && word.ends_with(['T', 'Z'])
        && exact(word).is_none()
}

/// What a heading or a line of text says of a zone: the most exact of its phrases that name one.
pub(super) fn mentioned(text: &str) -> Option<&str> {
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
