//! Blending patches. Everything here is inlined into the vector dispatch.

use std::ops::Range;

use isohyet_core::Grid;

use super::Patch;
use super::patches::{LARGEST, Nodes, WIDEST};
use crate::surface::Strip;

/// Below this kriged share of wet sensors, drizzle is dry (tuned on `germany-links`). Rain is never cut: that
/// would lose the more of it, the shorter the step and the sparser the network.
const MOSTLY_DRY: f32 = 0.3;

/// Weighted sums over the patches that touch one strip of the grid.
pub struct Canvas {
    fine: Sheet,
    /// At every second row and column; None if every cell is to be evaluated.
    coarse: Option<Sheet>,
}

/// Sums at every `stride`-th row and column.
struct Sheet {
    stride: usize,
    /// Counted in strides.
    rows: Range<usize>,
    columns: usize,
    weights: Vec<f32>,
    /// Of the plain value, the guided value, the wetness and 1 − variance. A dry patch is not solved, and
    /// so counts as knowing nothing.
    sums: [Vec<f32>; 4],
}

impl Sheet {
    fn new(grid: &Grid, stride: usize) -> Sheet {
        let columns = Nodes::needed(grid.columns, stride);
        let zeros = || vec![0.0; Nodes::needed(LARGEST, stride) * columns];
        Sheet { stride, rows: 0..0, columns, weights: zeros(), sums: std::array::from_fn(|_| zeros()) }
    }

    fn layers(&mut self) -> impl Iterator<Item = &mut Vec<f32>> {
        self.sums.iter_mut().chain([&mut self.weights])
    }
}

impl Canvas {
    pub fn new(grid: &Grid, every_cell: bool) -> Canvas {
        Canvas { fine: Sheet::new(grid, 1), coarse: (!every_cell).then(|| Sheet::new(grid, 2)) }
    }

    #[inline(always)]
    pub fn clear(&mut self, rows: Range<usize>) {
        for sheet in self.coarse.iter_mut().chain([&mut self.fine]) {
            sheet.rows = rows.start / sheet.stride..Nodes::needed(rows.end, sheet.stride);
            sheet.layers().for_each(|layer| layer.fill(0.0));
        }
    }

    #[inline(always)]
    pub fn paint(&mut self, patch: &Patch) {
        let Patch { square, nodes: Nodes { stride, rows, columns }, estimates, .. } = patch;
        let sheet = self.coarse.as_mut().filter(|sheet| sheet.stride == *stride).unwrap_or(&mut self.fine);
        let shared = rows.start.max(sheet.rows.start)..rows.end.min(sheet.rows.end);
        if shared.is_empty() {
            return;
        }
        let mut across = [0.0; WIDEST];
        for (weight, column) in across.iter_mut().zip(columns.clone()) {
            *weight = square.weight(square.column, column * stride);
        }
        for row in shared {
            let down = square.weight(square.row, row * stride);
            let first = (row - sheet.rows.start) * sheet.columns + columns.start;
            let nodes = first..first + columns.len();
            for (sum, across) in sheet.weights[nodes.clone()].iter_mut().zip(&across) {
                *sum += down * across;
            }
            let Some(estimates) = estimates else { continue };
            for (sums, estimates) in sheet.sums.iter_mut().zip(estimates.quantities()) {
                let estimates = &estimates[(row - rows.start) * columns.len()..];
                for ((sum, estimate), across) in sums[nodes.clone()].iter_mut().zip(estimates).zip(&across) {
                    *sum += down * across * estimate;
                }
            }
        }
    }

    /// Turns the sums into the result, for the cells of `strip` that have sources. `guide` begins with the strip.
    #[inline(always)]
    pub fn finish(&mut self, strip: &mut Strip, guide: Option<&[f32]>, drizzle: f32) {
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
        let Sheet { weights, sums: [plain, guided, wetness, certainty], .. } = &mut self.fine;
        for weight in weights.iter_mut() {
            *weight = 1.0 / weight.max(f32::MIN_POSITIVE);
        }
        for ((value, guided), guide) in plain.iter_mut().zip(&*guided).zip(guide.unwrap_or_default()) {
            *value += guide.max(0.0) * guided;
        }
        let sums = plain.iter().zip(&*wetness).zip(&*weights);
        for ((into, sources), ((value, wetness), share)) in
            strip.values.iter_mut().zip(&*strip.sources).zip(sums)
        {
            let is_dry = (wetness * share < MOSTLY_DRY) & ((value * share).abs() < drizzle);
            let value = if is_dry { 0.0 } else { value * share };
            *into = if sources.is_empty() { f32::NAN } else { value };
        }
        for ((into, certainty), share) in strip.variance.iter_mut().zip(&*certainty).zip(&*weights) {
            *into = (1.0 - certainty * share).max(0.0);
        }
        for ((into, wetness), share) in strip.wetness.iter_mut().zip(&*wetness).zip(&*weights) {
            *into = wetness * share;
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
