//! Fields cut into HDF5 chunks and compressed by the calling thread, so that only the copy into the file
//! happens under the global lock of HDF5 and netCDF.

use netcdf::VariableMut;
use rayon::prelude::*;

use super::header::Written;
use super::run_length;

/// The longest side of a tile. A tile of this size stays in a core's cache while it is compressed.
const LONGEST_SIDE: usize = 256;

/// One time step of a variable, as compressed chunks with the row and column of their first cells.
pub struct Tiles(Vec<([usize; 2], Vec<u8>)>);

impl Tiles {
    /// Sets up a variable of dimensions (time, y, x) to take tiles of fields of this shape.
    pub fn prepare(variable: &mut VariableMut, shape: (usize, usize)) -> Written {
        variable.set_chunking(&[1, side(shape.0), side(shape.1)])?;
        Ok(variable.set_compression(1, true)?)
    }

    /// Compresses `cells`, given row by row, with `bits` giving the `N` bytes of each as they are stored.
    pub fn pack<T: Copy + Sync, const N: usize>(
        cells: &[T],
        (rows, columns): (usize, usize),
        bits: impl Fn(T) -> u32 + Sync,
    ) -> Tiles {
        let (height, width) = (side(rows), side(columns));
        let corners: Vec<_> = (0..rows)
            .step_by(height)
            .flat_map(|top| (0..columns).step_by(width).map(move |left| [top, left]))
            .collect();
        let tile = |[top, left]: [usize; 2]| {
            let lines = (top..rows.min(top + height))
                .map(|row| &cells[row * columns..][left..columns.min(left + width)]);
            // HDF5's shuffle filter: the first bytes of all cells, then the second bytes, and so on.
            let mut shuffled = vec![0; N * height * width];
            for (byte, plane) in shuffled.chunks_exact_mut(height * width).enumerate() {
                for (into, line) in plane.chunks_exact_mut(width).zip(lines.clone()) {
                    into.iter_mut()
                        .zip(line)
                        .for_each(|(into, &cell)| *into = (bits(cell) >> (8 * byte)) as u8);
                }
            }
            run_length::compress(&shuffled)
        };
        Tiles(corners.into_par_iter().map(|corner| (corner, tile(corner))).collect())
    }

    /// Stores the tiles as time step `index` of a variable that [`Tiles::prepare`] set up.
    #[expect(unsafe_code, reason = "hdf5-metno does not wrap direct chunk writes")]
    pub fn store(&self, dataset: &hdf5::Dataset, index: usize) -> Written {
        hdf5::silence_errors(true);
        for ([top, left], bytes) in &self.0 {
            let offset = [index as u64, *top as u64, *left as u64];
            hdf5::sync::sync(|| {
                // SAFETY: the library's lock is held, `dataset` is open and has three dimensions as `offset` does,
                // and `bytes` is readable for the length given.
                let status = unsafe {
                    let (list, data) = (hdf5_sys::h5p::H5P_DEFAULT, bytes.as_ptr().cast());
                    hdf5_sys::h5d::H5Dwrite_chunk(dataset.id(), list, 0, offset.as_ptr(), bytes.len(), data)
                };
                hdf5::h5check(status)
            })?;
        }
        Ok(())
    }
}

/// The side of the fewest equal tiles that cover `cells`.
fn side(cells: usize) -> usize {
    cells.div_ceil(cells.div_ceil(LONGEST_SIDE))
}
