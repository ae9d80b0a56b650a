//! The grid of the products.

use serde::{Deserialize, Serialize};

use crate::Point;

/// Square cells in a projection measured in metres. Row 0 is the northern one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    /// Easting of the outer western edge.
    pub west: f64,
    /// Northing of the outer northern edge.
    pub north: f64,
    /// Side of a cell in metres.
    pub resolution: f64,
    /// Number of columns.
    pub columns: usize,
    /// Number of rows.
    pub rows: usize,
}

impl Grid {
    /// Rows and columns, the shape of a field on this grid.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    /// Number of cells.
    pub fn cells(&self) -> usize {
        self.rows * self.columns
    }

    /// The outer edges: west, south, east, north.
    pub fn bounds(&self) -> [f64; 4] {
        let (width, height) = (self.columns as f64 * self.resolution, self.rows as f64 * self.resolution);
        [self.west, self.north - height, self.west + width, self.north]
    }

    /// The centre of a cell.
    pub fn centre(&self, row: usize, column: usize) -> Point {
        Point {
            x: self.west + (column as f64 + 0.5) * self.resolution,
            y: self.north - (row as f64 + 0.5) * self.resolution,
        }
    }

    /// The centres of all cells, row by row.
    pub fn centres(&self) -> impl Iterator<Item = Point> + use<> {
        let grid = *self;
        (0..grid.rows).flat_map(move |row| (0..grid.columns).map(move |column| grid.centre(row, column)))
    }

    /// Row and column of the cell that holds `point`.
    pub fn cell(&self, point: Point) -> Option<(usize, usize)> {
        let (row, column) =
            ((self.north - point.y) / self.resolution, (point.x - self.west) / self.resolution);
        let inside = (0.0..self.rows as f64).contains(&row) && (0.0..self.columns as f64).contains(&column);
        inside.then_some((row as usize, column as usize))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn row_zero_is_north() {
        let grid = Grid { west: 1000.0, north: 5000.0, resolution: 100.0, columns: 3, rows: 2 };
        assert_eq!(grid.centre(0, 2), Point { x: 1250.0, y: 4950.0 });
        assert_eq!(grid.cell(Point { x: 1001.0, y: 4801.0 }), Some((1, 0)));
        assert_eq!(grid.cell(Point { x: 999.0, y: 4801.0 }), None);
        assert_eq!(grid.bounds(), [1000.0, 4800.0, 1300.0, 5000.0]);
    }
}
