//! HDF5 chunks that the calling thread shuffles and compresses, so that only the copy into the file happens
//! under the global lock of HDF5 and netCDF.

use isohyet_core::vector::vectorised;
use pulp::Arch;

use super::header::Written;

/// Cells that are shuffled side by side.
const LANES: usize = 16;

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
                let (whole, rest) = line.as_chunks::<LANES>();
                for (block, cells) in whole.iter().enumerate() {
                    let mut words = [0; LANES];
                    for (word, &cell) in words.iter_mut().zip(cells) {
                        *word = bits(cell);
                    }
                    // The planes begin as zeros, which is what dry cells are.
                    if words.iter().fold(0, |any, word| any | word) != 0 {
                        scatter(&words, &mut planes, row * width + block * LANES);
                    }
                }
                for (at, &cell) in (row * width + whole.len() * LANES..).zip(rest) {
                    scatter(&[bits(cell)], &mut planes, at);
                }
            }
        },
    );
    bytes
}

/// Puts each byte of `words` into its own plane, from position `at` on.
#[inline(always)]
fn scatter<const L: usize>(words: &[u32; L], planes: &mut [&mut [u8]], at: usize) {
    for (byte, plane) in planes.iter_mut().enumerate() {
        for (into, word) in plane[at..][..L].iter_mut().zip(words) {
            *into = (word >> (8 * byte)) as u8;
        }
    }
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
