//! How far from a path a gauge still tells of its rain.

use std::collections::BTreeMap;

use isohyet_core::{Depth, Gauge, Series};
use isohyet_links::calibration::Weighting;
use isohyet_mapping::{Lag, Variogram, VariogramSettings};
use rayon::prelude::*;

/// No gauge counts from farther, in metres (tuned by judgement).
pub(super) const LONGEST: f64 = 50_000.0;
/// A gauge stands on a path if it is within this many metres, about the size of a rain cell (tuned by judgement).
const ON_PATH: f64 = 1000.0;
/// The radius of Kim and Kwon (2018), in metres. A variogram may shorten it but not lengthen it: in
/// widespread rain its range reaches gauges that miss every shower on the path.
const USUAL: f64 = 10_000.0;
/// Classes of distance per doubling.
const CLASSES_PER_OCTAVE: f64 = 2.0;

/// For inverse distances, the range of the gauges' variogram (Kim and Kwon 2018, eq. 8).
pub(super) fn of_influence(weighting: Weighting, gauges: &[Gauge], depths: &Series<Depth>) -> f64 {
    if weighting == Weighting::AlongPath {
        return ON_PATH;
    }
    let variogram = Variogram::fit(&lags(gauges, depths), &VariogramSettings::default());
    variogram.map_or(USUAL, |variogram| variogram.range.clamp(ON_PATH, USUAL))
}

/// The empirical variogram over all periods.
fn lags(gauges: &[Gauge], depths: &Series<Depth>) -> Vec<Lag> {
    let pair = |one: usize, other: usize| {
        let distance =
            Some(gauges[one].place.distance(gauges[other].place)).filter(|&metres| metres <= LONGEST)?;
        let differences = depths.row(one).iter().zip(depths.row(other)).map(|(a, b)| f64::from(a - b));
        let (squares, count) = differences
            .filter(|value| !value.is_nan())
            .fold((0.0, 0), |sums, value| (sums.0 + value * value, sums.1 + 1));
        (count > 0).then_some((distance, squares, count))
    };
    let pairs: Vec<(f64, f64, usize)> = (0..gauges.len())
        .into_par_iter()
        .flat_map_iter(|one| (0..one).filter_map(move |other| pair(one, other)))
        .collect();
    let mut classes: BTreeMap<u32, (f64, f64, usize)> = BTreeMap::new();
    for (distance, squares, count) in pairs {
        let class = classes.entry((CLASSES_PER_OCTAVE * (distance / ON_PATH).log2()) as u32).or_default();
        *class = (class.0 + distance * count as f64, class.1 + squares, class.2 + count);
    }
    let lag = |(distance, squares, pairs): (f64, f64, usize)| {
        Lag::new(distance / pairs as f64, squares / 2.0 / pairs as f64, pairs)
    };
    classes.into_values().map(lag).collect()
}
