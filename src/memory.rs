//! The whole chain on arrays in memory.
//!
//! A [`Dataset`] holds what a NetCDF file would, and is read by the same rules for names, units and time; the
//! manual's page on inputs gives them. So [`run`] gives the values that [`crate::run`] writes for such files.
//!
//! ```
//! use isohyet::memory::{self, Dataset, Input};
//! use isohyet::ndarray::array;
//!
//! let gauges = Dataset::default()
//!     .with("time", &["time"], array![1, 2], &[("units", "hours since 2024-06-01")])?
//!     .with("lon", &["id"], array![11.9, 12.0], &[])?
//!     .with("lat", &["id"], array![57.7, 57.7], &[])?
//!     .with("rainfall_amount", &["id", "time"], array![[2.0, 0.0], [2.0, 0.0]], &[("units", "mm")])?;
//! let run = memory::run("time.step = '1h'", Input::default().gauges(gauges))?;
//!
//! let (row, column) = (run.grid.rows / 2, run.grid.columns / 2);
//! let depths: Vec<_> = run.maps.iter().map(|map| map.depth.values[[row, column]]).collect();
//! assert_eq!(depths, [2.0, 0.0]);
//! # Ok::<(), isohyet::Error>(())
//! ```

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use isohyet_conventions::KnownRecords;
use isohyet_conventions::frames::{KnownRadar, RadarReader};
use isohyet_conventions::gauges::{GaugeReader, KnownGauges};
use isohyet_conventions::links::LinkReader;
use isohyet_conventions::memory::{Arrays, Memory};
use isohyet_core::Notes;
use isohyet_io::Proj;
use isohyet_pipeline::links::LinkStage;
use isohyet_pipeline::radar::RadarInput;
use isohyet_pipeline::settings::{self, Origin};
use isohyet_pipeline::step::FinishedStep;
use isohyet_pipeline::{Inputs, Kinds, Network, Pipeline, Plan, Settings, Sink, Timings};
use ndarray::{Array, Dimension};

use crate::types::{Axis, Grid, Note, NoteKind, RainMap, Sweep};
use crate::{Error, Result};
pub use isohyet_conventions::memory::Element;
/// Named arrays with attributes. Clones share the values.
#[derive(Clone, Debug, Default)]
pub struct Dataset(Arrays);

impl Dataset {
    /// This dataset with one more array, whose axes are called `dimensions`. Numbers in `attributes` are written
    /// as text. An axis must have the same length in every array.
    pub fn with<T: Element>(
        mut self,
        name: &str,
        dimensions: &[&str],
        values: Array<T, impl Dimension>,
        attributes: &[(&str, &str)],
    ) -> Result<Dataset> {
        self.0.add(name, dimensions, values.into_dyn(), attributes).map_err(Error::Refused)?;
        Ok(self)
    }
}

/// The input of a run. Each method may be called many times, as a run may have many files of each kind.
#[derive(Debug, Default)]
pub struct Input {
    memory: Memory,
    names: Kinds<Vec<PathBuf>>,
}

impl Input {
    /// With these records of links.
    pub fn links(mut self, records: Dataset) -> Input {
        self.memory.datasets.insert(next_name(&mut self.names.links, "links"), records.0);
        self
    }

    /// With these records of gauges.
    pub fn gauges(mut self, records: Dataset) -> Input {
        self.memory.datasets.insert(next_name(&mut self.names.gauges, "gauges"), records.0);
        self
    }

    /// With these radar grids, or this volume in the layout of CfRadial 1.
    pub fn radar(mut self, frames: Dataset) -> Input {
        self.memory.datasets.insert(next_name(&mut self.names.radar, "radar"), frames.0);
        self
    }

    /// With this radar sweep.
    pub fn sweep(mut self, sweep: Sweep) -> Input {
        self.memory.sweeps.insert(next_name(&mut self.names.radar, "radar"), sweep.into_inner());
        self
    }
}

/// Adds to `names` what messages are to call the next input of a kind.
fn next_name(names: &mut Vec<PathBuf>, kind: &str) -> PathBuf {
    let name = PathBuf::from(format!("{kind} input {}", names.len() + 1));
    names.push(name.clone());
    name
}

