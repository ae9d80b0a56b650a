//! Reading deflated chunks as they lie in the file, so that they inflate on all cores.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use hdf5::datatype::ByteOrder;
use hdf5::filters::Filter;
use isohyet_conventions::cf::{Packing, Variable};
use isohyet_conventions::limits::INFLATED_BYTES;
use isohyet_core::vector::vectorised;
use ndarray::{ArrayViewMutD, Axis, Dimension as _};
use pulp::Arch;
use rayon::prelude::*;

use super::cache::{Cache, Key};

/// Below this many values in a chunk, the library's own loop is the faster one.
const SMALLEST_CHUNK: usize = 1024;

/// A variable whose chunks are deflated, perhaps after a shuffle, and nothing else.
pub(super) struct Deflated<'a> {
    dataset: hdf5::Dataset,
    chunk: &'a [usize],
    packing: &'a Packing,
    shuffled: bool,
}

/// The part of the result that one chunk fills, and where it begins in the variable.
type Tile<'a> = (Vec<usize>, ArrayViewMutD<'a, f32>);

impl<'a> Deflated<'a> {
    /// None if the variable is stored in any other way.
    pub fn open(path: &Path, variable: &'a Variable, packing: &'a Packing) -> Option<Deflated<'a>> {
        let chunk =
            variable.chunk.as_deref().filter(|chunk| chunk.iter().product::<usize>() >= SMALLEST_CHUNK)?;
        let dataset = hdf5::File::open(path).ok()?.dataset(&variable.name).ok()?;
        let shuffled = match dataset.filters()[..] {
            [Filter::Deflate(_)] => false,
            [Filter::Shuffle, Filter::Deflate(_)] => true,
            _ => return None,
        };
        let kind = dataset.dtype().ok()?;
        let native = cfg!(target_endian = "little") && matches!(kind.byte_order(), ByteOrder::LittleEndian);
        let same = kind.size() == packing.width() && dataset.shape() == variable.shape();
        (native && same).then_some(Deflated { dataset, chunk, packing, shuffled })
    }

    /// Fills `values` with the hyperslab `ranges`. Chunks that were never written are left alone.
    pub fn read(
        &self,
        ranges: &[Range<usize>],
        values: ArrayViewMutD<f32>,
        cache: &Cache,
        key: impl Fn(Vec<usize>) -> Key + Sync,
    ) -> Result<(), String> {
        let shape = self.dataset.shape();
        let fill = |(start, tile): Tile| {
            let inner: Vec<usize> = start.iter().zip(self.chunk).map(|(at, len)| at % len).collect();
            let key = key(start.iter().zip(&inner).map(|(at, inner)| at - inner).collect());
            let held = |axis: usize| self.chunk[axis].min(shape[axis] - key.origin[axis]);
            // The ends of a long read are a small share of its cost, and not worth their memory.
            let is_short = |axis: usize| ranges[axis].len() < 2 * self.chunk[axis];
            let in_part = (0..shape.len()).any(|axis| tile.shape()[axis] < held(axis) && is_short(axis));
            if let Some(bytes) = cache.get(&key) {
                self.unpack(&bytes, &inner, tile);
            } else if let Some(bytes) = self.inflate(&key.origin)? {
                self.unpack(&bytes, &inner, tile);
                if in_part {
                    cache.keep(key, Arc::new(bytes));
                }
            }
            Ok(())
        };
        // Collected in order, so that the error reported does not depend on the threads.
        self.tiles(ranges, values).into_par_iter().map(fill).collect::<Vec<_>>().into_iter().collect()
    }

    fn tiles<'v>(&self, ranges: &[Range<usize>], values: ArrayViewMutD<'v, f32>) -> Vec<Tile<'v>> {
        let mut tiles = vec![(ranges.iter().map(|range| range.start).collect::<Vec<_>>(), values)];
        for (axis, &len) in self.chunk.iter().enumerate() {
            for (mut start, mut rest) in std::mem::take(&mut tiles) {
                while rest.len_of(Axis(axis)) > 0 {
                    let taken = (len - start[axis] % len).min(rest.len_of(Axis(axis)));
                    let (tile, after) = rest.split_at(Axis(axis), taken);
                    tiles.push((start.clone(), tile));
                    start[axis] += taken;
                    rest = after;
                }
            }
        }
        tiles
    }

    fn unpack(&self, bytes: &[u8], inner: &[usize], mut tile: ArrayViewMutD<f32>) {
        let last = inner.len() - 1;
        let rows = ndarray::indices(&tile.shape()[..last]);
        for (index, row) in rows.into_iter().zip(tile.rows_mut()) {
            let outer = index.slice().iter().zip(inner).zip(self.chunk);
            let row_number = outer.fold(0, |number, ((index, inner), len)| number * len + inner + index);
            let first = (row_number * self.chunk[last] + inner[last]) * self.packing.width();
            self.packing.unpack(&bytes[first..], row.into_slice().expect("the last axis is contiguous"));
        }
    }

    fn inflate(&self, origin: &[usize]) -> Result<Option<Vec<u8>>, String> {
        let Some((stored, skipped)) = self.fetch(origin)? else { return Ok(None) };
        // Bit n of `skipped` is set if filter n was not applied to this chunk.
        let applied = |filter: bool| skipped >> u32::from(filter) & 1 == 0;
        let size = self.chunk.iter().product::<usize>() * self.packing.width();
        let mut bytes = stored;
        if applied(self.shuffled) {
            let mut inflated = vec![0; size];
            let length = libdeflater::Decompressor::new().zlib_decompress(&bytes, &mut inflated);
            inflated.truncate(length.unwrap_or(0));
            bytes = inflated;
        }
        if bytes.len() != size {
            return Err(format!("the chunk at {origin:?} is damaged"));
        }
        Ok(Some(match self.packing.width() {
            _ if !(self.shuffled && applied(false)) => bytes,
            2 => unshuffle::<2>(&bytes),
            4 => unshuffle::<4>(&bytes),
            8 => unshuffle::<8>(&bytes),
            _ => bytes,
        }))
    }

    /// The bytes of a chunk as stored, and its filter mask.
    #[expect(unsafe_code, reason = "the hdf5 crate does not wrap direct chunk reads")]
    fn fetch(&self, origin: &[usize]) -> Result<Option<(Vec<u8>, u32)>, String> {
        use hdf5_sys::h5d::{H5Dget_chunk_info_by_coord, H5Dread_chunk};
        // In HDF5 since 1.10.2, but not in the bindings.
        unsafe extern "C" {
            fn H5Dget_chunk_storage_size(dataset: i64, offset: *const u64, size: *mut u64)
            -> std::ffi::c_int;
        }
        let offset: Vec<u64> = origin.iter().map(|&at| at as u64).collect();
        let (id, at, mut size, mut skipped, mut address) = (self.dataset.id(), offset.as_ptr(), 0, 0, 0);
        let damaged = || format!("the chunk at {origin:?} cannot be read");
        hdf5::sync::sync(|| {
            // SAFETY: the lock is held, `offset` has the dataset's rank, and the outputs are live integers.
            // The first call fails for absent and damaged chunks alike; the slower second tells them apart.
            let found = unsafe {
                H5Dget_chunk_storage_size(id, at, &mut size) >= 0
                    || H5Dget_chunk_info_by_coord(id, at, &mut skipped, &mut address, &mut size) >= 0
            };
            if !found {
                return Err(damaged());
            }
            if size == 0 {
                return Ok(None);
            }
            let mut bytes = vec![0u8; INFLATED_BYTES.check(size as usize).map_err(|_| damaged())?];
            let (list, buffer) = (hdf5_sys::h5p::H5P_DEFAULT, bytes.as_mut_ptr().cast());
            // SAFETY: as above, and `bytes` has the size that the library just gave for this chunk.
            let status = unsafe { H5Dread_chunk(id, list, at, &mut skipped, buffer) };
            if status < 0 { Err(damaged()) } else { Ok(Some((bytes, skipped))) }
        })
    }
}

/// Undoes HDF5's shuffle, which stores the first bytes of all numbers, then the second bytes, and so on.
fn unshuffle<const N: usize>(planes: &[u8]) -> Vec<u8> {
    let count = planes.len() / N;
    let planes: [&[u8]; N] = std::array::from_fn(|byte| &planes[byte * count..][..count]);
    let mut numbers = vec![[0; N]; count];
    vectorised(
        Arch::new(),
        #[inline(always)]
        || {
            let planes = planes.map(|plane| &plane[..numbers.len()]);
            for (index, number) in numbers.iter_mut().enumerate() {
                *number = std::array::from_fn(|byte| planes[byte][index]);
            }
        },
    );
    numbers.into_flattened()
}
