//! Errors that name their file.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use isohyet_core::{NoteKind, Notes};

/// What can go wrong with a file.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The file is damaged, of the wrong kind or beyond the limits. Among good files it is skipped.
    #[error("{}: {cause}", path.display())]
    Unreadable {
        /// The file.
        path: PathBuf,
        /// The place in it and what is wrong there.
        cause: String,
    },
    /// The file can be read in more than one way. The run is refused until a setting decides.
    #[error("{}: {cause}; set `{setting}`", path.display())]
    Ambiguous {
        /// The file.
        path: PathBuf,
        /// The place in it and the possible readings.
        cause: String,
        /// The dotted configuration key that settles it.
        setting: String,
    },
    /// The file could not be written.
    #[error("cannot write {}: {cause}", path.display())]
    Unwritable {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: String,
    },
}

/// The result of a step whose error has yet to be tied to its file.
pub type Fallible<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The result of reading or writing a file.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// An [`Error::Unreadable`].
    pub fn unreadable(path: &Path, cause: impl Display) -> Error {
        Error::Unreadable { path: path.to_owned(), cause: cause.to_string() }
    }

    /// An [`Error::Ambiguous`].
    pub fn ambiguous(path: &Path, cause: impl Display, setting: &str) -> Error {
        Error::Ambiguous { path: path.to_owned(), cause: cause.to_string(), setting: setting.to_owned() }
    }

    /// Notes the file as skipped.
    pub(crate) fn note(self, notes: &Notes) {
        let (Error::Unreadable { path, cause }
        | Error::Ambiguous { path, cause, .. }
        | Error::Unwritable { path, cause }) = self;
        notes.add(NoteKind::Unreadable, path.display(), cause);
    }
}

/// Ties the error of a library to the file it happened in.
pub trait InFile<T> {
    /// It happened while reading `path`.
    fn reading(self, path: &Path) -> Result<T>;
    /// It happened while writing `path`.
    fn writing(self, path: &Path) -> Result<T>;
}

impl<T, E: Display> InFile<T> for std::result::Result<T, E> {
    fn reading(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::unreadable(path, cause))
    }

    fn writing(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::Unwritable {
            path: path.to_owned(),
            cause: system_message(cause.to_string()),
        })
    }
}

/// HDF5 buries what the system said among addresses and offsets.
fn system_message(cause: String) -> String {
    let buried = cause.split_once("error message = '").and_then(|(_, rest)| rest.split_once('\''));
    buried.map(|(message, _)| message.to_owned()).unwrap_or(cause)
}
