//! A configuration with its files found and opened.

mod files;
pub(crate) mod folder_grid;
mod inventory;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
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
    links: KnownRecords,
    gauges: KnownGauges,
    radar: KnownRadar,
}

impl Opening {
    /// For the first job of `config`. A later one opens only the files that are new or were forgotten.
    pub fn new(config: &Config, inventory: Inventory, keeps_grid: bool) -> Opening {
        let expected = config.settings.time.expected();
        let (links, gauges, radar) =
            (KnownRecords::new(expected), KnownGauges::new(expected), KnownRadar::new(expected));
        Opening { inventory, keeps_grid, links, gauges, radar }
    }

    /// Sets what tells stray times.
    pub fn expect(&mut self, times: ExpectedTimes) {
        (self.links.expected, self.gauges.records.expected, self.radar.expected) = (times, times, times);
    }

    /// Says that a file has changed.
    pub fn forget(&mut self, path: &Path) {
        self.links.forget(path);
        self.gauges.records.forget(path);
        self.radar.forget(path);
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

/// Reads what the files say of their sensors and times. A kind whose files are all damaged is left out if
/// another kind remains.
fn open(config: &Config, files: &FileList, opening: &mut Opening, notes: &Notes) -> Result<Inputs> {
    let (Settings { time, links, gauges, radar, .. }, dir) = (&config.settings, &config.output.dir);
    let (inventory, asked) = (opening.inventory, [time.start, time.end]);
    let [of_links, of_gauges, of_radar] =
        files.paths.each().map(|(kind, paths)| Opener { paths, kind, inventory, asked, dir, files });
    let mut first_loss = None;
    let links = open_kind(of_links.paths, notes, &mut first_loss, || {
        let (known, options) = (&mut opening.links, links.options());
        let open = |notes: &_| LinkReader::open_with(known, Files::shared(), of_links.paths, &options, notes);
        let reader = of_links.open(open, LinkReader::attach, &options, links.metadata.as_deref(), notes)?;
        Ok(Network::Links(LinkStage::new(reader, links, &Files::default(), notes)?.into()))
    })?;
    let gauges = open_kind(of_gauges.paths, notes, &mut first_loss, || {
        let known = &mut opening.gauges;
        let open = |notes: &_| GaugeReader::open_with(known, Files::shared(), of_gauges.paths, gauges, notes);
        let reader = of_gauges.open(open, GaugeReader::attach, gauges, gauges.metadata.as_deref(), notes)?;
        Ok(Network::Gauges(reader.into()))
    })?;
    let radar = open_kind(of_radar.paths, notes, &mut first_loss, || {
        let (known, options, paths) = (&mut opening.radar, radar.options(), of_radar.paths);
        let open = |notes: &_| RadarReader::open_with(known, Files::shared(), &Proj, paths, &options, notes);
        Ok(RadarInput::new(of_radar.open(open, RadarReader::attach, &options, None, notes)?, radar))
    })?;
    let inputs = Inputs { networks: links.into_iter().chain(gauges).collect(), radar };
    match inputs.span() {
        Some(_) => Ok(inputs),
        None => Err(first_loss.unwrap_or_else(|| Error::Refused("there are no input files".into()))),
    }
}

fn open_kind<T>(
    paths: &[PathBuf],
    notes: &Notes,
    first_loss: &mut Option<Error>,
    open: impl FnOnce() -> Result<T>,
) -> Result<Option<T>> {
    if paths.is_empty() {
        return Ok(None);
    }
    open().map(Some).or_else(|error| {
        let noted = notes.list().into_iter().filter(|note| note.kind == NoteKind::Unreadable);
        let skipped: BTreeSet<_> = noted.map(|note| note.subject).collect();
        if !paths.iter().all(|path| skipped.contains(&path.display().to_string())) {
            return Err(error);
        }
        first_loss.get_or_insert(error);
        Ok(None)
    })
}