/// What a run in memory made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Maps {
    /// The steps.
    pub steps: Axis,
    /// The cells.
    pub grid: Grid,
    /// The projection of the grid, as well-known text.
    pub crs: String,
    /// The rain of each step.
    pub maps: Vec<RainMap>,
    /// What was assumed, doubted and set aside.
    pub notes: Vec<Note>,
}

/// Maps `input`. `settings` is the TOML of a configuration that has neither `[output]` nor `[export]` and names
/// no file. Input that cannot be read is an error, where a run on files would skip it.
///
/// It reads and writes no product, and changes nothing process-wide.
pub fn run(settings: &str, Input { mut memory, names }: Input) -> Result<Maps> {
    let origin = Origin { name: "settings".into(), text: settings.to_owned(), ..Origin::default() };
    let mut settings = Settings { origin: origin.clone(), ..settings::parse(&origin)? };
    if let Some(path) = settings.paths_mut().first() {
        return Err(Error::Refused(format!("settings: {}: a run in memory reads no files", path.display())));
    }
    let ([links], [gauges], [radar]) =
        (&mut settings.links[..], &mut settings.gauges[..], &mut settings.radar[..])
    else {
        return Err(Error::Refused("settings: a run in memory takes one network of each kind".into()));
    };
    Kinds { links: links.files, gauges: gauges.files, radar: radar.files } = names;
    settings.check(&Proj).map_err(|invalid| settings.refuse(&invalid))?;

    memory.projection = Some(Arc::new(Proj));
    let notes = Notes::default();
    let inputs = open(&settings, Arc::new(memory), &notes)?;
    let plan = Plan::new(settings, inputs, Arc::new(Proj), false, None, &notes)?;
    let (steps, grid, crs, sink) = (plan.steps, plan.grid, plan.crs.wkt.clone(), Collected::default());
    Pipeline::new(plan, &notes)?.run(&[steps], &sink)?;
    let notes = notes.list();
    if let Some(note) = notes.iter().find(|note| note.kind == NoteKind::Unreadable) {
        return Err(Error::Refused(format!("{}: {}", note.subject, note.text)));
    }
    Ok(Maps { steps, grid, crs, maps: sink.0.into_inner().unwrap_or_else(PoisonError::into_inner), notes })
}

fn open(settings: &Settings, memory: Arc<Memory>, notes: &Notes) -> Result<Inputs> {
    let (links, gauges, radar) = (&settings.links[0], &settings.gauges[0], &settings.radar[0]);
    let expected = settings.time.expected();
    let mut inputs = Inputs { networks: Vec::new(), radars: Vec::new() };
    if !links.files.is_empty() {
        let reader = LinkReader::open_with(
            &mut KnownRecords::new(expected),
            memory.clone(),
            &links.files,
            &links.options(),
            notes,
        )?;
        inputs.networks.push(Network::of_links(LinkStage::new(reader, links, &*memory, notes)?, links));
    }
    if !gauges.files.is_empty() {
        let reader = GaugeReader::open_with(
            &mut KnownGauges::new(expected),
            memory.clone(),
            &gauges.files,
            gauges,
            notes,
        )?;
        inputs.networks.push(Network::of_gauges(reader, gauges));
    }
    if !radar.files.is_empty() {
        let reader = RadarReader::open_with(
            &mut KnownRadar::new(expected),
            memory,
            &Proj,
            &radar.files,
            &radar.options(),
            notes,
        )?;
        inputs.radars.push(RadarInput::new(reader, radar));
    }
    Ok(inputs)
}

/// The sink that keeps every map.
#[derive(Default)]
struct Collected(Mutex<Vec<RainMap>>);

impl Sink for Collected {
    type Packed = RainMap;

    fn pack(&self, step: FinishedStep) -> Result<RainMap> {
        Ok(step.map)
    }

    fn take(&self, maps: Vec<RainMap>, _: Timings) -> Result<()> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).extend(maps);
        Ok(())
    }
}
