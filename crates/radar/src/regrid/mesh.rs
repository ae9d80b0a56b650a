//! Finding a place among pixels whose centres are listed: along two axes, or one by one.
//! Unmarked constants are tuned by judgement, not on a case.

use isohyet_core::Point;
use ndarray::{Array2, ArrayView1, Axis};

use super::Position;

/// Newton's method needs three or four steps on any mesh that a projection gives.
const MOST_ITERATIONS: usize = 30;
/// Pixels.
const CONVERGED: f64 = 1e-4;
/// A mesh is ragged if its third differences exceed this share of its first. Those of a projection vanish.
const RAGGED: f64 = 0.1;
/// A ragged mesh is smoothed over this many pixels either way.
const SMOOTHING: usize = 8;

/// The position of `coordinate` on an axis whose pixel `centres` rise or fall. NaN with fewer than two.
pub fn position_on_axis(centres: &[f64], coordinate: f64) -> f64 {
    let [first, .., last] = *centres else { return f64::NAN };
    let passed = centres.partition_point(|&centre| (centre < coordinate) == (first < last));
    let before = passed.clamp(1, centres.len() - 1) - 1;
    before as f64 + 0.5 + (coordinate - centres[before]) / (centres[before + 1] - centres[before])
}

/// The centres of the pixels of a curvilinear grid, in any plane.
#[derive(Clone, Debug)]
pub struct Mesh(Array2<Point>);

impl Mesh {
    /// Coordinates that a file rounds to much of a pixel make neighbours coincide, and such a mesh cannot be
    /// inverted. It is smoothed, which also brings the centres back near their true places.
    pub fn new(mut centres: Array2<Point>) -> Mesh {
        if is_ragged(&centres) {
            for axis in [Axis(0), Axis(1)] {
                for mut line in centres.lanes_mut(axis) {
                    let smooth: Vec<_> = (0..line.len()).map(|at| on_local_line(line.view(), at)).collect();
                    line.assign(&ArrayView1::from(&smooth));
                }
            }
        }
        Mesh(centres)
    }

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
        for _ in 0..MOST_ITERATIONS {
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

fn is_ragged(centres: &Array2<Point>) -> bool {
    let (mut first, mut third) = (0.0, 0.0);
    for shape in [(4, 1), (1, 4)] {
        for four in centres.windows(shape) {
            let [a, b, c, d] = [0, 1, 2, 3].map(|at| four[(at % shape.0, at % shape.1)]);
            let third_difference =
                (d.x - a.x - 3.0 * (c.x - b.x)).abs() + (d.y - a.y - 3.0 * (c.y - b.y)).abs();
            if third_difference.is_finite() {
                first += (c.x - b.x).abs() + (c.y - b.y).abs();
                third += third_difference;
            }
        }
    }
    third > RAGGED * first
}

/// Point `at` of `line`, moved onto the straight line that best fits the known points around it.
fn on_local_line(line: ArrayView1<Point>, at: usize) -> Point {
    let around = at.saturating_sub(SMOOTHING)..line.len().min(at + SMOOTHING + 1);
    let known = around.filter(|&other| (line[other].x + line[other].y).is_finite());
    let sum = |term: &dyn Fn(f64, Point) -> f64| -> f64 {
        known.clone().map(|other| term(other as f64 - at as f64, line[other])).sum()
    };
    let (count, offsets, squares) =
        (sum(&|_, _| 1.0), sum(&|offset, _| offset), sum(&|offset, _| offset * offset));
    let spread = count * squares - offsets * offsets;
    if spread == 0.0 || !(line[at].x + line[at].y).is_finite() {
        return line[at];
    }
    let weight = |offset: f64| (squares - offsets * offset) / spread;
    let x = sum(&|offset, point| weight(offset) * point.x);
    Point { x, y: sum(&|offset, point| weight(offset) * point.y) }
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
        let mesh = Mesh::new(Array2::from_shape_fn((50, 80), |(row, column)| {
            place([row as f64 + 0.5, column as f64 + 0.5])
        }));
        let wanted = [[0.1, 79.9], [49.0, 3.3], [20.25, 41.0]];
        for (found, wanted) in mesh.positions(wanted.map(place)).iter().zip(wanted) {
            assert_abs_diff_eq!(found[..], wanted[..], epsilon = 3e-3);
        }
    }

    #[test]
    fn centres_rounded_to_more_than_a_pixel_still_place_every_point() {
        let place = |[row, column]: Position| Point { x: column + 0.07 * row, y: 0.07 * column - row };
        let rounded = |value: f64| (value / 1.2).round() * 1.2;
        let mesh = Mesh::new(Array2::from_shape_fn((60, 70), |(row, column)| {
            let Point { x, y } = place([row as f64 + 0.5, column as f64 + 0.5]);
            Point { x: rounded(x), y: rounded(y) }
        }));
        let wanted: Vec<_> =
            (0..60 * 70).map(|at| [f64::from(at / 70) + 0.3, f64::from(at % 70) + 0.8]).collect();
        for (found, wanted) in mesh.positions(wanted.iter().copied().map(place)).iter().zip(wanted) {
            // Half the error of the rounding, even in the corners, where smoothing is one-sided.
            assert_abs_diff_eq!(found[..], wanted[..], epsilon = 0.3);
        }
    }
}
