//! What files say about a channel, before any of it is judged.

use isohyet_core::LonLat;
use serde::{Deserialize, Serialize};

use super::Kind;
use crate::names::Column;
use crate::units;

/// The facts of one channel as stated. Numbers that are not stated are NaN, and texts empty.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Description {
    pub id: String,
    pub sublink: String,
    /// A gauge has only the first.
    pub sites: [LonLat; 2],
    pub frequency: f64,
    /// The hertz in the unit that `frequency` is labelled with.
    pub frequency_unit: f64,
    pub length: f64,
    /// The metres in the unit that `length` is labelled with.
    pub length_unit: f64,
    pub polarization: String,
}

/// Equal for descriptions that state the same.
pub(super) type Key = ([String; 3], [u64; 8]);

/// An id without the differences that nobody sees: characters of no width, and the kind and number of spaces.
pub(super) fn tidy_id(id: &str) -> String {
    if id.bytes().all(|byte| byte.is_ascii_graphic()) {
        return id.to_owned();
    }
    let is_invisible = |letter| matches!(letter, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}' | '\u{feff}');
    let visible = id.replace(is_invisible, "").replace(['\u{2010}', '\u{2011}'], "-");
    Vec::from_iter(visible.split_whitespace()).join(" ")
}

/// Spreadsheets drop the leading zeros of an id, data frames add a decimal, and people change its letter case.
pub(super) fn loose(id: &str) -> String {
    let id = tidy_id(id);
    id.strip_suffix(".0").unwrap_or(&id).trim_start_matches('0').to_lowercase()
}

impl Description {
    pub fn new(id: &str, sublink: &str) -> Description {
        Description {
            id: tidy_id(id),
            sublink: tidy_id(sublink),
            sites: [LonLat { lon: f64::NAN, lat: f64::NAN }; 2],
            frequency: f64::NAN,
            frequency_unit: f64::NAN,
            length: f64::NAN,
            length_unit: f64::NAN,
            polarization: String::new(),
        }
    }

    /// States the number of `column`, which is labelled with `unit`.
    pub fn set(&mut self, column: Column, value: f64, unit: Option<&str>) {
        let size = |of: fn(&str) -> Option<f64>| unit.and_then(of).unwrap_or(f64::NAN);
        match column {
            Column::Lon | Column::Site0Lon => self.sites[0].lon = value,
            Column::Lat | Column::Site0Lat => self.sites[0].lat = value,
            Column::Site1Lon => self.sites[1].lon = value,
            Column::Site1Lat => self.sites[1].lat = value,
            Column::Frequency => (self.frequency, self.frequency_unit) = (value, size(units::hertz)),
            Column::Length => {
                (self.length, self.length_unit) = match size(units::path_metres) {
                    // Metres and kilometres are often mixed up, and are told apart by the size later.
                    metres if metres.is_nan() || metres == 1.0 || metres == 1e3 => (value, metres),
                    metres => (value * metres, 1.0),
                }
            }
            _ => {}
        }
    }

    /// Whether it has the coordinates that its kind of sensor needs.
    pub fn is_placed(&self, kind: Kind) -> bool {
        self.sites[..kind.coordinates().len() / 2].iter().all(|site| !(site.lon + site.lat).is_nan())
    }

    /// Takes what it does not state itself from `other`.
    pub fn complete(&mut self, other: &Description) {
        for (own, other) in self.sites.iter_mut().zip(other.sites) {
            if own.lon.is_nan() || own.lat.is_nan() {
                *own = other;
            }
        }
        if self.frequency.is_nan() {
            (self.frequency, self.frequency_unit) = (other.frequency, other.frequency_unit);
        }
        if self.length.is_nan() {
            (self.length, self.length_unit) = (other.length, other.length_unit);
        }
        if self.polarization.is_empty() {
            self.polarization.clone_from(&other.polarization);
        }
    }

    pub(super) fn key(&self) -> Key {
        let [a, b] = self.sites;
        let numbers =
            [a.lon, a.lat, b.lon, b.lat, self.frequency, self.frequency_unit, self.length, self.length_unit];
        ([&self.id, &self.sublink, &self.polarization].map(String::clone), numbers.map(f64::to_bits))
    }
}
