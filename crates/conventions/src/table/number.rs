//! Numbers as they are typed.

const MISSING_WORDS: [&str; 14] =
    ["", "na", "n/a", "n.a.", "#n/a", "#nv", "<na>", "null", "none", "missing", "-", "--", "---", "?"];
const MISSING_NUMBERS: [f64; 5] = [-999.0, -999.9, -9999.0, -9999.9, -99999.0];

/// The number in a field: NaN if it is marked as missing, None if it is something else.
///
/// A lone comma is a decimal mark. Where it groups thousands instead, the value is a frequency or a
/// length, whose unit is found from its size anyway.
pub(crate) fn number(field: &str) -> Option<f64> {
    let typed = || {
        if MISSING_WORDS.iter().any(|word| word.eq_ignore_ascii_case(field)) {
            return Some(f64::NAN);
        }
        // East Asian keyboards have wide forms of the digits and marks.
        let narrow = |mark: char| match mark {
            '−' | '–' => '-',
            '！'..='～' => char::from((u32::from(mark) - 0xfee0) as u8),
            _ => mark,
        };
        let text = String::from_iter(field.chars().map(narrow));
        let decimal = text.rfind([',', '.']).filter(|&at| text.matches(&text[at..=at]).count() == 1);
        let (whole, fraction) = decimal.map_or((&text[..], ""), |at| (&text[..at], &text[at + 1..]));
        let groups: Vec<_> = whole.split([',', '.', '\'', ' ', '\u{a0}', '\u{202f}']).collect();
        let grouped = groups[1..].iter().all(|group| group.len() == 3);
        format!("{}.{fraction}", groups.concat()).parse().ok().filter(|_| grouped)
    };
    let value: f64 = field.parse().ok().or_else(typed)?;
    Some(if value.is_finite() && !MISSING_NUMBERS.contains(&value) { value } else { f64::NAN })
}

/// The number in a field like `38 GHz`, and the unit that follows it.
pub(crate) fn with_unit(field: &str) -> Option<(f64, &str)> {
    let (count, unit) = field.split_at(field.find(char::is_alphabetic).filter(|&at| at > 0)?);
    Some((number(count.trim_end())?, unit)).filter(|_| crate::names::is_unit(unit))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_as_they_are_typed() {
        for text in [
            "-1234.5",
            "-1234,5",
            "−1.234,5",
            "-1,234.5",
            "-1 234,50",
            "-1'234.5",
            "-1,2345E3",
            "－１２３４．５",
        ] {
            assert_eq!(number(text), Some(-1234.5), "{text}");
        }
        assert_eq!(number("38.000.000"), Some(38e6));
        for text in ["", "NA", "NaN", "#N/A", "-9999", "-999,0", "inf"] {
            assert!(number(text).unwrap().is_nan(), "{text}");
        }
        for text in ["1.2.3", "1 2", "rain", "12 mm", ",", "2015-08-27"] {
            assert_eq!(number(text), None, "{text}");
        }
    }
}
