//! The exact share of each cell that a polygon covers.
//!
//! By Green's theorem the area in a cell is a sum over the outline alone. Each edge is cut at the grid
//! lines; a piece adds the area between itself and the right side of its cell, and its whole height to
//! every cell further right. The work grows with the outline and the bounding box, not with their product.

use isohyet_core::{Grid, Point};
use isohyet_io::export::Ring;

/// Shares below this are what rounding leaves of an outline that runs along a grid line.
const SLIVER: f64 = 1e-9;

/// The cells of an area, each with its share of the whole area. The shares of an area that leaves the
/// grid add up to less than one.
pub(super) fn weights(rings: &[Ring], grid: &Grid) -> Vec<(usize, f64)> {
    let in_cells =
        |point: &Point| [point.x - grid.west, grid.north - point.y].map(|metres| metres / grid.resolution);
    let extent = |axis: usize, cells: usize| {
        let along = || rings.iter().flat_map(|ring| &ring.corners).map(|corner| in_cells(corner)[axis]);
        let (least, most) = (along().fold(f64::INFINITY, f64::min), along().fold(0.0, f64::max));
        (least.floor() as usize).min(cells)..(most.ceil() as usize).min(cells)
    };
    let (columns, rows) = (extent(0, grid.columns), extent(1, grid.rows));
    let mut window = Window::new(columns.len(), rows.len());
    let mut whole = 0.0;
    for ring in rings {
        let local = |corner| {
            let [x, y] = in_cells(corner);
            [x - columns.start as f64, y - rows.start as f64]
        };
        let corners: Vec<[f64; 2]> = ring.corners.iter().map(local).collect();
        let edges = || corners.iter().zip(corners.iter().cycle().skip(1));
        let area: f64 = edges().map(|(a, b)| (a[1] - b[1]) * (a[0] + b[0]) / 2.0).sum();
        let sign = if ring.is_hole { -area.signum() } else { area.signum() };
        edges().for_each(|(&a, &b)| window.add_edge(a, b, sign));
        whole += sign * area;
    }
    let mut weights = Vec::new();
    for (row, changes) in rows.zip(window.changes.chunks(window.columns + 1)) {
        let mut share = 0.0;
        for (column, change) in columns.clone().zip(changes) {
            share += change;
            if share > SLIVER {
                weights.push((row * grid.columns + column, share / whole));
            }
        }
    }
    weights
}

/// The cells around an area. Each holds how much more of it is covered than of its left neighbour.
struct Window {
    columns: usize,
    rows: usize,
    changes: Vec<f64>,
}

impl Window {
    fn new(columns: usize, rows: usize) -> Window {
        Window { columns, rows, changes: vec![0.0; (columns + 1) * rows] }
    }

    fn add_edge(&mut self, a: [f64; 2], b: [f64; 2], sign: f64) {
        let mut cuts = vec![0.0, 1.0];
        for (axis, cells) in [(0, self.columns), (1, self.rows)] {
            let (low, high) = (a[axis].min(b[axis]), a[axis].max(b[axis]));
            let lines = (low.ceil() as usize..=cells).map(|line| line as f64).take_while(|&line| line < high);
            cuts.extend(lines.map(|line| (line - a[axis]) / (b[axis] - a[axis])));
        }
        cuts.sort_by(f64::total_cmp);
        for pair in cuts.windows(2) {
            let [x, y] = [0, 1].map(|axis| a[axis] + (pair[0] + pair[1]) / 2.0 * (b[axis] - a[axis]));
            // A piece left of the window bears on a whole row; one above, below or right of it on nothing.
            let x = x.max(0.0);
            if x < self.columns as f64 && (0.0..self.rows as f64).contains(&y) {
                let height = sign * (pair[1] - pair[0]) * (b[1] - a[1]);
                let cell = y as usize * (self.columns + 1) + x as usize;
                self.changes[cell] += height * (1.0 - x.fract());
                self.changes[cell + 1] += height * x.fract();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    const GRID: Grid = Grid { west: 100.0, north: 30.0, resolution: 10.0, columns: 3, rows: 3 };

    fn ring(corners: &[(f64, f64)], is_hole: bool) -> Ring {
        Ring { corners: corners.iter().map(|&(x, y)| Point { x, y }).collect(), is_hole }
    }

    fn assert_weights(rings: &[Ring], expected: &[(usize, f64)]) {
        let found = weights(rings, &GRID);
        assert_eq!(found.len(), expected.len(), "{found:?}");
        for (found, expected) in found.iter().zip(expected) {
            assert_eq!(found.0, expected.0);
            assert_abs_diff_eq!(found.1, expected.1, epsilon = 1e-12);
        }
    }

    #[test]
    fn a_triangle_has_its_closed_form_either_way_round() {
        let mut corners = [(100.0, 30.0), (120.0, 30.0), (100.0, 10.0)];
        for _ in 0..2 {
            assert_weights(&[ring(&corners, false)], &[(0, 0.5), (1, 0.25), (3, 0.25)]);
            corners.reverse();
        }
    }

    #[test]
    fn holes_and_what_lies_off_the_grid_have_no_weight() {
        let outline = ring(&[(80.0, 20.0), (120.0, 20.0), (120.0, 40.0), (80.0, 40.0)], false);
        let hole = ring(&[(102.0, 22.0), (107.0, 22.0), (107.0, 26.0), (102.0, 26.0)], true);
        assert_weights(&[outline, hole], &[(0, 80.0 / 780.0), (1, 100.0 / 780.0)]);
        assert_weights(&[ring(&[(0.0, 0.0), (50.0, 0.0), (0.0, 500.0)], false)], &[]);
        assert_weights(&[ring(&[], false)], &[]);
    }
}
