//! Coordinate reference systems and the transforms between them.

use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform, SpatialRef};
use isohyet_core::{Grid, LonLat, Point};
use serde::{Deserialize, Serialize};

/// A coordinate reference system, with easting or longitude first. Unlike GDAL's it can cross threads.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Crs {
    wkt: String,
    metres_per_unit: Option<f64>,
}

/// A description that names no usable system, or two systems with no transform between them.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct CrsError(String);

impl From<gdal::errors::GdalError> for CrsError {
    fn from(error: gdal::errors::GdalError) -> Self {
        CrsError(error.to_string())
    }
}

impl Crs {
    /// Reads `EPSG:3006`, a PROJ string or WKT. Never a file or a URL, which GDAL would fetch.
    pub fn parse(text: &str) -> Result<Crs, CrsError> {
        let text = text.trim();
        let code = text.to_uppercase().strip_prefix("EPSG:").and_then(|code| code.trim().parse().ok());
        let parsed = match code {
            Some(code) => SpatialRef::from_epsg(code),
            None if text.contains('[') => SpatialRef::from_wkt(text),
            None => SpatialRef::from_proj4(text),
        };
        let refusal = || format!("`{text}` is not a known CRS; give \"EPSG:<code>\", a PROJ string or WKT");
        Crs::from_gdal(&parsed.map_err(|_| CrsError(refusal()))?)
    }

    /// Longitude and latitude on WGS 84.
    pub fn wgs84() -> Result<Crs, CrsError> {
        Crs::parse("EPSG:4326")
    }

    pub(crate) fn from_gdal(reference: &SpatialRef) -> Result<Crs, CrsError> {
        let metres_per_unit = reference.is_projected().then(|| reference.linear_units());
        Ok(Crs { wkt: reference.to_wkt()?, metres_per_unit })
    }

    pub(crate) fn to_gdal(&self) -> Result<SpatialRef, CrsError> {
        let mut reference = SpatialRef::from_wkt(&self.wkt)?;
        reference.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
        Ok(reference)
    }

    /// The description as well-known text.
    pub fn wkt(&self) -> &str {
        &self.wkt
    }

    /// The description as a PROJ string.
    pub fn proj_string(&self) -> Result<String, CrsError> {
        Ok(self.to_gdal()?.to_proj4()?.trim().to_owned())
    }

    /// The shortest text that [`Crs::parse`] reads as this system: its EPSG code, else its PROJ string.
    pub fn name(&self) -> Result<String, CrsError> {
        let code = self.to_gdal()?.authority().ok().filter(|code| code.starts_with("EPSG:"));
        code.map_or_else(|| self.proj_string(), Ok)
    }

    /// The length of a unit of its axes, or None if they are in degrees.
    pub fn metres_per_unit(&self) -> Option<f64> {
        self.metres_per_unit
    }

    /// The same projection with its axes in metres.
    pub fn in_metres(&self) -> Result<Crs, CrsError> {
        if self.metres_per_unit == Some(1.0) {
            return Ok(self.clone());
        }
        let description = self.proj_string()?;
        let is_unit = |term: &&str| term.starts_with("+units=") || term.starts_with("+to_meter=");
        let terms: Vec<_> =
            description.split(' ').filter(|term| !is_unit(term)).chain(["+units=m"]).collect();
        Crs::parse(&terms.join(" "))
    }

    /// Places in the coordinates of this system; NaN where it has none.
    pub fn project(&self, places: &[LonLat]) -> Result<Vec<Point>, CrsError> {
        let degrees = places.iter().map(|place| [place.lon, place.lat]);
        Ok(Crs::wgs84()?.transform(self, degrees)?.into_iter().map(|[x, y]| Point { x, y }).collect())
    }

    /// Points of this system in degrees; NaN where they are off the globe.
    pub fn unproject(&self, points: &[Point]) -> Result<Vec<LonLat>, CrsError> {
        let degrees = self.transform(&Crs::wgs84()?, points.iter().map(|point| [point.x, point.y]))?;
        Ok(degrees.into_iter().map(|[lon, lat]| LonLat { lon, lat }).collect())
    }

    /// Coordinates of this system in those of `target`; NaN where there are none.
    pub fn transform(
        &self,
        target: &Crs,
        coordinates: impl IntoIterator<Item = [f64; 2]>,
    ) -> Result<Vec<[f64; 2]>, CrsError> {
        if self == target {
            return Ok(coordinates.into_iter().collect());
        }
        let transform = CoordTransform::new(&self.to_gdal()?, &target.to_gdal()?)?;
        let one = |[x, y]: [f64; 2]| {
            let (mut x, mut y) = ([x], [y]);
            let done = transform.transform_coords(&mut x, &mut y, &mut []).is_ok();
            if done && x[0].is_finite() && y[0].is_finite() { [x[0], y[0]] } else { [f64::NAN; 2] }
        };
        Ok(coordinates.into_iter().map(one).collect())
    }

    /// The centre of every cell of `grid`, which is in this system, in the coordinates of `target`, row by row.
    ///
    /// Projections are smooth, so only a mesh about 4 km wide is transformed and the rest interpolated,
    /// which errs by about a metre.
    pub fn transform_centres(&self, target: &Crs, grid: &Grid) -> Result<Vec<[f64; 2]>, CrsError> {
        let stride = (4000.0 / grid.resolution).max(1.0) as usize;
        let (rows, columns) = (grid.rows / stride + 2, grid.columns / stride + 2);
        let nodes =
            (0..rows * columns).map(|node| grid.centre(node / columns * stride, node % columns * stride));
        let mesh = self.transform(target, nodes.map(|point| [point.x, point.y]))?;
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

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn easting_comes_first_even_where_the_authority_says_otherwise() {
        let point = Crs::parse("epsg:3006").unwrap().project(&[LonLat { lon: 15.0, lat: 0.0 }]).unwrap()[0];
        assert_abs_diff_eq!(point.x, 500_000.0, epsilon = 1e-3);
        assert_abs_diff_eq!(point.y, 0.0, epsilon = 1e-3);
    }

    #[test]
    fn the_mesh_stays_within_two_metres_of_the_exact_transform() {
        let (utm, polar) = (Crs::parse("EPSG:32632").unwrap(), Crs::parse("EPSG:3413").unwrap());
        let grid = Grid { west: 400e3, north: 5900e3, resolution: 500.0, columns: 37, rows: 21 };
        let exact = utm.transform(&polar, grid.centres().map(|point| [point.x, point.y])).unwrap();
        let meshed = utm.transform_centres(&polar, &grid).unwrap();
        assert_eq!(meshed.len(), exact.len());
        assert!(meshed.iter().zip(exact).all(|(a, b)| (a[0] - b[0]).hypot(a[1] - b[1]) < 2.0));
    }

    #[test]
    fn a_path_is_not_a_crs() {
        assert!(Crs::parse("grid.prj").is_err());
    }
}
