//! ESRI ASCII grids.

use std::path::{Path, PathBuf};

use isohyet_conventions::projection::Crs;
use isohyet_core::{Depth, Field, Grid};

use super::text_file::TextFile;
use crate::product::NO_DATA;
use crate::{InFile, Result, atomic, proj};

/// Writes `depth` in mm to `path` and the projection to a `.prj` beside it, whose path is returned.
pub fn write_ascii(path: &Path, depth: &Field<Depth>, grid: &Grid, crs: &Crs) -> Result<PathBuf> {
    // The projection comes first, so that a program that waits for the grid finds both.
    let beside = path.with_extension("prj");
    let reference = proj::to_gdal(crs).writing(&beside)?;
    atomic::write(&beside, reference.morph_to_esri().and_then(|()| reference.to_wkt()).writing(&beside)?)?;

    let (mut file, [west, south, ..]) = (TextFile::create(path)?, grid.bounds());
    writeln!(file, "ncols {}\nnrows {}", grid.columns, grid.rows)?;
    writeln!(file, "xllcorner {west}\nyllcorner {south}\ncellsize {}", grid.resolution)?;
    writeln!(file, "NODATA_value {NO_DATA}")?;
    let (mut line, missing) = (String::new(), NO_DATA.to_string());
    for row in depth.values.rows() {
        line.clear();
        for &cell in row {
            match cell {
                // With its decimal point even a dry grid is read as one of real numbers.
                0.0 => line.push_str("0.0"),
                _ if cell.is_nan() => line.push_str(&missing),
                _ => line.push_str(&format!("{cell:.4}")),
            }
            line.push(' ');
        }
        writeln!(file, "{}", line.trim_end())?;
    }
    file.finish().map(|()| beside)
}
