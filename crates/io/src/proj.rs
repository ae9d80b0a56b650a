//! Coordinate reference systems and the transforms between them, by PROJ through GDAL.

use gdal::errors::GdalError;
use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform, SpatialRef};
use isohyet_conventions::projection::{Crs, CrsError, EARTH_IN_KM, Projection, in_km};

/// The PROJ library.
#[derive(Clone, Copy, Debug)]
pub struct Proj;

impl Projection for Proj {
    fn parse(&self, text: &str) -> Result<Crs, CrsError> {
        // GDAL's own reader of user input would fetch a file or a URL.
        let text = text.trim();
        let code = text.to_uppercase().strip_prefix("EPSG:").and_then(|code| code.trim().parse().ok());
        let parsed = match code {
            Some(code) => SpatialRef::from_epsg(code),
            None if text.contains('[') => SpatialRef::from_wkt(text),
            None => SpatialRef::from_proj4(text),
        };
        let refusal = || format!("`{text}` is not a known CRS; give \"EPSG:<code>\", a PROJ string or WKT");
        from_gdal(&parsed.map_err(|_| CrsError(refusal()))?)
    }

    fn proj_string(&self, crs: &Crs) -> Result<String, CrsError> {
        Ok(to_gdal(crs)?.to_proj4().map_err(failed)?.trim().to_owned())
    }

    fn name(&self, crs: &Crs) -> Result<String, CrsError> {
        let code = to_gdal(crs)?.authority().ok().filter(|code| code.starts_with("EPSG:"));
        code.map_or_else(|| self.proj_string(crs), Ok)
    }

    fn transform(&self, from: &Crs, to: &Crs, coordinates: Vec<[f64; 2]>) -> Result<Vec<[f64; 2]>, CrsError> {
        if from == to {
            return Ok(coordinates);
        }
        let transform = CoordTransform::new(&to_gdal(from)?, &to_gdal(to)?).map_err(failed)?;
        let one = |[x, y]: [f64; 2]| {
            let (mut x, mut y) = ([x], [y]);
            let done = transform.transform_coords(&mut x, &mut y, &mut []).is_ok();
            if done && x[0].is_finite() && y[0].is_finite() { [x[0], y[0]] } else { [f64::NAN; 2] }
        };
        Ok(coordinates.into_iter().map(one).collect())
    }
}

pub(crate) fn failed(error: GdalError) -> CrsError {
    CrsError(error.to_string())
}

pub(crate) fn from_gdal(reference: &SpatialRef) -> Result<Crs, CrsError> {
    if reference.is_projected() && reference.semi_major().is_ok_and(|radius| EARTH_IN_KM.contains(&radius)) {
        let description = in_km(&reference.to_proj4().map_err(failed)?);
        return describe(&SpatialRef::from_proj4(&description).map_err(failed)?);
    }
    describe(reference)
}

fn describe(reference: &SpatialRef) -> Result<Crs, CrsError> {
    let metres_per_unit = reference.is_projected().then(|| reference.linear_units());
    Ok(Crs { wkt: reference.to_wkt().map_err(failed)?, metres_per_unit })
}

pub(crate) fn to_gdal(crs: &Crs) -> Result<SpatialRef, CrsError> {
    let mut reference = SpatialRef::from_wkt(&crs.wkt).map_err(failed)?;
    reference.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
    Ok(reference)
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;
    use isohyet_core::{Grid, LonLat};

    use super::*;

    #[test]
    fn easting_comes_first_even_where_the_authority_says_otherwise() {
        let point =
            Proj.project(&Proj.parse("epsg:3006").unwrap(), &[LonLat { lon: 15.0, lat: 0.0 }]).unwrap()[0];
        assert_abs_diff_eq!(point.x, 500_000.0, epsilon = 1e-3);
        assert_abs_diff_eq!(point.y, 0.0, epsilon = 1e-3);
    }

    #[test]
    fn the_mesh_stays_within_two_metres_of_the_exact_transform() {
        let (utm, polar) = (Proj.parse("EPSG:32632").unwrap(), Proj.parse("EPSG:3413").unwrap());
        let grid = Grid { west: 400e3, north: 5900e3, resolution: 500.0, columns: 37, rows: 21 };
        let exact =
            Proj.transform(&utm, &polar, grid.centres().map(|point| [point.x, point.y]).collect()).unwrap();
        let meshed = Proj.transform_centres(&utm, &polar, &grid).unwrap();
        assert_eq!(meshed.len(), exact.len());
        assert!(meshed.iter().zip(exact).all(|(a, b)| (a[0] - b[0]).hypot(a[1] - b[1]) < 2.0));
    }

    #[test]
    fn an_ellipsoid_in_km_gives_axes_in_km() {
        let place = |text: &str| {
            let crs = Proj.parse(&format!("+proj=stere +lat_0=90 +lon_0=0 +lat_ts=60 {text}")).unwrap();
            Proj.project(&crs, &[LonLat { lon: 5.0, lat: 52.0 }]).unwrap()[0]
        };
        let (km, metres) =
            (place("+a=6378.137 +b=6356.752 +x_0=2 y_0=0"), place("+a=6378137 +b=6356752 +x_0=2000"));
        assert_abs_diff_eq!(1000.0 * km.x, metres.x, epsilon = 1e-3);
        assert_abs_diff_eq!(1000.0 * km.y, metres.y, epsilon = 1e-3);
    }

    #[test]
    fn a_path_is_not_a_crs() {
        assert!(Proj.parse("grid.prj").is_err());
    }
}
