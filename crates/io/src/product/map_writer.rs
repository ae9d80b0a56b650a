//! Writing maps as CF NetCDF, a step at a time.

use std::path::Path;

use isohyet_conventions::projection::Crs;
use isohyet_core::{Axis, Grid, RainMap, Sources};

use super::header::{self, Written};
use super::tiles::Tiles;
use super::{NO_DATA, Provenance, Skeleton, stored};
use crate::atomic::Pending;
use crate::{InFile, Result};

/// Name and meaning of the best estimate and of the two ends of the band.
pub(super) const DEPTHS: [(&str, &str); 3] = [
    ("precipitation", "rain in the step"),
    ("precipitation_p10", "10th percentile of the rain in the step"),
    ("precipitation_p90", "90th percentile of the rain in the step"),
];
pub(super) const SOURCES: &str = "sources";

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
            header::describe(&mut file, "Rain map", provenance)?;
            header::steps(&mut file, steps)?;
            header::grid(&mut file, grid, crs)?;
            define_fields(&mut file, grid, depths)?;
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

fn define_fields(file: &mut netcdf::FileMut, grid: &Grid, depths: &[(&str, &str)]) -> Written {
    const DIMENSIONS: [&str; 3] = ["time", "y", "x"];
    for (index, &(name, meaning)) in depths.iter().enumerate() {
        let attributes =
            [("long_name", meaning), ("units", "mm"), ("cell_methods", "time: sum"), ("grid_mapping", "crs")];
        let mut depth = header::variable::<f32>(file, name, &DIMENSIONS, &attributes)?;
        // Programs that look rain up by its standard name must find one variable only.
        if index == 0 {
            depth.put_attribute("standard_name", "lwe_thickness_of_precipitation_amount")?;
            depth.put_attribute("ancillary_variables", SOURCES)?;
        }
        depth.set_fill_value(NO_DATA)?;
        Tiles::prepare(&mut depth, grid.shape())?;
    }
    let meanings =
        Sources::all().iter_names().map(|(name, _)| name.to_lowercase()).collect::<Vec<_>>().join(" ");
    let attributes =
        [("long_name", "kinds of sensor used"), ("flag_meanings", &meanings), ("grid_mapping", "crs")];
    let mut sources = header::variable::<i8>(file, SOURCES, &DIMENSIONS, &attributes)?;
    sources.put_attribute(
        "flag_masks",
        Sources::all().iter().map(|flag| flag.bits() as i8).collect::<Vec<_>>(),
    )?;
    Tiles::prepare(&mut sources, grid.shape())
}
