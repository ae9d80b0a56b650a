//! HDF5 chunks that the calling thread shuffles and compresses, so that only the copy into the file happens
//! under the global lock of HDF5 and netCDF.

use isohyet_core::vector::vectorised;
use pulp::Arch;

use super::header::Written;

/// A chunk after HDF5's shuffle filter: the first bytes of all cells, then the second bytes, and so on.
/// `bits` gives the `N` bytes of a cell. `lines` may be fewer and shorter than those of the chunk.
pub fn shuffled<'a, T: Copy + 'a, const N: usize>(
    lines: impl Iterator<Item = &'a [T]>,
    (height, width): (usize, usize),
    bits: impl Fn(T) -> u32,
) -> Vec<u8> {
    let mut bytes = vec![0; N * height * width];
    vectorised(
        Arch::new(),
        #[inline(always)]
        || {
            let mut planes = bytes.chunks_exact_mut(height * width);
            let mut planes: [_; N] = std::array::from_fn(|_| planes.next().unwrap_or_default());
            for (row, line) in lines.enumerate() {
                let mut into = planes.each_mut().map(|plane| &mut plane[row * width..][..line.len()]);
                for (at, &cell) in line.iter().enumerate() {
                    let bits = bits(cell);
                    for (byte, plane) in into.iter_mut().enumerate() {
                        plane[at] = (bits >> (8 * byte)) as u8;
                    }
                }
            }
        },
    );
    bytes
}

/// Stores `bytes`, which have passed the filters of `dataset`, as its chunk that begins at `origin`.
#[expect(unsafe_code, reason = "hdf5-metno does not wrap direct chunk writes")]
pub fn store(dataset: &hdf5::Dataset, origin: &[usize], bytes: &[u8]) -> Written {
    let mut offset = [0; hdf5_sys::h5s::H5S_MAX_RANK as usize];
    offset.iter_mut().zip(origin).for_each(|(offset, &at)| *offset = at as u64);
    hdf5::silence_errors(true);
    hdf5::sync::sync(|| {
        // SAFETY: the library's lock is held, `dataset` is open, `offset` is long enough for any rank, and `bytes`
        // is readable for the length given.
        let status = unsafe {
            let (list, data) = (hdf5_sys::h5p::H5P_DEFAULT, bytes.as_ptr().cast());
            hdf5_sys::h5d::H5Dwrite_chunk(dataset.id(), list, 0, offset.as_ptr(), bytes.len(), data)
        };
        hdf5::h5check(status)
    })?;
    Ok(())
}
