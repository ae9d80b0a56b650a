//! A file in the hands of a library, and what it can do to one.

use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::{Error, container};

/// The way in which a file is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Reader {
    /// As named arrays, which is how links and gauges come.
    Dataset,
    /// As any of the radar formats.
    Radar,
}

/// What a file does to the library that reads it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Fault {
    /// It ends the process.
    Crash,
    /// It keeps a core busy without end.
    Hang,
}

impl Fault {
    /// The error that stands in for reading the file.
    pub fn refusal(self, path: &Path) -> Error {
        let did = match self {
            Fault::Crash => "crashed",
            Fault::Hang => "hung",
        };
        Error::unreadable(
            path,
            format!("it {did} the library that reads it, and is skipped until it changes"),
        )
    }
}

/// One state of a file that was handed to a library.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Suspect {
    /// Its absolute path, which for a member of an archive goes through that.
    pub path: PathBuf,
    /// How it was read.
    pub reader: Reader,
    size: u64,
    /// Seconds since 1970, and nanoseconds.
    modified: (i64, i64),
}

impl Suspect {
    pub(super) fn of(path: &Path, reader: Reader) -> io::Result<Suspect> {
        let found = container::holder(path).metadata()?;
        let modified = (found.mtime(), found.mtime_nsec());
        Ok(Suspect { path: std::path::absolute(path)?, reader, size: found.len(), modified })
    }

    /// Whether the file is still in this state.
    pub fn is_unchanged(&self) -> bool {
        Suspect::of(&self.path, self.reader).is_ok_and(|now| now == *self)
    }

    /// Whether the file is known to have changed or gone, which one that is out of reach is not.
    pub(super) fn is_outdated(&self) -> bool {
        Suspect::of(&self.path, self.reader)
            .map_or_else(|cause| cause.kind() == io::ErrorKind::NotFound, |now| now != *self)
    }

    /// Whether both are one state of one file, under whatever name it is reached.
    pub(super) fn is_same(&self, other: &Suspect) -> bool {
        let real =
            |suspect: &Suspect| container::canonical(&suspect.path).unwrap_or_else(|_| suspect.path.clone());
        (self.size, self.modified) == (other.size, other.modified) && real(self) == real(other)
    }
}
