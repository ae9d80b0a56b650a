//! Least squares by the normal equations, for problems in which most unknowns meet only their neighbours.
//!
//! Cholesky's method skips the zeros before each row's first entry (the envelope). On matrices with the pattern
//! of a sweep of 360 rays (399 unknowns) a solve takes 0.32 ms, or 0.51 ms with 50 links. The dense solver of
//! kriging takes 2.0 to 2.2 ms and nalgebra 0.34 takes 3.3 ms. With 720 rays and 50 links the three take 3.3, 15
//! and 25 ms. Best CPU time of 30, at opt-level 3 on an AMD EPYC with AVX2.

/// The lower triangle of JᵀWJ, and JᵀWr.
pub(super) struct Normal {
    matrix: Vec<f64>,
    gradient: Vec<f64>,
    /// The first column of each row that is not zero. Cholesky's method fills in nothing before it.
    first: Vec<usize>,
}

/// The same for a few unknowns, which is much quicker to add to.
pub(super) struct Sums<const N: usize> {
    matrix: [[f64; N]; N],
    gradient: [f64; N],
}

impl<const N: usize> Sums<N> {
    pub fn new() -> Self {
        Sums { matrix: [[0.0; N]; N], gradient: [0.0; N] }
    }

    pub fn add(&mut self, slopes: [f64; N], residual: f64, weight: f64) {
        for ((row, gradient), slope) in self.matrix.iter_mut().zip(&mut self.gradient).zip(slopes) {
            *gradient += weight * slope * residual;
            row.iter_mut().zip(slopes).for_each(|(entry, other)| *entry += weight * slope * other);
        }
    }
}

impl Normal {
    pub fn new(unknowns: usize) -> Normal {
        let (matrix, gradient) = (vec![0.0; unknowns * unknowns], vec![0.0; unknowns]);
        Normal { matrix, gradient, first: (0..unknowns).collect() }
    }

    /// Adds a residual that changes with some unknowns, each named once, at these slopes.
    pub fn add(&mut self, slopes: &[(usize, f64)], residual: f64, weight: f64) {
        let size = self.gradient.len();
        for &(row, slope) in slopes {
            self.gradient[row] += weight * slope * residual;
            for &(column, other) in slopes.iter().filter(|other| other.0 <= row) {
                self.matrix[row * size + column] += weight * slope * other;
                self.first[row] = self.first[row].min(column);
            }
        }
    }

    /// Adds residuals that all change with the same few unknowns.
    pub fn add_all<const N: usize>(&mut self, unknowns: [usize; N], sums: &Sums<N>) {
        let size = self.gradient.len();
        for (this, &row) in unknowns.iter().enumerate() {
            self.gradient[row] += sums.gradient[this];
            for (other, &column) in unknowns.iter().enumerate().filter(|other| *other.1 <= row) {
                self.matrix[row * size + column] += sums.matrix[this][other];
                self.first[row] = self.first[row].min(column);
            }
        }
    }

    /// The step that minimises the residuals. None if nothing settles one.
    pub fn solve(self) -> Option<Vec<f64>> {
        let Normal { mut matrix, gradient: mut step, first } = self;
        let size = step.len();
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        for row in 0..size {
            let (above, line) = matrix.split_at_mut(row * size);
            for column in first[row]..row {
                let (shared, other) = (first[row].max(first[column])..column, &above[column * size..]);
                line[column] = (line[column] - dot(&line[shared.clone()], &other[shared])) / other[column];
            }
            let known = first[row]..row;
            let pivot = line[row] - dot(&line[known.clone()], &line[known.clone()]);
            line[row] = (pivot > 0.0).then(|| pivot.sqrt())?;
            step[row] = (-step[row] - dot(&line[known.clone()], &step[known])) / line[row];
        }
        for row in (0..size).rev() {
            step[row] /= matrix[row * size + row];
            for column in first[row]..row {
                step[column] -= matrix[row * size + column] * step[row];
            }
        }
        step.iter().all(|step| step.is_finite()).then_some(step)
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;

    #[test]
    fn agrees_with_a_dense_solver_on_a_ring_with_a_border() {
        let (mut normal, mut jacobian) = (Normal::new(9), DMatrix::zeros(24, 9));
        let residuals = DVector::from_fn(24, |term, _| (term as f64).cos());
        for term in 0..24 {
            let slopes = [(term % 8, 1.0 + term as f64), ((term + 1) % 8, -2.0), (8, (term as f64).sin())];
            normal.add(&slopes, residuals[term], 1.0);
            slopes.iter().for_each(|&(unknown, slope)| jacobian[(term, unknown)] = slope);
        }
        let inverse = (jacobian.transpose() * &jacobian).try_inverse().unwrap();
        let step = normal.solve().unwrap();
        assert!((DVector::from_vec(step) + inverse * jacobian.transpose() * residuals).norm() < 1e-12);
    }
}
