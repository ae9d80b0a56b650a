//! Listing the input folders at a cost that hardly grows with the old files in them.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use isohyet_core::Time;

use crate::Result;
use crate::config::Config;
use crate::job::{FileList, Version};

/// The pause after a listing is at least this many times as long as it took, and after one that also examined the
/// old files the next such waits the second number of times as long.
const PAUSES: [u32; 2] = [4, 50];

#[derive(Default)]
pub struct Listing {
    /// For the hash of each old file's path, the hash of its state.
    old: HashMap<u64, u64>,
    /// The folders of the other files, each with the time of its last change.
    folders: BTreeMap<PathBuf, Option<SystemTime>>,
    next: [Option<Instant>; 2],
}

impl Listing {
    /// The files that are not old. One that is not `known` is old if nothing has touched it since `horizon`, because
    /// it cannot hold later data.
    pub fn list(&mut self, config: &Config, known: &FileList, horizon: Option<Time>) -> Result<FileList> {
        let folders = BTreeSet::from_iter(known.versions.keys().filter_map(|path| path.parent()));
        self.folders = folders.into_iter().map(|folder| (folder.to_owned(), modified(folder))).collect();
        let (began, mut still_old) = (Instant::now(), HashMap::new());
        let is_thorough = self.next[1].is_none_or(|next| began >= next);
        let found = FileList::find(config, &mut |path| {
            let (key, earlier) = (hash(path), self.old.get(&hash(path)).copied());
            if earlier.is_some() && !is_thorough {
                return None;
            }
            let version = Version::of(path)?;
            let is_untouched = |horizon: Time| path.metadata().is_ok_and(|file| file.ctime() < horizon.0);
            if earlier == Some(hash(version))
                || (!known.versions.contains_key(path) && horizon.is_some_and(is_untouched))
            {
                still_old.insert(key, hash(version));
                return None;
            }
            Some(version)
        })?;
        let after = |times| Some(Instant::now() + began.elapsed() * times);
        self.next[0] = after(PAUSES[0]);
        if is_thorough {
            (self.old, self.next[1]) = (still_old, after(PAUSES[1]));
        } else {
            self.old.extend(still_old);
        }
        Ok(found)
    }

    /// From now on a file is passed over while it stays as it is.
    pub fn retire(&mut self, path: &Path, version: Version) {
        self.old.insert(hash(path), hash(version));
    }

    pub fn has_old_files(&self) -> bool {
        !self.old.is_empty()
    }

    /// How long the next listing should wait at least.
    pub fn rest(&self) -> Duration {
        self.next[0].map_or(Duration::ZERO, |next| next.saturating_duration_since(Instant::now()))
    }

    /// Whether a file has come into or left a folder that has input.
    pub fn has_folder_changed(&self) -> bool {
        self.folders.iter().any(|(folder, &then)| modified(folder) != then)
    }
}

fn modified(folder: &Path) -> Option<SystemTime> {
    folder.metadata().and_then(|folder| folder.modified()).ok()
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
