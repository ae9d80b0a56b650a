//! The ordinary kriging equations of one neighbourhood, factorised once for all that is asked of them.
//!
//! With C the correlations plus each sensor's noise, the estimate at x is m + c(x)ᵀ C⁻¹ (z − m), where
//! m is the generalised least-squares mean.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

/// Keeps sensors at one place apart, and exceeds the rounding of the correlations.
const LEAST_NOISE: f64 = 1e-5;

pub struct System {
    factor: Cholesky<f64, Dyn>,
    /// C⁻¹ 1.
    unit: DVector<f64>,
    /// 1ᵀ C⁻¹ 1, the precision of the mean.
    precision: f64,
}

/// A sensor predicted from the others.
pub struct LeftOut {
    /// The weight of each sensor; zero for itself.
    pub weights: Vec<f32>,
    /// The variance of its difference from the prediction, its own noise included, in sills.
    pub variance: f32,
}

impl System {
    /// `correlations` needs only its lower triangle. `noise` is in sills. Both must be finite.
    pub fn new(correlations: &DMatrix<f64>, noise: &[f32]) -> System {
        let attempt = |floor: f64| {
            let mut matrix = correlations.clone();
            noise.iter().enumerate().for_each(|(at, &noise)| matrix[(at, at)] += floor.max(noise.into()));
            matrix.cholesky()
        };
        let factor = (0..12)
            .find_map(|power| attempt(LEAST_NOISE * 10f64.powi(power)))
            .expect("a dominant diagonal makes any symmetric matrix positive definite");
        let unit = factor.solve(&DVector::repeat(noise.len(), 1.0));
        System { precision: unit.sum(), factor, unit }
    }

    /// The mean m of `values`, and the coefficients C⁻¹ (z − m).
    pub fn solve(&self, values: &[f32]) -> (f32, Vec<f32>) {
        let mut solved = DVector::from_iterator(values.len(), values.iter().map(|&value| f64::from(value)));
        let mean = self.unit.dot(&solved) / self.precision;
        solved.add_scalar_mut(-mean);
        self.factor.solve_mut(&mut solved);
        (mean as f32, solved.iter().map(|&coefficient| coefficient as f32).collect())
    }

    /// Each of `sensors` predicted from all the others, by its row of the inverse (Dubrule 1983). The rows
    /// are solved side by side in the vector lanes. It takes two sensors or more.
    #[inline(always)]
    pub fn leave_out(&self, sensors: &[usize]) -> Vec<LeftOut> {
        const SIDE_BY_SIDE: usize = 16;
        let (doubt, mut left_out) = (self.doubt(), Vec::with_capacity(sensors.len()));
        for sensors in sensors.chunks(SIDE_BY_SIDE) {
            let mut rows = vec![[0.0; SIDE_BY_SIDE]; self.unit.len()];
            sensors.iter().enumerate().for_each(|(lane, &sensor)| rows[sensor][lane] = 1.0);
            doubt.forward(&mut rows);
            doubt.backward(&mut rows);
            for (lane, &sensor) in sensors.iter().enumerate() {
                let by_mean = doubt.unit[sensor] * doubt.of_mean;
                let variance = (rows[sensor][lane] - by_mean * doubt.unit[sensor]).max(f32::EPSILON).recip();
                let entries = rows.iter().zip(&doubt.unit);
                let mut weights: Vec<f32> =
                    entries.map(|(row, unit)| (by_mean * unit - row[lane]) * variance).collect();
                weights[sensor] = 0.0;
                left_out.push(LeftOut { weights, variance });
            }
        }
        left_out
    }

    /// What the variance at a point needs.
    pub fn doubt(&self) -> Doubt {
        let (factor, count) = (self.factor.l_dirty(), self.unit.len());
        let mut rows = Vec::with_capacity(count * (count + 1) / 2);
        for row in 0..count {
            rows.extend((0..row).map(|column| factor[(row, column)] as f32));
            rows.push(factor[(row, row)].recip() as f32);
        }
        Doubt {
            rows,
            unit: self.unit.iter().map(|&unit| unit as f32).collect(),
            of_mean: self.precision.recip() as f32,
        }
    }
}

