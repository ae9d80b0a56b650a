//! What a run reads.

use std::path::PathBuf;

use isohyet_core::Span;
use serde::{Deserialize, Serialize};

/// A file that a run reads, or a dataset in memory under its name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct InputFile {
    /// Where it is.
    pub path: PathBuf,
    /// The time that its values bear on. None for a file that bears on all time, such as a table of sites.
    pub span: Option<Span>,
    /// How many values or frames it holds.
    #[serde(default)]
    pub records: u64,
}

impl InputFile {
    /// A file that bears on all time.
    pub fn timeless(path: PathBuf) -> InputFile {
        InputFile { path, span: None, records: 0 }
    }
}
