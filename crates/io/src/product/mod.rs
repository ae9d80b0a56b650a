//! The products: maps as NetCDF and GeoTIFF, and rain along links as NetCDF.

mod chunk;
mod deflate;
mod geotiff;
mod grid_mapping;
pub(crate) mod header;
mod link_file;
mod map_reader;
mod map_series;
mod map_writer;
mod skeleton;
pub mod sum;
mod tiff;
pub(crate) mod tiles;

use std::fs::File;
use std::path::Path;

pub use geotiff::GeoTiffWriter;
pub use isohyet_conventions::product::{FORMAT_VERSION, NO_DATA};
pub use link_file::write_link_file;
pub use map_reader::MapFile;
pub use map_series::MapSeries;
pub use map_writer::{MapWriter, PackedMap};
use rustix::fs::{Advice, fadvise};
pub use skeleton::Skeleton;

/// How a product came about.
#[derive(Clone, Debug, Default)]
pub struct Provenance {
    /// The resolved configuration, as TOML.
    pub configuration: String,
    /// Made before all of its input had arrived, and to be replaced.
    pub provisional: bool,
}

/// The word that marks a product as provisional or not.
fn status(provisional: bool) -> &'static str {
    if provisional { "provisional" } else { "final" }
}

/// Lets the system reuse the memory that caches a finished product. A season of them would push out the input.
pub fn uncache(path: &Path) {
    // It is only advice.
    let _ = File::open(path).map(|file| fadvise(file, 0, None, Advice::DontNeed));
}

/// A value as it is stored.
#[inline]
fn stored(value: f32) -> f32 {
    if value.is_nan() { NO_DATA } else { value }
}
