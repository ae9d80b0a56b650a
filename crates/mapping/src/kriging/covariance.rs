//! Correlations between paths and points. A path's correlation is the mean over points along it.

use isohyet_core::{Path, Point};
use nalgebra::DMatrix;

use crate::Model;

/// Points handled at once: four AVX2 registers.
pub const LANES: usize = 32;
pub type Lanes = [f32; LANES];

/// More points along a link change its correlations by less than its noise does.
const MOST_POINTS: usize = 6;

/// How the correlation of rain falls with distance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Covariance {
    pub model: Model,
    /// The practical range in metres; the geometric mean of the two axes.
    pub range: f64,
    /// The range along `direction` over the range across it.
    pub elongation: f64,
    /// Degrees clockwise from grid north.
    pub direction: f64,
}

impl Covariance {
    pub fn isotropic(model: Model, range: f64) -> Covariance {
        Covariance { model, range, elongation: 1.0, direction: 0.0 }
    }

    /// Axes about `origin` in which the correlation is the same in all directions and the range is 1.
    pub fn frame(&self, origin: Point) -> Frame {
        let (east, north) = self.direction.to_radians().sin_cos();
        let (along, across) = (self.range * self.elongation.sqrt(), self.range / self.elongation.sqrt());
        Frame { origin, axes: [[east / along, north / along], [north / across, -east / across]] }
    }
}

#[derive(Clone, Copy)]
pub struct Frame {
    origin: Point,
    axes: [[f64; 2]; 2],
}

impl Frame {
    #[inline(always)]
    pub fn place(&self, point: Point) -> [f32; 2] {
        let (x, y) = (point.x - self.origin.x, point.y - self.origin.y);
        self.axes.map(|axis| (axis[0] * x + axis[1] * y) as f32)
    }

    /// What a step of `metres` to the east adds to a place.
    #[inline(always)]
    pub fn east(&self, metres: f64) -> [f32; 2] {
        self.axes.map(|axis| (axis[0] * metres) as f32)
    }
}

/// Some sensors, each as points along its path.
pub struct Supports {
    model: Model,
    points: Vec<[f32; 2]>,
    /// Where each sensor's points begin, and where the last one's end.
    starts: Vec<usize>,
}

impl Supports {
    /// The points of each path lie at most the given metres apart, except on the longest links.
    pub fn new(paths: impl Iterator<Item = (Path, f64)>, model: Model, frame: Frame) -> Supports {
        let (mut points, mut starts) = (Vec::with_capacity(96), Vec::with_capacity(40));
        starts.push(0);
        for (path, spacing) in paths {
            let count = ((path.length() / spacing) as usize).min(MOST_POINTS - 1) + 1;
            let ([a, b], share) = ([frame.place(path.a), frame.place(path.b)], 1.0 / count as f32);
            let step = [(b[0] - a[0]) * share, (b[1] - a[1]) * share];
            for piece in (0..count).map(|piece| piece as f32 + 0.5) {
                points.push([a[0] + piece * step[0], a[1] + piece * step[1]]);
            }
            starts.push(points.len());
        }
        Supports { model, points, starts }
    }

    /// The number of sensors.
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The correlation of one sensor with each of the points `xs`, `ys`.
    #[inline(always)]
    pub fn correlations(&self, sensor: usize, xs: &Lanes, ys: &Lanes) -> Lanes {
        let points = &self.points[self.starts[sensor]..self.starts[sensor + 1]];
        match self.model {
            Model::Exponential => mean_over(points, xs, ys, |squared| decay(squared.sqrt())),
            Model::Gaussian => mean_over(points, xs, ys, decay),
            Model::Spherical => mean_over(points, xs, ys, |squared| {
                let squared = if squared < 1.0 { squared } else { 1.0 };
                1.0 - squared.sqrt() * (1.5 - 0.5 * squared)
            }),
        }
    }

