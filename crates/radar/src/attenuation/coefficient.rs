//! One coefficient for a scan, from its links, from the sweep itself and from nearby scans.
//! Unmarked constants are tuned on simulated storms and `xband-twin`.

use std::collections::BTreeMap;

use isohyet_core::stats::{median, quantile};
use isohyet_core::{Duration, Time};

use super::inversion::FirstGuess;
use super::{Combine, LeftOut, Origin, Unusable};

/// The standard deviation of the change of ln alpha or ln a from one scan to the next.
const DRIFT_STD: f64 = 0.1;
/// An error that all links share, mostly from their wet antennas. More links do not shrink it.
pub(super) const SHARED_LINK_ERROR: f64 = 0.25;
/// The same for estimates from the sweeps, from drop sizes that vary with the depth into the storm.
const SHARED_RADAR_ERROR: f64 = 0.07;
/// The pooled `a` may be too large for this share of the scans in the window, which hail or clutter may have misled.
const DIVERGING_SCANS: f32 = 0.3;

/// A value and its variance. Unless stated otherwise, of the logarithm of a coefficient.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Estimate {
    pub value: f64,
    pub variance: f64,
}

impl Estimate {
    /// The mean of independent estimates, weighted by their precision.
    pub fn weighted_mean(estimates: impl IntoIterator<Item = Estimate>) -> Option<Estimate> {
        let add =
            |(sum, weight), one: Estimate| (sum + one.value / one.variance, weight + 1.0 / one.variance);
        let (sum, weight) = estimates.into_iter().fold((0.0, 0.0), add);
        (weight > 0.0).then(|| Estimate { value: sum / weight, variance: 1.0 / weight })
    }

    /// As [`Estimate::weighted_mean`], but iteratively reweighted so that outliers count little.
    pub fn robust_mean(estimates: &[Estimate]) -> Option<Estimate> {
        (0..10).try_fold(Estimate::weighted_mean(estimates.iter().copied())?, |mean, _| {
            let weight = |one: &Estimate| robust_weight(one.value - mean.value, one.variance.sqrt());
            let reweighted = estimates.iter().map(|one| Estimate { variance: 1.0 / weight(one), ..*one });
            Estimate::weighted_mean(reweighted)
        })
    }

    /// Under Student's t with 8 degrees of freedom, whose tails limit the pull of a sweep with a blocked beam.
    fn negative_log_likelihood(self, value: f64) -> f64 {
        4.5 * ((value - self.value).powi(2) / (8.0 * self.variance)).ln_1p()
    }

    fn with_added_error(self, error: f64) -> Estimate {
        Estimate { variance: self.variance + error * error, ..self }
    }
}

/// The least-squares weight of a residual under Student's t with 4 degrees of freedom, so outliers count little.
pub(super) fn robust_weight(residual: f64, error: f64) -> f64 {
    5.0 / (4.0 * error * error + residual * residual)
}

/// One scan's estimates of its coefficient, alpha or `a`. It is much smaller than the sweep, so that those of nearby
/// scans can be kept.
#[derive(Clone, Debug)]
pub struct CoefficientFit {
    pub(super) time: Time,
    /// Whether the coefficient is alpha and not `a`.
    pub(super) is_alpha: bool,
    /// Each link that is used, by its place among the scan's crossings, with its own coefficient.
    pub(super) links: Vec<(usize, f64)>,
    pub(super) left_out: BTreeMap<Unusable, LeftOut>,
    pub(super) from_links: Option<Estimate>,
    /// Of the ratio of the coefficient to the prior value.
    pub(super) from_radar: Option<Estimate>,
    /// For `auto` without phase: the least and largest `a` that its echoes allow, and the sweep as corrected on its own.
    pub(super) bounds: Option<[f32; 2]>,
    pub(super) first_guess: Option<FirstGuess>,
}

