//! The ordinary kriging equations of one neighbourhood, factorised once for all that is asked of them.
//!
//! With C the correlations plus each sensor's noise, the estimate at x is m + c(x)ᵀ C⁻¹ (z − m), where
//! m is the generalised least-squares mean.

use super::cholesky::{Factor, Lower};

pub struct System {
    factor: Factor,
    /// C⁻¹ z for three sets of values z, and C⁻¹ 1.
    solved: Vec<[f64; 4]>,
    /// Their sums. The last is the precision of the mean.
    sums: [f64; 4],
}

/// A sensor predicted from the others.
pub struct LeftOut {
    /// The weight of each sensor; zero for itself.
    pub weights: Vec<f32>,
    /// The variance of its difference from the prediction, its own noise included, in sills.
    pub variance: f32,
}

impl System {
    /// Solves for three sets of `values` at once. `noise` is in sills. None unless C is positive definite.
    #[inline(always)]
    pub fn new(
        mut correlations: Lower,
        noise: impl Iterator<Item = f64>,
        values: &[[f32; 3]],
    ) -> Option<System> {
        noise.enumerate().for_each(|(at, noise)| correlations.column_mut(at)[at] += noise);
        let factor = correlations.factorise()?;
        let mut solved: Vec<_> = values.iter().map(|&[a, b, c]| [a, b, c, 1.0].map(f64::from)).collect();
        factor.solve(&mut solved);
        let sums = solved.iter().fold([0.0; 4], |sums, one| std::array::from_fn(|set| sums[set] + one[set]));
        Some(System { factor, solved, sums })
    }

    /// The mean m of a sum of the sets of values, each times its share, and the coefficients C⁻¹ (z − m).
    #[inline(always)]
    pub fn solution(&self, shares: [f32; 3]) -> (f32, Vec<f32>) {
        let [a, b, c] = shares.map(f64::from);
        let mixed = |sets: &[f64; 4]| a * sets[0] + b * sets[1] + c * sets[2];
        let mean = mixed(&self.sums) / self.sums[3];
        (mean as f32, self.solved.iter().map(|sets| (mixed(sets) - mean * sets[3]) as f32).collect())
    }

    /// Each of `sensors` predicted from all the others, by its row of the inverse (Dubrule 1983). The rows
    /// are solved side by side in the vector lanes. It takes two sensors or more.
    #[inline(always)]
    pub fn leave_out(&self, sensors: &[usize]) -> Vec<LeftOut> {
        const SIDE_BY_SIDE: usize = 16;
        let (kriging, mut left_out) =
            (self.kriging_variance(self.solved.len()), Vec::with_capacity(sensors.len()));
        for sensors in sensors.chunks(SIDE_BY_SIDE) {
            let mut rows = vec![[0.0; SIDE_BY_SIDE]; self.solved.len()];
            sensors.iter().enumerate().for_each(|(lane, &sensor)| rows[sensor][lane] = 1.0);
            kriging.forward(&mut rows);
            kriging.backward(&mut rows);
            for (lane, &sensor) in sensors.iter().enumerate() {
                let by_mean = kriging.solved_ones[sensor] * kriging.mean_variance;
                let variance =
                    (rows[sensor][lane] - by_mean * kriging.solved_ones[sensor]).max(f32::EPSILON).recip();
                let entries = rows.iter().zip(&kriging.solved_ones);
                let mut weights: Vec<f32> =
                    entries.map(|(row, ones)| (by_mean * ones - row[lane]) * variance).collect();
                weights[sensor] = 0.0;
                left_out.push(LeftOut { weights, variance });
            }
        }
        left_out
    }

