//! Radar pixels onto the cells of a grid: built once from geometry, then called with values.
//!
//! A cell takes the mean of the pixels under it, weighted by exact overlap, so rain is conserved.
//! Along an axis where the pixels are larger than the cells this becomes linear interpolation.
//! A cell is missing when less than half of it lies over known pixels.

mod footprint;
mod mesh;
mod polar;
mod weights;

use isohyet_core::{Field, Grid, Unit};
pub use mesh::{Mesh, position_on_axis};
use ndarray::Array2;
pub use polar::{Polar, lattice_of};
use weights::Weights;

/// A place among pixels: row and column, with pixel (0, 0) reaching from 0 to 1 on both axes.
pub type Position = [f64; 2];

/// Offsets this small, in pixels, come from rounded coordinates (tuned by judgement, not on a case).
const ALIGNED_WITHIN: f64 = 0.005;

/// Moves fields from one layout of pixels onto a grid.
///
/// ```
/// use isohyet_core::{Field, Grid, Rate};
/// use isohyet_radar::regrid::Regrid;
///
/// // Pixels of 1 km onto one cell of 2 km.
/// let grid = Grid { west: 0.0, north: 0.0, resolution: 2000.0, columns: 1, rows: 1 };
/// let corners: Vec<_> = Regrid::corners(&grid).centres().map(|at| [-at.y / 1000.0, at.x / 1000.0]).collect();
/// let regrid = Regrid::new(&grid, (2, 2), &corners);
/// assert_eq!(regrid.apply(&Field::<Rate>::new(ndarray::array![[8.0, 0.0], [0.0, 0.0]])).cells(), [2.0]);
/// ```
#[derive(Clone, Debug)]
pub struct Regrid {
    pixels: (usize, usize),
    cells: (usize, usize),
    rule: Rule,
}

#[derive(Clone, Debug)]
enum Rule {
    /// Cells are pixels: the pixel of the first cell, and whether each axis runs with or against the grid's.
    Copy {
        first: [i64; 2],
        direction: [i64; 2],
    },
    Weights(Weights),
}

impl Regrid {
    /// The grid whose cell centres are the corners of the cells of `grid`.
    pub fn corners(grid: &Grid) -> Grid {
        let half = grid.resolution / 2.0;
        Grid {
            west: grid.west - half,
            north: grid.north + half,
            columns: grid.columns + 1,
            rows: grid.rows + 1,
            ..*grid
        }
    }

    /// From `pixels` (rows, columns) onto `grid`, given the position of each of its [corners](Regrid::corners).
    ///
    /// # Panics
    /// If there is not one position for each corner.
    pub fn new(grid: &Grid, pixels: (usize, usize), corners: &[Position]) -> Regrid {
        assert_eq!(corners.len(), Regrid::corners(grid).cells(), "each corner needs a position");
        let weights = Weights::new(grid.cells(), |cell, overlaps| {
            footprint::overlaps(corners_of(grid, corners, cell), pixels, |row, column, share| {
                if (0..pixels.0 as i64).contains(&row) && (0..pixels.1 as i64).contains(&column) {
                    overlaps.push((row as usize * pixels.1 + column as usize, share));
                }
            });
        });
        Regrid { pixels, cells: grid.shape(), rule: Rule::Weights(weights) }
    }

    /// A plain copy, if the cells of `grid` are themselves pixels. `samples` pairs cells (row, column) spread
    /// over the grid with the positions of their centres; a few dozen settle it, since projections are smooth.
    pub fn aligned(
        grid: &Grid,
        pixels: (usize, usize),
        samples: &[((usize, usize), Position)],
    ) -> Option<Regrid> {
        let fit = |axis: usize| {
            let pairs = samples.iter().map(|&(cell, at)| ([cell.0, cell.1][axis] as f64, at[axis] - 0.5));
            [1.0, -1.0].into_iter().find_map(|direction| {
                let mut offsets = pairs.clone().map(|(cell, pixel)| pixel - direction * cell).peekable();
                let first = offsets.peek()?.round();
                let is_aligned = offsets.all(|offset| (offset - first).abs() < ALIGNED_WITHIN);
                is_aligned.then_some((first as i64, direction as i64))
            })
        };
        let (rows, columns) = (fit(0)?, fit(1)?);
        let rule = Rule::Copy { first: [rows.0, columns.0], direction: [rows.1, columns.1] };
        // One row or column of cells says nothing of their size.
        (grid.rows > 1 && grid.columns > 1).then_some(Regrid { pixels, cells: grid.shape(), rule })
    }

    /// The field on the grid.
    ///
    /// # Panics
    /// If `field` does not have the shape that this was built for.
    pub fn apply<U: Unit>(&self, field: &Field<U>) -> Field<U> {
        Field::new(self.apply_to(&field.values))
    }

    /// As [`Regrid::apply_to`], but hands `values` back as they are if the pixels are the very cells.
    pub fn convert(&self, values: Array2<f32>) -> Array2<f32> {
        let is_same = matches!(self.rule, Rule::Copy { first: [0, 0], direction: [1, 1] });
        if is_same && values.dim() == self.cells && self.pixels == self.cells {
            values
        } else {
            self.apply_to(&values)
        }
    }

