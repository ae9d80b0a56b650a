//! Blending patches. Everything here is inlined into the vector dispatch.

use std::ops::Range;

use super::patches::{Nodes, WIDEST};
use super::{Covariate, CovariateRole, KrigingInput, Patch};
use crate::interpolated::Strip;

/// Below this kriged share of wet sensors, drizzle is dry (tuned on `germany-links`). Rain is never cut: that
/// would lose the more of it, the shorter the step and the sparser the network.
const MOSTLY_DRY: f32 = 0.3;

/// The most columns that are blended at a time, so that their sums stay in a core's cache.
const WINDOW: usize = 128;
/// Columns are told wet from dry in groups of this many.
const GROUP: usize = 8;

/// Weighted sums over the patches that touch one window of a strip of the grid.
pub struct Blender {
    fine: NodeSums,
    /// At every second row and column; None if every cell is to be evaluated.
    coarse: Option<NodeSums>,
    /// The covariate in the window.
    covariate: Vec<f32>,
}

/// Sums at every `stride`-th row and column.
struct NodeSums {
    stride: usize,
    /// Counted in strides, as are the columns.
    rows: Range<usize>,
    columns: Range<usize>,
    weights: Vec<f32>,
    /// Of the plain value, the factor of the covariate, the wet share and 1 − variance. A dry patch is not
    /// solved, and so counts with variance 1.
    sums: [Vec<f32>; 4],
}

impl NodeSums {
    fn new(stride: usize) -> NodeSums {
        NodeSums { stride, rows: 0..0, columns: 0..0, weights: Vec::new(), sums: Default::default() }
    }

    fn layers(&mut self) -> impl Iterator<Item = &mut Vec<f32>> {
        self.sums.iter_mut().chain([&mut self.weights])
    }
}

impl Blender {
    pub fn new(every_cell: bool) -> Blender {
        Blender {
            fine: NodeSums::new(1),
            coarse: (!every_cell).then(|| NodeSums::new(2)),
            covariate: Vec::new(),
        }
    }

    /// Fills in the cells of `strip` that have sources, from the `patches` in and beside it. It has these `rows`.
    #[inline(always)]
    pub fn fill(
        &mut self,
        strip: &mut Strip,
        rows: Range<usize>,
        patches: &[Vec<Patch>],
        input: &KrigingInput,
    ) {
        let width = strip.values.len() / rows.len();
        for (value, sources) in strip.values.iter_mut().zip(&*strip.sources) {
            *value = if sources.is_empty() { f32::NAN } else { 0.0 };
        }
        strip.variance.fill(1.0);
        for columns in wet_windows(patches, &rows, width) {
            self.clear(&rows, &columns);
            for patch in patches.iter().flatten() {
                self.blend(patch);
            }
            self.add_coarse();
            if let Some(covariate) = input.options.covariate {
                self.add_covariate(covariate, width);
            }
            self.finish(strip, width, input.drizzle);
        }
    }

    #[inline(always)]
    fn clear(&mut self, rows: &Range<usize>, columns: &Range<usize>) {
        for lattice in self.coarse.iter_mut().chain([&mut self.fine]) {
            [lattice.rows, lattice.columns] = [rows, columns]
                .map(|cells| cells.start / lattice.stride..Nodes::needed(cells.end, lattice.stride));
            let nodes = lattice.rows.len() * lattice.columns.len();
            for layer in lattice.layers() {
                layer.clear();
                layer.resize(nodes, 0.0);
            }
        }
    }

    #[inline(always)]
    fn blend(&mut self, patch: &Patch) {
        let Patch { square, nodes: Nodes { stride, rows, columns }, estimates, .. } = patch;
        let lattice =
            self.coarse.as_mut().filter(|lattice| lattice.stride == *stride).unwrap_or(&mut self.fine);
        let (shared_rows, shared) = (overlap(rows, &lattice.rows), overlap(columns, &lattice.columns));
        if shared.is_empty() || shared_rows.is_empty() {
            return;
        }
        let mut across = [0.0; WIDEST];
        for (weight, column) in across.iter_mut().zip(shared.clone()) {
            *weight = square.weight(square.column, column * stride);
        }
        for row in shared_rows {
            let down = square.weight(square.row, row * stride);
            let first =
                (row - lattice.rows.start) * lattice.columns.len() + shared.start - lattice.columns.start;
            let nodes = first..first + shared.len();
            add_products(&mut lattice.weights[nodes.clone()], down, &across, &[1.0; WIDEST]);
            let Some(estimates) = estimates else { continue };
            for (sums, estimates) in lattice.sums.iter_mut().zip(estimates.quantities()) {
                let estimates =
                    &estimates[(row - rows.start) * columns.len() + shared.start - columns.start..];
                add_products(&mut sums[nodes.clone()], down, &across, estimates);
            }
        }
    }