    /// The kriging variance as if there were only the first `count` sensors. Their factor is the first rows of
    /// the whole one.
    #[inline(always)]
    pub fn kriging_variance(&self, count: usize) -> KrigingVariance {
        let kriging =
            KrigingVariance { rows: self.factor.rows(count), solved_ones: Vec::new(), mean_variance: 0.0 };
        let mut solved_ones: Vec<[f32; 1]> = self.solved.iter().map(|sets| [sets[3] as f32]).collect();
        let mut precision = self.sums[3];
        if count < solved_ones.len() {
            solved_ones = vec![[1.0]; count];
            kriging.forward(&mut solved_ones);
            precision = solved_ones.iter().map(|[whitened]| f64::from(whitened * whitened)).sum();
            kriging.backward(&mut solved_ones);
        }
        let (solved_ones, mean_variance) = (solved_ones.into_flattened(), precision.recip() as f32);
        KrigingVariance { solved_ones, mean_variance, ..kriging }
    }
}

/// The kriging variance 1 − cᵀ C⁻¹ c + (1 − cᵀ C⁻¹ 1)² / 1ᵀ C⁻¹ 1, in sills.
///
/// Its substitutions run side by side in f32: 48 points take 0.6 µs with 20 sensors, where nalgebra's triangular
/// solve alone takes 8.9 µs (measured as in [`super::cholesky`]).
pub struct KrigingVariance {
    /// The Cholesky factor, row by row, with the diagonal inverted.
    rows: Vec<f32>,
    /// C⁻¹ 1.
    solved_ones: Vec<f32>,
    /// 1 / 1ᵀ C⁻¹ 1.
    mean_variance: f32,
}

impl KrigingVariance {
    /// At several points, from each sensor's correlations with them, which it overwrites.
    #[inline(always)]
    pub fn at<const N: usize>(&self, correlations: &mut [[f32; N]]) -> [f32; N] {
        let correlations = &mut correlations[..self.solved_ones.len()];
        let (mut variance, mut explained) = ([0.0; N], [0.0; N]);
        for (correlations, ones) in correlations.iter().zip(&self.solved_ones) {
            for lane in 0..N {
                explained[lane] += ones * correlations[lane];
            }
        }
        self.forward(correlations);
        for whitened in correlations {
            for lane in 0..N {
                variance[lane] += whitened[lane] * whitened[lane];
            }
        }
        for lane in 0..N {
            variance[lane] =
                (1.0 - variance[lane] + self.mean_variance * (1.0 - explained[lane]).powi(2)).max(0.0);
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
            let (row, mut known) = (self.row(sensor), [0.0; N]);
            for (earlier, entry) in columns[..sensor].iter().zip(row) {
                for lane in 0..N {
                    known[lane] += entry * earlier[lane];
                }
            }
            let (own, inverse) = (&mut columns[sensor], row[sensor]);
            for lane in 0..N {
                own[lane] = (own[lane] - known[lane]) * inverse;
            }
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
    use crate::kriging::cholesky::tests::lower;

    #[test]
    fn leaving_out_equals_solving_without_the_sensor() {
        let (places, values, noise) =
            ([0.0, 1.0, 2.5, 4.0f64], [1.0, 4.0, 2.0, 7.0], [0.1, 0.3, 0.05, 0.2f32]);
        let correlation = |a: usize, b: usize| (-(places[a] - places[b]).abs() / 3.0).exp();
        let first = |count| {
            let noise = noise[..count].iter().map(|&noise| f64::from(noise));
            System::new(lower(count, correlation), noise, &values.map(|value| [value; 3])[..count]).unwrap()
        };
        let left_out = first(4).leave_out(&[0, 3]).remove(1);

        let without = first(3);
        let (mean, coefficients) = without.solution([0.5, -1.0, 1.5]);
        let mut towards = [0, 1, 2].map(|other| [correlation(other, 3) as f32]);
        let estimate = mean + towards.iter().zip(coefficients).map(|(c, a)| c[0] * a).sum::<f32>();
        let predicted: f32 = left_out.weights.iter().zip(values).map(|(weight, value)| weight * value).sum();
        assert_abs_diff_eq!(predicted, estimate, epsilon = 1e-5);
        let variance = first(4).kriging_variance(3).at(&mut towards)[0];
        assert_abs_diff_eq!(left_out.variance, variance + noise[3], epsilon = 1e-5);
    }
}
