//! Which values of a file are wanted, and in what units they are.

use std::path::{Path, PathBuf};

use isohyet_core::{Notes, TimeLabel};
use serde::{Deserialize, Serialize};

use crate::names::{Column, Heading, RATE, Words};
use crate::table::TableOptions;
use crate::units::{self, RainUnit};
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
    /// The CRS of coordinates that are not degrees of WGS 84.
    pub crs: Option<String>,
    /// How to read tables.
    pub csv: TableOptions,
}

/// The options for one kind of sensor.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Request {
    pub kind: Kind,
    pub options: RecordOptions,
    /// Whether times without a row are dry, so that a row without a value must be told from them.
    pub omits_dry: bool,
}

/// The unit that is one of the words of a name, as in `Rain_mm_Tot` or `RainIn`.
fn unit_in_name(words: &Words) -> Option<&'static str> {
    // Before other words, `in` is only English.
    let mut rest = words.0.iter().skip_while(|word| *word != "in");
    let ends_in_inches = rest.next().is_some() && rest.all(|word| ["tot", "total", "sum"].contains(&&**word));
    let named = ["mm", "cm", "inch", "inches", "mmh", "mmph"].into_iter().find(|unit| words.has(unit));
    let named = named.map(|unit| if unit.starts_with("mm") && unit != "mm" { "mm/h" } else { unit });
    named.or(ends_in_inches.then_some("in"))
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
        use Column::{Loss, LossAvg, LossMax, LossMin, Rain, Rate, Rsl, RslAvg, RslMax, RslMin};
        use Column::{Tsl, TslAvg, TslMax, TslMin};
        // What each choice needs, and what it takes besides.
        let choices: [(&[Column], &[Column]); 8] = [
            (&[Rsl], if has(Tsl) { &[Tsl] } else { &[TslAvg, TslMin, TslMax] }),
            (&[RslMin, RslMax], &[RslAvg, TslMin, TslMax, TslAvg, Tsl]),
            (&[RslAvg], &[TslAvg, Tsl, TslMin, TslMax]),
            (&[Rain], &[]),
            (&[Rate], &[]),
            (&[Loss], &[]),
            (&[LossMin, LossMax], &[LossAvg]),
            (&[LossAvg], &[]),
        ];
        let allowed = if self.wants_rain() { &choices[3..5] } else { &choices };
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
            // A loss may have been named as the level that it replaces.
            let named = Heading::new(name).meaning().filter(|named| named.as_level() == quantity);
            let (quantity, label) = (named.unwrap_or(quantity), label.unwrap_or("dBm").to_lowercase());
            if ["w", "mw", "v", "mv"].contains(&&*label) {
                return Err(Error::unreadable(path, format!("`{name}` is not in dBm")));
            }
            let scale = units::decibels(&label);
            if scale.is_none() {
                notes.warn("links", format!("`{name}` is labelled `{label:.40}`, and is read as dBm"));
            }
            return measure(quantity, scale.unwrap_or(1.0));
        }
        let ask = |cause: String| Error::ambiguous(path, cause, &self.key("units"));
        let words = Words::of(name);
        let is_rate = quantity == Column::Rate || words.has(RATE) || Column::Rate.is_called(name);
        let in_name = unit_in_name(&words);
        let label = label.or(in_name.filter(|unit| !is_rate || unit.contains('/')));
        let is_scaled =
            label.is_none_or(|label| label == "mm") && words.has("tenth tenths hundredths x10 x100");
        let is_counted = label.is_none() && words.has("tip tips count counts pulses clicks");
        if self.options.units.is_none()
            && (is_scaled || is_counted || (label.is_none() && in_name.is_some_and(|unit| unit != "mm")))
        {
            return Err(ask(format!("by its name, `{name}` is not in mm")));
        }
        let unit = match (self.options.units, label) {
            (Some(unit), _) => unit,
            (None, Some(label)) => match label.parse() {
                Ok(RainUnit::Depth(_)) if words.has(RATE) => {
                    return Err(ask(format!("`{name}` is called a rate, but `{label}` is a depth")));
                }
                Ok(unit) => unit,
                Err(_) => return Err(ask(format!("`{name}` is in `{label}`, not a known unit of rain"))),
            },
            (None, None) => {
                let unit = match quantity {
                    _ if is_rate => RainUnit::MM_PER_HOUR,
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

    /// The refusal of `headings` that place sensors only in a map projection.
    pub fn lacks_crs(&self, path: &Path, headings: &[Heading]) -> Option<Error> {
        let found = self
            .kind
            .coordinates()
            .iter()
            .map(|column| Some(&*headings[column.find_projected(headings)?].text));
        let cause = format!(
            "`{}` are in a CRS that it does not name",
            found.collect::<Option<Vec<_>>>()?.join("`, `")
        );
        Some(Error::ambiguous(path, cause, &self.key("crs")))
    }

    /// Refuses a file that does not place its sensors, unless a table of sites does.
    pub fn require_places(
        &self,
        path: &Path,
        headings: &[Heading],
        has: impl Fn(Column) -> bool,
    ) -> Result<()> {
        match self.kind.coordinates().iter().find(|&&column| !has(column)) {
            Some(lacking) if self.options.metadata.is_none() => {
                let cause = format!(
                    "it has no `{}`, so the {} need a table of sites",
                    lacking.key(),
                    self.kind.name()
                );
                Err(self
                    .lacks_crs(path, headings)
                    .unwrap_or_else(|| Error::ambiguous(path, cause, &self.key("metadata"))))
            }
            _ => Ok(()),
        }
    }
}
