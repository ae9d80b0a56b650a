//! A configuration with its files found and opened.

mod files;
pub(crate) mod folder_grid;
mod inventory;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use isohyet_conventions::frames::{KnownRadar, RadarReader};
use isohyet_conventions::gauges::{GaugeReader, KnownGauges};
use isohyet_conventions::links::LinkReader;
use isohyet_conventions::{ExpectedTimes, KnownRecords};
use isohyet_core::{NoteKind, Notes};
use isohyet_io::atomic::Protection;
use isohyet_io::{Files, Proj};
use isohyet_pipeline::links::LinkStage;
use isohyet_pipeline::radar::RadarInput;
use isohyet_pipeline::settings::NetworkTable;
use isohyet_pipeline::{Inputs, Network, Plan, Settings};

use crate::config::Config;
use crate::{Error, Result, allocator};
pub use files::{FileList, Version};
pub use inventory::Inventory;
use inventory::Opener;

/// A plan, with what is to be written of it.
pub struct Job {
    /// The configuration, with the grid filled in.
    pub config: Config,
    /// The opened input, the steps and the grid.
    pub plan: Plan,
    /// Keeps every writer off the input.
    pub protection: Protection,
}

/// How to open a job.
pub struct Opening {
    /// What to do about the inventory in the output folder.
    pub inventory: Inventory,
    /// Whether the grid of the products in the output folder is kept, as far as the settings allow.
    pub keeps_grid: bool,
    /// For each network.
    links: Vec<KnownRecords>,
    gauges: Vec<KnownGauges>,
    radar: Vec<KnownRadar>,
}

impl Opening {
    /// For the first job of `config`. A later one opens only the files that are new or were forgotten.
    pub fn new(config: &Config, inventory: Inventory, keeps_grid: bool) -> Opening {
        let (settings, expected) = (&config.settings, config.settings.time.expected());
        let links = settings.links.iter().map(|_| KnownRecords::new(expected)).collect();
        let gauges = settings.gauges.iter().map(|_| KnownGauges::new(expected)).collect();
        let radar = settings.radar.iter().map(|_| KnownRadar::new(expected)).collect();
        Opening { inventory, keeps_grid, links, gauges, radar }
    }

    /// Sets what tells stray times.
    pub fn expect(&mut self, times: ExpectedTimes) {
        self.records().for_each(|known| known.expected = times);
        self.radar.iter_mut().for_each(|known| known.expected = times);
    }

    /// Says that a file has changed.
    pub fn forget(&mut self, path: &Path) {
        self.records().for_each(|known| known.forget(path));
        self.radar.iter_mut().for_each(|known| known.forget(path));
    }

    fn records(&mut self) -> impl Iterator<Item = &mut KnownRecords> {
        self.links.iter_mut().chain(self.gauges.iter_mut().map(|known| &mut known.records))
    }
}

impl Job {
    /// Finds and opens the files that `config` names.
    pub fn new(config: Config, notes: &Notes) -> Result<Job> {
        let files = FileList::find_all(&config)?;
        let mut opening = Opening::new(&config, Inventory::Ignore, false);
        Job::with_files(config, &files, &mut opening, notes)
    }

    /// Opens `files` in place of those that `config` names.
    pub fn with_files(config: Config, files: &FileList, opening: &mut Opening, notes: &Notes) -> Result<Job> {
        let inputs = open(&config, files, opening, notes)?;
        let earlier = if opening.keeps_grid { folder_grid::read(&config.output.dir)? } else { None };
        let mut plan =
            Plan::new(config.settings, inputs, Arc::new(Proj), config.output.sweeps, earlier, notes)?;
        plan.release_memory = allocator::release_freed_memory;
        let config = Config { settings: plan.settings.clone(), ..config };
        Ok(Job { config, plan, protection: Protection::new(files.versions.keys()) })
    }
}

