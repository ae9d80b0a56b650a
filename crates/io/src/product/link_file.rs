//! Rain along each link as CF NetCDF, under the OpenSense names.

use std::path::Path;

use isohyet_core::{Axis, Link, LinkFlags};
use isohyet_pipeline::links::LinkValue;
use libdeflater::{CompressionLvl, Compressor};

use super::header::{self, LINK_COORDINATES, Written};
use super::{NO_DATA, Provenance, Skeleton, chunk};
use crate::{InFile, Result, atomic};

/// Name, meaning and modifier of the standard name, of the depth and of its error.
const DEPTHS: [[&str; 3]; 2] = [
    ["rainfall_amount", "rain along the path", ""],
    ["rainfall_error", "standard error of the rain", " standard_error"],
];
const QUALITY: &str = "quality";
/// About this many values are compressed together.
const CHUNK_VALUES: usize = 1 << 18;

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
        let shape = chunk_shape(steps, links);
        let amount = |value: LinkValue| value.rain.map_or(NO_DATA, |(depth, _)| depth.0).to_bits();
        let error = |value: LinkValue| value.rain.map_or(NO_DATA, |(_, error)| error.0).to_bits();
        put::<4>(&file.dataset(DEPTHS[0][0])?, values, shape, amount)?;
        put::<4>(&file.dataset(DEPTHS[1][0])?, values, shape, error)?;
        put::<2>(&file.dataset(QUALITY)?, values, shape, |value| value.flags.bits().into())?;
        Ok(file.flush().and_then(|()| file.close())?)
    };
    atomic::write_with(path, |temporary| write(temporary).writing(path))
}

/// A chunk holds all links for as many steps as fit.
fn chunk_shape(steps: Axis, links: &[Link]) -> (usize, usize) {
    let chunks = (steps.len * links.len()).div_ceil(CHUNK_VALUES).max(1);
    (steps.len.div_ceil(chunks), links.len())
}

/// Fills a variable of `N` bytes a value. A link repeats itself from step to step, which runs of bytes miss.
fn put<const N: usize>(
    variable: &hdf5::Dataset,
    values: &[LinkValue],
    (steps, links): (usize, usize),
    bits: impl Fn(LinkValue) -> u32,
) -> Written {
    let mut compressor = Compressor::new(CompressionLvl::new(1).unwrap_or_default());
    for (index, values) in values.chunks(steps * links).enumerate() {
        let shuffled = chunk::shuffled::<_, N>(values.chunks(links), (steps, links), &bits);
        let mut bytes = vec![0; compressor.zlib_compress_bound(shuffled.len())];
        let length = compressor.zlib_compress(&shuffled, &mut bytes)?;
        chunk::store(variable, &[index * steps, 0], &bytes[..length])?;
    }
    Ok(())
}

fn define(path: &Path, links: &[Link], steps: Axis, provenance: &Provenance) -> Written {
    const DIMENSIONS: [&str; 2] = ["time", "cml_id"];
    let (mut file, chunk) = (netcdf::create(path)?, <[usize; 2]>::from(chunk_shape(steps, links)));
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
        variable.set_chunking(&chunk)?;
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
    flags.set_chunking(&chunk)?;
    flags.set_compression(1, true)?;
    file.close()?;
    let file = header::reopen(path)?;
    header::name_links(&file, links)?;
    Ok(file.flush().and_then(|()| file.close())?)
}
