//! Evaluating the kriging solution of a patch at each of its nodes.

use isohyet_core::Grid;

use super::covariance::{self, FEW, Frame, Supports};
use super::patches::{Nodes, WIDEST};
use super::system::{KrigingVariance, System};

/// Nodes handled at once: six AVX2 registers. Whole patches, of 12 × 12 nodes or more, leave none of them idle.
const LANES: usize = 48;
type Lanes = [f32; LANES];

pub struct Solution {
    pub frame: Frame,
    pub supports: Supports,
    /// The plain value, the value to be multiplied by the covariate, and the wet share.
    pub quantities: [Quantity; 3],
    pub kriging_variance: Option<KrigingVariance>,
}

/// One kriged quantity: the mean plus the coefficients times the correlations, within bounds.
pub struct Quantity {
    mean: f32,
    coefficients: Vec<f32>,
    bounds: [f32; 2],
}

/// The three quantities and 1 − variance, each at all the nodes of a patch, row after row.
pub struct Estimates(Vec<Lanes>);

/// Memory that one patch after another works in.
#[derive(Default)]
pub struct Scratch {
    places: [Vec<Lanes>; 2],
    with_nodes: covariance::Scratch<LANES>,
    pub among_sensors: covariance::Scratch<FEW>,
}

impl Solution {
    #[inline(always)]
    pub fn evaluate(&self, nodes: &Nodes, grid: &Grid, scratch: &mut Scratch) -> Estimates {
        let Scratch { places, with_nodes, .. } = scratch;
        let batches = (nodes.rows.len() * nodes.columns.len()).div_ceil(LANES);
        self.place(nodes, grid, places);
        let mut estimates = vec![[0.0; LANES]; 4 * batches];
        for batch in 0..batches {
            let points = [&places[0][batch], &places[1][batch], &[0.0; LANES]];
            let correlations = self.supports.correlations(self.supports.len(), points, with_nodes);
            for (number, quantity) in self.quantities.iter().enumerate() {
                estimates[number * batches + batch] = quantity.at(correlations);
            }
            if let Some(kriging_variance) = &self.kriging_variance {
                let variance = kriging_variance.at(correlations);
                for (explained, variance) in estimates[3 * batches + batch].iter_mut().zip(variance) {
                    *explained = 1.0 - variance;
                }
            }
        }
        Estimates(estimates)
    }

    /// Fills `places` with the two coordinates of the nodes.
    #[inline(always)]
    fn place(&self, Nodes { stride, rows, columns }: &Nodes, grid: &Grid, places: &mut [Vec<Lanes>; 2]) {
        let corner = self.frame.place(grid.centre(rows.start * stride, columns.start * stride));
        let [east, south] = self.frame.east_and_south(*stride as f64 * grid.resolution);
        for (axis, places) in places.iter_mut().enumerate() {
            places.resize((WIDEST * WIDEST).div_ceil(LANES), [0.0; LANES]);
            for row in 0..rows.len() {
                // A loop of fixed length is the faster one. The next row overwrites what runs over.
                let line = &mut places.as_flattened_mut()[row * columns.len()..][..WIDEST];
                let start = corner[axis] + row as f32 * south[axis];
                for (column, place) in (0..WIDEST as i32).zip(line) {
                    *place = start + column as f32 * east[axis];
                }
            }
        }
    }
}

impl Estimates {
    #[inline(always)]
    pub fn quantities(&self) -> impl Iterator<Item = &[f32]> {
        self.0.chunks_exact(self.0.len() / 4).map(<[Lanes]>::as_flattened)
    }
}

impl Quantity {
    pub fn constant(value: f32) -> Quantity {
        Quantity { mean: value, coefficients: Vec::new(), bounds: [value; 2] }
    }

    /// Kriges the sum of the three sets of `values` that `system` was solved for, each times its share.
    pub fn new(system: &System, values: &[[f32; 3]], shares: [f32; 3]) -> Quantity {
        let mixed = |sets: &[f32; 3]| shares[0] * sets[0] + shares[1] * sets[1] + shares[2] * sets[2];
        let widen = |[low, high]: [f32; 2], value: f32| [low.min(value), high.max(value)];
        let bounds = values.iter().map(mixed).fold([mixed(&values[0]); 2], widen);
        if bounds[0] == bounds[1] {
            return Quantity::constant(bounds[0]);
        }
        let (mean, coefficients) = system.solution(shares);
        Quantity { mean, coefficients, bounds }
    }

    #[inline(always)]
    fn at(&self, correlations: &[Lanes]) -> Lanes {
        let (mut values, [low, high]) = ([self.mean; LANES], self.bounds);
        for (correlations, coefficient) in correlations.iter().zip(&self.coefficients) {
            for lane in 0..LANES {
                values[lane] += coefficient * correlations[lane];
            }
        }
        for value in &mut values {
            *value = if *value > low { *value } else { low };
            *value = if *value < high { *value } else { high };
        }
        values
    }
}
