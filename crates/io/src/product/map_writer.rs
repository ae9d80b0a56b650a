//! Writing maps as CF NetCDF, a step at a time.

use std::path::Path;

use isohyet_conventions::product;
pub(super) use isohyet_conventions::product::{DEPTHS, SOURCES};
use isohyet_conventions::projection::Crs;
use isohyet_core::{Axis, Grid, RainMap, Sources};

use super::header::{self, Written};
use super::tiles::Tiles;
use super::{NO_DATA, Provenance, Skeleton, stored};
use crate::atomic::Pending;
use crate::{InFile, Result};

/// A map, compressed and ready for a [`MapWriter`]: its sources, then its depths.
pub struct PackedMap(Vec<Tiles>);

impl PackedMap {
    /// Compresses `map`. This is most of the work of writing, and takes no lock.
    pub fn new(map: &RainMap) -> PackedMap {
        let shape = map.sources.dim();
        let sources = map.sources.as_standard_layout();
        let sources = sources.as_slice().expect("it was just put in standard layout");
        let mut variables = vec![Tiles::pack::<_, 1>(sources, shape, |flags: Sources| flags.bits().into())];
        for field in [&map.depth].into_iter().chain(map.band.iter().flatten()) {
            variables.push(Tiles::pack::<_, 4>(field.cells(), shape, |depth| stored(depth).to_bits()));
        }
        PackedMap(variables)
    }

    /// Whether the map has percentiles.
    pub fn has_band(&self) -> bool {
        self.0.len() > 2
    }
}

/// A NetCDF file of maps that is being written. It appears under its name on [`MapWriter::finish`].
pub struct MapWriter {
    file: hdf5::File,
    /// The variables, in the order of a [`PackedMap`].
    variables: Vec<hdf5::Dataset>,
    pending: Pending,
}

impl MapWriter {
    /// Begins a file for the maps of `steps`, with or without percentiles.
    pub fn create(
        path: &Path,
        steps: Axis,
        grid: &Grid,
        crs: &Crs,
        has_band: bool,
        provenance: &Provenance,
        skeleton: &mut Skeleton,
    ) -> Result<Self> {
        let (pending, depths) = (Pending::new(path)?, if has_band { &DEPTHS[..] } else { &DEPTHS[..1] });
        let define = || -> Written {
            let mut file = netcdf::create(pending.temporary())?;
            header::describe(&mut file, product::MAP_TITLE, provenance)?;
            header::steps(&mut file, steps)?;
            header::grid(&mut file, grid, crs)?;
            define_fields(&mut file, grid, has_band)?;
            Ok(file.close()?)
        };
        let file = skeleton.open(pending.temporary(), steps, provenance, define).writing(path)?;
        let names = [SOURCES].into_iter().chain(depths.iter().map(|depth| depth.0));
        let variables = names.map(|name| file.dataset(name).writing(path)).collect::<Result<_>>()?;
        Ok(MapWriter { file, variables, pending })
    }

    /// Stores the map of step `index`.
    pub fn put(&mut self, index: usize, map: &PackedMap) -> Result<()> {
        for (tiles, variable) in map.0.iter().zip(&self.variables) {
            tiles.store(variable, index).writing(self.pending.path())?;
        }
        Ok(())
    }

    /// Closes the file and gives it its name.
    pub fn finish(self) -> Result<()> {
        self.file.flush().writing(self.pending.path())?;
        drop(self.variables);
        self.file.close().writing(self.pending.path())?;
        self.pending.commit()
    }
}

fn define_fields(file: &mut netcdf::FileMut, grid: &Grid, has_band: bool) -> Written {
    for description in product::map_depths(has_band) {
        let mut depth = header::described::<f32>(file, &description)?;
        depth.set_fill_value(NO_DATA)?;
        Tiles::prepare(&mut depth, grid.shape())?;
    }
    let (description, masks) = product::map_sources();
    let mut sources = header::described::<i8>(file, &description)?;
    sources.put_attribute("flag_masks", masks)?;
    Tiles::prepare(&mut sources, grid.shape())
}
