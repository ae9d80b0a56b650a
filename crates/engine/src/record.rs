//! What a run did, as it is stored: one record for each product period, and `run.json` for the whole.

use std::ops::AddAssign;
use std::path::{Path, PathBuf};
use std::time::Instant;

use isohyet_core::{Axis, Depth, Grid, Note, Time};
use isohyet_io::{InFile, InputFile};
use isohyet_mapping::MapRecord;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::links::Trace;
use crate::plan::Kinds;
use crate::radar::ScanRecord;

/// The version of the records' layout. Every later release reads every earlier one.
pub const FORMAT_VERSION: u32 = 1;

/// The name of the record of a whole run, in the output folder.
pub const RUN_RECORD: &str = "run.json";

/// The whole run. `Steps` is a parameter so that a season can be written or passed over without holding it.
#[derive(Debug, Serialize, Deserialize)]
pub struct RunRecord<Steps = Vec<StepRecord>> {
    /// See [`FORMAT_VERSION`].
    pub format_version: u32,
    /// The version of the program.
    pub program_version: String,
    /// The resolved configuration.
    pub configuration: serde_json::Value,
    /// The steps that were made.
    pub time: Axis,
    /// The cells.
    pub grid: Grid,
    /// The projection, as WKT.
    pub crs: String,
    /// The files that were read.
    pub inputs: Kinds<Vec<InputFile>>,
    /// The links.
    pub links: Vec<isohyet_core::Link>,
    /// The gauges.
    pub gauges: Vec<isohyet_core::Gauge>,
    /// What was assumed, doubted, skipped and set aside.
    pub notes: Vec<Note>,
    /// The time spent, over all shards and resumptions.
    pub timings: Timings,
    /// The records of the periods, relative to the output folder.
    pub periods: Vec<PathBuf>,
    /// Every step.
    pub steps: Steps,
}

/// The steps of one NetCDF file. It is written after their products, so it vouches for them.
#[derive(Debug, Serialize, Deserialize)]
pub struct PeriodRecord<Step = StepRecord> {
    /// See [`FORMAT_VERSION`].
    pub format_version: u32,
    /// A digest of everything that the products depend on.
    pub fingerprint: String,
    /// For provisional products, a digest of the input of their own steps.
    pub provisional: Option<String>,
    /// The products.
    pub products: Vec<Product>,
    /// The steps in which no cell has a value.
    pub empty_steps: usize,
    /// The notes that reading the values gave rise to.
    pub notes: Vec<Note>,
    /// The time spent since the period before.
    pub timings: Timings,
    /// In the first period of a UTC day, the signal of that day's wettest link.
    pub trace: Option<Trace>,
    /// Each step.
    pub steps: Vec<Step>,
}

/// A file that was written.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Product {
    /// Its path, relative to the output folder.
    pub path: PathBuf,
    /// Its size in bytes.
    pub size: u64,
}

/// One step.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StepRecord {
    /// Its beginning.
    pub start: Time,
    /// Its end.
    pub end: Time,
    /// Whether it was made before all of its input had arrived.
    pub provisional: bool,
    /// How many links had a value.
    pub links: usize,
    /// How many gauges had a value.
    pub gauges: usize,
    /// Whether there was radar.
    pub radar: bool,
    /// The share of the cells that have a value.
    pub coverage: f32,
    /// The mean of those cells.
    pub mean: Option<Depth>,
    /// The largest of them.
    pub max: Option<Depth>,
    /// Methods, fitted parameters and fallbacks. Sensors are numbered through the links, then the gauges.
    pub map: MapRecord,
    /// The sensors that the map left out, by name, with the reason.
    pub set_aside: Vec<(String, String)>,
    /// The radar scans.
    pub scans: Vec<ScanRecord>,
}

/// Seconds of wall time by stage. Mapping and writing overlap each other and the stages before them.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Timings {
    /// Reading links and retrieving their rain.
    pub links: f64,
    /// Reading gauges.
    pub gauges: f64,
    /// Reading, correcting and gridding radar.
    pub radar: f64,
    /// Comparing the sensors and fitting parameters.
    pub fitting: f64,
    /// Mapping and compressing, and writing the files of single steps.
    pub mapping: f64,
    /// Writing NetCDF files.
    pub writing: f64,
}

impl Timings {
    /// Does `work` and adds the time it took to `seconds`.
    pub fn measure<T>(seconds: &mut f64, work: impl FnOnce() -> T) -> T {
        let began = Instant::now();
        let result = work();
        *seconds += began.elapsed().as_secs_f64();
        result
    }
}

impl AddAssign for Timings {
    fn add_assign(&mut self, other: Timings) {
        self.links += other.links;
        self.gauges += other.gauges;
        self.radar += other.radar;
        self.fitting += other.fitting;
        self.mapping += other.mapping;
        self.writing += other.writing;
    }
}

/// Reads a [`RunRecord`] or a [`PeriodRecord`] of this or an earlier release.
pub fn read<Record: DeserializeOwned>(path: &Path) -> Result<Record> {
    #[derive(Deserialize)]
    struct Versioned {
        format_version: u32,
    }
    let text = std::fs::read_to_string(path).reading(path)?;
    let Versioned { format_version } = serde_json::from_str(&text).reading(path)?;
    if format_version > FORMAT_VERSION {
        let cause = format!("record format {format_version} is newer than this program's {FORMAT_VERSION}");
        return Err(isohyet_io::Error::unreadable(path, cause).into());
    }
    Ok(serde_json::from_str(&text).reading(path)?)
}