/// Reads what the files say of their sensors and times. A network whose files are all damaged is left out if
/// another remains.
fn open(config: &Config, files: &FileList, opening: &mut Opening, notes: &Notes) -> Result<Inputs> {
    let (Settings { time, links, gauges, radar, .. }, dir) = (&config.settings, &config.output.dir);
    let (inventory, asked) = (opening.inventory, [time.start, time.end]);
    let opener = |label, paths| Opener { paths, label, inventory, asked, dir, files };
    let (mut inputs, mut first_loss) = (Inputs { networks: Vec::new(), radars: Vec::new() }, None);
    for ((config, paths), known) in links.iter().zip(&files.paths.links).zip(&mut opening.links) {
        let (opener, options) = (opener(config.label(), paths), config.options());
        inputs.networks.extend(open_network(&opener, notes, &mut first_loss, |notes| {
            let open = |notes: &_| LinkReader::open_with(known, Files::shared(), paths, &options, notes);
            let reader = opener.open(open, LinkReader::attach, &options, config.metadata.as_deref(), notes);
            let reader = reader.map_err(in_network(config))?;
            Ok(Network::of_links(LinkStage::new(reader, config, &Files::default(), notes)?, config))
        })?);
    }
    for ((config, paths), known) in gauges.iter().zip(&files.paths.gauges).zip(&mut opening.gauges) {
        let opener = opener(config.label(), paths);
        inputs.networks.extend(open_network(&opener, notes, &mut first_loss, |notes| {
            let open = |notes: &_| GaugeReader::open_with(known, Files::shared(), paths, config, notes);
            let reader = opener.open(open, GaugeReader::attach, config, config.metadata.as_deref(), notes);
            Ok(Network::of_gauges(reader.map_err(in_network(config))?, config))
        })?);
    }
    for ((config, paths), known) in radar.iter().zip(&files.paths.radar).zip(&mut opening.radar) {
        let (opener, options) = (opener(config.label(), paths), config.options());
        inputs.radars.extend(open_network(&opener, notes, &mut first_loss, |notes| {
            let open =
                |notes: &_| RadarReader::open_with(known, Files::shared(), &Proj, paths, &options, notes);
            let reader = opener.open(open, RadarReader::attach, &options, None, notes);
            Ok(RadarInput::new(reader.map_err(in_network(config))?, config))
        })?);
    }
    for (kind, networks) in files.paths.each() {
        let mut seen = BTreeSet::new();
        if let Some(path) = networks.iter().flatten().find(|path| !seen.insert(*path)) {
            notes.warn(path.display(), format!("two networks of {kind} read it, so it counts twice"));
        }
    }
    match inputs.span() {
        Some(_) => Ok(inputs),
        None => Err(first_loss.unwrap_or_else(|| Error::Refused("there are no input files".into()))),
    }
}

/// Makes an error that asks for a setting ask for that of `network`.
fn in_network<T: NetworkTable>(network: &T) -> impl Fn(isohyet_io::Error) -> isohyet_io::Error {
    |mut error| {
        if let isohyet_io::Error::Ambiguous { setting, .. } = &mut error
            && let Some(key) = setting.strip_prefix(T::KIND)
        {
            *setting = network.label() + key;
        }
        error
    }
}

fn open_network<T>(
    Opener { paths, label, .. }: &Opener,
    notes: &Notes,
    first_loss: &mut Option<Error>,
    open: impl FnOnce(&Notes) -> Result<T>,
) -> Result<Option<T>> {
    if paths.is_empty() {
        return Ok(None);
    }
    open(&notes.of_network(label)).map(Some).or_else(|error| {
        let noted = notes.list().into_iter().filter(|note| note.kind == NoteKind::Unreadable);
        let skipped: BTreeSet<_> = noted.map(|note| note.subject).collect();
        if !paths.iter().all(|path| skipped.contains(&path.display().to_string())) {
            return Err(error);
        }
        first_loss.get_or_insert(error);
        Ok(None)
    })
}
