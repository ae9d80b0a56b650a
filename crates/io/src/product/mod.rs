//! The products: maps as NetCDF and GeoTIFF, and rain along links as NetCDF.

mod chunk;
mod geotiff;
mod grid_mapping;
pub(crate) mod header;
mod link_file;
mod map_reader;
mod map_writer;
mod run_length;
mod skeleton;
pub(crate) mod tiles;

use std::fs::File;
use std::path::Path;

use isohyet_core::{Depth, Field};
use rustix::fs::{Advice, fadvise};

pub use geotiff::write_geotiff;
pub use link_file::{LinkValue, write_link_file};
pub use map_reader::MapFile;
pub use map_writer::{MapWriter, PackedMap};
pub use skeleton::Skeleton;

/// The version of the products' layout. Every later release reads every earlier one.
pub const FORMAT_VERSION: i32 = 1;

/// What a missing cell holds.
pub const NO_DATA: f32 = -9999.0;

/// Depths are multiples of one part in this many of a millimetre. Being a power of two, it zeroes the
/// low bits of each value, which then compress to nothing.
const PARTS_OF_A_MILLIMETRE: f32 = 4096.0;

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

/// Rounds depths to the precision of the products.
pub fn round(field: &mut Field<Depth>) {
    // Adding 2^23 pushes the fraction out of an f32. Unlike `round_ties_even` this vectorises on every x86-64.
    const SHIFT: f32 = 8_388_608.0 / PARTS_OF_A_MILLIMETRE;
    for depth in field.cells_mut() {
        *depth = (*depth + SHIFT) - SHIFT;
    }
}

/// Lets the system reuse the memory that caches a finished product. A season of them would push out the input.
pub fn uncache(path: &Path) {
    // It is only advice.
    let _ = File::open(path).map(|file| fadvise(file, 0, None, Advice::DontNeed));
}

/// A value as it is stored.
fn stored(value: f32) -> f32 {
    if value.is_nan() { NO_DATA } else { value }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn rounding_keeps_dry_and_missing_and_errs_by_less_than_a_micrometre() {
        let depths = array![[0.0, 0.1234567, 731.0002, f32::NAN]];
        let mut field = Field::new(depths.clone());
        round(&mut field);
        assert_eq!(field.cells()[..2], [0.0, 506.0 / 4096.0]);
        assert!((field.cells()[2] - depths[[0, 2]]).abs() <= 0.5 / 4096.0);
        assert_eq!(field.get(0, 3), None);
    }
}
