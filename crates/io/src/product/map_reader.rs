//! Reading maps back from their NetCDF files.

use std::path::{Path, PathBuf};

use isohyet_core::{Axis, Depth, Duration, Field, Grid, RainMap, Sources, Time};
use ndarray::Array2;
use netcdf::AttributeValue;

use super::header::Written;
use super::map_writer::{DEPTHS, SOURCES};
use super::{FORMAT_VERSION, NO_DATA, status};
use crate::crs::Crs;
use crate::{InFile, Result};

/// An open NetCDF file of maps.
pub struct MapFile {
    path: PathBuf,
    file: netcdf::File,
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
        hdf5::silence_errors(true);
        MapFile::describe(path).reading(path)
    }

    fn describe(path: &Path) -> Written<MapFile> {
        let file = netcdf::open(std::path::absolute(path)?)?;
        let version = file.attribute("isohyet_format_version").ok_or("not a product of isohyet")?;
        let version = i32::try_from(version.value()?)?;
        if version > FORMAT_VERSION {
            return Err(
                format!("product format {version} is newer than this program's {FORMAT_VERSION}").into()
            );
        }
        let text = |attribute: Option<netcdf::Attribute>| match attribute.map(|attribute| attribute.value()) {
            Some(Ok(AttributeValue::Str(text))) => text,
            _ => String::new(),
        };
        let bounds = variable(&file, "time_bnds")?.get_values::<f64, _>(..)?;
        let steps = match bounds[..] {
            [start, end, ..] if end - start >= 1.0 => Axis {
                start: Time(start as i64),
                step: Duration((end - start) as i64),
                len: bounds.len() / 2,
            },
            _ => return Err("`time_bnds` holds no step".into()),
        };
        let mapping = variable(&file, "crs")?;
        let transform = text(mapping.attribute("GeoTransform"));
        let [west, resolution, _, north, ..] =
            transform.split(' ').map(str::parse).collect::<std::result::Result<Vec<_>, _>>()?[..]
        else {
            return Err("`crs` has no GeoTransform".into());
        };
        let (columns, rows) = (variable(&file, "x")?.len(), variable(&file, "y")?.len());
        let crs = Crs::parse(&text(mapping.attribute("crs_wkt")))?;
        let provisional = text(file.attribute("status")) == status(true);
        let grid = Grid { west, north, resolution, columns, rows };
        Ok(MapFile { path: path.to_owned(), file, steps, grid, crs, provisional })
    }

    /// The rain of step `index`.
    pub fn depth(&self, index: usize) -> Result<Field<Depth>> {
        self.field(DEPTHS[0].0, index).reading(&self.path)
    }

    /// The whole map of step `index`.
    pub fn map(&self, index: usize) -> Result<RainMap> {
        let read = || -> Written<RainMap> {
            let [depth, low, high] = DEPTHS.map(|(name, _)| self.field(name, index));
            let band = if self.file.variable(DEPTHS[1].0).is_some() { Some([low?, high?]) } else { None };
            let flags = variable(&self.file, SOURCES)?.get_values::<u8, _>((index, .., ..))?;
            let sources = Array2::from_shape_vec(self.grid.shape(), flags)?.mapv(Sources::from_bits_retain);
            Ok(RainMap { depth: depth?, sources, band })
        };
        read().reading(&self.path)
    }

    fn field(&self, name: &str, index: usize) -> Written<Field<Depth>> {
        let mut values = variable(&self.file, name)?.get_values::<f32, _>((index, .., ..))?;
        values.iter_mut().for_each(|value| *value = if *value == NO_DATA { f32::NAN } else { *value });
        Ok(Field::new(Array2::from_shape_vec(self.grid.shape(), values)?))
    }
}

fn variable<'f>(file: &'f netcdf::File, name: &str) -> Written<netcdf::Variable<'f>> {
    Ok(file.variable(name).ok_or_else(|| format!("no variable `{name}`"))?)
}
