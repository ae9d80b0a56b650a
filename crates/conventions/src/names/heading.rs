//! One heading, taken apart.

use super::{Column, Words, duration};
use crate::units::{self, RainUnit};

/// A name that is put together from known words is less certain than any usual name.
pub(super) const PHRASE_RANK: usize = 100;

/// A heading such as `Rain [mm/h]` or `frequency_GHz`, taken apart.
#[derive(Clone, Debug)]
pub struct Heading {
    /// As written.
    pub text: String,
    /// Without the unit.
    pub name: String,
    /// The unit, or for a time the zone.
    pub unit: Option<String>,
    pub(crate) plain: String,
    /// The column that it names, and how certain that is, from 0 for the most.
    pub(super) meaning: Option<(Column, usize)>,
}

impl Heading {
    /// Takes `text` apart.
    pub fn new(text: &str) -> Heading {
        let text = text.trim();
        let (name, unit) = match bracketed(text) {
            // As in `RSL (min)` or `Rain (1h)`.
            Some((_, word)) if is_part_of_name(&word) => (text, None),
            // As in `Rain, mm (logger 17)`.
            Some((name, remark)) if !is_unit(&remark) => {
                let inner = bracketed(name).or_else(|| suffixed(name)).filter(|(_, unit)| is_unit(unit));
                inner.map_or((name, Some(remark)), |(name, unit)| (name, Some(unit)))
            }
            outer => outer.or_else(|| suffixed(text)).map_or((text, None), |(name, unit)| (name, Some(unit))),
        };
        let plain = plain(name);
        let meaning = Column::called(&plain).or_else(|| Some((Words::of(name).meaning()?, PHRASE_RANK)));
        Heading { text: text.to_owned(), name: name.to_owned(), unit, plain, meaning }
    }

    /// The column that it is a usual name of.
    pub fn meaning(&self) -> Option<Column> {
        self.meaning.map(|(column, _)| column)
    }

    /// The position of the heading that a user means by `name`: in any letter case, with or without its unit and a
    /// leading `#`.
    pub fn position(headings: &[Heading], name: &str) -> Option<usize> {
        let bare = |text: &str| text.trim_start_matches('#').trim_matches([' ', ',']).to_lowercase();
        let name = bare(name);
        let position = |text: fn(&Heading) -> &str| headings.iter().position(|own| bare(text(own)) == name);
        position(|heading| &heading.text).or_else(|| position(|heading| &heading.name))
    }

    pub(crate) fn words(&self) -> Words {
        Words::of(&self.text)
    }
}

fn is_part_of_name(word: &str) -> bool {
    let known = ["min", "max", "avg", "mean", "start", "end", "cumulative"];
    known.iter().any(|own| own.eq_ignore_ascii_case(word)) || duration(word).is_some()
}

fn bracketed(text: &str) -> Option<(&str, String)> {
    let (name, unit) = text.strip_suffix([')', ']'])?.rsplit_once(['(', '['])?;
    Some((name.trim(), unit.trim().to_owned()))
}

fn suffixed(text: &str) -> Option<(&str, String)> {
    // No unit is longer, and a bound keeps a heading of many separators cheap.
    const LONGEST_UNIT: usize = 16;
    let cuts = text.match_indices(['_', ' ', '/']).filter(|(at, _)| text.len() - at <= LONGEST_UNIT);
    cuts.map(|(at, _)| (&text[..at], text[at + 1..].replace('_', "/").replace("/per/", "/")))
        .find(|(name, unit)| is_unit(unit) && !name.is_empty())
}

/// A name in lower case, without separators.
pub(crate) fn plain(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub(crate) fn is_unit(text: &str) -> bool {
    const OTHERS: [&str; 15] = [
        "deg", "degrees", "decdeg", "wgs84", "utc", "gmt", "c", "°c", "degc", "k", "f", "hpa", "pa", "%",
        "pct",
    ];
    text.parse::<RainUnit>().is_ok()
        || units::hertz(text).or(units::path_metres(text)).or(units::decibels(text)).is_some()
        || OTHERS.iter().any(|unit| unit.eq_ignore_ascii_case(text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_heading_gives_its_meaning_and_its_unit() {
        for (text, column, unit) in [
            ("Rain [mm/h]", Column::Rain, Some("mm/h")),
            ("precip_mm_h", Column::Rain, Some("mm/h")),
            ("Rain, mm (S/N: 17)", Column::Rain, Some("mm")),
            ("Rain_mm_Tot", Column::Rain, None),
            ("precipRate", Column::Rate, None),
            ("Frequency_GHz", Column::Frequency, Some("GHz")),
            ("length_mi", Column::Length, Some("mi")),
            ("RSL min (dBm)", Column::RslMin, Some("dBm")),
            ("RSL (max)", Column::RslMax, None),
            ("Mean Output Power (dBm)", Column::TslAvg, Some("dBm")),
            ("rsl_min", Column::RslMin, None),
            ("site_a_latitude", Column::Site0Lat, None),
            ("FarLatitude_DecDeg", Column::Site1Lat, Some("DecDeg")),
            ("time_utc", Column::Time, Some("utc")),
            ("Date Time, GMT+02:00", Column::Time, None),
            ("PERIOD_START_TIME", Column::Start, None),
        ] {
            let heading = Heading::new(text);
            assert_eq!(heading.unit.as_deref(), unit, "{text}");
            assert_eq!(column.find(&[Heading::new("other"), heading]), [1], "{text}");
        }
        for text in ["rain_17", "rx_17", "rain duration", "Timezone : Europe/Berlin", "Tx frequency"] {
            assert_eq!(Heading::new(text).meaning(), None, "{text}");
        }
    }
}