    /// The correlations among the sensors, in the lower triangle.
    #[inline(always)]
    pub fn matrix(&self) -> DMatrix<f64> {
        let count = self.len();
        let mut chunks = vec![[[0.0; LANES]; 2]; self.points.len().div_ceil(LANES)];
        for (at, &[x, y]) in self.points.iter().enumerate() {
            (chunks[at / LANES][0][at % LANES], chunks[at / LANES][1][at % LANES]) = (x, y);
        }
        // Every sensor with every point from its own on; then the points are summed for all sensors at once.
        let mut with_points = vec![0.0; chunks.len() * LANES * count];
        for sensor in 0..count {
            let blocks = with_points.chunks_exact_mut(LANES * count).zip(&chunks);
            for (block, [xs, ys]) in blocks.skip(self.starts[sensor] / LANES) {
                for (row, correlation) in block.chunks_exact_mut(count).zip(self.correlations(sensor, xs, ys))
                {
                    row[sensor] = correlation;
                }
            }
        }
        let mut matrix = vec![0.0; count * count];
        for (column, ends) in matrix.chunks_exact_mut(count).zip(self.starts.windows(2)) {
            let share = 1.0 / (ends[1] - ends[0]) as f64;
            for row in with_points[ends[0] * count..ends[1] * count].chunks_exact(count) {
                column
                    .iter_mut()
                    .zip(row)
                    .for_each(|(entry, &correlation)| *entry += share * f64::from(correlation));
            }
        }
        DMatrix::from_vec(count, count, matrix).transpose()
    }
}

#[inline(always)]
fn mean_over(points: &[[f32; 2]], xs: &Lanes, ys: &Lanes, of_squared: impl Fn(f32) -> f32) -> Lanes {
    let (mut mean, share) = ([0.0; LANES], 1.0 / points.len() as f32);
    for &[x, y] in points {
        for lane in 0..LANES {
            let (dx, dy) = (xs[lane] - x, ys[lane] - y);
            mean[lane] += share * of_squared(dx * dx + dy * dy);
        }
    }
    mean
}

/// exp(−3 x) for x ≥ 0, in operations that vectorise and round alike on every processor.
#[inline(always)]
fn decay(x: f32) -> f32 {
    /// Adding 1.5 × 2²³ leaves the nearest whole number in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    /// 2⁻⁴⁰ is nothing, and its square is still a normal number.
    const FLOOR: f32 = -40.0;
    let power = x * (-3.0 * std::f32::consts::LOG2_E);
    let power = if power > FLOOR { power } else { FLOOR };
    let rounded = power + ROUNDER;
    let f = power - (rounded - ROUNDER);
    // A polynomial for 2^f on −0.5 to 0.5, good to the last bit or two.
    let tail = 0.240_222_42 + f * (0.055_507_33 + f * (0.009_671_513 + f * 0.001_326_473));
    let fraction = 1.0 + f * (std::f32::consts::LN_2 + f * tail);
    f32::from_bits(fraction.to_bits().wrapping_add(rounded.to_bits() << 23))
}

#[cfg(test)]
mod tests {
    use approx::{assert_abs_diff_eq, assert_relative_eq};

    use super::*;

    #[test]
    fn decay_is_the_exponential() {
        for x in (0..900).map(|hundredths| hundredths as f32 / 100.0) {
            assert_relative_eq!(f64::from(decay(x)), (-3.0 * f64::from(x)).exp(), max_relative = 4e-6);
        }
        assert!((0.0..1e-11).contains(&decay(f32::INFINITY)));
    }

    #[test]
    fn a_link_varies_less_than_a_point_as_the_closed_form_says() {
        let origin = Point { x: 0.0, y: 0.0 };
        let link = Path { a: origin, b: Point { x: 6e3, y: 0.0 } };
        let frame = Covariance::isotropic(Model::Exponential, 18e3).frame(origin);
        let matrix =
            Supports::new([(link, 1e3), (Path::at(origin), 1e3)].into_iter(), Model::Exponential, frame)
                .matrix();
        // The link is one e-folding long.
        assert_abs_diff_eq!(matrix[(0, 0)], 2.0 / 1f64.exp(), epsilon = 0.01);
        assert_abs_diff_eq!(matrix[(1, 0)], 1.0 - (-1f64).exp(), epsilon = 0.001);
        assert_eq!(matrix[(1, 1)], 1.0);
    }

    #[test]
    fn the_long_axis_points_in_the_direction() {
        let covariance =
            Covariance { model: Model::Exponential, range: 2e3, elongation: 4.0, direction: 90.0 };
        let frame = covariance.frame(Point { x: 0.0, y: 0.0 });
        assert_abs_diff_eq!(frame.place(Point { x: 4e3, y: 0.0 })[0], 1.0);
        assert_abs_diff_eq!(frame.place(Point { x: 0.0, y: 1e3 })[1].abs(), 1.0);
    }
}
