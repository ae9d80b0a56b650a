//! What a run did, as it is stored: one record for each product period, and `run.json` for the whole.

use std::path::{Path, PathBuf};

use isohyet_conventions::InputFile;
use isohyet_core::{Axis, Grid, Note, Span};
use isohyet_pipeline::links::Trace;
use isohyet_pipeline::step::StepRecord;
use isohyet_pipeline::validate::{self, Validation};
use isohyet_pipeline::{Kinds, Timings};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Error, InFile, Result, atomic};

/// The version of the records' layout. Every later release reads every earlier one.
pub const FORMAT_VERSION: u32 = 1;

/// The name of the record of a whole run, in the output folder.
pub const RUN_RECORD: &str = "run.json";

/// The name of the scores of a validation, in the output folder.
const VALIDATION: &str = "validation.json";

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

/// The steps of one NetCDF file. It is written after their products, so that it marks them as whole.
#[derive(Debug, Serialize, Deserialize)]
pub struct PeriodRecord<Step = StepRecord> {
    /// See [`FORMAT_VERSION`].
    pub format_version: u32,
    /// A digest of everything that the products depend on.
    pub fingerprint: String,
    /// For provisional products, a digest of the input of their own steps.
    pub provisional: Option<String>,
    /// A digest of the program's version and the settings alone. Release 0.1.0 wrote neither this nor `input`.
    #[serde(default)]
    pub identity: Option<String>,
    /// How much input the products rest on.
    #[serde(default)]
    pub input: Option<Kinds<InputAmount>>,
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

/// How much input of one kind there was in a window.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct InputAmount {
    /// The window.
    pub window: Span,
    /// For each of its hours, the values or frames in the files that begin in it. Earlier files count in the first.
    pub hours: Vec<u64>,
}

/// A file that was written.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Product {
    /// Its path, relative to the output folder.
    pub path: PathBuf,
    /// Its size in bytes.
    pub size: u64,
}

/// Reads a [`RunRecord`] or a [`PeriodRecord`] of this or an earlier release.
pub fn read<Record: DeserializeOwned>(path: &Path) -> Result<Record> {
    read_up_to(FORMAT_VERSION, path)
}

/// The validation that was saved in an output folder, if any was.
pub fn read_validation(dir: &Path) -> Result<Option<Validation>> {
    let path = dir.join(VALIDATION);
    path.exists().then(|| read_up_to(validate::VERSION, &path)).transpose()
}

pub(crate) fn read_up_to<Record: DeserializeOwned>(newest: u32, path: &Path) -> Result<Record> {
    #[derive(Deserialize)]
    struct Versioned {
        #[serde(alias = "version")]
        format_version: u32,
    }
    let text = std::fs::read_to_string(path).reading(path)?;
    let Versioned { format_version } = serde_json::from_str(&text).reading(path)?;
    if format_version > newest {
        let cause = format!("its format version is {format_version}, newer than this program's {newest}");
        return Err(Error::unreadable(path, cause));
    }
    serde_json::from_str(&text).reading(path)
}

/// Saves a validation in an output folder.
pub fn write_validation(validation: &Validation, dir: &Path) -> Result<()> {
    let path = dir.join(VALIDATION);
    atomic::write(&path, serde_json::to_string_pretty(validation).writing(&path)? + "\n")?;
    tracing::info!("saved {}", path.display());
    Ok(())
}
