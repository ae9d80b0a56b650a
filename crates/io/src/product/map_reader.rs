//! Reading maps back from their NetCDF files.

use std::path::Path;
use std::sync::Arc;

use isohyet_conventions::cf::{Dataset, Variable};
use isohyet_conventions::projection::{Crs, Projection};
use isohyet_core::{Axis, Depth, Duration, Field, Grid, RainMap, Sources, Time};
use ndarray::Array2;

use super::map_writer::{DEPTHS, SOURCES};
use super::{FORMAT_VERSION, status};
use crate::proj::Proj;
use crate::{Error, InFile, Result, netcdf};

/// A NetCDF file of maps.
pub struct MapFile {
    file: Dataset,
    /// The steps that it holds.
    pub steps: Axis,
    /// Its grid.
    pub grid: Grid,
    /// The projection of the grid.
    pub crs: Crs,
    /// Whether it was made before all of its input had arrived.
    pub provisional: bool,
}

impl MapFile {
    /// Opens a product of this or an earlier release.
    pub fn open(path: &Path) -> Result<MapFile> {
        let file = netcdf::open(path, Arc::default())?;
        let version = file
            .attributes()
            .number("isohyet_format_version")
            .ok_or("not a product of isohyet")
            .reading(path)?;
        if version > FORMAT_VERSION.into() {
            return Err(format!("product format {version} is newer than this program's {FORMAT_VERSION}"))
                .reading(path);
        }
        let bounds: Vec<_> = file.read_f64(variable(&file, "time_bnds")?)?.into_iter().collect();
        let steps = match bounds[..] {
            [start, end, ..] if end - start >= 1.0 => Axis {
                start: Time(start as i64),
                step: Duration((end - start) as i64),
                len: bounds.len() / 2,
            },
            _ => return Err("`time_bnds` holds no step").reading(path),
        };
        let mapping = &variable(&file, "crs")?.attributes;
        let transform: Vec<f64> =
            mapping.text("GeoTransform").unwrap_or_default().split(' ').flat_map(str::parse).collect();
        let (&[west, resolution, _, north, _, _], &[_, rows, columns]) =
            (&transform[..], &variable(&file, DEPTHS[0].0)?.shape()[..])
        else {
            return Err("the grid is not described").reading(path);
        };
        let crs = Proj.parse(mapping.text("crs_wkt").unwrap_or_default()).reading(path)?;
        let provisional = file.attributes().text("status") == Some(status(true));
        Ok(MapFile { file, steps, grid: Grid { west, north, resolution, columns, rows }, crs, provisional })
    }

    /// The rain of step `index`.
    pub fn depth(&self, index: usize) -> Result<Field<Depth>> {
        self.cells(DEPTHS[0].0, index).map(Field::new)
    }

    /// What the cells of step `index` rest on.
    pub fn sources(&self, index: usize) -> Result<Array2<Sources>> {
        Ok(self.cells(SOURCES, index)?.mapv(|flags| Sources::from_bits_retain(flags as u8)))
    }

    /// The whole map of step `index`.
    pub fn map(&self, index: usize) -> Result<RainMap> {
        let percentile = |(name, _)| self.cells(name, index).map(Field::new);
        let band = match self.file.variable(DEPTHS[1].0) {
            Some(_) => Some([percentile(DEPTHS[1])?, percentile(DEPTHS[2])?]),
            None => None,
        };
        Ok(RainMap { depth: self.depth(index)?, sources: self.sources(index)?, band })
    }

    fn cells(&self, name: &str, index: usize) -> Result<Array2<f32>> {
        let step = [index..index + 1, 0..self.grid.rows, 0..self.grid.columns];
        let cells = self.file.read(variable(&self.file, name)?, &step)?;
        cells.into_shape_with_order(self.grid.shape()).reading(self.file.path())
    }
}

fn variable<'f>(file: &'f Dataset, name: &str) -> Result<&'f Variable> {
    file.variable(name)
        .ok_or_else(|| Error::unreadable(file.path(), format!("there is no variable `{name}`")))
}
