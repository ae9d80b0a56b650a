//! Rain along each link as CF NetCDF, under the OpenSense names.

use std::path::Path;

use isohyet_conventions::product::{self, LINK_AMOUNT, LINK_ERROR, QUALITY};
use isohyet_core::{Axis, Link};
use isohyet_pipeline::links::LinkValue;
use libdeflater::{CompressionLvl, Compressor};

use super::header::{self, Written};
use super::{NO_DATA, Provenance, Skeleton, chunk};
use crate::{InFile, Result, atomic};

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
        put::<4>(&file.dataset(LINK_AMOUNT)?, values, shape, amount)?;
        put::<4>(&file.dataset(LINK_ERROR)?, values, shape, error)?;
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
    let (mut file, chunk) = (netcdf::create(path)?, <[usize; 2]>::from(chunk_shape(steps, links)));
    header::describe(&mut file, product::LINK_TITLE, provenance)?;
    header::steps(&mut file, steps)?;
    header::links(&mut file, links)?;
    for description in product::link_depths() {
        let mut variable = header::described::<f32>(&mut file, &description)?;
        variable.set_fill_value(NO_DATA)?;
        variable.set_chunking(&chunk)?;
        variable.set_compression(1, true)?;
    }
    let (description, masks) = product::link_quality();
    let mut flags = header::described::<i16>(&mut file, &description)?;
    flags.put_attribute("flag_masks", masks)?;
    flags.set_chunking(&chunk)?;
    flags.set_compression(1, true)?;
    file.close()?;
    let file = header::reopen(path)?;
    header::name_links(&file, links)?;
    Ok(file.flush().and_then(|()| file.close())?)
}
