//! Gaussian smoothing of a rain field with gaps. Only the cells near rain are worked on.

use isohyet_core::coarse::{block_means, refine};
use isohyet_core::vector::vectorised;
use ndarray::ArrayViewMut2;
use pulp::Arch;
use rayon::prelude::*;

/// Cells of a row that are smoothed side by side, or passed over as dry.
const LANES: usize = 32;
/// A Gaussian is cut at this many standard deviations, where it has fallen to 4 % (tuned by judgement).
const CUT: f32 = 2.5;
/// A wide Gaussian is applied to blocks of cells, with at least this many blocks to a standard deviation. That widens
/// it by under 1 %.
const BLOCKS_A_DEVIATION: f32 = 4.0;

/// The weight at `offset`, where that at the centre is 1.
pub fn gaussian(offset: isize, deviation: f32) -> f32 {
    match offset.abs() as f32 {
        0.0 => 1.0,
        distance if distance <= CUT * deviation => (-0.5 * (distance / deviation).powi(2)).exp(),
        _ => 0.0,
    }
}

/// What `finish` makes of each cell's value and the Gaussian mean of the known cells around it. `deviation` is in
/// cells, and no value is negative.
pub fn smoothed(
    arch: Arch,
    field: &[f32],
    columns: usize,
    deviation: f32,
    finish: impl Fn(f32, f32) -> f32 + Copy + Sync,
) -> Vec<f32> {
    let side = (deviation / BLOCKS_A_DEVIATION) as usize;
    if side < 2 {
        return cell_by_cell(arch, field, columns, deviation, finish);
    }
    let mut blocks = block_means(field, columns, side);
    let (width, means) = (blocks.ncols(), blocks.as_slice_mut().expect("made in standard layout"));
    means.copy_from_slice(&cell_by_cell(arch, means, width, deviation / side as f32, |_, smooth| smooth));
    let mut result = vec![0.0; field.len()];
    let cells = ArrayViewMut2::from_shape((field.len() / columns, columns), &mut result).expect("whole rows");
    refine(blocks.view(), side, (0, 0), cells);
    result.iter_mut().zip(field).for_each(|(result, &value)| *result = finish(value, *result));
    result
}

fn cell_by_cell(
    arch: Arch,
    field: &[f32],
    columns: usize,
    deviation: f32,
    finish: impl Fn(f32, f32) -> f32 + Copy + Sync,
) -> Vec<f32> {
    let reach = (CUT * deviation) as usize;
    let taps = Vec::from_iter((0..=2 * reach).map(|at| gaussian(at as isize - reach as isize, deviation)));
    let pieces = columns.div_ceil(LANES);
    let mut are_wet = vec![false; field.len() / columns * pieces];
    vectorised(
        arch,
        #[inline(always)]
        || {
            for (are_wet, line) in are_wet.chunks_mut(pieces).zip(field.chunks(columns)) {
                for (is_wet, piece) in are_wet.iter_mut().zip(line.chunks(LANES)) {
                    *is_wet = piece.iter().fold(false, |wet, &value| wet | (value > 0.0));
                }
            }
        },
    );
    let kernel = &Kernel { field, columns, taps: &taps, are_wet: &are_wet };
    let mut result = vec![0.0; field.len()];
    let rows = result.par_chunks_mut(columns).enumerate().with_min_len(64);
    rows.for_each_init(Line::default, |line, (row, result)| {
        vectorised(
            arch,
            #[inline(always)]
            move || {
                kernel.down(row, line);
                kernel.across(line, result);
                for (result, &value) in result.iter_mut().zip(&field[row * columns..]) {
                    *result = finish(value, *result);
                }
            },
        )
    });
    result
}

/// A field and the taps to apply along each of its axes.
struct Kernel<'a> {
    field: &'a [f32],
    columns: usize,
    taps: &'a [f32],
    /// For each row, which of its pieces of [`LANES`] cells have rain.
    are_wet: &'a [bool],
}

/// One row after smoothing down the columns.
#[derive(Default)]
struct Line {
    /// The pieces that have rain in the rows around.
    are_wet: Vec<bool>,
    /// The weighted sums of the values and of the known cells, with a margin of zeros. They are only worked out
    /// near rain.
    sums: Vec<f32>,
    weights: Vec<f32>,
}

