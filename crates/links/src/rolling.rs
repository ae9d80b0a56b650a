//! Statistics over a moving window that skip missing values.
//!
//! The kernels add whole shifted slices, so each lane of a vector does just what scalar code would:
//! the instructions chosen at run time change the speed and never a bit of the result.

use isohyet_core::vector::vectorised;
use pulp::Arch;

/// How many values a window holds on each side of the one that it describes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RollingWindow {
    pub before: usize,
    pub after: usize,
}

impl RollingWindow {
    /// `len` values that end with the present one.
    pub fn trailing(len: usize) -> RollingWindow {
        RollingWindow { before: len - 1, after: 0 }
    }

    /// `len` values around the present one; an even count has one more before it than after.
    pub fn centred(len: usize) -> RollingWindow {
        RollingWindow { before: len / 2, after: (len - 1) / 2 }
    }

    /// `reach` values on each side.
    pub fn around(reach: usize) -> RollingWindow {
        RollingWindow { before: reach, after: reach }
    }

    fn len(self) -> usize {
        self.before + 1 + self.after
    }

    /// Combines the terms of each window, in about log₂(len) passes over ever longer runs.
    #[inline(always)]
    fn fold(
        self,
        values: &[f32],
        neutral: f32,
        term: impl Fn(f32) -> f32,
        combine: impl Fn(f32, f32) -> f32,
    ) -> Vec<f32> {
        let mut runs = vec![neutral; values.len() + self.len() - 1];
        for (slot, &value) in runs[self.before..].iter_mut().zip(values) {
            *slot = if value.is_nan() { neutral } else { term(value) };
        }
        let (mut folded, mut doubled) = (vec![neutral; values.len()], runs.clone());
        let (mut run, mut covered) = (1, 0);
        loop {
            if self.len() & run != 0 {
                for (total, &part) in folded.iter_mut().zip(&runs[covered..]) {
                    *total = combine(*total, part);
                }
                covered += run;
            }
            if covered == self.len() {
                return folded;
            }
            for ((slot, &early), &late) in doubled.iter_mut().zip(&runs).zip(&runs[run..]) {
                *slot = combine(early, late);
            }
            std::mem::swap(&mut runs, &mut doubled);
            run *= 2;
        }
    }

    #[inline(always)]
    fn sum_of(self, values: &[f32], term: impl Fn(f32) -> f32) -> Vec<f32> {
        self.fold(values, 0.0, term, |a, b| a + b)
    }

    /// The sum of each window.
    pub fn sum(self, values: &[f32]) -> Vec<f32> {
        vectorised(
            Arch::new(),
            #[inline(always)]
            || self.sum_of(values, |value| value),
        )
    }

    /// How many values of each window are known.
    pub fn count(self, values: &[f32]) -> Vec<f32> {
        vectorised(
            Arch::new(),
            #[inline(always)]
            || self.sum_of(values, |_| 1.0),
        )
    }

    /// The mean of each window.
    pub fn mean(self, values: &[f32]) -> Vec<f32> {
        self.sum(values).into_iter().zip(self.count(values)).map(|(sum, count)| sum / count).collect()
    }

    /// The largest value of each window, or minus infinity.
    pub fn max(self, values: &[f32]) -> Vec<f32> {
        vectorised(
            Arch::new(),
            #[inline(always)]
            || self.fold(values, f32::NEG_INFINITY, |value| value, |a, b| if a > b { a } else { b }),
        )
    }

    /// The standard deviation of each window that holds two values or more, divided by their count.
    /// `level` is near the values; taking it off first keeps their squares exact enough.
    pub fn deviation(self, values: &[f32], level: f32) -> Vec<f32> {
        self.deviation_on(Arch::new(), values, level)
    }

    fn deviation_on(self, arch: Arch, values: &[f32], level: f32) -> Vec<f32> {
        vectorised(
            arch,
            #[inline(always)]
            move || {
                let counts = self.sum_of(values, |_| 1.0);
                let sums = self.sum_of(values, move |value| value - level);
                let mut squares = self.sum_of(values, move |value| (value - level) * (value - level));
                for ((square, &sum), &count) in squares.iter_mut().zip(&sums).zip(&counts) {
                    let variance = (*square - sum * sum / count) / count;
                    *square = if count < 2.0 { f32::NAN } else { variance.max(0.0).sqrt() };
                }
                squares
            },
        )
    }
}

/// A weighted mean of whole rows, column by column.
pub(crate) struct RowMean {
    sums: Vec<f32>,
    weights: Vec<f32>,
}

impl RowMean {
    pub fn new(len: usize) -> RowMean {
        RowMean { sums: vec![0.0; len], weights: vec![0.0; len] }
    }

    /// Counts the known values of `row` with `weight`.
    pub fn add(&mut self, row: &[f32], weight: f32) {
        self.add_on(Arch::new(), row, weight);
    }

    fn add_on(&mut self, arch: Arch, row: &[f32], weight: f32) {
        vectorised(
            arch,
            #[inline(always)]
            move || {
                for ((sum, total), &value) in self.sums.iter_mut().zip(&mut self.weights).zip(row) {
                    let (value, known) = if value.is_nan() { (0.0, 0.0) } else { (value, 1.0) };
                    *sum += weight * value;
                    *total += weight * known;
                }
            },
        );
    }

    /// The means; missing where no row had a value.
    pub fn finish(mut self) -> Vec<f32> {
        for (sum, weight) in self.sums.iter_mut().zip(&self.weights) {
            *sum /= weight;
        }
        self.sums
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn gappy() -> impl Strategy<Value = Vec<f32>> {
        prop::collection::vec(prop_oneof![4 => 50f32..60.0, 1 => Just(f32::NAN)], 0..200)
    }

    fn bits(values: Vec<f32>) -> Vec<Option<u32>> {
        values.into_iter().map(|value| (!value.is_nan()).then(|| value.to_bits())).collect()
    }

    proptest! {
        #[test]
        fn windows_agree_with_brute_force(values in gappy(), before in 0..70usize, after in 0..70usize) {
            let window = RollingWindow { before, after };
            let (means, peaks) = (window.mean(&values), window.max(&values));
            for (at, deviation) in window.deviation(&values, 55.0).into_iter().enumerate() {
                let inside = &values[at.saturating_sub(before)..values.len().min(at + after + 1)];
                let known: Vec<f32> = inside.iter().copied().filter(|value| !value.is_nan()).collect();
                let count = known.len() as f32;
                let mean = known.iter().sum::<f32>() / count;
                let variance = known.iter().map(|value| (value - mean).powi(2)).sum::<f32>() / count;
                prop_assert_eq!(peaks[at], known.iter().copied().fold(f32::NEG_INFINITY, f32::max));
                prop_assert_eq!(means[at].is_nan(), known.is_empty());
                prop_assert!(known.is_empty() || (means[at] - mean).abs() < 1e-3);
                prop_assert_eq!(deviation.is_nan(), known.len() < 2);
                prop_assert!(known.len() < 2 || (deviation.powi(2) - variance).abs() < 1e-3);
            }
        }

        #[test]
        fn vector_and_portable_kernels_give_the_same_bits(values in gappy(), len in 1..90usize) {
            let run = |arch: Arch| {
                let deviation = RollingWindow::centred(len).deviation_on(arch, &values, 55.0);
                let mut mean = RowMean::new(values.len());
                mean.add_on(arch, &values, 0.3);
                mean.add_on(arch, &deviation, 0.7);
                (bits(deviation), bits(mean.finish()))
            };
            prop_assert_eq!(run(Arch::new()), run(Arch::Scalar));
        }
    }
}
