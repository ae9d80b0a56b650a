//! Fields cut into square chunks.

use netcdf::VariableMut;
use rayon::prelude::*;

use super::header::Written;
use super::{chunk, deflate};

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
            deflate::runs::compress(&chunk::shuffled::<_, N>(lines, (height, width), &bits))
        };
        Tiles(corners.into_par_iter().map(|corner| (corner, tile(corner))).collect())
    }

    /// Stores the tiles as time step `index` of a variable that [`Tiles::prepare`] set up.
    pub fn store(&self, dataset: &hdf5::Dataset, index: usize) -> Written {
        self.0.iter().try_for_each(|([top, left], bytes)| chunk::store(dataset, &[index, *top, *left], bytes))
    }
}

/// The side of the fewest equal tiles that cover `cells`.
fn side(cells: usize) -> usize {
    cells.div_ceil(cells.div_ceil(LONGEST_SIDE))
}
