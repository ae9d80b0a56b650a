//! Units as files and users spell them.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// What a measure of rain is counted in. Written like `mm`, `0.1 mm`, `mm/h`, `kg m-2 s-1` or `dBZ`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum RainUnit {
    /// A depth; one unit is this many mm.
    Depth(f64),
    /// A rate; one unit is this many mm/h.
    Rate(f64),
    /// Reflectivity in dBZ.
    Dbz,
}

impl RainUnit {
    /// Millimetres.
    pub const MM: RainUnit = RainUnit::Depth(1.0);
    /// Millimetres an hour.
    pub const MM_PER_HOUR: RainUnit = RainUnit::Rate(1.0);
}

/// Lower case, without spaces and without the marks that only separate or raise.
fn squeezed(text: &str) -> String {
    let plain = text.to_lowercase().replace('⁻', "-").replace('¹', "1").replace('²', "2");
    plain.replace(" per ", "/").chars().filter(|c| !c.is_whitespace() && !"^*·_()[]{}".contains(*c)).collect()
}

/// Splits a leading factor, as in `0.1mm`, `1/10mm` or `15min`, from its unit.
fn factor(text: &str) -> Option<(f64, &str)> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic)?);
    let factor = match number.split_once('/') {
        Some((above, below)) => above.parse::<f64>().ok()? / below.parse::<f64>().ok()?,
        None if number.is_empty() => 1.0,
        None => number.parse().ok()?,
    };
    (factor > 0.0 && factor.is_finite()).then_some((factor, unit))
}

/// The seconds in a unit of time such as `min` or `hours`.
pub fn seconds(unit: &str) -> Option<f64> {
    Some(match unit.to_lowercase().as_str() {
        "ns" | "nanosecond" | "nanoseconds" => 1e-9,
        "us" | "microsecond" | "microseconds" => 1e-6,
        "ms" | "msec" | "msecs" | "millisecond" | "milliseconds" => 1e-3,
        "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
        "min" | "mins" | "minute" | "minutes" => 60.0,
        "h" | "hr" | "hrs" | "hour" | "hours" => 3600.0,
        "d" | "day" | "days" => 86_400.0,
        "week" | "weeks" => 604_800.0,
        _ => return None,
    })
}

/// The metres in a unit of length such as `km` or `meters`.
pub fn metres(unit: &str) -> Option<f64> {
    Some(match squeezed(unit).replace("meter", "metre").trim_end_matches('s') {
        "mm" | "millimetre" => 1e-3,
        "cm" | "centimetre" => 1e-2,
        "in" | "inch" | "inche" => 0.0254,
        "m" | "metre" => 1.0,
        "km" | "kilometre" => 1e3,
        _ => return None,
    })
}

/// The metres in a unit that the length of a path may have, which may also be feet, yards or miles.
pub fn path_metres(unit: &str) -> Option<f64> {
    match squeezed(unit).trim_end_matches('.') {
        "ft" | "foot" | "feet" => Some(0.3048),
        "yd" | "yard" | "yards" => Some(0.9144),
        "mi" | "mile" | "miles" => Some(1609.344),
        "nmi" => Some(1852.0),
        other => metres(other),
    }
}

/// The decibels in a unit of level or loss such as `dBm`, `0.1 dB` or `dBm x 10`.
pub fn decibels(unit: &str) -> Option<f64> {
    let unit = squeezed(unit);
    let (before, after) = unit.split_once("dbm").or_else(|| unit.split_once("db"))?;
    let count = [before, after].concat();
    // Levels are stored in tenths or hundredths, never in tens, whichever way round the label has it.
    match count.trim_matches(['x', '×', '/']) {
        "" => Some(1.0),
        "0.1" | "0,1" | "1/10" | "10" => Some(0.1),
        "0.01" | "0,01" | "1/100" | "100" => Some(0.01),
        _ => None,
    }
}

/// The hertz in a unit of frequency such as `MHz`.
pub fn hertz(unit: &str) -> Option<f64> {
    FREQUENCY_UNITS.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit.trim())).map(|&(_, size)| size)
}

const FREQUENCY_UNITS: [(&str, f64); 4] = [("Hz", 1.0), ("kHz", 1e3), ("MHz", 1e6), ("GHz", 1e9)];

/// The frequencies of links and radars in GHz. They span less than a factor of 1000, so one unit fits.
const MICROWAVES: RangeInclusive<f64> = 1.0..=999.0;

