//! Telling the format of a radar file by its content. Names say little: `.hdf`, `.h5`, `.mvol`, `-bin`.

use std::fmt;
use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::catalogue::{Catalogue, Entry};
use super::{cfradial, gamic, hdf, netcdf, odim, radolan, raster};
use crate::{Error, InFile, Result, cf};

/// The formats that are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Format {
    Odim,
    Gamic,
    CfRadial,
    Netcdf,
    Radolan,
    Raster,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Format::Odim => "ODIM_H5",
            Format::Gamic => "GAMIC HDF5",
            Format::CfRadial => "CfRadial 1",
            Format::Netcdf => "NetCDF",
            Format::Radolan => "RADOLAN",
            Format::Raster => "GDAL raster",
        })
    }
}

/// Finds the format of a file and reads its header.
pub(super) fn open(path: &Path, catalogue: &mut Catalogue) -> Result<Entry> {
    let entry = |format, header| Entry { path: path.to_owned(), format, header };
    let start = first_bytes(path)?;
    if start.starts_with(b"\x89HDF") {
        let file = hdf::open(path)?;
        if file.link_exists("scan0") {
            return Ok(entry(Format::Gamic, gamic::header(&file, catalogue).reading(path)?));
        }
        if file.link_exists("dataset1") {
            return Ok(entry(Format::Odim, odim::header(path, &file, catalogue)?));
        }
    }
    if cf::is_netcdf(path) {
        let dataset = cf::Dataset::open(path)?;
        if cfradial::recognises(&dataset) {
            return Ok(entry(Format::CfRadial, cfradial::header(&dataset, catalogue)?));
        }
        return Ok(entry(Format::Netcdf, netcdf::header(&dataset, catalogue)?));
    }
    if radolan::recognises(&start) {
        return Ok(entry(Format::Radolan, radolan::header(path, catalogue)?));
    }
    if [&b"\xef\xbb\xbf"[..], b"\xff\xfe", b"\xfe\xff"].iter().any(|mark| start.starts_with(mark)) {
        return Err(Error::unreadable(
            path,
            "text with a byte-order mark; if it is a grid, save it as plain ASCII",
        ));
    }
    Ok(entry(Format::Raster, raster::header(path, catalogue)?))
}

fn first_bytes(path: &Path) -> Result<Vec<u8>> {
    // Asked first, because opening a named pipe would wait for ever.
    if !fs::metadata(path).reading(path)?.is_file() {
        return Err(Error::unreadable(path, "not a regular file"));
    }
    let mut start = Vec::new();
    File::open(path).and_then(|file| file.take(32).read_to_end(&mut start)).reading(path)?;
    if start.is_empty() { Err(Error::unreadable(path, "the file is empty")) } else { Ok(start) }
}
