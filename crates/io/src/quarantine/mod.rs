//! Keeping files that crash or hang a C library from doing so again.
//!
//! [`Files`](crate::Files) enters each file in a journal while a library has it. What a dead process left
//! there, and what stays there long, is a [`Suspect`]. A program tries suspects in a process of their own and
//! [condemns](Quarantine::condemn) the guilty, which are refused from then on. Nothing of this happens until
//! a program calls [`Quarantine::install`].

mod journal;
mod suspect;
mod verdicts;

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Instant;

use crate::Result;
use journal::{Abandoned, Journal};
pub use suspect::{Fault, Reader, Suspect};
use verdicts::Verdict;

static INSTALLED: OnceLock<Quarantine> = OnceLock::new();

/// The journal of this process and the condemned files, both kept in one output folder.
pub struct Quarantine {
    dir: PathBuf,
    journal: Mutex<Journal>,
    verdicts: Vec<Verdict>,
}

impl Quarantine {
    /// Has `probe` try what dead processes left in the output folder `dir`, then begins to guard all reading
    /// in this process. Only the first call has an effect.
    pub fn install(dir: &Path, probe: impl Fn(&Suspect) -> Option<Fault>) -> &'static Quarantine {
        INSTALLED.get_or_init(|| {
            let mut found = Vec::new();
            for abandoned in Abandoned::all(dir) {
                let (mut known, mut is_recorded) = (verdicts::load(dir), true);
                for suspect in abandoned.suspects.iter().filter(|suspect| suspect.is_unchanged()) {
                    if known.iter().any(|verdict| verdict.file.is_same(suspect)) {
                        continue;
                    }
                    let Some(fault) = probe(suspect) else { continue };
                    let verdict = Verdict::new(suspect, fault);
                    if let Err(cause) = verdict.store(dir) {
                        tracing::warn!("{cause}");
                        is_recorded = false;
                        found.push(verdict.clone());
                    }
                    known.push(verdict);
                }
                if is_recorded {
                    abandoned.remove();
                }
            }
            // Read last: another shard stores its verdicts before it removes the journal that led to them.
            found.extend(verdicts::load(dir));
            Quarantine { dir: dir.to_owned(), journal: Mutex::new(Journal::new(dir)), verdicts: found }
        })
    }

    /// The one that was installed.
    pub fn installed() -> Option<&'static Quarantine> {
        INSTALLED.get()
    }

    /// The files that a library has now, each with the time when it was entered, the earliest first.
    pub fn entered(&self) -> Vec<(Instant, Suspect)> {
        self.journal().entered()
    }

    /// Has every process that starts from now on refuse a file until it changes.
    pub fn condemn(&self, suspect: &Suspect, fault: Fault) -> Result<()> {
        Verdict::new(suspect, fault).store(&self.dir)
    }

    /// Removes the journal, and the folders that were made only for it.
    pub fn close(&self) {
        self.journal().close();
    }

    fn journal(&self) -> MutexGuard<'_, Journal> {
        self.journal.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A file's place in the journal, which is cleared when this is dropped.
#[derive(Default)]
pub(crate) struct Entered(Option<usize>);

/// Enters a file that is about to be handed to a library, unless it has been condemned.
pub(crate) fn enter(path: &Path, reader: Reader) -> std::result::Result<Entered, Fault> {
    let Some(quarantine) = INSTALLED.get() else { return Ok(Entered(None)) };
    // The reader says better why a file cannot be reached.
    let Ok(suspect) = Suspect::of(path, reader) else { return Ok(Entered(None)) };
    match quarantine.verdicts.iter().find(|verdict| verdict.file.is_same(&suspect)) {
        Some(verdict) => Err(verdict.fault),
        None => Ok(Entered(Some(quarantine.journal().enter(suspect)))),
    }
}

impl Drop for Entered {
    fn drop(&mut self) {
        if let (Some(slot), Some(quarantine)) = (self.0, INSTALLED.get()) {
            quarantine.journal().clear(slot);
        }
    }
}
