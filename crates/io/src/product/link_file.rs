//! Rain along each link as CF NetCDF, under the OpenSense names.

use std::path::Path;

use isohyet_core::{Axis, Depth, Link, LinkFlags};

use super::header::{self, LINK_COORDINATES, Written};
use super::{NO_DATA, Provenance, Skeleton};
use crate::{InFile, Result, atomic};

/// What one link measured in one step.
#[derive(Clone, Copy, Debug, Default)]
pub struct LinkValue {
    /// The depth and its standard error, unless missing.
    pub rain: Option<(Depth, Depth)>,
    /// Its quality.
    pub flags: LinkFlags,
}

/// Name, meaning and modifier of the standard name, of the depth and of its error.
const DEPTHS: [[&str; 3]; 2] = [
    ["rainfall_amount", "rain along the path", ""],
    ["rainfall_error", "standard error of the rain", " standard_error"],
];
const QUALITY: &str = "quality";

/// Writes `values`, which hold all links for the first of `steps`, then for the second, and so on.
pub fn write_link_file(
    path: &Path,
    links: &[Link],
    steps: Axis,
    values: &[LinkValue],
    provenance: &Provenance,
    skeleton: &mut Skeleton,
) -> Result<()> {
    let mut write = |temporary: &Path| -> Written {
        let file =
            skeleton.open(temporary, steps, provenance, || define(temporary, links, steps, provenance))?;
        let (depths, errors): (Vec<_>, Vec<_>) = values
            .iter()
            .map(|value| value.rain.map_or((NO_DATA, NO_DATA), |(depth, error)| (depth.0, error.0)))
            .unzip();
        for ([name, ..], values) in DEPTHS.into_iter().zip([depths, errors]) {
            file.dataset(name)?.write_raw(&values)?;
        }
        file.dataset(QUALITY)?
            .write_raw(&values.iter().map(|value| value.flags.bits() as i16).collect::<Vec<_>>())?;
        Ok(file.flush().and_then(|()| file.close())?)
    };
    atomic::write_with(path, |temporary| write(temporary).writing(path))
}

fn define(path: &Path, links: &[Link], steps: Axis, provenance: &Provenance) -> Written {
    const DIMENSIONS: [&str; 2] = ["time", "cml_id"];
    let mut file = netcdf::create(path)?;
    header::describe(&mut file, "Rain along microwave links", provenance)?;
    header::steps(&mut file, steps)?;
    header::links(&mut file, links)?;
    for [name, meaning, modifier] in DEPTHS {
        let attributes = [
            ("long_name", meaning),
            ("standard_name", &format!("lwe_thickness_of_precipitation_amount{modifier}")),
            ("units", "mm"),
            ("cell_methods", "time: sum"),
            ("coordinates", LINK_COORDINATES),
        ];
        let mut variable = header::variable::<f32>(&mut file, name, &DIMENSIONS, &attributes)?;
        variable.set_fill_value(NO_DATA)?;
        variable.set_compression(1, true)?;
    }
    let meanings =
        LinkFlags::all().iter_names().map(|(name, _)| name.to_lowercase()).collect::<Vec<_>>().join(" ");
    let attributes =
        [("long_name", "quality flags"), ("flag_meanings", &meanings), ("coordinates", LINK_COORDINATES)];
    let mut flags = header::variable::<i16>(&mut file, QUALITY, &DIMENSIONS, &attributes)?;
    flags.put_attribute(
        "flag_masks",
        LinkFlags::all().iter().map(|flag| flag.bits() as i16).collect::<Vec<_>>(),
    )?;
    flags.set_compression(1, true)?;
    file.close()?;
    let file = header::reopen(path)?;
    header::name_links(&file, links)?;
    Ok(file.flush().and_then(|()| file.close())?)
}
