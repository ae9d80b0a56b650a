//! Maps as cloud-optimised GeoTIFF (TIFF 6.0 with OGC 19-008 and 21-026).
//!
//! GDAL takes several milliseconds to describe a projection in GeoTIFF's keys, which is longer than a country takes to
//! compress. So it does that once, and each file is put together here.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use gdal::DriverManager;
use gdal::raster::RasterCreationOptions;
use isohyet_conventions::projection::Crs;
use isohyet_core::{Depth, Field, Grid, Span};
use rayon::prelude::*;

use super::deflate::cells::{self, Cell};
use super::header::Written;
use super::tiff::{self, Directory, Values};
use super::{FORMAT_VERSION, NO_DATA, status, stored};
use crate::atomic::Pending;
use crate::{InFile, Result};

/// Cells along the side of a tile.
const SIDE: usize = 256;

/// Writes the maps of one grid as float32, north up.
#[derive(Debug)]
pub struct GeoTiffWriter {
    grid: Grid,
    /// The tags that are the same in every file.
    tags: Directory,
}

impl GeoTiffWriter {
    /// For maps on `grid`. An error names `folder`, in which they are to be written.
    pub fn new(folder: &Path, grid: &Grid, crs: &Crs) -> Result<GeoTiffWriter> {
        let mut tags = georeference(grid, crs).writing(folder)?;
        let sizes = [(tiff::WIDTH, grid.columns), (tiff::HEIGHT, grid.rows)];
        let sizes = sizes.into_iter().chain([(tiff::TILE_WIDTH, SIDE), (tiff::TILE_HEIGHT, SIDE)]);
        tags.extend(sizes.map(|(tag, cells)| (tag, Values::longs([cells as u32]))));
        tags.extend(tiff::ONE_DEFLATED_FLOAT.map(|(tag, value)| (tag, Values::short(value))));
        tags.insert(tiff::NO_DATA, Values::text(&NO_DATA.to_string()));
        Ok(GeoTiffWriter { grid: *grid, tags })
    }

    /// Writes the rain that fell in `span`. Committing the file waits for the disk, which is left to the caller.
    pub fn write(&self, path: &Path, depth: &Field<Depth>, span: Span, provisional: bool) -> Result<Pending> {
        let mut tags = self.tags.clone();
        tags.insert(tiff::METADATA, Values::text(&metadata(span, provisional)));
        Pending::holding(path, &tiff::cloud_optimised(tags, &self.tiles(depth)).writing(path)?)
    }

    /// The compressed tiles, row by row. Those at the edges are filled up with zeros.
    fn tiles(&self, depth: &Field<Depth>) -> Vec<Vec<u8>> {
        let Grid { rows, columns, .. } = self.grid;
        let across = columns.div_ceil(SIDE);
        let tile = |tile: &mut Vec<Cell>, number: usize| {
            let (top, left) = (number / across * SIDE, number % across * SIDE);
            tile.clear();
            for row in top..rows.min(top + SIDE) {
                let line = &depth.cells()[row * columns..][left..columns.min(left + SIDE)];
                tile.extend(line.iter().map(|&depth| stored(depth).to_le_bytes()));
                tile.resize(tile.len().next_multiple_of(SIDE), [0; 4]);
            }
            tile.resize(SIDE * SIDE, [0; 4]);
            cells::compress(tile)
        };
        let numbers = (0..rows.div_ceil(SIDE) * across).into_par_iter();
        numbers.map_init(|| Vec::with_capacity(SIDE * SIDE), tile).collect()
    }
}

