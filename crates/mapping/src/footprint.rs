//! The cells that a sensor lies in, for averaging the radar along its path.

use isohyet_core::{Depth, Field, Grid, Path};

/// A path is sampled at this many points per cell width (tuned by judgement).
const POINTS_PER_CELL: f64 = 4.0;
/// Bounds the work for an absurdly long path (tuned by judgement).
const MOST_POINTS: usize = 4096;
/// The least share of a path that must have values for a mean (tuned by judgement).
const LEAST_SHARE: f32 = 0.5;

/// What a sensor on `path` would measure under `field`. None where most of the path is missing or off the grid.
pub fn along(grid: &Grid, field: &Field<Depth>, path: Path) -> Option<Depth> {
    let on_grid = field.values.dim() == grid.shape();
    on_grid.then(|| Footprint::new(grid, path).mean(field.cells())).filter(|mean| !mean.is_nan()).map(Depth)
}

/// Cells, each with the share of the path that lies in it.
pub struct Footprint(pub Vec<(usize, f32)>);

impl Footprint {
    pub fn new(grid: &Grid, path: Path) -> Footprint {
        let count =
            ((POINTS_PER_CELL * path.length() / grid.resolution).ceil() as usize).clamp(1, MOST_POINTS);
        let cells = path.points(count).filter_map(|point| grid.cell(point));
        let cells: Vec<usize> = cells.map(|(row, column)| row * grid.columns + column).collect();
        let runs = cells.chunk_by(|a, b| a == b);
        Footprint(runs.map(|run| (run[0], run.len() as f32 / count as f32)).collect())
    }

    /// The mean of `field` along the path, or NaN where most of it is missing.
    pub fn mean(&self, field: &[f32]) -> f32 {
        let known = self.0.iter().filter(|&&(cell, _)| field[cell].is_finite());
        let (sum, share) =
            known.fold((0.0, 0.0), |(sum, all), &(cell, share)| (sum + share * field[cell], all + share));
        if share >= LEAST_SHARE { sum / share } else { f32::NAN }
    }
}

#[cfg(test)]
mod tests {
    use isohyet_core::Point;

    use super::*;

    #[test]
    fn cells_count_by_the_length_of_path_in_them() {
        let grid = Grid { west: 0.0, north: 100.0, resolution: 100.0, columns: 3, rows: 1 };
        let footprint =
            Footprint::new(&grid, Path { a: Point { x: 50.0, y: 50.0 }, b: Point { x: 250.0, y: 50.0 } });
        assert_eq!(footprint.mean(&[4.0, 8.0, 0.0]), 5.0);
        assert!(footprint.mean(&[4.0, f32::NAN, f32::NAN]).is_nan());
    }
}