    /// Interpolates the sums at every second cell, and adds them to those at all cells.
    #[inline(always)]
    fn add_coarse(&mut self) {
        let Some(coarse) = &mut self.coarse else { return };
        let (columns, nodes, mut line) =
            (self.fine.columns.len(), coarse.columns.len(), [0.0; WINDOW / 2 + 1]);
        for (fine, coarse) in self.fine.layers().zip(coarse.layers()) {
            for (row, cells) in fine.chunks_exact_mut(columns).enumerate() {
                let (above, below) = (&coarse[row / 2 * nodes..], &coarse[row.div_ceil(2) * nodes..]);
                for ((between, above), below) in line[..nodes].iter_mut().zip(above).zip(below) {
                    *between = 0.5 * (above + below);
                }
                add_doubled(&line[..nodes], cells);
            }
        }
    }

    /// Adds the covariate times its factor to the plain value. The grid is `width` columns wide.
    #[inline(always)]
    fn add_covariate(&mut self, Covariate { field, role }: Covariate, width: usize) {
        let NodeSums { rows, columns, sums: [plain, multiplied, ..], .. } = &mut self.fine;
        self.covariate.clear();
        rows.clone().for_each(|row| self.covariate.extend_from_slice(&field[row * width..][columns.clone()]));
        match role {
            CovariateRole::Multiplier { of_field, .. } => of_field(&mut self.covariate),
            CovariateRole::Drift { .. } => (),
        }
        for ((value, multiplied), covariate) in plain.iter_mut().zip(&*multiplied).zip(&self.covariate) {
            *value += covariate.max(0.0) * multiplied;
        }
    }

    /// Turns the sums into the result.
    #[inline(always)]
    fn finish(&mut self, strip: &mut Strip, width: usize, drizzle: f32) {
        let NodeSums { rows, columns, weights, sums: [plain, _, wet_share, explained], .. } = &mut self.fine;
        let sums = plain.iter_mut().zip(&mut *wet_share).zip(&mut *explained);
        for (((value, wet_share), explained), weight) in sums.zip(&*weights) {
            let share = 1.0 / weight.max(f32::MIN_POSITIVE);
            let is_dry = (*wet_share * share < MOSTLY_DRY) & ((*value * share).abs() < drizzle);
            *value = if is_dry { 0.0 } else { *value * share };
            (*wet_share, *explained) = (*wet_share * share, (1.0 - *explained * share).max(0.0));
        }
        let variance = explained;
        for row in 0..rows.len() {
            let (cells, own) = (row * width + columns.start..row * width + columns.end, row * columns.len());
            for (into, &value) in strip.values[cells.clone()].iter_mut().zip(&plain[own..]) {
                *into = if into.is_nan() { f32::NAN } else { value };
            }
            if !strip.variance.is_empty() {
                strip.variance[cells.clone()].copy_from_slice(&variance[own..][..columns.len()]);
                strip.wet_share[cells].copy_from_slice(&wet_share[own..][..columns.len()]);
            }
        }
    }
}

/// The columns of `rows` that the solved ones among `patches` bear on, in windows that begin at even columns.
fn wet_windows(patches: &[Vec<Patch>], rows: &Range<usize>, width: usize) -> Vec<Range<usize>> {
    let mut are_wet = vec![false; width.div_ceil(GROUP)];
    for Patch { nodes, .. } in patches.iter().flatten().filter(|patch| patch.estimates.is_some()) {
        // A node bears on the cells up to the nodes next to it.
        let cells = |line: &Range<usize>| {
            (line.start * nodes.stride).saturating_sub(nodes.stride - 1)..line.end * nodes.stride
        };
        if !overlap(&cells(&nodes.rows), rows).is_empty() {
            let columns = overlap(&cells(&nodes.columns), &(0..width));
            are_wet[columns.start / GROUP..columns.end.div_ceil(GROUP)].fill(true);
        }
    }
    let (mut windows, mut left) = (Vec::new(), 0);
    for groups in are_wet.chunk_by(|a, b| a == b).flat_map(|groups| groups.chunks(WINDOW / GROUP)) {
        let columns = left..width.min(left + GROUP * groups.len());
        left = columns.end;
        windows.extend(groups[0].then_some(columns));
    }
    windows
}

#[inline(always)]
fn overlap(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    a.start.max(b.start)..a.end.min(b.end)
}

/// Adds `down` × `across` × `values` to `sums`. Patches are 24 or 12 nodes wide, too few for a loop of whole registers.
#[inline(always)]
fn add_products(sums: &mut [f32], down: f32, across: &[f32; WIDEST], values: &[f32]) {
    const LANES: usize = 4;
    let (whole, rest) = sums.as_chunks_mut::<LANES>();
    let done = whole.len() * LANES;
    for ((sums, across), values) in
        whole.iter_mut().zip(across.as_chunks::<LANES>().0).zip(values.as_chunks::<LANES>().0)
    {
        *sums = std::array::from_fn(|lane| sums[lane] + down * across[lane] * values[lane]);
    }
    for ((sum, across), value) in rest.iter_mut().zip(&across[done..]).zip(&values[done..]) {
        *sum += down * across * value;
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
