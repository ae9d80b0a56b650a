//! Between a grid and a coarser one whose cells are square blocks of its own.
//!
//! Work on a smooth field, such as radar under a fine grid, is done on the blocks and only its result refined.

use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use rayon::prelude::*;

/// The mean of the known cells in each block of `side` x `side`. NaN where there are none.
pub fn block_means(cells: &[f32], columns: usize, side: usize) -> Array2<f32> {
    let means_of = |strip: &[f32]| {
        let (mut sums, mut known) = (vec![0.0; columns], vec![0.0; columns]);
        for line in strip.chunks(columns) {
            for ((sum, known), &cell) in sums.iter_mut().zip(&mut known).zip(line) {
                *sum += if cell.is_nan() { 0.0 } else { cell };
                *known += f32::from(!cell.is_nan());
            }
        }
        let blocks = sums.chunks(side).zip(known.chunks(side));
        Vec::from_iter(blocks.map(|(sums, known)| sums.iter().sum::<f32>() / known.iter().sum::<f32>()))
    };
    let means = Vec::from_iter(cells.chunks(side * columns).flat_map(means_of));
    let columns = columns.div_ceil(side);
    Array2::from_shape_vec((means.len() / columns, columns), means).expect("whole rows")
}

/// Fills `cells` by bilinear interpolation between the centres of `blocks` of `side` x `side` cells, which conserves
/// their sum. The first cell is the one in row and column `first`, counted from the corner of the first block.
///
/// A cell is missing where its own block is. A missing neighbour counts as equal to its own block.
///
/// # Panics
/// If `cells` reach beyond the blocks, or their rows are not contiguous.
pub fn refine(blocks: ArrayView2<f32>, side: usize, first: (usize, usize), mut cells: ArrayViewMut2<f32>) {
    // The block of a cell, the nearer of its two neighbours, and the weight of that.
    let between = |cell: usize, count: usize| {
        let (own, offset) = (cell / side, ((cell % side) as f32 + 0.5) / side as f32 - 0.5);
        let other = if offset < 0.0 { own.saturating_sub(1) } else { (own + 1).min(count - 1) };
        (own, other, offset.abs())
    };
    let mix =
        |own: f32, other: f32, weight: f32| own + weight * if other.is_nan() { 0.0 } else { other - own };
    let columns = Vec::from_iter((0..cells.ncols()).map(|column| between(first.1 + column, blocks.ncols())));
    let widened = |row: usize| {
        let line = blocks.row(row);
        Vec::from_iter(columns.iter().map(|&(own, other, weight)| mix(line[own], line[other], weight)))
    };
    let lines: Vec<_> = (0..blocks.nrows()).into_par_iter().map(widened).collect();
    cells.outer_iter_mut().into_par_iter().enumerate().for_each(|(row, cells)| {
        let (own, other, weight) = between(first.0 + row, lines.len());
        let cells = cells.into_slice().expect("rows are contiguous");
        for ((cell, &own), &other) in cells.iter_mut().zip(&lines[own]).zip(&lines[other]) {
            *cell = mix(own, other, weight);
        }
    });
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use ndarray::{array, s};

    use super::*;

    fn refined(blocks: &Array2<f32>, side: usize) -> Array2<f32> {
        let mut cells = Array2::zeros((side * blocks.nrows(), side * blocks.ncols()));
        refine(blocks.view(), side, (0, 0), cells.view_mut());
        cells
    }

    #[test]
    fn a_slope_comes_back_from_its_blocks_in_any_window() {
        let slope = Array2::from_shape_fn((20, 25), |(row, column)| (3 * row + column) as f32);
        let (blocks, mut window) = (block_means(slope.as_slice().unwrap(), 25, 5), Array2::zeros((13, 17)));
        refine(blocks.view(), 5, (3, 4), window.view_mut());
        window
            .iter()
            .zip(slope.slice(s![3..16, 4..21]))
            .for_each(|(a, b)| assert_relative_eq!(a, b, epsilon = 1e-4));
    }

    #[test]
    fn rain_is_conserved_and_missing_is_not_dry() {
        let blocks = array![[0.0, 8.0, 1.0], [2.0, 0.0, 0.0]];
        assert_relative_eq!(refined(&blocks, 4).sum(), 16.0 * blocks.sum(), max_relative = 1e-6);
        let cells = refined(&array![[3.0, f32::NAN], [3.0, 3.0]], 4);
        for ((row, column), &cell) in cells.indexed_iter() {
            assert!(if row < 4 && column >= 4 { cell.is_nan() } else { cell == 3.0 });
        }
        assert_eq!(block_means(&[1.0, f32::NAN, 5.0, 3.0, 2.0, f32::NAN], 3, 2), array![[2.0, 5.0]]);
    }
}
