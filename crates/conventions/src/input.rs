//! Opening many input files, of which some may be damaged.

use std::path::{Path, PathBuf};

use isohyet_core::{Notes, Span};
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// A file that a run reads, or a dataset in memory under its name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct InputFile {
    /// Where it is.
    pub path: PathBuf,
    /// The time that its values bear on. None for a file that bears on all time, such as a table of sites.
    pub span: Option<Span>,
}

/// Opens each file in turn. Unreadable ones are noted and skipped; any other error ends it.
pub(crate) fn open_each<T>(
    paths: &[PathBuf],
    notes: &Notes,
    mut open: impl FnMut(&Path) -> Result<T>,
) -> Result<Vec<T>> {
    let mut opened = Vec::new();
    for path in paths {
        match open(path) {
            Ok(file) => opened.push(file),
            Err(error @ Error::Unreadable { .. }) => error.note(notes),
            Err(other) => return Err(other),
        }
    }
    Ok(opened)
}
