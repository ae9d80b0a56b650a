//! Blending patches. Everything here is inlined into the vector dispatch.

use std::ops::Range;

use isohyet_core::Grid;

use super::Patch;
use super::patches::{LARGEST, Nodes, WIDEST};
use crate::interpolated::Strip;

/// Below this kriged share of wet sensors, drizzle is dry (tuned on `germany-links`). Rain is never cut: that
/// would lose the more of it, the shorter the step and the sparser the network.
const MOSTLY_DRY: f32 = 0.3;

/// Weighted sums over the patches that touch one strip of the grid.
pub struct Blender {
    fine: NodeSums,
    /// At every second row and column; None if every cell is to be evaluated.
    coarse: Option<NodeSums>,
}

/// Sums at every `stride`-th row and column.
struct NodeSums {
    stride: usize,
    /// Counted in strides.
    rows: Range<usize>,
    columns: usize,
    weights: Vec<f32>,
    /// Of the plain value, the factor of the covariate, the wet share and 1 − variance. A dry patch is not
    /// solved, and so counts with variance 1.
    sums: [Vec<f32>; 4],
}

impl NodeSums {
    fn new(grid: &Grid, stride: usize) -> NodeSums {
        let columns = Nodes::needed(grid.columns, stride);
        let zeros = || vec![0.0; Nodes::needed(LARGEST, stride) * columns];
        NodeSums { stride, rows: 0..0, columns, weights: zeros(), sums: std::array::from_fn(|_| zeros()) }
    }

    fn layers(&mut self) -> impl Iterator<Item = &mut Vec<f32>> {
        self.sums.iter_mut().chain([&mut self.weights])
    }
}

impl Blender {
    pub fn new(grid: &Grid, every_cell: bool) -> Blender {
        Blender { fine: NodeSums::new(grid, 1), coarse: (!every_cell).then(|| NodeSums::new(grid, 2)) }
    }

    #[inline(always)]
    pub fn clear(&mut self, rows: Range<usize>) {
        for lattice in self.coarse.iter_mut().chain([&mut self.fine]) {
            lattice.rows = rows.start / lattice.stride..Nodes::needed(rows.end, lattice.stride);
            lattice.layers().for_each(|layer| layer.fill(0.0));
        }
    }

    #[inline(always)]
    pub fn blend(&mut self, patch: &Patch) {
        let Patch { square, nodes: Nodes { stride, rows, columns }, estimates, .. } = patch;
        let lattice =
            self.coarse.as_mut().filter(|lattice| lattice.stride == *stride).unwrap_or(&mut self.fine);
        let shared = rows.start.max(lattice.rows.start)..rows.end.min(lattice.rows.end);
        if shared.is_empty() {
            return;
        }
        let mut across = [0.0; WIDEST];
        for (weight, column) in across.iter_mut().zip(columns.clone()) {
            *weight = square.weight(square.column, column * stride);
        }
        for row in shared {
            let down = square.weight(square.row, row * stride);
            let first = (row - lattice.rows.start) * lattice.columns + columns.start;
            let nodes = first..first + columns.len();
            for (sum, across) in lattice.weights[nodes.clone()].iter_mut().zip(&across) {
                *sum += down * across;
            }
            let Some(estimates) = estimates else { continue };
            for (sums, estimates) in lattice.sums.iter_mut().zip(estimates.quantities()) {
                let estimates = &estimates[(row - rows.start) * columns.len()..];
                for ((sum, estimate), across) in sums[nodes.clone()].iter_mut().zip(estimates).zip(&across) {
                    *sum += down * across * estimate;
                }
            }
        }
    }

    /// Turns the sums into the result, for the cells of `strip` that have sources. `covariate` begins with the strip.
    #[inline(always)]
    pub fn finish(&mut self, strip: &mut Strip, covariate: Option<&[f32]>, drizzle: f32) {
        let columns = self.fine.columns;
        if let Some(coarse) = &mut self.coarse {
            let (nodes, mut line) = (coarse.columns, vec![0.0; coarse.columns]);
            for (fine, coarse) in self.fine.layers().zip(coarse.layers()) {
                for (row, cells) in fine[..strip.values.len()].chunks_exact_mut(columns).enumerate() {
                    let (above, below) = (&coarse[row / 2 * nodes..], &coarse[row.div_ceil(2) * nodes..]);
                    for ((between, above), below) in line.iter_mut().zip(above).zip(below) {
                        *between = 0.5 * (above + below);
                    }
                    add_doubled(&line, cells);
                }
            }
        }
        let NodeSums { weights, sums: [plain, multiplied, wet_share, explained], .. } = &mut self.fine;
        for weight in weights.iter_mut() {
            *weight = 1.0 / weight.max(f32::MIN_POSITIVE);
        }
        let covariate = covariate.unwrap_or_default();
        for ((value, multiplied), covariate) in plain.iter_mut().zip(&*multiplied).zip(covariate) {
            *value += covariate.max(0.0) * multiplied;
        }
        let sums = plain.iter().zip(&*wet_share).zip(&*weights);
        let cells = strip.values.iter_mut().zip(&*strip.sources);
        for ((into, sources), ((value, wet_share), share)) in cells.zip(sums) {
            let is_dry = (wet_share * share < MOSTLY_DRY) & ((value * share).abs() < drizzle);
            let value = if is_dry { 0.0 } else { value * share };
            *into = if sources.is_empty() { f32::NAN } else { value };
        }
        for ((into, explained), share) in strip.variance.iter_mut().zip(&*explained).zip(&*weights) {
            *into = (1.0 - explained * share).max(0.0);
        }
        for ((into, wet_share), share) in strip.wet_share.iter_mut().zip(&*wet_share).zip(&*weights) {
            *into = wet_share * share;
        }
    }
}

/// Adds `nodes` to the even `cells`, and the means of neighbouring nodes to the odd ones.
#[inline(always)]
fn add_doubled(nodes: &[f32], cells: &mut [f32]) {
    let (pairs, last) = cells.as_chunks_mut::<2>();
    for (([even, odd], left), right) in pairs.iter_mut().zip(nodes).zip(&nodes[1..]) {
        *even += left;
        *odd += 0.5 * (left + right);
    }
    last.iter_mut().for_each(|cell| *cell += nodes[pairs.len()]);
}
