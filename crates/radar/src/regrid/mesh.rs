//! Finding a place among pixels whose centres are listed: along two axes, or one by one.

use isohyet_core::Point;
use ndarray::Array2;

use super::Position;

/// Newton's method needs three or four steps on any mesh that a projection gives.
const MOST_STEPS: usize = 30;
/// Pixels.
const CONVERGED: f64 = 1e-4;

/// The position of `coordinate` on an axis whose pixel `centres` rise or fall. NaN with fewer than two.
pub fn position_on_axis(centres: &[f64], coordinate: f64) -> f64 {
    let [first, .., last] = *centres else { return f64::NAN };
    let passed = centres.partition_point(|&centre| (centre < coordinate) == (first < last));
    let before = passed.clamp(1, centres.len() - 1) - 1;
    before as f64 + 0.5 + (coordinate - centres[before]) / (centres[before + 1] - centres[before])
}

/// The centres of the pixels of a curvilinear grid, in any plane.
#[derive(Clone, Debug)]
pub struct Mesh(pub Array2<Point>);

impl Mesh {
    /// The position of each point, NaN where it has none. Fastest when consecutive points are close.
    pub fn positions(&self, points: impl IntoIterator<Item = Point>) -> Vec<Position> {
        let middle = [self.0.nrows() as f64 / 2.0, self.0.ncols() as f64 / 2.0];
        let mut guess = middle;
        let next = |point| {
            let found = self.find(point, guess).or_else(|| self.find(point, middle));
            guess = found.unwrap_or(middle);
            found.unwrap_or([f64::NAN; 2])
        };
        points.into_iter().map(next).collect()
    }

    /// Inverts the bilinear surface through the centres, which goes on as a plane beyond the edge.
    fn find(&self, point: Point, mut at: Position) -> Option<Position> {
        let last = [self.0.nrows().checked_sub(2)?, self.0.ncols().checked_sub(2)?];
        for _ in 0..MOST_STEPS {
            let [row, column] = [0, 1].map(|axis| ((at[axis] - 0.5) as usize).min(last[axis]));
            let (down, across) = (at[0] - 0.5 - row as f64, at[1] - 0.5 - column as f64);
            let corners = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(i, j)| self.0[(row + i, column + j)]);
            let (near_down, near_across) = (down.clamp(0.0, 1.0), across.clamp(0.0, 1.0));
            let linearise = |[a, b, c, d]: [f64; 4], target: f64| {
                let twist = a - b - c + d;
                let here = a + down * (c - a) + across * (b - a) + near_down * near_across * twist;
                (c - a + near_across * twist, b - a + near_down * twist, target - here)
            };
            let (x_down, x_across, dx) = linearise(corners.map(|corner| corner.x), point.x);
            let (y_down, y_across, dy) = linearise(corners.map(|corner| corner.y), point.y);
            let area = x_down * y_across - x_across * y_down;
            let step = [(dx * y_across - dy * x_across) / area, (dy * x_down - dx * y_down) / area];
            at = [at[0] + step[0], at[1] + step[1]];
            if step[0].abs() + step[1].abs() < CONVERGED {
                return Some(at);
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn an_axis_may_fall_and_be_uneven() {
        let centres = [10.0, 8.0, 4.0];
        assert_eq!([11.0, 8.0, 6.0, 2.0].map(|at| position_on_axis(&centres, at)), [0.0, 1.5, 2.0, 3.0]);
    }

    #[test]
    fn a_bent_mesh_is_inverted() {
        let place = |[row, column]: Position| {
            let (sin, cos) = (column / 200.0).sin_cos();
            Point { x: (200.0 + row) * sin, y: (200.0 + row) * cos }
        };
        let mesh = Mesh(Array2::from_shape_fn((50, 80), |(row, column)| {
            place([row as f64 + 0.5, column as f64 + 0.5])
        }));
        let wanted = [[0.1, 79.9], [49.0, 3.3], [20.25, 41.0]];
        for (found, wanted) in mesh.positions(wanted.map(place)).iter().zip(wanted) {
            assert_abs_diff_eq!(found[..], wanted[..], epsilon = 3e-3);
        }
    }
}