/// The tags that place `grid`, as GDAL writes them for an image of its first cell.
fn georeference(grid: &Grid, crs: &Crs) -> Written<Directory> {
    static FILES: AtomicU64 = AtomicU64::new(0);
    let name = format!("/vsimem/isohyet-{}.tif", FILES.fetch_add(1, Ordering::Relaxed));
    let options = RasterCreationOptions::from_iter(["ENDIANNESS=LITTLE", "BIGTIFF=NO"]);
    let driver = DriverManager::get_driver_by_name("GTiff")?;
    let mut image = driver.create_with_band_type_with_options::<f32, _>(&name, 1, 1, 1, &options)?;
    image.set_geo_transform(&[grid.west, grid.resolution, 0.0, grid.north, 0.0, -grid.resolution])?;
    image.set_projection(crs.wkt.as_str())?;
    image.close()?;
    let tags = tiff::directory(&gdal::vsi::get_vsi_mem_file_bytes_owned(&name)?);
    let tags = tags.ok_or("GDAL wrote a GeoTIFF that cannot be read")?;
    Ok(BTreeMap::from_iter(tags.into_iter().filter(|(tag, _)| tiff::GEOREFERENCE.contains(tag))))
}

/// The XML in which GDAL looks for metadata and for the name of the band. No value needs escaping.
fn metadata(span: Span, provisional: bool) -> String {
    let items = [
        ("isohyet_format_version", &*FORMAT_VERSION.to_string()),
        ("isohyet_version", env!("CARGO_PKG_VERSION")),
        ("status", status(provisional)),
        ("time_end", &span.end.to_string()),
        ("time_start", &span.start.to_string()),
        ("units", "mm"),
    ]
    .map(|(name, text)| format!("  <Item name=\"{name}\">{text}</Item>\n"));
    let band = r#"<Item name="DESCRIPTION" sample="0" role="description">precipitation</Item>"#;
    format!("<GDALMetadata>\n{}  {band}\n</GDALMetadata>\n", items.concat())
}

#[cfg(test)]
mod tests {
    use gdal::Metadata;
    use isohyet_conventions::projection::Projection;
    use isohyet_core::Time;
    use ndarray::Array2;

    use super::*;
    use crate::Proj;

    #[test]
    fn gdal_reads_the_cells_the_place_and_the_time_of_one_tile_and_of_several() {
        let folder = tempfile::tempdir().unwrap();
        let (path, span) = (folder.path().join("rain.tif"), Span::new(Time(0), Time(300)));
        let stereographic = "+proj=stere +lat_0=90 +lon_0=10 +lat_ts=60 +R=6370040 +units=m";
        for (rows, columns, crs) in [(1, 1, "EPSG:3006"), (256, 256, "EPSG:2193"), (300, 513, stereographic)]
        {
            let grid = Grid { west: 290e3, north: 6430e3, resolution: 12.5, columns, rows };
            let depth = Field::new(Array2::from_shape_fn(grid.shape(), |(row, column)| match row % 7 {
                3 => f32::NAN,
                4 | 5 => 0.0,
                _ => (1 + row * column % 900) as f32 / 4096.0,
            }));
            let crs = Proj.parse(crs).unwrap();
            GeoTiffWriter::new(folder.path(), &grid, &crs)
                .unwrap()
                .write(&path, &depth, span, true)
                .unwrap()
                .commit()
                .unwrap();

            let image = gdal::Dataset::open(&path).unwrap();
            let band = image.rasterband(1).unwrap();
            let cells = Vec::from_iter(depth.cells().iter().copied().map(stored));
            assert_eq!(
                (image.raster_size(), band.read_band_as().unwrap().data()),
                ((columns, rows), &cells[..])
            );
            assert_eq!(image.geo_transform().unwrap(), [290e3, 12.5, 0.0, 6430e3, 0.0, -12.5]);
            assert_eq!(
                image.spatial_ref().unwrap().to_proj4().unwrap().trim(),
                Proj.proj_string(&crs).unwrap()
            );
            assert_eq!(
                (band.no_data_value(), &*band.description().unwrap()),
                (Some(-9999.0), "precipitation")
            );
            assert_eq!(image.metadata_item("time_end", "").unwrap(), "1970-01-01T00:05:00Z");
            assert_eq!(image.metadata_item("status", "").unwrap(), "provisional");
            assert_eq!(image.metadata_item("LAYOUT", "IMAGE_STRUCTURE").unwrap(), "COG");
        }
    }
}
