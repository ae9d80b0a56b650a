//! Remembering what was worked out from products, so that a live run does not read its season every cycle.

use std::fmt::Debug;
use std::fs;
use std::path::{Path, PathBuf};

use isohyet_io::records::{self, FORMAT_VERSION};
use isohyet_io::{InFile, atomic};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::Result;

/// Where memos are kept in the output folder.
const FOLDER: &str = "records/export";

/// A result, and a digest of what it came from.
#[derive(Serialize, Deserialize)]
pub(super) struct Memo<T> {
    format_version: u32,
    pub origin: String,
    pub value: T,
}

impl<T: Serialize + DeserializeOwned> Memo<T> {
    pub fn new(origin: String, value: T) -> Memo<T> {
        Memo { format_version: FORMAT_VERSION, origin, value }
    }

    /// None if it is absent or cannot be read: it can always be worked out again.
    pub fn load(path: &Path) -> Option<Memo<T>> {
        records::read(path).ok()
    }

    pub fn store(&self, path: &Path) -> Result<()> {
        Ok(atomic::write(path, serde_json::to_vec(self).writing(path)?)?)
    }
}

/// The folder of the memos of one `kind`.
pub(super) fn folder(dir: &Path, kind: &str) -> PathBuf {
    dir.join(FOLDER).join(kind)
}

/// A digest of `settings` and of the present state of `files`.
pub(super) fn origin<'a>(settings: impl Debug, files: impl IntoIterator<Item = &'a PathBuf>) -> String {
    let mut hasher = Sha256::new_with_prefix(format!("{} {settings:?}", env!("CARGO_PKG_VERSION")));
    for path in files {
        let state = fs::metadata(path).ok().map(|found| (found.len(), found.modified().ok()));
        hasher.update(format!("{:?} {state:?}", path.file_name()));
    }
    format!("{:.32x}", hasher.finalize())
}

/// Removes a file that an earlier export wrote and that is no longer true.
pub(super) fn withdraw(path: &Path) -> Result<()> {
    atomic::check_replaceable(path)?;
    match fs::remove_file(path) {
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => Ok(()),
        other => Ok(other.writing(path)?),
    }
}
