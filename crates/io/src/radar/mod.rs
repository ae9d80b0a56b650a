//! Radar files: sweeps and grids in the formats that services exchange, a file or folder for each format.

mod cf_grids;
mod cfradial;
mod format;
mod gamic;
mod hdf;
mod knmi;
mod odim;
pub mod radolan;
pub mod rainbow;
mod raster;
mod terrain;
mod xml;

use std::path::Path;

use isohyet_conventions::radar::{Catalogue, Entry};
use isohyet_conventions::{Error, Result};

pub(crate) use format::{Format, RadarFile};
pub use odim::{write_composite, write_corrected_sweep, write_sweep};
pub(crate) use terrain::heights;

/// The formats that are read. A file has the first that recognises it.
const FORMATS: [&dyn Format; 9] = [
    &gamic::Gamic,
    &odim::Odim,
    &knmi::Knmi,
    &cfradial::CfRadial::Two,
    &cfradial::CfRadial::One,
    &cf_grids::CfGrids,
    &radolan::Radolan,
    &rainbow::Rainbow,
    &raster::Raster,
];

/// Finds the format of a file by its content, and reads its header. Names say little: `.hdf`, `.mvol`, `-bin`.
pub(crate) fn open(path: &Path, catalogue: &mut Catalogue) -> Result<Entry> {
    let mut file = RadarFile::new(path, Default::default());
    let start = crate::container::first_bytes(path)?;
    for format in FORMATS {
        if format.recognises(&start, &mut file)? {
            let header = format.header(&mut file, catalogue)?;
            return Ok(Entry { path: path.to_owned(), format: format.name().to_owned(), header });
        }
    }
    Err(Error::unreadable(path, "text with a byte-order mark; if it is a grid, save it as plain ASCII"))
}

/// The format that a file was opened as.
pub(crate) fn format_of(entry: &Entry) -> &'static dyn Format {
    FORMATS.into_iter().find(|format| format.name() == entry.format).expect("`open` gave the name")
}

#[cfg(test)]
mod tests;
