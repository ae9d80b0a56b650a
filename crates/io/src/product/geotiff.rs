//! One map as a cloud-optimised GeoTIFF.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use gdal::raster::{Buffer, RasterCreationOptions};
use gdal::{DriverManager, Metadata};
use isohyet_conventions::projection::Crs;
use isohyet_core::{Depth, Field, Grid, Span};

use super::header::Written;
use super::{FORMAT_VERSION, NO_DATA, status, stored};
use crate::{InFile, Result, atomic};

/// Writes the rain that fell in `span` as float32, north up.
pub fn write_geotiff(
    path: &Path,
    depth: &Field<Depth>,
    span: Span,
    grid: &Grid,
    crs: &Crs,
    provisional: bool,
) -> Result<()> {
    // GDAL does not report every failed write, so it encodes in memory and never meets a full disk.
    atomic::write(path, encode(depth, span, grid, crs, provisional).writing(path)?)
}

fn encode(depth: &Field<Depth>, span: Span, grid: &Grid, crs: &Crs, provisional: bool) -> Written<Vec<u8>> {
    static FILES: AtomicU64 = AtomicU64::new(0);
    let size = (grid.columns, grid.rows);
    let mut image =
        DriverManager::get_driver_by_name("MEM")?.create_with_band_type::<f32, _>("", size.0, size.1, 1)?;
    image.set_geo_transform(&[grid.west, grid.resolution, 0.0, grid.north, 0.0, -grid.resolution])?;
    image.set_projection(crs.wkt.as_str())?;
    for (name, text) in [
        ("time_start", &*span.start.to_string()),
        ("time_end", &span.end.to_string()),
        ("units", "mm"),
        ("status", status(provisional)),
        ("isohyet_version", env!("CARGO_PKG_VERSION")),
        ("isohyet_format_version", &FORMAT_VERSION.to_string()),
    ] {
        image.set_metadata_item(name, text, "")?;
    }
    let mut band = image.rasterband(1)?;
    band.set_description("precipitation")?;
    band.set_no_data_value(Some(NO_DATA.into()))?;
    band.write((0, 0), size, &mut Buffer::new(size, depth.cells().iter().copied().map(stored).collect()))?;

    let name = format!("/vsimem/isohyet-{}.tif", FILES.fetch_add(1, Ordering::Relaxed));
    let options =
        RasterCreationOptions::from_iter(["COMPRESS=DEFLATE", "LEVEL=1", "BLOCKSIZE=256", "OVERVIEWS=NONE"]);
    image.create_copy(&DriverManager::get_driver_by_name("COG")?, &name, &options)?.close()?;
    Ok(gdal::vsi::get_vsi_mem_file_bytes_owned(&name)?)
}
