//! A configuration with its files found and opened.

mod files;
mod inventory;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use isohyet_conventions::frames::RadarReader;
use isohyet_conventions::gauges::GaugeReader;
use isohyet_conventions::links::LinkReader;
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

impl Job {
    /// Finds and opens the files that `config` names.
    pub fn new(config: Config, notes: &Notes) -> Result<Job> {
        let files = FileList::find_all(&config)?;
        Job::with_files(config, &files, Inventory::Ignore, notes)
    }

    /// Opens `files` in place of those that `config` names.
    pub fn with_files(config: Config, files: &FileList, inventory: Inventory, notes: &Notes) -> Result<Job> {
        let inputs = open(&config, files, inventory, notes)?;
        let mut plan = Plan::new(config.settings, inputs, Arc::new(Proj), config.output.sweeps, notes)?;
        plan.release_memory = allocator::release_freed_memory;
        let config = Config { settings: plan.settings.clone(), ..config };
        Ok(Job { config, plan, protection: Protection::new(files.versions.keys()) })
    }
}

/// Reads what the files say of their sensors and times. A kind whose files are all damaged is left out if
/// another kind remains.
fn open(config: &Config, files: &FileList, inventory: Inventory, notes: &Notes) -> Result<Inputs> {
    let (Settings { links, gauges, radar, .. }, dir) = (&config.settings, &config.output.dir);
    let [of_links, of_gauges, of_radar] =
        files.paths.each().map(|(kind, paths)| Opener { paths, kind, inventory, dir, files });
    let mut first_loss = None;
    let links = open_kind(of_links.paths, notes, &mut first_loss, || {
        let sites = links.metadata.as_deref();
        let reader = of_links.open(Files::links, LinkReader::attach, &links.options(), sites, notes)?;
        Ok(Network::Links(LinkStage::new(reader, links, &Files::default(), notes)?.into()))
    })?;
    let gauges = open_kind(of_gauges.paths, notes, &mut first_loss, || {
        let sites = gauges.metadata.as_deref();
        Ok(Network::Gauges(of_gauges.open(Files::gauges, GaugeReader::attach, gauges, sites, notes)?.into()))
    })?;
    let radar = open_kind(of_radar.paths, notes, &mut first_loss, || {
        let reader = of_radar.open(Files::radars, RadarReader::attach, &radar.options(), None, notes)?;
        Ok(RadarInput::new(reader, radar))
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
