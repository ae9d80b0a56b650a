//! How rain moved between two scans.
//!
//! Both scans are coarsened and every shift that a storm could make is tried, tile by tile. Each tile's mismatch is
//! pooled with that of its neighbours and of the whole field, so one with little rain moves with the rest. Unmarked
//! constants are tuned by judgement, not on a case.

use isohyet_core::coarse::block_means;
use isohyet_core::vector::vectorised;
use isohyet_core::{Duration, Field, Rate};
use ndarray::{Array2, s};
use pulp::Arch;

/// Metres a second; hardly any storm is faster.
const FASTEST: f64 = 40.0;
/// The search goes about this many coarse cells each way.
const SEARCH: f64 = 8.0;
/// Side of a tile in coarse cells: about 25 km for scans 5 minutes apart.
const TILE: usize = 16;
/// The weight of the whole field in a tile, as that of so many average tiles; the tile's own is 4.
const WHOLE_FIELD_WEIGHT: f32 = 2.0;
/// A mismatch of 1 is no likeness at all. Above this the rain is taken to have changed, not moved.
const NO_MATCH: f32 = 0.75;
/// Mismatch per squared coarse cell of shift, which settles ties in favour of standing still.
const SHIFT_PENALTY: f32 = 1e-6;

/// The displacement of rain from one scan to the next, smooth over the grid.
#[derive(Clone, Debug)]
pub struct Motion {
    /// Rows and columns moved, at the centre of each tile.
    tiles: Array2<[f32; 2]>,
    /// Side of a tile in cells of the grid.
    side: usize,
}

/// The sums of (a - b)² and of a² + b² over the cells that both scans know.
type Mismatch = [f32; 2];

impl Motion {
    /// No movement.
    pub fn still() -> Motion {
        Motion { tiles: Array2::from_elem((1, 1), [0.0; 2]), side: 1 }
    }

    /// From two fields `apart` in time, on one grid with cells of `resolution` metres.
    pub fn between(before: &Field<Rate>, after: &Field<Rate>, resolution: f64, apart: Duration) -> Motion {
        Motion::estimate(Arch::new(), [before, after], FASTEST * apart.0 as f64 / resolution)
    }

    fn estimate(arch: Arch, fields: [&Field<Rate>; 2], furthest: f64) -> Motion {
        if fields.iter().any(|field| !field.cells().iter().any(|&rate| rate > 0.0)) {
            return Motion::still();
        }
        let factor = ((furthest / SEARCH).round() as usize).max(1);
        let reach = ((furthest / factor as f64).ceil() as usize).max(1);
        let (before, after) = (coarsen(fields[0], factor, 0), coarsen(fields[1], factor, reach));
        let (shape, side) = ((before.nrows() / TILE, before.ncols() / TILE), 2 * reach + 1);
        let tiles = Array2::from_shape_fn(shape, |(row, column)| {
            vectorised(
                arch,
                #[inline(always)]
                || mismatches(&before, &after, [row * TILE, column * TILE], side),
            )
        });
        let mut whole = vec![[0.0; 2]; side * side];
        tiles.iter().for_each(|tile| add(&mut whole, tile, WHOLE_FIELD_WEIGHT / tiles.len() as f32));
        let tiles = Array2::from_shape_fn(shape, |(row, column)| {
            let mut pooled = whole.clone();
            for (down, across) in (0..9).map(|at| (at / 3, at % 3)) {
                let neighbour = ((row + down).wrapping_sub(1), (column + across).wrapping_sub(1));
                if let Some(tile) = tiles.get(neighbour) {
                    add(&mut pooled, tile, [1.0, 2.0, 1.0][down] * [1.0, 2.0, 1.0][across]);
                }
            }
            best_shift(&pooled, reach).map(|shift| shift * factor as f32)
        });
        Motion { tiles, side: TILE * factor }
    }

    /// Rows and columns moved at a cell.
    pub fn at(&self, row: usize, column: usize) -> [f32; 2] {
        let between = |cell: usize, tiles: usize| {
            let at = ((cell as f32 + 0.5) / self.side as f32 - 0.5).clamp(0.0, (tiles - 1) as f32);
            (at as usize, at.ceil() as usize, at.fract())
        };
        let ((up, down, lower), (left, right, further)) =
            (between(row, self.tiles.nrows()), between(column, self.tiles.ncols()));
        let mix =
            |a: [f32; 2], b: [f32; 2], share: f32| [0, 1].map(|axis| a[axis] + share * (b[axis] - a[axis]));
        let line = |row| mix(self.tiles[(row, left)], self.tiles[(row, right)], further);
        mix(line(up), line(down), lower)
    }
}

