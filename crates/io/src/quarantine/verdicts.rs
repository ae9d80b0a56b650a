//! The condemned files of an output folder. Each has a record of its own, so shards need no lock to add one.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Fault, Suspect};
use crate::{InFile, Result, atomic, records};

const FOLDER: &str = "quarantine";
const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Verdict {
    format_version: u32,
    #[serde(flatten)]
    pub file: Suspect,
    pub fault: Fault,
}

impl Verdict {
    pub fn new(file: &Suspect, fault: Fault) -> Verdict {
        Verdict { format_version: FORMAT_VERSION, file: file.clone(), fault }
    }

    pub fn store(&self, dir: &Path) -> Result<()> {
        let mut hasher = DefaultHasher::new();
        self.file.hash(&mut hasher);
        let path = dir.join(FOLDER).join(format!("{:016x}.json", hasher.finish()));
        let text = serde_json::to_string_pretty(self).writing(&path)? + "\n";
        // A run that starts just now may take the unfinished file for a leftover.
        atomic::write(&path, &text).or_else(|_| atomic::write(&path, &text))
    }
}

/// The verdicts in force. Those on files that have changed or gone are removed.
pub(super) fn load(dir: &Path) -> Vec<Verdict> {
    let paths = fs::read_dir(dir.join(FOLDER)).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut verdicts = Vec::new();
    for path in paths.filter(|path| path.extension().is_some_and(|ending| ending == "json")) {
        match records::read_up_to::<Verdict>(FORMAT_VERSION, &path) {
            // One that cannot be removed matches no file.
            Ok(verdict) if verdict.file.is_outdated() => _ = fs::remove_file(&path),
            Ok(verdict) => verdicts.push(verdict),
            Err(cause) if path.exists() => tracing::warn!("{cause}; this record is ignored"),
            Err(_) => {}
        }
    }
    verdicts
}