/// The kriging variance 1 − cᵀ C⁻¹ c + (1 − cᵀ C⁻¹ 1)² / 1ᵀ C⁻¹ 1, in sills.
pub struct Doubt {
    /// The Cholesky factor, row by row, with the diagonal inverted.
    rows: Vec<f32>,
    unit: Vec<f32>,
    of_mean: f32,
}

impl Doubt {
    /// At several points, from each sensor's correlations with them, which it overwrites.
    #[inline(always)]
    pub fn variance<const N: usize>(&self, correlations: &mut [[f32; N]]) -> [f32; N] {
        let (mut variance, mut unexplained) = ([1.0; N], [1.0; N]);
        for (correlations, unit) in correlations.iter().zip(&self.unit) {
            for lane in 0..N {
                unexplained[lane] -= unit * correlations[lane];
            }
        }
        self.forward(correlations);
        for whitened in correlations {
            for lane in 0..N {
                variance[lane] -= whitened[lane] * whitened[lane];
            }
        }
        for lane in 0..N {
            variance[lane] = (variance[lane] + self.of_mean * unexplained[lane] * unexplained[lane]).max(0.0);
        }
        variance
    }

    #[inline(always)]
    fn row(&self, sensor: usize) -> &[f32] {
        &self.rows[sensor * (sensor + 1) / 2..][..=sensor]
    }

    /// Multiplies by the inverse of the factor.
    #[inline(always)]
    fn forward<const N: usize>(&self, columns: &mut [[f32; N]]) {
        for sensor in 0..columns.len() {
            let (row, mut rest) = (self.row(sensor), columns[sensor]);
            for (earlier, entry) in columns[..sensor].iter().zip(row) {
                for lane in 0..N {
                    rest[lane] -= entry * earlier[lane];
                }
            }
            let inverse = row[sensor];
            rest.iter_mut().for_each(|rest| *rest *= inverse);
            columns[sensor] = rest;
        }
    }

    /// Multiplies by the inverse of its transpose.
    #[inline(always)]
    fn backward<const N: usize>(&self, columns: &mut [[f32; N]]) {
        for sensor in (0..columns.len()).rev() {
            let mut rest = columns[sensor];
            for (later, solved) in columns.iter().enumerate().skip(sensor + 1) {
                let entry = self.row(later)[sensor];
                for lane in 0..N {
                    rest[lane] -= entry * solved[lane];
                }
            }
            let inverse = self.row(sensor)[sensor];
            rest.iter_mut().for_each(|rest| *rest *= inverse);
            columns[sensor] = rest;
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn leaving_out_equals_solving_without_the_sensor() {
        let (places, values, noise) = ([0.0, 1.0, 2.5, 4.0f64], [1.0, 4.0, 2.0, 7.0], [0.1, 0.3, 0.05, 0.2]);
        let correlation = |a: usize, b: usize| (-(places[a] - places[b]).abs() / 3.0).exp();
        let left_out = System::new(&DMatrix::from_fn(4, 4, correlation), &noise).leave_out(&[0, 3]).remove(1);

        let without = System::new(&DMatrix::from_fn(3, 3, correlation), &noise[..3]);
        let (mean, coefficients) = without.solve(&values[..3]);
        let mut towards = [0, 1, 2].map(|other| [correlation(other, 3) as f32]);
        let estimate = mean + towards.iter().zip(coefficients).map(|(c, a)| c[0] * a).sum::<f32>();
        let predicted: f32 = left_out.weights.iter().zip(values).map(|(weight, value)| weight * value).sum();
        assert_abs_diff_eq!(predicted, estimate, epsilon = 1e-5);
        assert_abs_diff_eq!(
            left_out.variance,
            without.doubt().variance(&mut towards)[0] + noise[3],
            epsilon = 1e-5
        );
    }
}