    /// As [`Regrid::apply`], for values without a unit.
    pub fn apply_to(&self, values: &Array2<f32>) -> Array2<f32> {
        let (shape, values) = (values.dim(), values.as_standard_layout());
        let values = values.as_slice().expect("just put in standard layout");
        assert_eq!(shape, self.pixels, "the field must have the shape that the weights were built for");
        let count = self.cells.0 * self.cells.1;
        let cells = match &self.rule {
            Rule::Weights(weights) => weights.apply(pulp::Arch::new(), values, count),
            Rule::Copy { first, direction } => {
                let pixel = |axis: usize, cell: usize| (first[axis] + direction[axis] * cell as i64) as usize;
                let mut cells = Vec::with_capacity(count);
                for row in (0..self.cells.0).map(|row| pixel(0, row)) {
                    let line = if row < shape.0 { &values[row * shape.1..][..shape.1] } else { &[] };
                    let value = |column| *line.get(pixel(1, column)).unwrap_or(&f32::NAN);
                    match line.get(pixel(1, 0)..).and_then(|rest| rest.get(..self.cells.1)) {
                        Some(stretch) if direction[1] == 1 => cells.extend_from_slice(stretch),
                        _ => cells.extend((0..self.cells.1).map(value)),
                    }
                }
                cells
            }
        };
        Array2::from_shape_vec(self.cells, cells).expect("one value for each cell")
    }
}

/// The corners of a cell, in order around it.
fn corners_of<T: Copy>(grid: &Grid, corners: &[T], cell: usize) -> [T; 4] {
    let (upper, width) = (cell + cell / grid.columns, grid.columns + 1);
    [corners[upper], corners[upper + 1], corners[upper + width + 1], corners[upper + width]]
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use isohyet_core::{Point, Rate};
    use ndarray::array;
    use proptest::prelude::*;

    use super::*;

    fn square(side: usize, resolution: f64) -> Grid {
        let half = side as f64 * resolution / 2.0;
        Grid { west: -half, north: half, resolution, columns: side, rows: side }
    }

    fn regrid(grid: &Grid, pixels: (usize, usize), position: impl Fn(Point) -> Position) -> Regrid {
        Regrid::new(grid, pixels, &Regrid::corners(grid).centres().map(position).collect::<Vec<_>>())
    }

    proptest! {
        #[test]
        fn a_coarser_grid_conserves_one_wet_pixel_at_any_angle(angle in 0.0..6.3, size in 1.0..4.0, shift in -1.0..1.0) {
            let (grid, (sin, cos)) = (square(8, size), f64::sin_cos(angle));
            let turned = |at: Point| [30.0 + shift + at.x * sin - at.y * cos, 30.0 + at.x * cos + at.y * sin];
            let mut pixels = Array2::zeros((60, 60));
            pixels[(30, 29)] = 7.0;
            let cells = regrid(&grid, (60, 60), turned).apply(&Field::<Rate>::new(pixels));
            assert_relative_eq!(f64::from(cells.values.sum()) * size * size, 7.0, max_relative = 5e-3);
        }
    }

    #[test]
    fn a_finer_grid_is_interpolated_linearly() {
        let field = Field::<Rate>::new(array![[0.0, 8.0], [0.0, 8.0]]);
        let cells = regrid(&square(4, 0.5), (2, 2), |at| [1.0 - at.y, 1.0 + at.x]).apply(&field);
        assert_eq!(cells.values.row(1).to_vec(), [0.0, 2.0, 6.0, 8.0]);
    }

    #[test]
    fn a_cell_needs_half_its_area_known() {
        let regrid = regrid(&square(1, 2.0), (2, 2), |at| [1.0 - at.y, 1.0 + at.x]);
        let cell = |pixels| regrid.apply(&Field::<Rate>::new(pixels)).get(0, 0);
        assert_eq!(cell(array![[f32::NAN, 3.0], [3.0, 6.0]]), Some(Rate(4.0)));
        assert_eq!(cell(array![[f32::NAN, f32::NAN], [f32::NAN, 6.0]]), None);
    }

    #[test]
    fn the_copy_agrees_with_the_weights_and_refuses_half_a_pixel() {
        let (grid, field) = (square(3, 1.0), Field::<Rate>::new(array![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]]));
        let samples = |position: &dyn Fn(Point) -> Position| {
            [(0, 0), (2, 2)].map(|(row, column)| ((row, column), position(grid.centre(row, column))))
        };
        let south_first = |at: Point| [at.y + 0.5, at.x + 2.5];
        let copied = Regrid::aligned(&grid, (2, 3), &samples(&south_first)).unwrap().apply(&field);
        let weighed = regrid(&grid, (2, 3), south_first).apply(&field);
        assert_eq!(copied.get(0, 0), Some(Rate(5.0)));
        assert_eq!(copied.values.mapv(f32::to_bits), weighed.values.mapv(f32::to_bits));
        assert!(Regrid::aligned(&grid, (2, 3), &samples(&|at| [at.y, at.x + 2.5])).is_none());
    }
}
