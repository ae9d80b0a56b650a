//! Which values of a file are wanted, and in what units they are.

use std::path::{Path, PathBuf};

use isohyet_core::{Notes, TimeLabel};
use serde::{Deserialize, Serialize};

use crate::names::Column;
use crate::table::TableOptions;
use crate::units::RainUnit;
use crate::{Error, Result};

/// The kind of sensor.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Kind {
    Links,
    Gauges,
}

impl Kind {
    /// Its table in the configuration.
    pub fn name(self) -> &'static str {
        match self {
            Kind::Links => "links",
            Kind::Gauges => "gauges",
        }
    }

    /// The columns that place a sensor, longitude first.
    pub fn coordinates(self) -> &'static [Column] {
        match self {
            Kind::Links => &[Column::Site0Lon, Column::Site0Lat, Column::Site1Lon, Column::Site1Lat],
            Kind::Gauges => &[Column::Lon, Column::Lat],
        }
    }

    /// The columns that describe a sensor.
    pub fn facts(self) -> Vec<Column> {
        let radio = [Column::Frequency, Column::Length, Column::Polarization];
        [self.coordinates(), if self == Kind::Links { &radio } else { &[] }].concat()
    }
}

/// A measured column or variable of a file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Measure {
    /// What it holds. [`Column::Rain`] is a depth and [`Column::Rate`] a rate, whatever the file calls them.
    pub quantity: Column,
    /// Its name in the file.
    pub name: String,
    /// Brings its values to mm, mm/h or dBm.
    pub scale: f32,
}

/// What the configuration can say about the records of links or gauges.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RecordOptions {
    /// Which end of its interval a time names.
    pub time_label: Option<TimeLabel>,
    /// The variable or column that holds rain; for links, to be read instead of levels.
    pub variable: Option<String>,
    /// The units of that rain.
    pub units: Option<RainUnit>,
    /// A table of sites, frequencies and lengths. It overrides what the files say.
    pub metadata: Option<PathBuf>,
    /// How to read tables.
    pub csv: TableOptions,
}

/// The options for one kind of sensor.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Request {
    pub kind: Kind,
    pub options: RecordOptions,
}

impl Request {
    pub fn key(&self, key: &str) -> String {
        format!("{}.{key}", self.kind.name())
    }

    pub fn wants_rain(&self) -> bool {
        self.kind == Kind::Gauges || self.options.variable.is_some() || self.options.units.is_some()
    }

    /// The quantities to read among those that a file `has`: the least processed ones.
    pub fn choose(&self, has: impl Fn(Column) -> bool) -> Vec<Column> {
        use Column::{Rain, Rate, Rsl, RslAvg, RslMax, RslMin, Tsl, TslAvg, TslMax, TslMin};
        // What each choice needs, and what it takes besides.
        let choices: [(&[Column], &[Column]); 5] = [
            (&[Rsl], if has(Tsl) { &[Tsl] } else { &[TslAvg, TslMin, TslMax] }),
            (&[RslMin, RslMax], &[RslAvg, TslMin, TslMax, TslAvg, Tsl]),
            (&[RslAvg], &[TslAvg, Tsl, TslMin, TslMax]),
            (&[Rain], &[]),
            (&[Rate], &[]),
        ];
        let allowed = &choices[if self.wants_rain() { 3 } else { 0 }..];
        let chosen = allowed.iter().find(|(needed, _)| needed.iter().all(|&column| has(column)));
        chosen.map_or(Vec::new(), |&(needed, extra)| {
            [needed, extra].concat().into_iter().filter(|&c| has(c)).collect()
        })
    }

    /// Settles the units of `name`, which holds `quantity` and is labelled `label`.
    pub fn measure(
        &self,
        path: &Path,
        quantity: Column,
        name: &str,
        label: Option<&str>,
        notes: &Notes,
    ) -> Result<Measure> {
        let measure =
            |quantity, scale: f64| Ok(Measure { quantity, name: name.to_owned(), scale: scale as f32 });
        if !matches!(quantity, Column::Rain | Column::Rate) {
            return match label.map(str::to_lowercase).as_deref() {
                Some("w" | "mw" | "v" | "mv") => {
                    Err(Error::unreadable(path, format!("`{name}` is not in dBm")))
                }
                _ => measure(quantity, 1.0),
            };
        }
        let ask = |cause: String| Error::ambiguous(path, cause, &self.key("units"));
        let unit = match (self.options.units, label) {
            (Some(unit), _) => unit,
            (None, Some(label)) => label
                .parse()
                .map_err(|_| ask(format!("`{name}` is in `{label}`, not a known unit of rain")))?,
            (None, None) => {
                let unit = match quantity {
                    Column::Rate => RainUnit::MM_PER_HOUR,
                    _ if self.kind == Kind::Gauges || name.to_lowercase().contains("amount") => RainUnit::MM,
                    _ => return Err(ask(format!("`{name}` has no units, and could be a depth or a rate"))),
                };
                let text = format!("`{name}` has no units and is read as {unit} (`{}`)", self.key("units"));
                notes.assume(self.kind.name(), text);
                unit
            }
        };
        match unit {
            RainUnit::Depth(scale) => measure(Column::Rain, scale),
            RainUnit::Rate(scale) => measure(Column::Rate, scale),
            RainUnit::Dbz => Err(ask(format!("`{name}` is in dBZ, which is neither a depth nor a rate"))),
        }
    }

    /// Refuses a file that does not place its sensors, unless a table of sites does.
    pub fn require_places(&self, path: &Path, has: impl Fn(Column) -> bool) -> Result<()> {
        match self.kind.coordinates().iter().find(|&&column| !has(column)) {
            Some(lacking) if self.options.metadata.is_none() => {
                let cause = format!(
                    "it has no `{}`, so the {} need a table of sites",
                    lacking.key(),
                    self.kind.name()
                );
                Err(Error::ambiguous(path, cause, &self.key("metadata")))
            }
            _ => Ok(()),
        }
    }
}
