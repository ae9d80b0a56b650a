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

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use isohyet_conventions::memory::{Arrays, Memory};
use isohyet_core::Notes;
use isohyet_io::Proj;
use isohyet_pipeline::settings::{self, NetworkTable, Origin};
use isohyet_pipeline::step::FinishedStep;
use isohyet_pipeline::{Inputs, Kinds, Pipeline, Plan, Settings, Sink, Timings, refuse_unreadable};
use ndarray::{Array, Dimension};

use crate::types::{Axis, Grid, Note, RainMap, Sweep};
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

/// What messages call the inputs of one kind, by the name of their network.
type Names = BTreeMap<Option<String>, Vec<PathBuf>>;

/// The input of a run. Each method may be called many times, as a run may have many files of each kind.
#[derive(Debug, Default)]
pub struct Input {
    memory: Memory,
    names: Kinds<Names>,
    /// The network that the next input belongs to.
    network: Option<String>,
}

impl Input {
    /// The input that follows belongs to the network of its kind that has this `name` in the settings. It is needed
    /// only where the settings have several networks of one kind.
    ///
    /// ```
    /// # use isohyet::memory::{Dataset, Input};
    /// # let (official, private) = (Dataset::default(), Dataset::default());
    /// let settings = "gauges = [{ name = 'official' }, { name = 'private', trusted = false }]";
    /// let input = Input::default().network("official").gauges(official).network("private").gauges(private);
    /// ```
    pub fn network(self, name: &str) -> Input {
        Input { network: Some(name.to_owned()), ..self }
    }

    /// With these records of links.
    pub fn links(mut self, records: Dataset) -> Input {
        self.memory.datasets.insert(next_name(&mut self.names.links, &self.network, "links"), records.0);
        self
    }

    /// With these records of gauges.
    pub fn gauges(mut self, records: Dataset) -> Input {
        self.memory.datasets.insert(next_name(&mut self.names.gauges, &self.network, "gauges"), records.0);
        self
    }

    /// With these radar grids, or this volume in the layout of CfRadial 1.
    pub fn radar(mut self, frames: Dataset) -> Input {
        self.memory.datasets.insert(next_name(&mut self.names.radar, &self.network, "radar"), frames.0);
        self
    }

    /// With this radar sweep.
    pub fn sweep(mut self, sweep: Sweep) -> Input {
        self.memory
            .sweeps
            .insert(next_name(&mut self.names.radar, &self.network, "radar"), sweep.into_inner());
        self
    }
}

/// Adds to `names` what messages are to call the next input of a kind.
fn next_name(names: &mut Names, network: &Option<String>, kind: &str) -> PathBuf {
    let name = PathBuf::from(format!("{kind} input {}", names.values().flatten().count() + 1));
    names.entry(network.clone()).or_default().push(name.clone());
    name
}

/// Makes `names` the files of their networks. Input without a network goes to the only one there is.
fn assign<T: NetworkTable>(names: Names, tables: &mut [T]) -> Result<()> {
    let (kind, is_alone) = (T::KIND, tables.len() == 1);
    for (network, names) in names {
        let is_meant =
            |table: &&mut T| network.as_deref().map_or(is_alone, |name| table.name() == Some(name));
        let Some(table) = tables.iter_mut().find(is_meant) else {
            return Err(Error::Refused(match network {
                Some(name) => format!("settings: no network of {kind} has the name `{name}`"),
                None => {
                    format!("settings: there are several networks of {kind}; name one with `Input::network`")
                }
            }));
        };
        table.files_mut().extend(names);
    }
    Ok(())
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
pub fn run(settings: &str, Input { mut memory, names, .. }: Input) -> Result<Maps> {
    let origin = Origin { name: "settings".into(), text: settings.to_owned(), ..Origin::default() };
    let mut settings = Settings { origin: origin.clone(), ..settings::parse(&origin)? };
    if let Some(path) = settings.paths_mut().first() {
        return Err(Error::Refused(format!("settings: {}: a run in memory reads no files", path.display())));
    }
    assign(names.links, &mut settings.links)?;
    assign(names.gauges, &mut settings.gauges)?;
    assign(names.radar, &mut settings.radar)?;

    memory.projection = Some(Arc::new(Proj));
    let notes = Notes::default();
    let inputs = Inputs::open_all(&settings, Arc::new(memory), &Proj, &notes)?;
    let plan = Plan::new(settings, inputs, Arc::new(Proj), false, None, &notes)?;
    let (steps, grid, crs, sink) = (plan.steps, plan.grid, plan.crs.wkt.clone(), Collected::default());
    Pipeline::new(plan, &notes)?.run(&[steps], &sink)?;
    refuse_unreadable(&notes)?;
    let notes = notes.list();
    Ok(Maps { steps, grid, crs, maps: sink.0.into_inner().unwrap_or_else(PoisonError::into_inner), notes })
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
