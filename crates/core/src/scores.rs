//! How well estimates agree with a reference.
//!
//! Pairs in which either value is missing are left out. A score that the pairs do not define, such as
//! the correlation with a constant, is `None`.

use serde::{Deserialize, Serialize};

/// The weight of the wet error in the weighted error rate (Chwala et al. 2012, eq. 14).
const WET_ERROR_WEIGHT: f64 = 0.6;

/// How often wet and dry were told apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Contingency {
    /// Both wet.
    pub hits: u64,
    /// Only the reference wet.
    pub misses: u64,
    /// Only the estimate wet.
    pub false_alarms: u64,
    /// Both dry.
    pub correct_negatives: u64,
}

impl Contingency {
    /// Counts pairs of (estimate is wet, reference is wet).
    pub fn of(pairs: impl IntoIterator<Item = (bool, bool)>) -> Contingency {
        let mut table = Contingency::default();
        for pair in pairs {
            *match pair {
                (true, true) => &mut table.hits,
                (false, true) => &mut table.misses,
                (true, false) => &mut table.false_alarms,
                (false, false) => &mut table.correct_negatives,
            } += 1;
        }
        table
    }

    /// The share of wet cases that were called dry (Chwala et al. 2012, eq. 12).
    pub fn wet_error(self) -> Option<f64> {
        ratio(self.misses as f64, (self.hits + self.misses) as f64)
    }

    /// The share of dry cases that were called wet (eq. 13).
    pub fn dry_error(self) -> Option<f64> {
        ratio(self.false_alarms as f64, (self.false_alarms + self.correct_negatives) as f64)
    }

    /// 0.6 times the wet error plus 0.4 times the dry error (eq. 14).
    pub fn weighted_error(self) -> Option<f64> {
        Some(WET_ERROR_WEIGHT * self.wet_error()? + (1.0 - WET_ERROR_WEIGHT) * self.dry_error()?)
    }

    /// Matthews' correlation coefficient: 1 is perfect, 0 no better than chance.
    pub fn mcc(self) -> Option<f64> {
        let [hit, miss, alarm, dry] =
            [self.hits, self.misses, self.false_alarms, self.correct_negatives].map(|count| count as f64);
        let margins = (hit + miss) * (hit + alarm) * (dry + miss) * (dry + alarm);
        ratio(hit * dry - miss * alarm, margins.sqrt())
    }
}

/// The scores of one set of estimates, in the unit of the values.
///
/// ```
/// use isohyet_core::scores::Scores;
///
/// let scores = Scores::of([(0.0, 0.0), (3.0, 1.0), (f32::NAN, 9.0), (3.0, 3.0)], 0.1);
/// assert_eq!((scores.count, scores.relative_bias), (3, Some(0.5)));
/// assert_eq!(scores.contingency.mcc(), Some(1.0));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Scores {
    /// The number of pairs scored.
    pub count: usize,
    /// The total of the estimates over that of the reference, minus 1.
    pub relative_bias: Option<f64>,
    /// Root mean square error.
    pub rmse: Option<f64>,
    /// Mean absolute error.
    pub mae: Option<f64>,
    /// Pearson's correlation.
    pub pearson: Option<f64>,
    /// Spearman's rank correlation; ties share their mean rank.
    pub spearman: Option<f64>,
    /// Wet against dry.
    pub contingency: Contingency,
}

impl Scores {
    /// Scores pairs of (estimate, reference). A value of `wet_from` or more is wet.
    pub fn of(pairs: impl IntoIterator<Item = (f32, f32)>, wet_from: f32) -> Scores {
        let (estimates, references): (Vec<f64>, Vec<f64>) = pairs
            .into_iter()
            .filter(|(estimate, reference)| estimate.is_finite() && reference.is_finite())
            .map(|(estimate, reference)| (f64::from(estimate), f64::from(reference)))
            .unzip();
        let count = estimates.len();
        let pairs = || estimates.iter().zip(&references);
        let errors = || pairs().map(|(estimate, reference)| estimate - reference);
        let wet = |value: &f64| *value >= f64::from(wet_from);
        Scores {
            count,
            relative_bias: ratio(errors().sum(), references.iter().sum()),
            rmse: ratio(errors().map(|error| error * error).sum(), count as f64).map(f64::sqrt),
            mae: ratio(errors().map(f64::abs).sum(), count as f64),
            pearson: correlation(&estimates, &references),
            spearman: correlation(&ranks(&estimates), &ranks(&references)),
            contingency: Contingency::of(
                pairs().map(|(estimate, reference)| (wet(estimate), wet(reference))),
            ),
        }
    }
}

fn ratio(numerator: f64, denominator: f64) -> Option<f64> {
    (denominator > 0.0).then(|| numerator / denominator)
}

fn correlation(xs: &[f64], ys: &[f64]) -> Option<f64> {
    let mean = |values: &[f64]| ratio(values.iter().sum(), values.len() as f64);
    let (x_mean, y_mean) = (mean(xs)?, mean(ys)?);
    let (mut xy, mut xx, mut yy) = (0.0, 0.0, 0.0);
    for (x, y) in xs.iter().zip(ys).map(|(x, y)| (x - x_mean, y - y_mean)) {
        (xy, xx, yy) = (xy + x * y, xx + x * x, yy + y * y);
    }
    ratio(xy, (xx * yy).sqrt())
}

fn ranks(values: &[f64]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_unstable_by(|&a, &b| values[a].total_cmp(&values[b]));
    let (mut ranks, mut below) = (vec![0.0; values.len()], 0);
    for ties in order.chunk_by(|&a, &b| values[a] == values[b]) {
        for &index in ties {
            ranks[index] = below as f64 + (ties.len() + 1) as f64 / 2.0;
        }
        below += ties.len();
    }
    ranks
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn scores_match_numpy_and_scipy() {
        let estimates = [0.0, 0.0, 0.5, 2.0, 1.0, 7.0, 0.25, 0.0];
        let references = [0.0, 0.25, 0.0, 1.0, 3.0, 4.0, 0.25, 0.0];
        let scores = Scores::of(estimates.into_iter().zip(references), 0.1);
        let found = [scores.relative_bias, scores.rmse, scores.mae, scores.pearson, scores.spearman];
        for (found, expected) in found.into_iter().zip([0.264706, 1.337558, 0.84375, 0.828979, 0.77989]) {
            assert_relative_eq!(found.unwrap(), expected, max_relative = 1e-5);
        }
        assert_relative_eq!(scores.contingency.mcc().unwrap(), 7.0 / 15.0);
    }

    #[test]
    fn error_rates_follow_their_definitions() {
        let table = Contingency { hits: 30, misses: 10, false_alarms: 6, correct_negatives: 54 };
        assert_eq!((table.wet_error(), table.dry_error()), (Some(0.25), Some(0.1)));
        assert_relative_eq!(table.weighted_error().unwrap(), 0.19);
    }

    #[test]
    fn undefined_scores_are_none() {
        assert_eq!(Scores::of([(f32::NAN, 1.0)], 0.1), Scores::default());
        let dry = Scores::of([(0.0, 0.0), (1.0, 0.0)], 0.1);
        assert_eq!((dry.relative_bias, dry.pearson, dry.contingency.mcc()), (None, None, None));
        assert_eq!(dry.mae, Some(0.5));
    }
}
