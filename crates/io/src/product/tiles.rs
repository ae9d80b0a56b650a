//! Fields cut into chunks.

use netcdf::VariableMut;
use rayon::prelude::*;

use super::header::Written;
use super::{chunk, deflate};

/// A tile of this many cells stays in a core's cache while it is compressed.
const MOST_CELLS: usize = 1 << 16;
/// Tiles are wide, because memory delivers long rows faster than short ones.
const MOST_COLUMNS: usize = 1024;

/// One time step of a variable, as compressed chunks with the row and column of their first cells.
pub struct Tiles(Vec<([usize; 2], Vec<u8>)>);

impl Tiles {
    /// Sets up a variable of dimensions (time, y, x) to take tiles of fields of this shape.
    pub fn prepare(variable: &mut VariableMut, shape: (usize, usize)) -> Written {
        let (height, width) = tile_shape(shape);
        variable.set_chunking(&[1, height, width])?;
        Ok(variable.set_compression(1, true)?)
    }

    /// Compresses `cells`, given row by row, with `bits` giving the `N` bytes of each as they are stored.
    pub fn pack<T: Copy + Sync, const N: usize>(
        cells: &[T],
        (rows, columns): (usize, usize),
        bits: impl Fn(T) -> u32 + Sync,
    ) -> Tiles {
        let (height, width) = tile_shape((rows, columns));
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

/// The rows and columns of the fewest equal tiles that cover a field of this shape.
fn tile_shape((rows, columns): (usize, usize)) -> (usize, usize) {
    let side = |cells: usize, most: usize| cells.div_ceil(cells.div_ceil(most));
    let width = side(columns, MOST_COLUMNS);
    (side(rows, MOST_CELLS / width), width)
}