impl CoefficientFit {
    /// This fit and then those of `nearby` that can be pooled with it, nearest in time first.
    fn within<'a>(&'a self, nearby: &[&'a Self], window: Duration) -> Vec<&'a Self> {
        let apart = |fit: &Self| (fit.time - self.time).0.abs();
        let is_poolable = |fit: &&Self| {
            fit.is_alpha == self.is_alpha && apart(fit) <= window.0 && !std::ptr::eq(*fit, self)
        };
        let mut fits: Vec<_> = [self].into_iter().chain(nearby.iter().copied().filter(is_poolable)).collect();
        fits.sort_by_key(|fit| (apart(fit), fit.time));
        fits
    }

    /// The first guesses within the window: this scan's, and then the others, nearest in time first.
    pub(super) fn first_guesses<'a>(&'a self, nearby: &[&'a Self], window: Duration) -> Vec<&'a FirstGuess> {
        self.within(nearby, window).into_iter().filter_map(|fit| fit.first_guess.as_ref()).collect()
    }

    /// For the paper's methods: the coefficient of this scan's links, else of the nearest scan that has one.
    pub(super) fn nearest(&self, nearby: &[&Self], window: Duration) -> Option<(f64, Origin)> {
        let (fit, estimate) =
            self.within(nearby, window).into_iter().find_map(|fit| Some((fit, fit.from_links?)))?;
        Some((estimate.value.exp(), if fit.time == self.time { Origin::Links } else { Origin::NearbyScans }))
    }

    /// For `auto`: all evidence within the window and the `prior`, each weighted by its precision.
    pub(super) fn pooled(&self, nearby: &[&Self], window: Duration, prior: Estimate) -> (f64, Origin) {
        let fits = self.within(nearby, window);
        let pool = |of: fn(&Self) -> Option<Estimate>, shared: f64| {
            let estimates: Vec<_> =
                fits.iter().filter_map(|fit| Some(of(fit)?.with_added_error(DRIFT_STD))).collect();
            Estimate::robust_mean(&estimates).map(|mean| mean.with_added_error(shared))
        };
        let (links, radar) = (pool(|fit| fit.from_links, SHARED_LINK_ERROR), pool(|fit| fit.from_radar, 0.0));
        // Rain cannot brighten what lies behind it. An estimate that is negative by more than its error comes from a
        // blocked beam or a radial band of rain.
        let radar = radar.filter(|radar| radar.value + radar.variance.sqrt() > 0.0);
        let is_telling = |radar: Estimate| radar.variance < prior.variance * radar.value.max(1.0).powi(2);
        let origin = match fits.iter().position(|fit| !fit.links.is_empty()) {
            Some(0) => Origin::Links,
            Some(_) => Origin::NearbyScans,
            None if radar.is_some_and(is_telling) => Origin::Radar,
            None => Origin::Default,
        };
        let others = Estimate::weighted_mean(links.into_iter().chain([prior])).unwrap_or(prior);
        let bounds = |side: usize| Vec::from_iter(fits.iter().filter_map(|fit| Some(fit.bounds?[side])));
        let least = median(&mut bounds(0)).map_or(0.0, f64::from);
        let largest = quantile(&mut bounds(1), DIVERGING_SCANS).map_or(f64::INFINITY, f64::from);
        let Some(radar) = radar else { return (others.value.exp().max(least).min(largest), origin) };
        // The sweeps estimate the ratio of the coefficient to its prior value; the links and the prior estimate its
        // logarithm. The joint likelihood has no closed maximum, so a grid is searched.
        let cost = |log: f64| {
            let ratio = (log - prior.value).exp();
            radar.with_added_error(SHARED_RADAR_ERROR * ratio).negative_log_likelihood(ratio)
                + (log - others.value).powi(2) / (2.0 * others.variance)
        };
        let tried =
            (-1000..=1000).map(|step| others.value + f64::from(step) / 400.0).map(|log| (cost(log), log));
        let best = tried.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(others.value, |best| best.1);
        (best.exp().max(least).min(largest), origin)
    }
}

impl Combine {
    /// One coefficient of several. None of none.
    pub(super) fn apply(self, mut values: Vec<f64>, convective: bool) -> Option<f64> {
        values.sort_by(f64::total_cmp);
        let (count, least, most) = (values.len(), *values.first()?, *values.last()?);
        Some(match self {
            Combine::RainType if convective => most,
            Combine::Maximum => most,
            Combine::RainType | Combine::Mean => values.iter().sum::<f64>() / count as f64,
            Combine::Median => (values[(count - 1) / 2] + values[count / 2]) / 2.0,
            Combine::Minimum => least,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_seven_links_of_kim_and_kwon_give_their_alpha() {
        let alphas = || vec![0.163, 0.163, 0.187, 0.187, 0.187, 0.192, 0.192];
        assert_eq!(Combine::RainType.apply(alphas(), true), Some(0.192));
        assert!((Combine::RainType.apply(alphas(), false).unwrap() - 1.271 / 7.0).abs() < 1e-12);
        assert_eq!(Combine::Median.apply(alphas(), true), Some(0.187));
        assert_eq!(Combine::Minimum.apply(alphas(), true), Some(0.163));
        assert_eq!(Combine::Maximum.apply(Vec::new(), false), None);
    }
}
