//! A text file that is written a piece at a time and appears only when whole.

use std::fmt::Arguments;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use crate::atomic::Pending;
use crate::{InFile, Result};

pub(super) struct TextFile {
    writer: BufWriter<File>,
    pending: Pending,
}

impl TextFile {
    pub fn create(path: &Path) -> Result<TextFile> {
        let pending = Pending::new(path)?;
        Ok(TextFile { writer: BufWriter::new(File::create(pending.temporary()).writing(path)?), pending })
    }

    /// What `write!` calls.
    pub fn write_fmt(&mut self, text: Arguments) -> Result<()> {
        self.writer.write_fmt(text).writing(self.pending.path())
    }

    pub fn finish(mut self) -> Result<()> {
        self.writer.flush().writing(self.pending.path())?;
        self.pending.commit()
    }
}
