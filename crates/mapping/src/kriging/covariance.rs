//! Correlations between paths and points. A path's correlation is the mean over points along it.

use std::ops::Range;

use isohyet_core::{Path, Point};

use super::cholesky::Lower;
use crate::variogram::Model;

/// A matrix takes this many points at a time. With more, most of the work would lie above the diagonal.
pub const FEW: usize = 24;
/// More points along a link change its correlations by less than its noise does (tuned by judgement).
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
        let axes = [[east / along, north / along], [north / across, -east / across]];
        Frame { origin, axes, range: self.range }
    }
}

#[derive(Clone, Copy)]
pub struct Frame {
    origin: Point,
    axes: [[f64; 2]; 2],
    range: f64,
}

impl Frame {
    #[inline(always)]
    pub fn place(&self, point: Point) -> [f32; 2] {
        let (x, y) = (point.x - self.origin.x, point.y - self.origin.y);
        self.axes.map(|axis| (axis[0] * x + axis[1] * y) as f32)
    }

    /// What steps of `metres` in those directions add to a place.
    #[inline(always)]
    pub fn east_and_south(&self, metres: f64) -> [[f32; 2]; 2] {
        [self.axes.map(|axis| (axis[0] * metres) as f32), self.axes.map(|axis| (-axis[1] * metres) as f32)]
    }
}

/// What one value is the mean over.
#[derive(Clone, Copy)]
pub struct Support {
    pub path: Path,
    /// The most metres between its points, except on the longest links.
    pub spacing: f64,
    /// Its time after the present step, as the distance in metres that decorrelates the rain as much.
    pub time: f64,
}

/// Some sensors, each as points along its path.
pub struct Supports {
    model: Model,
    /// Two coordinates of place and one of time.
    points: Vec<[f32; 3]>,
    /// The sensor of each point.
    owners: Vec<u16>,
    /// For each sensor, its points and the share of each in it.
    sensors: Vec<(Range<usize>, f32)>,
}

/// Memory for the correlations of `N` points.
#[derive(Default)]
pub struct Scratch<const N: usize> {
    with_points: Vec<[f32; N]>,
    with_sensors: Vec<[f32; N]>,
}

impl Supports {
    pub fn new(paths: impl ExactSizeIterator<Item = Support>, model: Model, frame: Frame) -> Supports {
        let most = MOST_POINTS * paths.len();
        let (mut points, mut owners) = (Vec::with_capacity(most), Vec::with_capacity(most));
        let mut sensors = Vec::with_capacity(paths.len());
        for (sensor, Support { path, spacing, time }) in (0..).zip(paths) {
            let count = ((path.length() / spacing) as usize).min(MOST_POINTS - 1) + 1;
            let ([a, b], share) = ([frame.place(path.a), frame.place(path.b)], 1.0 / count as f32);
            let step = [(b[0] - a[0]) * share, (b[1] - a[1]) * share];
            sensors.push((points.len()..points.len() + count, share));
            for piece in (0..count).map(|piece| piece as f32 + 0.5) {
                points.push([a[0] + piece * step[0], a[1] + piece * step[1], (time / frame.range) as f32]);
                owners.push(sensor);
            }
        }
        Supports { model, points, owners, sensors }
    }

    /// The number of sensors.
    pub fn len(&self) -> usize {
        self.sensors.len()
    }

    /// The correlations of the first `count` sensors with each of the points `xs`, `ys` at the times `ts`.
    ///
    /// It makes several short passes. In one long pass the processor would mostly wait, since
    /// each operation needs the result of the last.
    #[inline(always)]
    pub fn correlations<'a, const N: usize>(
        &self,
        count: usize,
        [xs, ys, ts]: [&[f32; N]; 3],
        Scratch { with_points, with_sensors }: &'a mut Scratch<N>,
    ) -> &'a mut [[f32; N]] {
        let points = &self.points[..self.sensors[count - 1].0.end];
        let (with_points, with_sensors) = (first(with_points, points.len()), first(with_sensors, count));
        let is_squared = match self.model {
            Model::Gaussian => true,
            Model::Exponential | Model::Spherical => false,
        };
        for (distances, [x, y, t]) in with_points.iter_mut().zip(points) {
            for lane in 0..N {
                let (dx, dy, dt) = (xs[lane] - x, ys[lane] - y, ts[lane] - t);
                let squared = dx * dx + dy * dy + dt * dt;
                distances[lane] = if is_squared { squared } else { squared.sqrt() };
            }
        }
        let values = with_points.as_flattened_mut().iter_mut();
        match self.model {
            Model::Exponential | Model::Gaussian => values.for_each(|value| *value = decay(*value)),
            Model::Spherical => values.for_each(|value| {
                let distance = if *value < 1.0 { *value } else { 1.0 };
                *value = 1.0 - distance * (1.5 - 0.5 * distance * distance);
            }),
        }
        if points.len() == count {
            return with_points;
        }
        for (mean, (own, share)) in with_sensors.iter_mut().zip(&self.sensors) {
            let mut sum = [0.0; N];
            for point in &with_points[own.clone()] {
                for lane in 0..N {
                    sum[lane] += share * point[lane];
                }
            }
            *mean = sum;
        }
        with_sensors
    }

    /// The correlations among the sensors.
    #[inline(always)]
    pub fn matrix(&self, scratch: &mut Scratch<FEW>) -> Lower {
        let mut matrix = Lower::zeros(self.len());
        for (chunk, (points, owners)) in self.points.chunks(FEW).zip(self.owners.chunks(FEW)).enumerate() {
            let [mut xs, mut ys, mut ts, mut shares] = [[0.0; FEW]; 4];
            for (lane, (point, &owner)) in points.iter().zip(owners).enumerate() {
                ([xs[lane], ys[lane], ts[lane]], shares[lane]) = (*point, self.sensors[usize::from(owner)].1);
            }
            let count = usize::from(owners[owners.len() - 1]) + 1;
            let with_sensors = self.correlations(count, [&xs, &ys, &ts], scratch);
            for (sensor, (correlations, (own, _))) in with_sensors.iter().zip(&self.sensors).enumerate() {
                let column = matrix.column_mut(sensor);
                for lane in own.start.saturating_sub(chunk * FEW)..owners.len().min(FEW) {
                    column[usize::from(owners[lane])] += f64::from(shares[lane] * correlations[lane]);
                }
            }
        }
        matrix
    }
}

/// The first `count` of `rows`, which grow if need be.
#[inline(always)]
fn first<const N: usize>(rows: &mut Vec<[f32; N]>, count: usize) -> &mut [[f32; N]] {
    rows.resize(rows.len().max(count), [0.0; N]);
    &mut rows[..count]
}

/// exp(−3 x) for x ≥ 0, in operations that vectorise and round alike on every processor.
#[inline(always)]
fn decay(x: f32) -> f32 {
    /// Adding 1.5 × 2²³ leaves the nearest whole number in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    /// 2⁻⁴⁰ is negligible, and its square is still a normal number.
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
        let paths = [link, Path::at(origin)].map(|path| Support { path, spacing: 1e3, time: 0.0 });
        let supports = Supports::new(paths.into_iter(), Model::Exponential, frame);
        let matrix = supports.matrix(&mut Scratch::default());
        // The link is one e-folding long.
        assert_abs_diff_eq!(matrix.column(0)[0], 2.0 / 1f64.exp(), epsilon = 0.01);
        assert_abs_diff_eq!(matrix.column(0)[1], 1.0 - (-1f64).exp(), epsilon = 0.001);
        assert_eq!(matrix.column(1)[1], 1.0);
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
