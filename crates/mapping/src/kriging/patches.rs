//! Squares of cells that share their neighbours: small where sensors are dense, large where they are sparse.
//!
//! A patch reaches a quarter of its side into the next, and the two are blended there, so a
//! change of neighbours leaves no seam. The division depends only on the sensors that have a value.

use std::ops::Range;
use std::sync::OnceLock;

use isohyet_core::{Grid, Point};

use crate::index::Neighbour;
use crate::interpolated::{has_gap, smoothstep};
use crate::network::Present;

/// Cells along the side of the largest patch (tuned by judgement).
pub const LARGEST: usize = 32;
/// The same with its overlap.
pub const WIDEST: usize = LARGEST + LARGEST / 2;
/// The same for the smallest (tuned by judgement).
const SMALLEST: usize = 2;
/// In a patch this many cells wide the sensors are several cells apart, and the surface between them is smooth
/// enough to be evaluated at every second cell (tuned by judgement).
const SMOOTH: usize = 16;
/// The last neighbour must lie this many sides from the centre (tuned by judgement). The corners are at 0.71, so
/// every sensor in a patch is one of its neighbours.
const CLEARANCE: f64 = 0.9;
/// Neighbours listed beyond those needed, to stand in for missing ones.
const SPARE: usize = 12;

/// A square of cells.
#[derive(Clone, Copy)]
pub struct Square {
    pub row: usize,
    pub column: usize,
    pub side: usize,
}

impl Square {
    pub fn centre(self, grid: &Grid) -> Point {
        let (corner, half) =
            (grid.centre(self.row, self.column), (self.side - 1) as f64 * grid.resolution / 2.0);
        Point { x: corner.x + half, y: corner.y - half }
    }

    /// The squares on the grid that it falls into, none of them with a side beyond `longest`.
    #[inline(always)]
    pub fn parts(self, longest: usize, grid: &Grid) -> impl Iterator<Item = Square> {
        let side = self.side.min(longest);
        let firsts = move |first: usize, cells: usize| (first..cells.min(first + self.side)).step_by(side);
        let in_row =
            move |row| firsts(self.column, grid.columns).map(move |column| Square { row, column, side });
        firsts(self.row, grid.rows).flat_map(in_row)
    }

    /// Metres from the centre to the farthest cell, overlap included.
    pub fn reach(self, grid: &Grid) -> f64 {
        0.75 * std::f64::consts::SQRT_2 * self.side as f64 * grid.resolution
    }

    /// The rows or columns of the square that begins at `first`, overlap included, that lie `within` a range.
    pub fn span(self, first: usize, within: Range<usize>) -> Range<usize> {
        let overlap = self.side / 4;
        first.saturating_sub(overlap).max(within.start)..(first + self.side + overlap).min(within.end)
    }

    /// Whether `field` is NaN anywhere in the square or its overlap.
    pub fn has_gap(self, grid: &Grid, field: &[f32]) -> bool {
        let columns = self.span(self.column, 0..grid.columns);
        self.span(self.row, 0..grid.rows).any(|row| has_gap(&field[row * grid.columns..][columns.clone()]))
    }

    /// The largest value of `field` in the square or its overlap, or zero.
    pub fn peak(self, grid: &Grid, field: &[f32]) -> f32 {
        let columns = self.span(self.column, 0..grid.columns);
        let rows = self.span(self.row, 0..grid.rows);
        rows.flat_map(|row| &field[row * grid.columns..][columns.clone()]).copied().fold(0.0, f32::max)
    }

    /// The weight of row or column `at`: a half at the edge of the square that begins at `first`.
    #[inline(always)]
    pub fn weight(self, first: usize, at: usize) -> f32 {
        let (side, along) = (self.side as f32, at as f32 - first as f32 + 0.5);
        smoothstep(0.5 + 2.0 * along.min(side - along) / side)
    }
}

/// The cells at which a patch is evaluated: those in every `stride`-th row and column.
pub struct Nodes {
    pub stride: usize,
    /// Counted in strides, as are the columns.
    pub rows: Range<usize>,
    pub columns: Range<usize>,
}

impl Nodes {
    /// Those under `square` and its overlap.
    pub fn of(square: Square, grid: &Grid, every_cell: bool) -> Nodes {
        let stride = if every_cell || square.side < SMOOTH { 1 } else { 2 };
        let line = |first, cells| {
            let under = square.span(first, 0..usize::MAX);
            under.start.div_ceil(stride)..under.end.div_ceil(stride).min(Nodes::needed(cells, stride))
        };
        Nodes { stride, rows: line(square.row, grid.rows), columns: line(square.column, grid.columns) }
    }

    /// How many serve a line of `cells` cells. At a stride of two, the last cell may need a node beyond it.
    pub fn needed(cells: usize, stride: usize) -> usize {
        cells / stride + stride - 1
    }
}

/// A square, with the lists and quarters that have been needed so far.
pub struct Quadtree {
    square: Square,
    listed: OnceLock<Vec<Neighbour>>,
    quarters: OnceLock<Vec<Quadtree>>,
}

impl Quadtree {
    fn new(square: Square) -> Quadtree {
        Quadtree { square, listed: OnceLock::new(), quarters: OnceLock::new() }
    }

    /// The largest squares, a list for each strip of the grid.
    pub fn strips(grid: &Grid) -> Vec<Vec<Quadtree>> {
        let strip =
            |row| (0..grid.columns).step_by(LARGEST).map(move |column| Square { row, column, side: LARGEST });
        (0..grid.rows).step_by(LARGEST).map(|row| strip(row).map(Quadtree::new).collect()).collect()
    }

    /// Calls `visit` with each patch in this square and its `count` neighbours, nearest first.
    pub fn divide(
        &self,
        grid: &Grid,
        present: &Present,
        count: usize,
        visit: &mut impl FnMut(Square, &[Neighbour]),
    ) {
        let (side, centre) = (self.square.side, self.square.centre(grid));
        let listed =
            self.listed.get_or_init(|| present.network.index.nearest(centre, count + SPARE, |_| true));
        let neighbours = present.nearest(centre, listed, count);
        let crowded = |last: &Neighbour| last.distance < CLEARANCE * side as f64 * grid.resolution;
        if side == SMALLEST || !neighbours.get(count - 1).is_some_and(crowded) {
            return visit(self.square, &neighbours);
        }
        let quarters =
            self.quarters.get_or_init(|| self.square.parts(side / 2, grid).map(Quadtree::new).collect());
        quarters.iter().for_each(|quarter| quarter.divide(grid, present, count, visit));
    }
}
