//! What the headers of radar files say.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use isohyet_core::{Duration, NoteKind, Notes, Site, Span, Time, TimeLabel};
use serde::{Deserialize, Serialize};

use super::moments::Moment;
use super::{Coding, GridGeometry, RadarGeometry, RadarOptions};
use crate::Result;
use crate::cf::Stamp;
use crate::projection::Projection;
use crate::units::RainUnit;

/// Said once for all files, since each analysis may come with dozens of forecasts.
pub(crate) const FORECASTS: &str = "forecasts are passed over";

/// The header of one file.
#[derive(Clone, Serialize, Deserialize)]
pub struct Header {
    /// The variable, quantity, moment, product or band that is read. Empty for sweeps without reflectivity.
    pub variable: String,
    /// The key of its radar or grid in the [`Catalogue`].
    pub radar: String,
    /// What it holds.
    pub content: Content,
    /// How to decode its fields, if its source hands them over as counts.
    pub coding: Option<Coding>,
    /// Whether its field ends after the nominal time, as a forecast does and a sum that is named by its start.
    pub ends_late: bool,
}

impl Header {
    /// The header of values that come decoded and are no forecast.
    pub fn new(variable: String, radar: String, content: Content) -> Header {
        Header { variable, radar, content, coding: None, ends_late: false }
    }

    /// The header of a sound file that is of no use, for this reason.
    pub fn passed_over(cause: impl Display) -> Header {
        Header::new(String::new(), String::new(), Content::PassedOver(cause.to_string()))
    }
}

/// What a file of sweeps calls itself and its radar. Corrected sweeps are written under the same names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Identity {
    /// The time of the file as a whole, which can be minutes from that of any sweep.
    pub nominal: Time,
    /// The radar as ODIM's `source` names it, such as `NOD:behel` or `PLC:Bonn`.
    pub source: Option<String>,
}

impl Identity {
    /// For a format that names only the place of its radar.
    pub fn of_place(nominal: Time, place: Option<&str>) -> Identity {
        let place = place.map(|name| name.replace(|c: char| c == ',' || c.is_control(), " "));
        Identity { nominal, source: place.filter(|name| !name.is_empty()).map(|name| format!("PLC:{name}")) }
    }
}

/// One sweep in a header.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Listed {
    /// The number by which its format finds it.
    pub index: usize,
    /// When it began.
    pub time: Time,
    /// In degrees.
    pub elevation: f64,
    /// The far end of its rays, in metres.
    pub range: f64,
    /// The row of the ray that was measured first.
    pub first_ray: usize,
    /// For each [`Moment`] that it holds, how good that is, from 0 for the best.
    pub(crate) ranks: [Option<u8>; 4],
}

impl Listed {
    pub(crate) fn rank(&self, moment: Moment) -> Option<u8> {
        self.ranks[moment as usize]
    }

    pub(crate) fn holds(&self, moment: Moment) -> bool {
        self.rank(moment).is_some()
    }
}

/// What a file holds.
#[derive(Clone, Serialize, Deserialize)]
pub enum Content {
    /// Nothing to make a map from, for this reason: a forecast, say. It is no damage.
    PassedOver(String),
    /// One volume, or some of its sweeps or moments.
    Sweeps {
        /// What the file calls itself and its radar.
        identity: Identity,
        /// The lowest that hold a moment of use; at least one.
        sweeps: Vec<Listed>,
        /// The names of all that it holds, for messages.
        quantities: String,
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

    /// Says that something in a file looks wrong.
    pub fn warn(&self, path: &Path, text: impl Display) {
        self.notes.warn(path.display(), text);
    }

    /// Says that sweeps of the radar at `site` are left out.
    pub fn set_aside(&self, site: Site, text: impl Display) {
        self.notes.add(
            NoteKind::SetAside,
            format!("radar at {:.4}, {:.4}", site.place.lat, site.place.lon),
            text,
        );
    }

    /// The header of a forecast, which is passed over.
    pub fn forecast(&self) -> Header {
        self.assume(FORECASTS);
        Header::passed_over("a forecast is not a measurement")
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
