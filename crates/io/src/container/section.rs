//! A stretch of an open file, which many threads can read at once.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::sync::Arc;

#[derive(Clone)]
pub(super) struct Section {
    file: Arc<File>,
    start: u64,
    len: u64,
    /// From `start`.
    position: u64,
}

impl Section {
    pub fn whole(file: File) -> io::Result<Section> {
        Ok(Section { len: file.metadata()?.len(), file: Arc::new(file), start: 0, position: 0 })
    }

    /// `len` bytes from `start` on, if there are that many.
    pub fn part(&self, start: u64, len: u64) -> Option<Section> {
        let part = || Section { file: self.file.clone(), start: self.start + start, len, position: 0 };
        (start.checked_add(len)? <= self.len).then(part)
    }
}

impl Read for Section {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = self.len.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        let count = self.file.read_at(&mut buffer[..wanted], self.start + self.position.min(self.len))?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Section {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.len.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
