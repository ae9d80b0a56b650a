//! Coordinates as they are typed: in degrees, minutes and seconds, and with a hemisphere.

use super::number;

/// The sign that a word such as `S` or `west` gives a latitude or a longitude.
pub(crate) fn hemisphere(word: &str, is_latitude: bool) -> Option<f64> {
    match (word.to_lowercase().as_str(), is_latitude) {
        ("n" | "north", true) | ("e" | "east", false) => Some(1.0),
        ("s" | "south", true) | ("w" | "west", false) => Some(-1.0),
        _ => None,
    }
}

/// The coordinate in a field, like `-9.9`, `9.9° W`, `N 50 03.5` or `50°3'29.8"N`, and whether the field names its
/// hemisphere. NaN if it is marked as missing.
pub(crate) fn degrees(field: &str, is_latitude: bool) -> Option<(f64, bool)> {
    if let Some(value) = number(field) {
        return Some((value, false));
    }
    let is_letter = |letter: char| letter.is_ascii_alphabetic();
    let bare = field.trim_matches(is_letter);
    let word = field.replacen(bare, "", 1);
    let named = if word.is_empty() { None } else { Some(hemisphere(&word, is_latitude)?) };
    let unsigned = bare.trim().strip_prefix(['-', '−']);
    let parts =
        unsigned.unwrap_or(bare).split(|mark| " °º˚:'′’\"″”".contains(mark)).filter(|part| !part.is_empty());
    let parts: Vec<f64> = parts.map(|part| part.replace(',', ".").parse().ok()).collect::<Option<_>>()?;
    let (_, whole) = parts.split_last()?;
    let is_sound = parts.len() <= 3
        && (0.0..=360.0).contains(&parts[0])
        && whole.iter().all(|part| part.fract() == 0.0)
        && parts[1..].iter().all(|part| (0.0..=60.0).contains(part))
        && !(unsigned.is_some() && named == Some(1.0));
    let size: f64 = parts.iter().zip([1.0, 60.0, 3600.0]).map(|(part, per_degree)| part / per_degree).sum();
    is_sound.then_some((size * named.unwrap_or(if unsigned.is_some() { -1.0 } else { 1.0 }), named.is_some()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_latitude_in_many_spellings() {
        for text in ["-0.51", "0,51°S", "S 0.51", "0°30'36\"S", "-0° 30′ 36″", "0 30.6 south", "-0:30:36"]
        {
            assert!((degrees(text, true).unwrap().0 + 0.51).abs() < 1e-12, "{text}");
        }
        for text in ["9.9E", "50°61'", "50.5°30'", "-50N", "N50S", "1 2 3 4", "N", "°"] {
            assert_eq!(degrees(text, true), None, "{text}");
        }
    }
}