/// The root of the mean rain in blocks, so that no single core decides. Padded with NaN to whole tiles and a margin.
fn coarsen(field: &Field<Rate>, factor: usize, margin: usize) -> Array2<f32> {
    let padded = |cells: usize| cells.div_ceil(factor).next_multiple_of(TILE) + 2 * margin;
    let (rows, columns) = field.values.dim();
    let mut coarse = Array2::from_elem((padded(rows), padded(columns)), f32::NAN);
    let means = block_means(field.cells(), columns, factor);
    let inner = s![margin..margin + means.nrows(), margin..margin + means.ncols()];
    coarse
        .slice_mut(inner)
        .zip_mut_with(&means, |root, &mean| *root = if mean < 0.0 { 0.0 } else { mean.sqrt() });
    coarse
}

/// The mismatch of one tile at each of `side` x `side` shifts; none if the tile is dry.
#[inline(always)]
fn mismatches(before: &Array2<f32>, after: &Array2<f32>, corner: [usize; 2], side: usize) -> Vec<Mismatch> {
    let [top, left] = corner;
    let tile: [[f32; TILE]; TILE] =
        std::array::from_fn(|row| std::array::from_fn(|column| before[(top + row, left + column)]));
    if !tile.as_flattened().iter().any(|&value| value > 0.0) {
        return Vec::new();
    }
    let (width, after) = (after.ncols(), after.as_slice().expect("made in standard layout"));
    let mut all = Vec::with_capacity(side * side);
    for shift in 0..side * side {
        let (mut differences, mut energies) = ([0.0; TILE], [0.0; TILE]);
        for (row, line) in tile.iter().enumerate() {
            let shifted = &after[(top + row + shift / side) * width + left + shift % side..][..TILE];
            for lane in 0..TILE {
                let (a, b) = (line[lane], shifted[lane]);
                let (difference, energy) = ((a - b) * (a - b), a * a + b * b);
                // NaN fails both comparisons, so a missing cell adds nothing.
                differences[lane] += if difference > 0.0 { difference } else { 0.0 };
                energies[lane] += if energy > 0.0 { energy } else { 0.0 };
            }
        }
        all.push([differences.iter().sum(), energies.iter().sum()]);
    }
    all
}

fn add(total: &mut [Mismatch], part: &[Mismatch], weight: f32) {
    for (total, part) in total.as_flattened_mut().iter_mut().zip(part.as_flattened()) {
        *total += weight * part;
    }
}

/// The shift of least mismatch, refined by a parabola through its neighbours.
fn best_shift(mismatches: &[Mismatch], reach: usize) -> [f32; 2] {
    let side = 2 * reach + 1;
    let shift = |at: usize| [(at / side) as f32 - reach as f32, (at % side) as f32 - reach as f32];
    let cost = |at: usize| {
        let ([difference, energy], [down, across]) = (mismatches[at], shift(at));
        (difference / energy).min(1.0) + SHIFT_PENALTY * (down * down + across * across)
    };
    let best = (0..side * side).min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap_or(0);
    if cost(best) > NO_MATCH || cost(best) == 0.0 {
        return [0.0; 2];
    }
    let refined = |shift: f32, stride: usize| {
        if shift.abs() == reach as f32 {
            return shift;
        }
        let (less, here, more) = (cost(best - stride), cost(best), cost(best + stride));
        shift + (less - more) / (2.0 * (less + more - 2.0 * here)).max(SHIFT_PENALTY)
    };
    [refined(shift(best)[0], side), refined(shift(best)[1], 1)]
}

#[cfg(test)]
pub(crate) mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    /// Round showers of 10 mm/h, each given by its row and column.
    pub fn showers(shape: (usize, usize), radius: f32, centres: &[[f32; 2]]) -> Field<Rate> {
        Field::new(Array2::from_shape_fn(shape, |(row, column)| {
            let squared = |at: &[f32; 2]| (row as f32 - at[0]).powi(2) + (column as f32 - at[1]).powi(2);
            centres.iter().map(|at| 10.0 * (1.0 - squared(at) / radius.powi(2)).max(0.0).powi(2)).sum()
        }))
    }

    #[test]
    fn distant_storms_keep_their_own_motion() {
        let before = showers((90, 400), 7.0, &[[40.0, 50.0], [40.0, 340.0]]);
        let after = showers((90, 400), 7.0, &[[43.3, 57.0], [35.0, 338.5]]);
        let motion = Motion::between(&before, &after, 1000.0, Duration(300));
        assert_abs_diff_eq!(motion.at(40, 52)[..], [3.3, 7.0], epsilon = 0.4);
        assert_abs_diff_eq!(motion.at(40, 340)[..], [-5.0, -1.5], epsilon = 0.4);
        assert_eq!(motion.tiles, Motion::estimate(Arch::Scalar, [&before, &after], 12.0).tiles);
    }

    #[test]
    fn uniform_or_unrelated_rain_stands_still() {
        let uniform = Field::new(Array2::from_elem((50, 50), 3.0));
        let (here, there) = (showers((50, 50), 3.0, &[[5.0, 5.0]]), showers((50, 50), 3.0, &[[45.0, 45.0]]));
        for (before, after) in [(&uniform, &uniform), (&here, &there)] {
            assert_eq!(Motion::between(before, after, 1000.0, Duration(300)).at(5, 5), [0.0; 2]);
        }
    }
}
