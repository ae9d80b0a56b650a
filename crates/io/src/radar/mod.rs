//! Radar files: sweeps and grids in the formats that services exchange.
//!
//! [`RadarFiles::open`] reads only headers, and lists the radars and grids found and their frames in
//! time. Every format tells "measured, no echo" from "not measured" in its own way, or not at all; here
//! the first is always [`isohyet_core::NO_ECHO`] or zero rain, and the second always NaN.

mod catalogue;
mod cfradial;
mod files;
mod format;
mod gamic;
mod hdf;
mod name_time;
mod netcdf;
mod odim;
mod options;
mod polar;
pub mod radolan;
mod raster;
mod timing;
mod values;

use isohyet_core::{Dbz, Depth, Field, LonLat, Rate, Site, Span, Sweep};
use ndarray::Array2;
use serde::{Deserialize, Serialize};

pub use files::RadarFiles;
pub use odim::{write_composite, write_sweep};
pub use options::RadarOptions;

use crate::crs::Crs;

/// A radar, or a grid that radar products come on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Source {
    /// A radar that delivers sweeps.
    Polar {
        /// Where it stands.
        site: Site,
        /// The far end of its longest ray, in metres.
        range: f64,
    },
    /// A grid of one quantity.
    Grid(GridGeometry),
}

/// Where the cells of a radar grid lie.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum GridGeometry {
    /// Evenly spaced rows and columns.
    Regular {
        /// The system that they are even in.
        crs: Crs,
        /// The centres of the columns in the units of `crs`, rising or falling.
        x: Vec<f64>,
        /// The centres of the rows in the units of `crs`, rising or falling.
        y: Vec<f64>,
    },
    /// Cells of which only the places are known.
    Curvilinear {
        /// The centre of each cell; NaN where the file has none.
        places: Array2<LonLat>,
    },
}

impl GridGeometry {
    /// Rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        match self {
            GridGeometry::Regular { x, y, .. } => (y.len(), x.len()),
            GridGeometry::Curvilinear { places } => places.dim(),
        }
    }
}

/// One volume or one field in time. The frames of a source can overlap, as running sums do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Frame {
    /// The time that it stands for. Start and end are equal for an instant, which a depth never is.
    pub span: Span,
    /// Its place in [`RadarFiles::sources`].
    pub source: usize,
    /// Its place in [`RadarFiles::frames`].
    pub index: usize,
}

/// The values of a frame. Fields are rows by columns in the order of their [`GridGeometry`].
#[derive(Clone, Debug)]
pub enum RadarData {
    /// The lowest few sweeps, the lowest first.
    Volume(Vec<Sweep>),
    /// Reflectivity.
    Reflectivity(Field<Dbz>),
    /// Rain rate.
    Rate(Field<Rate>),
    /// Rain in the span of the frame.
    Depth(Field<Depth>),
}

#[cfg(test)]
mod tests;
