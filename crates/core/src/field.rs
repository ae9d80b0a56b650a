//! Values on a grid.

use std::marker::PhantomData;

use ndarray::Array2;

use crate::vector::vectorised;
use crate::{Depth, Grid, Unit};

/// One value in unit `U` for each cell of a grid.
#[derive(Clone, Debug)]
pub struct Field<U> {
    /// Rows from north to south, in standard layout. NaN is missing.
    pub values: Array2<f32>,
    unit: PhantomData<U>,
}

impl<U: Unit> Field<U> {
    /// Gives `values` the unit `U`.
    pub fn new(values: Array2<f32>) -> Self {
        let values =
            if values.is_standard_layout() { values } else { values.as_standard_layout().into_owned() };
        Field { values, unit: PhantomData }
    }

    /// A field with every cell missing.
    pub fn missing(grid: &Grid) -> Self {
        Field::new(Array2::from_elem(grid.shape(), f32::NAN))
    }

    /// The value of a cell, unless it is missing or off the grid.
    pub fn get(&self, row: usize, column: usize) -> Option<U> {
        self.values.get((row, column)).copied().filter(|value| !value.is_nan()).map(U::new)
    }

    /// All cells, row by row.
    pub fn cells(&self) -> &[f32] {
        self.values.as_slice().expect("a field is in standard layout")
    }

    /// How many cells have a value, their sum, and the largest of them and zero.
    pub fn statistics(&self) -> (usize, f64, f32) {
        statistics(self.cells())
    }

    /// All cells, row by row, to change.
    pub fn cells_mut(&mut self) -> &mut [f32] {
        self.values.as_slice_mut().expect("a field is in standard layout")
    }
}

fn statistics(cells: &[f32]) -> (usize, f64, f32) {
    vectorised(
        pulp::Arch::new(),
        #[inline(always)]
        || {
            // Separate lanes let the compiler use vectors without reordering the sum.
            const LANES: usize = 16;
            let (mut known, mut sum, mut max) = (0, 0.0, [0f32; LANES]);
            for block in cells.chunks(64 * LANES) {
                let (mut counts, mut sums) = ([0u32; LANES], [0f32; LANES]);
                let (whole, rest) = block.as_chunks::<LANES>();
                let mut last = [f32::NAN; LANES];
                last[..rest.len()].copy_from_slice(rest);
                for part in [whole, &[last]] {
                    for lanes in part {
                        for (lane, &value) in lanes.iter().enumerate() {
                            // A mask, because a choice becomes a branch.
                            let is_known = u32::from(!value.is_nan());
                            counts[lane] += is_known;
                            sums[lane] += f32::from_bits(value.to_bits() & is_known.wrapping_neg());
                            max[lane] = if value > max[lane] { value } else { max[lane] };
                        }
                    }
                }
                known += counts.iter().sum::<u32>() as usize;
                sum += sums.iter().copied().map(f64::from).sum::<f64>();
            }
            (known, sum, max.into_iter().fold(0.0, f32::max))
        },
    )
}

bitflags::bitflags! {
    /// The kinds of sensor behind the value of a cell. None: the cell is missing.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Sources: u8 {
        /// Microwave links.
        const LINKS = 1;
        /// Rain gauges.
        const GAUGES = 2;
        /// Radar.
        const RADAR = 4;
    }
}

/// The rain of one step.
#[derive(Clone, Debug)]
pub struct RainMap {
    /// The best estimate.
    pub depth: Field<Depth>,
    /// What each cell rests on.
    pub sources: Array2<Sources>,
    /// The 10th and 90th percentiles, where the method gives them and they are asked for.
    pub band: Option<[Field<Depth>; 2]>,
}

/// How far the radar's rain can be relied on in each cell of a grid.
#[derive(Clone, Debug)]
pub struct RadarQuality {
    /// From 0 (worthless) to 1.
    pub index: Array2<f32>,
    /// The share of the rain that rests on differential phase, and so not on the radar's calibration.
    pub by_phase: Array2<f32>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn statistics_pass_over_missing_cells() {
        let values =
            Array2::from_shape_fn((41, 51), |(row, column)| if row == 3 { f32::NAN } else { column as f32 });
        assert_eq!(Field::<Depth>::new(values).statistics(), (40 * 51, 40.0 * 1275.0, 50.0));
    }
}
