//! The threshold of a classifier with the least weighted error rate (Chwala et al. 2012, eq. 12-14).

use isohyet_core::Axis;
use isohyet_core::scores::Contingency;

use super::Unfit;
use crate::Classified;
use crate::wet_dry::Stft;

/// A threshold needs this many wet cases, and as many dry ones (tuned by judgement, not on a case).
pub(super) const LEAST_CASES: u64 = 4;

/// The largest contrast on any sublink of `link` in each of `intervals`: they hold a wet sample under
/// any lower threshold.
pub fn peak_contrasts(method: &Stft, classified: &Classified, link: usize, intervals: Axis) -> Vec<f32> {
    let (signals, mut peaks) = (classified.signals(), vec![f32::NAN; intervals.len]);
    for (row, _) in signals.live_rows(link) {
        let contrast =
            method.contrast(signals.loss.row(row), signals.axis().step, signals.links[link].length);
        for (peak, interval) in peaks.iter_mut().zip(intervals.intervals()) {
            *peak = contrast[signals.axis().range(interval)].iter().copied().fold(*peak, f32::max);
        }
    }
    peaks
}

/// Takes cases of (the classifier's statistic, whether gauges saw rain). Above the threshold is wet.
pub fn fit_threshold(cases: impl IntoIterator<Item = (f32, bool)>) -> Result<f32, Unfit> {
    let mut cases: Vec<(f32, bool)> = cases.into_iter().filter(|case| case.0.is_finite()).collect();
    cases.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut table = Contingency::of(cases.iter().map(|&(_, wet)| (true, wet)));
    if table.hits.min(table.false_alarms) < LEAST_CASES {
        return Err(Unfit::TooFewCases);
    }
    // It has to beat calling everything wet.
    let (mut least, mut best) = (table.weighted_error(), Err(Unfit::Unrelated));
    for pair in cases.windows(2) {
        if pair[0].1 {
            (table.hits, table.misses) = (table.hits - 1, table.misses + 1);
        } else {
            (table.false_alarms, table.correct_negatives) =
                (table.false_alarms - 1, table.correct_negatives + 1);
        }
        if pair[0].0 < pair[1].0 && table.weighted_error() < least {
            // The statistic spans decades, so halfway is taken on a scale that is logarithmic far from zero.
            (least, best) =
                (table.weighted_error(), Ok(((pair[0].0.asinh() + pair[1].0.asinh()) / 2.0).sinh()));
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_miss_costs_more_than_a_false_alarm() {
        let cases =
            |pattern: &'static str| pattern.chars().zip(0..).map(|(case, value)| (value as f32, case == 'w'));
        assert!((4.0..5.0).contains(&fit_threshold(cases(".....w.wwwww")).unwrap()));
        assert_eq!(fit_threshold(cases(".........www")), Err(Unfit::TooFewCases));
        assert_eq!(fit_threshold(cases("wwww....")), Err(Unfit::Unrelated));
    }
}
