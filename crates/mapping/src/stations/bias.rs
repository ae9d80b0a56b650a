//! The bias and noise of stations, from their hourly sums. Constants are tuned on `amsterdam`.

use isohyet_core::stats::median;
use ndarray::Array2;

use super::{Gauges, NEAREST, REACH};
use crate::index::Index;

/// A ratio of totals is drawn towards 1 by adding this many mm to both: for one station, and for the whole network.
const STATION_PRIOR: f32 = 3.0;
const NETWORK_PRIOR: f32 = 1.0;
/// A station that needs a factor beyond this or its inverse is broken rather than biased.
const LARGEST_FACTOR: f32 = 3.0;
/// The noise is drawn towards the typical one by this many wet hours.
const NOISE_PRIOR: f32 = 10.0;
/// A station is as good as at the trusted gauge up to about this many metres.
const CLOSE: f64 = 2000.0;

/// How one station differs from a typical one.
#[derive(Clone, Copy)]
pub(super) struct Error {
    pub factor: f32,
    pub noise: f32,
}

/// From the `hourly` mm of each station and the median that is `expected` of it. None for one that is far off.
pub(super) fn of_each(hourly: &Array2<f32>, expected: &Array2<f32>) -> Vec<Option<Error>> {
    let wet = |station: usize| {
        let pairs = hourly.row(station).into_iter().zip(expected.row(station));
        pairs.map(|(&own, &around)| (own, around)).filter(|(own, around)| own + around > 0.0)
    };
    // What a station collects while most others are dry is a shower of its own or no rain, and says nothing of its bias.
    let totals = |station| {
        wet(station)
            .filter(|(_, around)| *around > 0.0)
            .fold((0.0, 0.0), |sums, (own, around)| (sums.0 + own, sums.1 + around))
    };
    let totals = Vec::from_iter((0..hourly.nrows()).map(totals));
    // Medians of showers sum to less than a sound station does.
    let ratios = totals.iter().filter(|(_, around)| *around > 0.0).map(|(own, around)| own / around);
    let usual = median(&mut Vec::from_iter(ratios)).unwrap_or(1.0);
    let factors = Vec::from_iter(
        totals.iter().map(|(own, around)| (usual * around + STATION_PRIOR) / (own + STATION_PRIOR)),
    );

    // The wet hours, and the squared differences of square roots in them, which hardly grow with the rain.
    let scatter = |(station, factor): (usize, &f32)| {
        let squares =
            wet(station).map(|(own, around)| ((factor * own).sqrt() - (usual * around).sqrt()).powi(2));
        squares.fold((0.0, 0.0), |(hours, sum), square| (hours + 1.0, sum + square))
    };
    let scatters: Vec<(f32, f32)> = factors.iter().enumerate().map(scatter).collect();
    let means = scatters.iter().filter(|(hours, _)| *hours > 0.0).map(|(hours, sum)| sum / hours);
    let typical = median(&mut Vec::from_iter(means)).filter(|&mean| mean > 0.0);
    let error = |(factor, (hours, sum)): (f32, (f32, f32))| {
        let noise = typical.map_or(1.0, |typical| (sum / typical + NOISE_PRIOR) / (hours + NOISE_PRIOR));
        (1.0 / LARGEST_FACTOR..=LARGEST_FACTOR).contains(&factor).then_some(Error { factor, noise })
    };
    factors.into_iter().zip(scatters).map(error).collect()
}

/// The factor that brings the `hourly` mm of the stations in `index` to the `trusted` gauges among them.
pub(super) fn shared(hourly: &Array2<f32>, index: &Index, trusted: Gauges) -> Option<f32> {
    let mut totals = None;
    for (gauge, &place) in trusted.places.iter().enumerate() {
        let mut near = index.nearest(place, NEAREST, |_| true);
        near.retain(|near| near.distance <= REACH);
        for (stations, &measured) in hourly.columns().into_iter().zip(trusted.rates.row(gauge)) {
            let weighed =
                near.iter().map(|near| (near.distance.hypot(CLOSE).powi(-3), stations[near.sensor]));
            let known = weighed.filter(|(_, depth)| !depth.is_nan());
            let [weights, wet, sum] = known.fold([0.0; 3], |[weights, wet, sum], (weight, mm)| {
                [weights + weight, wet + f64::from(mm > 0.0) * weight, sum + weight * f64::from(mm)]
            });
            // As in the map, it is dry where most stations are.
            let estimate = if 2.0 * wet >= weights { (sum / weights) as f32 } else { 0.0 };
            if weights > 0.0 && !measured.is_nan() {
                let (of_gauges, of_stations) = totals.get_or_insert((0.0, 0.0));
                (*of_gauges, *of_stations) = (*of_gauges + measured, *of_stations + estimate);
            }
        }
    }
    totals.map(|(gauges, stations)| {
        ((gauges + NETWORK_PRIOR) / (stations + NETWORK_PRIOR)).clamp(1.0 / LARGEST_FACTOR, LARGEST_FACTOR)
    })
}