/// A frequency in GHz and the unit that `value` must be in to be a microwave, whatever its label says.
pub fn microwave(value: f64) -> Option<(f64, &'static str)> {
    let readings = FREQUENCY_UNITS.iter().map(|&(name, size)| (value / (1e9 / size), name));
    readings.into_iter().find(|(ghz, _)| MICROWAVES.contains(ghz))
}

fn rain_unit(text: &str) -> Option<RainUnit> {
    let text = squeezed(text);
    if text == "dbz" {
        return Some(RainUnit::Dbz);
    }
    let fractions =
        [("tenthsof", "0.1"), ("tenths", "0.1"), ("hundredthsof", "0.01"), ("hundredths", "0.01")];
    let text =
        fractions.iter().fold(text.replace(',', "."), |text, (word, count)| text.replacen(word, count, 1));
    let (count, text) = factor(&text)?;
    // A kilogram of water on a square metre stands a millimetre deep.
    let per_area = ["kgm-2", "kg.m-2", "kg/m2", "l/m2", "lm-2"];
    let text = per_area.iter().fold(text.to_owned(), |text, spelling| text.replacen(spelling, "mm", 1));
    let millimetres = |unit: &str| Some(count * (metres(unit.trim_end_matches('.'))? * 1e3));
    let rate = |depth: &str, time: &str| {
        let (times, unit) = factor(time)?;
        Some(RainUnit::Rate(millimetres(depth)? * (3600.0 / (times * seconds(unit)?))))
    };
    if let Some((depth, time)) = text.split_once('/') {
        return rate(depth, time);
    }
    match text.strip_suffix("-1") {
        // `mms-1` could be cut after `m` too; the longest depth is the one meant.
        Some(both) => both.char_indices().rev().find_map(|(cut, _)| rate(&both[..cut], &both[cut..])),
        None => millimetres(&text).map(RainUnit::Depth),
    }
}

impl FromStr for RainUnit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let sensible = |unit: &RainUnit| match unit {
            RainUnit::Depth(size) | RainUnit::Rate(size) => (1e-9..=1e9).contains(size),
            RainUnit::Dbz => true,
        };
        rain_unit(text).filter(sensible).ok_or_else(|| {
            format!("`{text}` is not a unit of rain; write it like \"mm\", \"0.1 mm\", \"mm/h\" or \"dBZ\"")
        })
    }
}

impl fmt::Display for RainUnit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            RainUnit::Dbz => f.write_str("dBZ"),
            RainUnit::Depth(1.0) => f.write_str("mm"),
            RainUnit::Rate(1.0) => f.write_str("mm/h"),
            RainUnit::Depth(size) => write!(f, "{size} mm"),
            RainUnit::Rate(size) => write!(f, "{size} mm/h"),
        }
    }
}

impl TryFrom<String> for RainUnit {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<RainUnit> for String {
    fn from(unit: RainUnit) -> String {
        unit.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::RainUnit::{Dbz, Depth, Rate};
    use super::*;

    #[test]
    fn rain_units_are_read_in_their_many_spellings_and_written_back() {
        for (text, unit) in [
            ("mm", Depth(1.0)),
            ("Millimeters", Depth(1.0)),
            ("kg m**-2", Depth(1.0)),
            ("l/m²", Depth(1.0)),
            ("1/10 mm", Depth(0.1)),
            ("tenths of mm", Depth(0.1)),
            ("0,1 mm", Depth(0.1)),
            ("inches", Depth(25.4)),
            ("m", Depth(1000.0)),
            ("mm h-1", Rate(1.0)),
            ("mm.hr^-1", Rate(1.0)),
            ("mm per hour", Rate(1.0)),
            ("mm/5min", Rate(12.0)),
            ("kg m-2 s-1", Rate(3600.0)),
            ("kg/m2/s", Rate(3600.0)),
            ("m s-1", Rate(3.6e6)),
            ("90.9090909090909 mm/h", Rate(90.9090909090909)),
            ("dBZ", Dbz),
        ] {
            assert_eq!(text.parse(), Ok(unit), "{text}");
            assert_eq!(unit.to_string().parse(), Ok(unit), "{text}");
        }
        for text in ["", "kg", "dB", "0 mm", "99999 km", "mm/0h", "-1", "mm/month", "é-1"] {
            assert!(text.parse::<RainUnit>().is_err(), "{text}");
        }
    }

    #[test]
    fn only_one_unit_makes_a_microwave() {
        assert_eq!(microwave(38.5), Some((38.5, "GHz")));
        assert_eq!(microwave(38_500.0), Some((38.5, "MHz")));
        assert_eq!(microwave(38.5e9), Some((38.5, "Hz")));
        assert_eq!([0.0, -9999.0, f64::NAN].map(microwave), [None; 3]);
    }
}
