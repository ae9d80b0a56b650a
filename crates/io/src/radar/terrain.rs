//! Heights from a terrain raster, which is read a tile at a time and so may be of any size.

use std::collections::BTreeMap;
use std::path::Path;

use gdal::{Dataset, GeoTransformEx};
use isohyet_conventions::Fallible;
use isohyet_conventions::limits::INFLATED_BYTES;
use isohyet_conventions::projection::Projection;
use isohyet_core::LonLat;

use super::raster;
use crate::proj::Proj;
use crate::{Error, InFile, Result};

/// The side of a tile, in pixels.
const TILE: usize = 512;
/// No land is lower or higher, in metres; a value beyond is a code for no data or the sea bed (physical).
const LAND: std::ops::RangeInclusive<f64> = -450.0..=9000.0;
const METRES_PER_FOOT: f64 = 0.3048;

/// The heights in metres at `places`, interpolated between the centres of pixels; NaN where there are none.
pub(crate) fn heights(path: &Path, places: &[LonLat]) -> Result<Vec<f32>> {
    std::fs::metadata(path).reading(path)?;
    let refusal =
        |_| Error::unreadable(path, "damaged, or not a raster that holds its own cells, such as a GeoTIFF");
    let dataset = raster::open(path).map_err(refusal)?;
    pixels(&dataset, places).and_then(|pixels| sample(&dataset, &pixels)).reading(path)
}

/// The column and row of each place, counted from the raster's corner.
fn pixels(dataset: &Dataset, places: &[LonLat]) -> Fallible<Vec<(f64, f64)>> {
    let edges = dataset.geo_transform().map_err(|_| "the raster is not georeferenced")?;
    let (columns, rows) = dataset.raster_size();
    let corners = [edges.apply(0.0, 0.0), edges.apply(columns as f64, rows as f64)];
    let crs = match dataset.projection() {
        wkt if !wkt.is_empty() => Proj.parse(&wkt)?,
        _ if corners.iter().all(|(x, y)| x.abs() <= 360.0 && y.abs() <= 90.0) => Proj.wgs84()?,
        _ => {
            return Err(
                "the raster has no CRS and is not in degrees; `gdal_edit.py -a_srs` gives it one".into()
            );
        }
    };
    let (inverse, west) = (edges.invert()?, corners[0].0.min(corners[1].0));
    let pixel = |point: isohyet_core::Point| {
        // Longitudes may run from 0 to 360.
        let x =
            if crs.metres_per_unit.is_none() { west + (point.x - west).rem_euclid(360.0) } else { point.x };
        inverse.apply(x, point.y)
    };
    Ok(Proj.project(&crs, places)?.into_iter().map(pixel).collect())
}

fn sample(dataset: &Dataset, pixels: &[(f64, f64)]) -> Fallible<Vec<f32>> {
    let (band, (columns, rows)) = (dataset.rasterband(1)?, dataset.raster_size());
    if dataset.raster_count() > 1 {
        return Err(
            format!("it has {} bands, as a picture has; terrain has one", dataset.raster_count()).into()
        );
    }
    INFLATED_BYTES.check_shape([
        band.block_size().0,
        band.block_size().1,
        band.band_type().bytes().into(),
    ])?;
    let unit =
        if matches!(&*band.unit().to_lowercase(), "ft" | "foot" | "feet") { METRES_PER_FOOT } else { 1.0 };
    let (scale, offset, nodata) =
        (band.scale().unwrap_or(1.0), band.offset().unwrap_or(0.0), band.no_data_value());
    let metres = |stored: f64| {
        Some(unit * (stored * scale + offset)).filter(|m| Some(stored) != nodata && LAND.contains(m))
    };

    // For each tile, the places in it and their positions counted from the centre of its first pixel.
    let mut tiles = BTreeMap::<_, Vec<_>>::new();
    for (place, &(column, row)) in pixels.iter().enumerate() {
        if (0.0..columns as f64).contains(&column) && (0.0..rows as f64).contains(&row) {
            let [x, y] = [column, row].map(|pixels| (pixels - 0.5).max(0.0));
            let [left, top] = [x, y].map(|at| at as usize / TILE * TILE);
            tiles.entry((top, left)).or_default().push((place, x - left as f64, y - top as f64));
        }
    }
    let mut heights = vec![f32::NAN; pixels.len()];
    for ((top, left), inside) in tiles {
        let size = ((TILE + 1).min(columns - left), (TILE + 1).min(rows - top));
        let tile = band.read_as::<f64>((left as isize, top as isize), size, size, None);
        let tile = tile.map_err(|cause| format!("truncated or damaged ({cause})"))?;
        for (place, x, y) in inside {
            let (mut sum, mut weights) = (0.0, 0.0);
            for (row, down) in [(y as usize, 1.0 - y.fract()), (y as usize + 1, y.fract())] {
                for (column, across) in [(x as usize, 1.0 - x.fract()), (x as usize + 1, x.fract())] {
                    if let Some(height) = metres(tile[(row.min(size.1 - 1), column.min(size.0 - 1))]) {
                        (sum, weights) = (sum + down * across * height, weights + down * across);
                    }
                }
            }
            heights[place] = (sum / weights) as f32;
        }
    }
    Ok(heights)
}
