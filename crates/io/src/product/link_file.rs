//! Rain along each link as CF NetCDF, under the OpenSense names.

use std::path::Path;

use isohyet_core::{Axis, Depth, Link, LinkFlags};

use super::header::{self, LINK_COORDINATES, Written};
use super::{NO_DATA, Provenance};
use crate::{InFile, Result, atomic};

/// What one link measured in one step.
#[derive(Clone, Copy, Debug, Default)]
pub struct LinkValue {
    /// The depth and its standard error, unless missing.
    pub rain: Option<(Depth, Depth)>,
    /// Its quality.
    pub flags: LinkFlags,
}

/// Writes `values`, which hold all links for the first of `steps`, then for the second, and so on.
pub fn write_link_file(
    path: &Path,
    links: &[Link],
    steps: Axis,
    values: &[LinkValue],
    provenance: &Provenance,
) -> Result<()> {
    let write = |temporary: &Path| -> Written {
        let mut file = netcdf::create(temporary)?;
        header::describe(&mut file, "Rain along microwave links", provenance)?;
        header::steps(&mut file, steps)?;
        header::links(&mut file, links)?;
        put_values(&mut file, values)?;
        file.close()?;
        let file = header::reopen(temporary)?;
        header::name_links(&file, links)?;
        Ok(file.flush().and_then(|()| file.close())?)
    };
    atomic::write_with(path, |temporary| write(temporary).writing(path))
}

fn put_values(file: &mut netcdf::FileMut, values: &[LinkValue]) -> Written {
    const DIMENSIONS: [&str; 2] = ["time", "cml_id"];
    let mut depths =
        |name: &str, meaning: &str, modifier: &str, pick: fn((Depth, Depth)) -> Depth| -> Written {
            let attributes = [
                ("long_name", meaning),
                ("standard_name", &format!("lwe_thickness_of_precipitation_amount{modifier}")),
                ("units", "mm"),
                ("cell_methods", "time: sum"),
                ("coordinates", LINK_COORDINATES),
            ];
            let mut variable = header::variable::<f32>(file, name, &DIMENSIONS, &attributes)?;
            variable.set_fill_value(NO_DATA)?;
            variable.set_compression(1, true)?;
            let depths: Vec<_> =
                values.iter().map(|value| value.rain.map_or(NO_DATA, |rain| pick(rain).0)).collect();
            Ok(variable.put_values(&depths, ..)?)
        };
    depths("rainfall_amount", "rain along the path", "", |(depth, _)| depth)?;
    depths("rainfall_error", "standard error of the rain", " standard_error", |(_, error)| error)?;

    let meanings =
        LinkFlags::all().iter_names().map(|(name, _)| name.to_lowercase()).collect::<Vec<_>>().join(" ");
    let attributes =
        [("long_name", "quality flags"), ("flag_meanings", &meanings), ("coordinates", LINK_COORDINATES)];
    let mut flags = header::variable::<i16>(file, "quality", &DIMENSIONS, &attributes)?;
    flags.put_attribute(
        "flag_masks",
        LinkFlags::all().iter().map(|flag| flag.bits() as i16).collect::<Vec<_>>(),
    )?;
    flags.set_compression(1, true)?;
    Ok(flags.put_values(&values.iter().map(|value| value.flags.bits() as i16).collect::<Vec<_>>(), ..)?)
}
