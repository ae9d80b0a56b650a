//! What the headers of radar files say.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::PathBuf;

use isohyet_core::{NoteKind, Notes, Site, Time};
use serde::{Deserialize, Serialize};

use super::format::Format;
use super::{GridGeometry, RadarOptions, Source};
use crate::Result;
use crate::cf::Stamp;
use crate::units::RainUnit;

/// The header of one file.
#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    /// The variable, quantity, moment, product or band that is read.
    pub variable: String,
    /// The key of its source in the [`Catalogue`].
    pub source: String,
    pub content: Content,
}

/// What a file holds.
#[derive(Serialize, Deserialize)]
pub(super) enum Content {
    /// One volume, or a part of one.
    Sweeps { time: Time, lowest: f64 },
    /// A field for each stamp. At least one stamp is there.
    Grids { unit: RainUnit, stamps: Vec<Option<Stamp>> },
}

/// A file that was opened.
#[derive(Serialize, Deserialize)]
pub(super) struct Entry {
    pub path: PathBuf,
    pub format: Format,
    pub header: Header,
}

/// The sources met so far. Keys describe them, so their order does not depend on that of the files.
pub(super) struct Catalogue<'a> {
    pub options: &'a RadarOptions,
    pub notes: &'a Notes,
    pub sources: BTreeMap<String, Source>,
}

impl Catalogue<'_> {
    /// Says what was assumed, once for all files.
    pub fn assume(&self, text: impl Display) {
        self.notes.add(NoteKind::Assumed, "radar", text);
    }

    /// The key of a radar. Positions that round to the same 100 m are one radar.
    pub fn radar(&mut self, site: Site, range: f64) -> String {
        let key = format!("radar {:.3} {:.3}", site.place.lon, site.place.lat);
        let source = self.sources.entry(key.clone()).or_insert(Source::Polar { site, range });
        if let Source::Polar { range: longest, .. } = source {
            *longest = longest.max(range);
        }
        key
    }

    /// The key of the grid that `definition` fixes. `build` is called only for a new one, because
    /// projections are slow to set up and a season has tens of thousands of files.
    pub fn grid(
        &mut self,
        unit: RainUnit,
        definition: impl Display,
        build: impl FnOnce(&Self) -> Result<GridGeometry>,
    ) -> Result<String> {
        let key = format!("grid {} {definition}", quantity(unit));
        if !self.sources.contains_key(&key) {
            let geometry = build(self)?;
            self.sources.insert(key.clone(), Source::Grid(geometry));
        }
        Ok(key)
    }
}

/// The name of what `unit` measures.
pub(super) fn quantity(unit: RainUnit) -> &'static str {
    match unit {
        RainUnit::Depth(_) => "rain amounts",
        RainUnit::Rate(_) => "rain rates",
        RainUnit::Dbz => "reflectivity",
    }
}

/// The centres of `count` cells, each `step` long, from the outer `edge` of the first.
pub(super) fn centres(edge: f64, step: f64, count: usize) -> Vec<f64> {
    (0..count).map(|cell| edge + (cell as f64 + 0.5) * step).collect()
}
