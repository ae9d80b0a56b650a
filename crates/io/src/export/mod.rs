//! Files for other programs, and the polygons that rain is averaged over for them.

mod ascii;
mod polygons;
mod series;
pub mod swmm;
mod text_file;

pub use ascii::write_ascii;
pub use polygons::{Area, PolygonOptions, Ring, read_areas};
pub use series::{GapTable, SeriesTable};

pub use crate::radar::write_composite;
