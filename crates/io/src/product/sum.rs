//! Adding up maps in which any cell may be missing.

use isohyet_core::{Depth, Field, Grid};
use ndarray::{Array2, Zip};

/// For each cell, the rain of the steps that it has a value in, and their number.
pub struct Sum {
    depths: Array2<f64>,
    counts: Array2<u32>,
}

impl Sum {
    /// The sum of no steps.
    pub fn new(grid: &Grid) -> Sum {
        Sum { depths: Array2::zeros(grid.shape()), counts: Array2::zeros(grid.shape()) }
    }

    /// Adds a step.
    pub fn add(&mut self, step: &Field<Depth>) {
        Zip::from(&mut self.depths).and(&mut self.counts).and(&step.values).for_each(|sum, count, &depth| {
            *sum += if depth.is_nan() { 0.0 } else { f64::from(depth) };
            *count += u32::from(!depth.is_nan());
        });
    }

    /// Adds the steps of another sum.
    pub fn merge(&mut self, other: &Sum) {
        self.depths += &other.depths;
        self.counts += &other.counts;
    }

    /// The total over `steps` in the cells that have `min_coverage` of them. The steps that such a cell
    /// lacks count as the mean of those that it has, never as dry.
    pub fn total(&self, steps: usize, min_coverage: f32) -> Field<Depth> {
        let needed = needed(steps, min_coverage);
        let total = |&sum: &f64, &count: &u32| match count as usize >= needed {
            true => (sum * (steps as f64 / f64::from(count))) as f32,
            false => f32::NAN,
        };
        Field::new(Zip::from(&self.depths).and(&self.counts).map_collect(total))
    }
}

/// The fewest of `steps` that make up `min_coverage` of them; at least one.
pub fn needed(steps: usize, min_coverage: f32) -> usize {
    // In single precision 0.8 is a little more than four fifths.
    let share = f64::from(min_coverage) * (1.0 - f64::from(f32::EPSILON));
    ((steps as f64 * share).ceil() as usize).max(1)
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn a_missing_step_is_never_counted_as_dry() {
        let mut sum = Sum::new(&Grid { west: 0.0, north: 0.0, resolution: 1.0, columns: 3, rows: 1 });
        for step in 0..5 {
            let gone = |steps| if step < steps { f32::NAN } else { 1.0 };
            sum.add(&Field::new(array![[gone(0), gone(1), gone(2)]]));
        }
        let cells = |share| [0, 1, 2].map(|column| sum.total(5, share).get(0, column));
        assert_eq!(cells(1.0), [Some(Depth(5.0)), None, None]);
        assert_eq!(cells(0.8), [Some(Depth(5.0)), Some(Depth(5.0)), None]);
    }
}
