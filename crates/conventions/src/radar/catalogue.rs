//! What the headers of radar files say.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::PathBuf;

use isohyet_core::{Duration, Notes, Site, Span, Time, TimeLabel};
use serde::{Deserialize, Serialize};

use super::{GridGeometry, RadarGeometry, RadarOptions};
use crate::Result;
use crate::cf::Stamp;
use crate::projection::Projection;
use crate::units::RainUnit;

/// The header of one file.
#[derive(Clone, Serialize, Deserialize)]
pub struct Header {
    /// The variable, quantity, moment, product or band that is read.
    pub variable: String,
    /// The key of its radar or grid in the [`Catalogue`].
    pub radar: String,
    /// What it holds.
    pub content: Content,
}

/// What a file holds.
#[derive(Clone, Serialize, Deserialize)]
pub enum Content {
    /// One volume, or a part of one.
    Sweeps {
        /// The nominal time.
        time: Time,
        /// The lowest elevation, in degrees.
        lowest: f64,
    },
    /// Fields on one grid.
    Grids {
        /// The unit of their values.
        unit: RainUnit,
        /// The time of each. At least one has a time.
        stamps: Vec<Option<Stamp>>,
    },
}

/// A file that was opened.
#[derive(Clone, Serialize, Deserialize)]
pub struct Entry {
    /// Its name in its source.
    pub path: PathBuf,
    /// The name of its format.
    pub format: String,
    /// What it holds.
    pub header: Header,
}

/// The radars and grids met so far. Keys describe them, so their order does not depend on that of the files.
pub struct Catalogue<'a> {
    /// What the configuration says.
    pub options: &'a RadarOptions,
    /// Reads the projections that files name.
    pub projection: &'a dyn Projection,
    pub(crate) notes: &'a Notes,
    pub(crate) radars: &'a mut BTreeMap<String, RadarGeometry>,
}

impl Catalogue<'_> {
    /// Says what was assumed, once for all files.
    pub fn assume(&self, text: impl Display) {
        self.notes.assume("radar", text);
    }

    /// The key of a radar. Positions that round to the same 100 m are one radar.
    pub fn radar(&mut self, site: Site, range: f64) -> String {
        let key = format!("radar {:.3} {:.3}", site.place.lon, site.place.lat);
        let radar = self.radars.entry(key.clone()).or_insert(RadarGeometry::Polar { site, range });
        if let RadarGeometry::Polar { range: longest, .. } = radar {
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
        if !self.radars.contains_key(&key) {
            let geometry = build(self)?;
            self.radars.insert(key.clone(), RadarGeometry::Grid(geometry));
        }
        Ok(key)
    }
}

/// The name of what `unit` measures.
pub(crate) fn quantity(unit: RainUnit) -> &'static str {
    match unit {
        RainUnit::Depth(_) => "rain amounts",
        RainUnit::Rate(_) => "rain rates",
        RainUnit::Dbz => "reflectivity",
    }
}

/// The centres of `count` cells, each `step` long, from the outer `edge` of the first.
pub fn centres(edge: f64, step: f64, count: usize) -> Vec<f64> {
    (0..count).map(|cell| edge + (cell as f64 + 0.5) * step).collect()
}

/// The `interval` that `time` is the `label` of.
pub fn labelled(time: Time, label: TimeLabel, interval: Duration) -> Span {
    match label {
        TimeLabel::Start => Span::new(time, time + interval),
        TimeLabel::End => Span::new(time - interval, time),
    }
}
