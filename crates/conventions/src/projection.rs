//! Coordinate reference systems, and what is asked of the library that transforms between them.

use isohyet_core::{Grid, LonLat, Point};
use serde::{Deserialize, Serialize};

/// The radius of any figure of the Earth, in km (physical).
pub const EARTH_IN_KM: std::ops::Range<f64> = 6300.0..6400.0;

/// A coordinate reference system, with easting or longitude first.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Crs {
    /// Its description as well-known text.
    pub wkt: String,
    /// The length of a unit of its axes, or None if they are in degrees.
    pub metres_per_unit: Option<f64>,
}

/// A description that names no usable system, or two systems with no transform between them.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct CrsError(pub String);

/// KNMI gives the ellipsoid in km in order to have axes in km, which PROJ takes for another planet. This is the
/// PROJ string of the same system with the ellipsoid in metres.
pub fn in_km(description: &str) -> String {
    let term = |term: &str| match term.split_once('=') {
        Some(("+units" | "+to_meter", _)) => None,
        Some((key @ ("+a" | "+b" | "+R" | "+x_0" | "+y_0"), km)) => {
            Some(format!("{key}={}", km.parse::<f64>().ok()? * 1e3))
        }
        _ => Some(term.to_owned()),
    };
    Vec::from_iter(description.split_whitespace().filter_map(term)).join(" ") + " +units=km"
}

/// Turns degrees into grid metres and back.
pub trait Projection: Send + Sync {
    /// Reads `EPSG:3006`, a PROJ string or WKT; never a file or a URL.
    fn parse(&self, text: &str) -> Result<Crs, CrsError>;

    /// The description of `crs` as a PROJ string.
    fn proj_string(&self, crs: &Crs) -> Result<String, CrsError>;

    /// The shortest text that [`Projection::parse`] reads as `crs`: its EPSG code, else its PROJ string.
    fn name(&self, crs: &Crs) -> Result<String, CrsError>;

    /// Coordinates of `from` in those of `to`; NaN where there are none.
    fn transform(&self, from: &Crs, to: &Crs, coordinates: Vec<[f64; 2]>) -> Result<Vec<[f64; 2]>, CrsError>;

    /// Longitude and latitude on WGS 84.
    fn wgs84(&self) -> Result<Crs, CrsError> {
        self.parse("EPSG:4326")
    }

    /// The same projection as `crs`, with its axes in metres.
    fn in_metres(&self, crs: &Crs) -> Result<Crs, CrsError> {
        if crs.metres_per_unit == Some(1.0) {
            return Ok(crs.clone());
        }
        let description = self.proj_string(crs)?;
        let is_unit = |term: &&str| term.starts_with("+units=") || term.starts_with("+to_meter=");
        let terms: Vec<_> =
            description.split(' ').filter(|term| !is_unit(term)).chain(["+units=m"]).collect();
        self.parse(&terms.join(" "))
    }

    /// Places in the coordinates of `crs`; NaN where it has none.
    fn project(&self, crs: &Crs, places: &[LonLat]) -> Result<Vec<Point>, CrsError> {
        let degrees = places.iter().map(|place| [place.lon, place.lat]).collect();
        Ok(self.transform(&self.wgs84()?, crs, degrees)?.into_iter().map(|[x, y]| Point { x, y }).collect())
    }

    /// Points of `crs` in degrees; NaN where they are off the globe.
    fn unproject(&self, crs: &Crs, points: &[Point]) -> Result<Vec<LonLat>, CrsError> {
        let metres = points.iter().map(|point| [point.x, point.y]).collect();
        Ok(self
            .transform(crs, &self.wgs84()?, metres)?
            .into_iter()
            .map(|[lon, lat]| LonLat { lon, lat })
            .collect())
    }

    /// The centre of every cell of `grid`, which is in `from`, in the coordinates of `target`, row by row.
    ///
    /// Projections are smooth, so only a mesh about 4 km wide is transformed and the rest interpolated,
    /// which errs by about a metre.
    fn transform_centres(&self, from: &Crs, target: &Crs, grid: &Grid) -> Result<Vec<[f64; 2]>, CrsError> {
        let stride = (4000.0 / grid.resolution).max(1.0) as usize;
        let (rows, columns) = (grid.rows / stride + 2, grid.columns / stride + 2);
        let nodes =
            (0..rows * columns).map(|node| grid.centre(node / columns * stride, node % columns * stride));
        let mesh = self.transform(from, target, nodes.map(|point| [point.x, point.y]).collect())?;
        let between = |a: [f64; 2], b: [f64; 2], cell: usize| {
            let share = (cell % stride) as f64 / stride as f64;
            // Neighbouring longitudes may lie on either side of the date line.
            let turns = if target.metres_per_unit.is_none() { ((b[0] - a[0]) / 360.0).round() } else { 0.0 };
            [a[0] + share * (b[0] - a[0] - 360.0 * turns), a[1] + share * (b[1] - a[1])]
        };
        let mut centres = Vec::with_capacity(grid.cells());
        for row in 0..grid.rows {
            let (upper, lower) = mesh[row / stride * columns..].split_at(columns);
            let line: Vec<_> = upper.iter().zip(lower).map(|(&a, &b)| between(a, b, row)).collect();
            centres.extend(
                (0..grid.columns).map(|cell| between(line[cell / stride], line[cell / stride + 1], cell)),
            );
        }
        Ok(centres)
    }
}
