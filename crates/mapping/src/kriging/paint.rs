//! Evaluating patches and blending them. Everything here is inlined into the vector dispatch.

use std::ops::Range;

use isohyet_core::Grid;

use super::covariance::{LANES, Lanes};
use super::patches::{LARGEST, Square};
use super::{Channel, Patch, Solution};
use crate::surface::{Strip, smoothstep};

/// Below the first kriged share of wet sensors a cell is dry; above the second it keeps its whole value.
const GATE: [f32; 2] = [0.15, 0.45];
/// The columns of the largest patch with its overlap.
const WIDEST: usize = LARGEST + LARGEST / 2;
/// In a patch this many cells wide the sensors are several cells apart, and the surface between them is
/// smooth enough to be evaluated at every second cell.
const SMOOTH: usize = 16;

/// Weighted sums over the patches that touch one strip of the grid.
pub struct Canvas {
    fine: Sheet,
    /// At every second row and column; None if every cell is to be evaluated.
    coarse: Option<Sheet>,
    /// One patch, row after row: x and y going in, and the four quantities of a sheet coming out.
    nodes: [Vec<Lanes>; 4],
    correlations: Vec<Lanes>,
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
        // The last cells of a coarse sheet need nodes beyond them.
        let columns = grid.columns / stride + stride - 1;
        let zeros = || vec![0.0; (LARGEST / stride + stride - 1) * columns];
        Sheet { stride, rows: 0..0, columns, weights: zeros(), sums: std::array::from_fn(|_| zeros()) }
    }

    fn layers(&mut self) -> impl Iterator<Item = &mut Vec<f32>> {
        self.sums.iter_mut().chain([&mut self.weights])
    }

    /// The rows and columns of this sheet under a square.
    fn under(&self, square: Square) -> [Range<usize>; 2] {
        [(square.row, self.rows.clone()), (square.column, 0..self.columns)].map(|(first, within)| {
            let cells = square.span(first, 0..usize::MAX);
            cells.start.div_ceil(self.stride).max(within.start)
                ..cells.end.div_ceil(self.stride).min(within.end)
        })
    }
}

impl Canvas {
    pub fn new(grid: &Grid, every_cell: bool) -> Canvas {
        Canvas {
            fine: Sheet::new(grid, 1),
            coarse: (!every_cell).then(|| Sheet::new(grid, 2)),
            nodes: std::array::from_fn(|_| vec![[0.0; LANES]; (LARGEST * WIDEST).div_ceil(LANES)]),
            correlations: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn clear(&mut self, rows: Range<usize>) {
        for sheet in self.coarse.iter_mut().chain([&mut self.fine]) {
            sheet.rows = rows.start / sheet.stride..rows.end / sheet.stride + sheet.stride - 1;
            sheet.layers().for_each(|layer| layer.fill(0.0));
        }
    }

    #[inline(always)]
    pub fn paint(&mut self, patch: &Patch, grid: &Grid) {
        let square = patch.square;
        let sheet = self.coarse.as_mut().filter(|_| square.side >= SMOOTH).unwrap_or(&mut self.fine);
        let ([rows, columns], stride) = (sheet.under(square), sheet.stride);
        if rows.is_empty() {
            return;
        }
        if let Some(solution) = &patch.solution {
            let [xs, ys, ..] =
                self.nodes.each_mut().map(|nodes| nodes.as_flattened_mut().chunks_mut(columns.len()));
            let step = solution.frame.east(stride as f64 * grid.resolution);
            for ((row, xs), ys) in rows.clone().zip(xs).zip(ys) {
                let start = solution.frame.place(grid.centre(row * stride, columns.start * stride));
                for (offset, (x, y)) in xs.iter_mut().zip(ys).enumerate() {
                    let offset = offset as i32 as f32;
                    (*x, *y) = (start[0] + offset * step[0], start[1] + offset * step[1]);
                }
            }
            solution.evaluate(&mut self.nodes, rows.len() * columns.len(), &mut self.correlations);
        }
        let mut across = [0.0; WIDEST];
        for (weight, column) in across.iter_mut().zip(columns.clone()) {
            *weight = square.weight(square.column, column * stride);
        }
        for (line, row) in rows.enumerate() {
            let down = square.weight(square.row, row * stride);
            let first = (row - sheet.rows.start) * sheet.columns + columns.start;
            let nodes = first..first + columns.len();
            for (sum, across) in sheet.weights[nodes.clone()].iter_mut().zip(&across) {
                *sum += down * across;
            }
            for (sums, results) in sheet.sums.iter_mut().zip(&self.nodes).filter(|_| patch.solution.is_some())
            {
                let results = &results.as_flattened()[line * columns.len()..];
                for ((sum, result), across) in sums[nodes.clone()].iter_mut().zip(results).zip(&across) {
                    *sum += down * across * result;
                }
            }
        }
    }

    /// Turns the sums into the result, for the cells of `strip` that have sources. `guide` begins with the strip.
    #[inline(always)]
    pub fn finish(&mut self, strip: &mut Strip, guide: Option<&[f32]>) {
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
            let gated = value * share * smoothstep((wetness * share - GATE[0]) / (GATE[1] - GATE[0]));
            *into = if sources.is_empty() { f32::NAN } else { gated };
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

impl Solution {
    /// Replaces the first `count` places in `nodes` with the quantities there.
    #[inline(always)]
    fn evaluate(&self, nodes: &mut [Vec<Lanes>; 4], count: usize, correlations: &mut Vec<Lanes>) {
        correlations.resize(self.supports.len(), [0.0; LANES]);
        let [plain, guided, wetness, certainty] = nodes;
        for batch in 0..count.div_ceil(LANES) {
            let (xs, ys) = (plain[batch], guided[batch]);
            for (sensor, correlations) in correlations.iter_mut().enumerate() {
                *correlations = self.supports.correlations(sensor, &xs, &ys);
            }
            plain[batch] = self.plain.at(correlations);
            guided[batch] = self.guided.at(correlations);
            wetness[batch] = self.wetness.at(correlations);
            let variance = match &self.doubt {
                Some(doubt) => doubt.variance(correlations),
                None => [1.0; LANES],
            };
            for (certainty, variance) in certainty[batch].iter_mut().zip(variance) {
                *certainty = 1.0 - variance;
            }
        }
    }
}

impl Channel {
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
