//! The grid that an output folder has had since its first product.

use std::path::Path;

use isohyet_conventions::projection::Crs;
use isohyet_core::Grid;
use isohyet_io::records::{self, FORMAT_VERSION, RUN_RECORD};
use isohyet_io::{InFile, atomic};
use serde::{Deserialize, Serialize};

use crate::Result;

const FILE: &str = ".grid.json";

/// The members of `run.json` that say the same. That file comes only after the products.
#[derive(Serialize, Deserialize)]
struct Stored {
    format_version: u32,
    grid: Grid,
    crs: String,
}

/// The grid of the products in `dir`, if there are any.
pub fn read(dir: &Path) -> Result<Option<(Grid, Crs)>> {
    let has_products =
        std::fs::read_dir(dir.join("records")).is_ok_and(|mut records| records.next().is_some());
    let path = [FILE, RUN_RECORD].map(|name| dir.join(name)).into_iter().find(|path| path.exists());
    let Some(path) = path.filter(|_| has_products) else { return Ok(None) };
    let Stored { grid, crs, .. } = records::read(&path)?;
    Ok(Some((grid, Crs { wkt: crs, metres_per_unit: Some(1.0) })))
}

/// Says which grid the products in `dir` are about to have.
pub fn write(dir: &Path, grid: Grid, crs: &Crs) -> Result<()> {
    let (path, stored) =
        (dir.join(FILE), Stored { format_version: FORMAT_VERSION, grid, crs: crs.wkt.clone() });
    let text = serde_json::to_vec(&stored).writing(&path)?;
    if std::fs::read(&path).is_ok_and(|earlier| earlier == text) {
        return Ok(());
    }
    Ok(atomic::write(&path, text)?)
}
