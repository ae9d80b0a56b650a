//! What radar input holds and means, whatever its format.
//!
//! Every format tells "measured, no echo" from "not measured" in its own way, or not at all; here the first is
//! always [`isohyet_core::NO_ECHO`] or zero rain, and the second always NaN.

mod catalogue;
pub mod cf_grids;
pub mod cfradial;
mod coding;
pub mod moments;
pub mod name_time;
mod options;
pub mod polar;
pub(crate) mod values;
pub mod volume;

use isohyet_core::{Dbz, Depth, Field, LonLat, Rate, Site, Sweep};
use ndarray::Array2;
use serde::{Deserialize, Serialize};

pub use catalogue::{Catalogue, Content, Entry, Header, Identity, Listed, centres, labelled};
pub(crate) use catalogue::{FORECASTS, quantity};
pub use coding::Coding;
pub use options::RadarOptions;

use crate::projection::Crs;

/// A radar, or a grid that radar products come on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum RadarGeometry {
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

/// A field as a source hands it over, in the unit and the coding of its header.
#[derive(Clone, Debug)]
pub struct StoredField {
    /// Rows by columns, with NaN where nothing was measured.
    pub values: Array2<f32>,
    /// The quality index of each cell, from 0 to 1.
    pub quality: Option<Array2<f32>>,
}

impl From<Array2<f32>> for StoredField {
    fn from(values: Array2<f32>) -> StoredField {
        StoredField { values, quality: None }
    }
}

/// The values of a frame. Fields are rows by columns in the order of their [`GridGeometry`].
#[derive(Clone, Debug)]
pub enum RadarData {
    /// The sweeps of the lowest few elevations, the lowest first, each with its own time. Two may share an elevation
    /// and differ in range; the longer then leads the volume.
    Volume(Vec<Sweep>),
    /// Reflectivity.
    Reflectivity(Field<Dbz>),
    /// Rain rate.
    Rate(Field<Rate>),
    /// Rain in the span of the frame.
    Depth(Field<Depth>),
    /// A field of one of the kinds above, and the file's quality index of its cells: from 0 (worthless) to 1, NaN
    /// where there is none.
    Graded(Box<RadarData>, Array2<f32>),
}

impl RadarData {
    /// The values alone, and the quality index if a field has one.
    pub fn split_quality(self) -> (RadarData, Option<Array2<f32>>) {
        match self {
            RadarData::Graded(values, quality) => (values.split_quality().0, Some(quality)),
            values => (values, None),
        }
    }
}
