//! Rainbow 5, the format of Leonardo (Selex, Gematronik) radars. A file holds one moment of a volume.

mod parser;

use std::io::Read;
use std::path::Path;

use isohyet_conventions::limits::INFLATED_BYTES;
use isohyet_conventions::radar::{Catalogue, Header};
use isohyet_core::Sweep;

use super::{Format, RadarFile};
use crate::{InFile, Result, container};
pub use parser::Document;

pub(super) struct Rainbow;

impl Format for Rainbow {
    fn name(&self) -> &'static str {
        "Rainbow 5"
    }

    fn recognises(&self, start: &[u8], _: &mut RadarFile) -> Result<bool> {
        let text = String::from_utf8_lossy(start);
        let after_declaration = text.split_once("?>").filter(|_| text.starts_with("<?xml"));
        Ok(after_declaration.map_or(&*text, |(_, rest)| rest).trim_start().starts_with("<volume"))
    }

    fn header(&self, file: &mut RadarFile, catalogue: &mut Catalogue) -> Result<Header> {
        let bytes = bytes(file.path, parser::LONGEST_XML)?;
        Document::parse(&bytes)
            .and_then(|document| document.volume())
            .reading(file.path)?
            .header(file.path, catalogue)
    }

    fn sweeps(&self, file: &mut RadarFile, variable: &str, indices: &[usize]) -> Result<Vec<Sweep>> {
        let bytes = bytes(file.path, INFLATED_BYTES.most)?;
        Document::parse(&bytes).and_then(|document| document.sweeps(variable, indices)).reading(file.path)
    }
}

/// At most `count` bytes from the start of a file.
fn bytes(path: &Path, count: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    container::stream(path)?.take(count as u64).read_to_end(&mut bytes).reading(path)?;
    Ok(bytes)
}
