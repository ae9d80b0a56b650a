//! A configuration with its files found and opened.

mod files;
pub(crate) mod folder_grid;
mod inventory;

use std::sync::Arc;

use isohyet_core::Notes;
use isohyet_io::Proj;
use isohyet_io::atomic::Protection;
use isohyet_pipeline::{Inputs, KnownInputs, Plan};

use crate::config::Config;
use crate::{Result, allocator};
pub use files::{FileList, Version};
use inventory::FileOpener;
pub use inventory::Inventory;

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
    /// What the files have shown so far.
    pub known: KnownInputs,
}

impl Opening {
    /// For the first job of `config`. A later one opens only the files that are new or were forgotten.
    pub fn new(config: &Config, inventory: Inventory, keeps_grid: bool) -> Opening {
        Opening { inventory, keeps_grid, known: KnownInputs::new(&config.settings) }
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
        let (time, dir) = (&config.settings.time, &config.output.dir);
        let opener = FileOpener { inventory: opening.inventory, asked: [time.start, time.end], dir, files };
        let inputs = Inputs::open(&config.settings, &files.paths, &mut opening.known, &opener, &Proj, notes)?;
        let earlier = if opening.keeps_grid { folder_grid::read(&config.output.dir)? } else { None };
        let mut plan =
            Plan::new(config.settings, inputs, Arc::new(Proj), config.output.sweeps, earlier, notes)?;
        plan.release_memory = allocator::release_freed_memory;
        let config = Config { settings: plan.settings.clone(), ..config };
        Ok(Job { config, plan, protection: Protection::new(files.versions.keys()) })
    }
}
