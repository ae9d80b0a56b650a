//! Shifting and smoothing the radar, on the grid and, while learning, at sensors alone.
//!
//! A sample keeps the radar along a sensor's path for every shift on a small lattice. Averaging along the
//! path commutes with shifting and smoothing, so any such filter can be tried later without the grid.

use std::borrow::Cow;

use isohyet_core::Grid;
use isohyet_core::vector::vectorised;
use pulp::Arch;

use crate::footprint::Footprint;
use crate::smoothing::{self, gaussian};

/// Lattice steps from the centre of a stencil to its edge (tuned by judgement).
pub const REACH: isize = 12;
pub const WIDTH: usize = 2 * REACH as usize + 1;
/// A lattice step in metres, as nearly as whole cells allow: the resolution of a weather radar (physical).
const LATTICE_SPACING: f64 = 1e3;

/// The radar along one path at every shift of the lattice. Rows run from north to south.
pub type RadarStencil = [[f32; WIDTH]; WIDTH];

/// Cells in a lattice step.
pub fn lattice_cells(grid: &Grid) -> isize {
    (LATTICE_SPACING / grid.resolution).round().clamp(1.0, 1e3) as isize
}

/// The mean of `field` along a path at every shift. Where the radar is missing, `unshifted` stands in.
pub fn stencil(grid: &Grid, field: &[f32], footprint: &Footprint, unshifted: f32) -> Box<RadarStencil> {
    let (mut stencil, lattice_cells) = (Box::new([[0.0; WIDTH]; WIDTH]), lattice_cells(grid));
    let whole: f32 = footprint.0.iter().map(|&(_, share)| share).sum();
    let shifted = |at: usize, by: usize| at.wrapping_add_signed((by as isize - REACH) * lattice_cells);
    for &(cell, share) in &footprint.0 {
        let (row, column, share) = (cell / grid.columns, cell % grid.columns, share / whole);
        for (down, sums) in stencil.iter_mut().enumerate() {
            let row = shifted(row, down);
            let line = if row < grid.rows { &field[row * grid.columns..][..grid.columns] } else { &[] };
            for (across, sum) in sums.iter_mut().enumerate() {
                let value = line.get(shifted(column, across)).filter(|value| value.is_finite());
                *sum += share * value.unwrap_or(&unshifted);
            }
        }
    }
    stencil
}

/// A cell takes the radar from `shift` (rows, columns) away, under a Gaussian. Both are in lattice steps.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct RadarFilter {
    pub shift: [isize; 2],
    /// The standard deviation.
    pub smoothing: f32,
}

impl RadarFilter {
    /// The weights of a stencil's rows and of its columns.
    pub fn taps(self) -> [[f32; WIDTH]; 2] {
        self.shift.map(|shift| {
            let taps: [f32; WIDTH] =
                std::array::from_fn(|at| gaussian(at as isize - REACH - shift, self.smoothing));
            let sum: f32 = taps.iter().sum();
            taps.map(|tap| tap / sum)
        })
    }

    /// The filtered field times `factor`. Missing cells stay missing and do not enter the smoothing. A dry cell
    /// stays dry unless smoothing gives it `wet` or more, or drizzle would ring every echo.
    pub fn apply(self, arch: Arch, grid: &Grid, field: &[f32], factor: f32, wet: f32) -> Vec<f32> {
        let (columns, lattice_cells) = (grid.columns, lattice_cells(grid));
        let shift = self.shift.map(|steps| steps * lattice_cells);
        if self.smoothing == 0.0 {
            return shifted(arch, field, columns, shift, factor);
        }
        let moved = match shift {
            [0, 0] => Cow::Borrowed(field),
            _ => Cow::Owned(shifted(arch, field, columns, shift, 1.0)),
        };
        let finish = move |value: f32, smooth: f32| {
            factor * if value.is_nan() | ((value == 0.0) & (smooth < wet)) { value } else { smooth }
        };
        smoothing::smoothed(arch, &moved, columns, self.smoothing * lattice_cells as f32, finish)
    }
}

/// Each known cell takes the value so many rows and columns away, if that is known too, times `factor`.
fn shifted(arch: Arch, field: &[f32], columns: usize, [down, across]: [isize; 2], factor: f32) -> Vec<f32> {
    let [skipped, left] = [-across, across].map(|cells| (cells.max(0) as usize).min(columns));
    vectorised(
        arch,
        #[inline(always)]
        move || {
            let mut moved = Vec::with_capacity(field.len());
            for (row, line) in field.chunks_exact(columns).enumerate() {
                moved.extend_from_slice(line);
                let line = &mut moved[row * columns..];
                let from = field.chunks_exact(columns).nth(row.wrapping_add_signed(down));
                let from = from.map_or(&[][..], |from| &from[left..columns - skipped]);
                let (before, rest) = line.split_at_mut(skipped);
                let (covered, after) = rest.split_at_mut(from.len());
                for (value, &source) in covered.iter_mut().zip(from) {
                    *value = factor * if value.is_finite() & source.is_finite() { source } else { *value };
                }
                before.iter_mut().chain(after).for_each(|value| *value *= factor);
            }
            moved
        },
    )
}

#[inline(always)]
pub fn filtered(stencil: &RadarStencil, [rows, columns]: &[[f32; WIDTH]; 2]) -> f32 {
    let mut line = [0.0; WIDTH];
    for (row, tap) in stencil.iter().zip(rows).filter(|&(_, &tap)| tap > 0.0) {
        line.iter_mut().zip(row).for_each(|(sum, value)| *sum += tap * value);
    }
    line.iter().zip(columns).map(|(value, tap)| value * tap).sum()
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use isohyet_core::{Path, Point};

    use super::*;

    #[test]
    fn filtering_a_stencil_equals_filtering_the_grid() {
        let grid = Grid { west: 0.0, north: 40e3, resolution: 1e3, columns: 40, rows: 40 };
        let field: Vec<f32> = (0..grid.cells()).map(|cell| (cell * cell % 17) as f32).collect();
        let footprint =
            Footprint::new(&grid, Path { a: Point { x: 17e3, y: 22e3 }, b: Point { x: 21e3, y: 19.5e3 } });
        let filter = RadarFilter { shift: [3, -2], smoothing: 1.5 };
        let from_stencil = filtered(&stencil(&grid, &field, &footprint, 0.0), &filter.taps());
        let from_grid = footprint.mean(&filter.apply(Arch::new(), &grid, &field, 1.0, 0.0));
        assert_relative_eq!(from_stencil, from_grid, max_relative = 1e-5);
    }
}
