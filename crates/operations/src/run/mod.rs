//! Making the products of a run, or of a share of it.

mod file_index;
mod join;
mod lock;
mod lost_input;
mod manifest;
mod period;
mod production;
mod shard;
mod sink;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use isohyet_core::{Note, NoteKind, Notes, Span};

use crate::config::Config;
use crate::job::{FileList, Inventory, Job, Opening};
use crate::{Error, Result};
pub(crate) use lock::Claim;
pub(crate) use lost_input::{Input, Measuring};
pub(crate) use manifest::State;
pub(crate) use period::Period;
pub(crate) use production::{Making, Production};
pub use shard::Shard;
pub(crate) use sink::Halt;

/// How to run.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// The share of the products to make; by default all.
    pub shard: Shard,
    /// Keep the products that are up to date.
    pub resume: bool,
    /// Set this from another thread or a signal handler to stop after the steps in hand.
    pub stop: Arc<AtomicBool>,
    /// Called with the number of steps written and the number to write.
    pub progress: Option<Progress>,
}

/// See [`Options::progress`].
pub type Progress = Arc<dyn Fn(usize, usize) + Send + Sync>;

impl Options {
    pub(crate) fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}

/// What a run did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The folder of the products.
    pub dir: PathBuf,
    /// The time of the steps, unless this shard had none.
    pub span: Option<Span>,
    /// How many steps were made.
    pub made: usize,
    /// How many were up to date and kept.
    pub kept: usize,
    /// How many of all those have no value in any cell.
    pub empty: usize,
    /// What was assumed, doubted, skipped and set aside.
    pub notes: Vec<Note>,
}

impl Summary {
    /// Whether every file could be read and every step had data.
    pub fn is_complete(&self) -> bool {
        self.empty == 0 && self.notes.iter().all(|note| note.kind != NoteKind::Unreadable)
    }
}

/// Makes the products that `config` describes. The last shard to finish also writes `run.json`.
pub fn run(config: Config, options: &Options) -> Result<Summary> {
    let is_whole = options.shard == Shard::default();
    let inventory = if is_whole { Inventory::Ignore } else { Inventory::Share };
    let mut production = prepare(config, inventory, options.resume)?;
    let _claim = Claim::new(production.dir(), production.identity(), options.shard)?;
    let periods = production.periods();
    let share = &periods[options.shard.range(periods.len())];
    let is_wanted = |period: &&Period| !options.resume || production.state(**period) != State::Current;
    let wanted: Vec<_> = share.iter().filter(is_wanted).copied().collect();
    if options.resume {
        production.warn_of_lost_input(&wanted);
    }
    production.make(&wanted, Making::Final, |_| None, options)?;
    if is_whole || production.outstanding().next().is_none() {
        production.join(&periods)?;
    }
    production.summarise(share, wanted.iter().map(|period| period.steps.len).sum())
}

/// Checks that the shards have made every product, then writes `run.json` and what else rests on all steps.
pub fn join(config: Config) -> Result<Summary> {
    let production = prepare(config, Inventory::Share, true)?;
    let _claim = Claim::new(production.dir(), production.identity(), Shard::default())?;
    let periods = production.periods();
    let outstanding: Vec<_> = production.outstanding().collect();
    if let Some(first) = outstanding.first() {
        return Err(Error::Failed(format!(
            "{}: {} of {} periods are missing or out of date, the first being {}; submit again, or run with --resume",
            production.dir().display(),
            outstanding.len(),
            periods.len(),
            first.steps.span(),
        )));
    }
    production.join(&periods)?;
    production.summarise(&periods, 0)
}

pub(crate) fn prepare(config: Config, inventory: Inventory, keeps_grid: bool) -> Result<Production> {
    let (notes, files) = (Notes::default(), FileList::find_all(&config)?);
    let mut opening = Opening::new(&config, inventory, keeps_grid);
    Production::new(Job::with_files(config, &files, &mut opening, &notes)?, &files, None, &notes)
}