impl Kernel<'_> {
    fn reach(&self) -> usize {
        self.taps.len() / 2
    }

    /// Whether `line` has rain within so many `reaches` of the taps from a piece.
    #[inline(always)]
    fn is_near_rain(&self, line: &Line, piece: usize, reaches: usize) -> bool {
        let pieces = reaches * self.reach().div_ceil(LANES);
        line.are_wet[piece.saturating_sub(pieces)..line.are_wet.len().min(piece + pieces + 1)].contains(&true)
    }

    #[inline(always)]
    fn down(&self, row: usize, line: &mut Line) {
        let (reach, pieces) = (self.reach(), self.columns.div_ceil(LANES));
        let (top, taps) = (row.saturating_sub(reach), &self.taps[reach.saturating_sub(row)..]);
        line.are_wet.clear();
        line.are_wet.resize(pieces, false);
        for are_wet in self.are_wet[top * pieces..].chunks(pieces).take(taps.len()) {
            line.are_wet.iter_mut().zip(are_wet).for_each(|(any, is_wet)| *any |= is_wet);
        }
        line.sums.resize(pieces * LANES + 2 * reach, 0.0);
        line.weights.resize(line.sums.len(), 0.0);
        for piece in 0..pieces {
            if !self.is_near_rain(line, piece, 2) {
                continue;
            }
            let (mut sums, mut weights) = ([0.0; LANES], [0.0; LANES]);
            for (cells, &tap) in self.field[top * self.columns..].chunks(self.columns).zip(taps) {
                let cells = &cells[piece * LANES..];
                let mut padded = [f32::NAN; LANES];
                let cells = cells.first_chunk().unwrap_or_else(|| {
                    padded[..cells.len()].copy_from_slice(cells);
                    &padded
                });
                for lane in 0..LANES {
                    sums[lane] += if cells[lane].is_nan() { 0.0 } else { tap * cells[lane] };
                    weights[lane] += if cells[lane].is_nan() { 0.0 } else { tap };
                }
            }
            line.sums[reach + piece * LANES..][..LANES].copy_from_slice(&sums);
            line.weights[reach + piece * LANES..][..LANES].copy_from_slice(&weights);
        }
    }

    /// Leaves `means` as they are far from rain.
    #[inline(always)]
    fn across(&self, line: &Line, means: &mut [f32]) {
        for (piece, means) in means.chunks_mut(LANES).enumerate() {
            if !self.is_near_rain(line, piece, 1) {
                continue;
            }
            let (mut total, mut whole) = ([0.0; LANES], [0.0; LANES]);
            for (at, tap) in (piece * LANES..).zip(self.taps) {
                let (sums, weights) = (&line.sums[at..][..LANES], &line.weights[at..][..LANES]);
                for lane in 0..LANES {
                    total[lane] += tap * sums[lane];
                    whole[lane] += tap * weights[lane];
                }
            }
            for (mean, (total, whole)) in means.iter_mut().zip(total.iter().zip(whole)) {
                *mean = total / whole;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const COLUMNS: usize = 230;

    /// Two showers on dry land, one of them cut by the edge and the other by a gap.
    fn showers() -> Vec<f32> {
        let cell = |cell: usize| {
            let (row, column) = ((cell / COLUMNS) as f32, (cell % COLUMNS) as f32);
            let rain = |y: f32, x: f32| (25.0 - (row - y).hypot(column - x)).max(0.0);
            if (column - 70.0).abs() < 3.0 { f32::NAN } else { rain(40.0, 60.0) + rain(5.0, 225.0) }
        };
        (0..90 * COLUMNS).map(cell).collect()
    }

    /// The largest difference of a known cell from its weighted mean over the whole field.
    fn error(deviation: f32) -> f32 {
        let field = showers();
        let smooth = smoothed(Arch::new(), &field, COLUMNS, deviation, |_, smooth| smooth);
        let known = || (0..field.len()).filter(|&cell| !field[cell].is_nan());
        let error = |cell: usize| {
            let weight = |other: usize| {
                let [down, across] = [[cell / COLUMNS, other / COLUMNS], [cell % COLUMNS, other % COLUMNS]]
                    .map(|[a, b]| gaussian(a.abs_diff(b) as isize, deviation));
                down * across
            };
            let mean = known().map(|other| weight(other) * field[other]).sum::<f32>()
                / known().map(weight).sum::<f32>();
            (smooth[cell] - mean).abs()
        };
        known().step_by(37).map(error).max_by(f32::total_cmp).unwrap()
    }

    #[test]
    fn passing_over_dry_cells_changes_nothing() {
        assert!(error(0.7) < 1e-4 && error(7.9) < 1e-4);
    }

    #[test]
    fn a_wide_gaussian_on_blocks_errs_by_under_two_per_cent_of_the_peak() {
        assert!(error(12.0) < 0.02 * 25.0);
    }
}
