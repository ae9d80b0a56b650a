//! Quality control of gauges that are not trusted, such as personal weather stations (after de Vos et al. 2019).
//!
//! Over some days, each station is held against the median of its neighbours. That shows when it is stuck at zero or
//! delivers delayed rain in a burst, and what its bias and noise are. Trusted gauges then give the bias that all
//! stations share. Unmarked constants are tuned on `amsterdam`.

mod bias;
mod faults;

use isohyet_core::stats::median;
use isohyet_core::{Axis, Duration, Path, Point, Rate, Series, Span};
use ndarray::Array2;
use rayon::prelude::*;

pub use self::faults::Fault;
use crate::index::Index;

/// A station is held against others within these metres (published: 10 km), if enough have a value: for its faults
/// against the nearest, and for its bias against many, since the stations of one district can share their shelter.
const NEAREST: usize = 12;
const MANY: usize = 64;
const REACH: f64 = 10e3;
const FEWEST_NEIGHBOURS: usize = 3;

/// Gauges with their places, and their rain.
#[derive(Clone, Copy)]
pub struct Gauges<'a> {
    /// In metres.
    pub places: &'a [Point],
    /// A row for each.
    pub rates: &'a Series<Rate>,
}

/// What some days show of a network of stations.
#[derive(Clone, Debug)]
pub struct Stations {
    /// What all stations are multiplied by to agree with the trusted gauges. None if none is near.
    pub factor: Option<f32>,
    /// Each station.
    pub each: Vec<Station>,
}

/// What some days show of one station.
#[derive(Clone, Debug)]
pub struct Station {
    /// What it is multiplied by, the network's factor included.
    pub factor: f32,
    /// Its noise variance, where a typical station has 1.
    pub noise: f32,
    /// When it is not to be used, in order of time.
    pub faults: Vec<(Span, Fault)>,
}

impl Station {
    /// Why its value for `span` is not to be used, if it is not.
    pub fn fault_in(&self, span: Span) -> Option<Fault> {
        let first = self.faults.partition_point(|(own, _)| own.end <= span.start);
        self.faults.get(first).filter(|(own, _)| own.overlaps(span)).map(|&(_, fault)| fault)
    }
}

impl Stations {
    /// From the `stations` over whole hours, in intervals that divide an hour, and the `trusted` gauges by the hour.
    pub fn learn(stations: Gauges, trusted: Gauges) -> Stations {
        let (axis, index) = (stations.rates.axis, index_of(stations.places));
        let around = |(own, &place): (usize, &Point)| {
            let nearest = index.nearest(place, MANY, |other| other != own).into_iter();
            nearest.filter(|near| near.distance <= REACH).map(|near| near.sensor).collect()
        };
        let neighbours: Vec<Vec<usize>> = stations.places.iter().enumerate().map(around).collect();
        let mut depths = &stations.rates.values * axis.step.hours() as f32;
        let expected = medians(&depths, &neighbours, NEAREST);
        let rows = depths.outer_iter_mut().into_par_iter().zip(expected.outer_iter());
        let faults: Vec<_> = rows.map(|(depths, expected)| faults::remove(depths, expected, axis)).collect();

        let mut hourly = by_the_hour(&depths, axis);
        let errors = bias::of_each(&hourly, &medians(&hourly, &neighbours, MANY));
        for (mut depths, error) in hourly.outer_iter_mut().zip(&errors) {
            depths *= error.map_or(f32::NAN, |error| error.factor);
        }
        let factor = bias::shared(&hourly, &index, trusted);
        let station = |(error, faults): (Option<bias::Error>, _)| match error {
            Some(error) => {
                Station { factor: factor.unwrap_or(1.0) * error.factor, noise: error.noise, faults }
            }
            None => Station { factor: 1.0, noise: 1.0, faults: vec![(axis.span(), Fault::FarOff)] },
        };
        Stations { factor, each: errors.into_iter().zip(faults).map(station).collect() }
    }
}

fn index_of(places: &[Point]) -> Index {
    Index::new(places.iter().map(|&place| Path::at(place)).enumerate())
}

/// For each station and interval, the median of its first `count` `neighbours`; NaN where too few have a value.
fn medians(depths: &Array2<f32>, neighbours: &[Vec<usize>], count: usize) -> Array2<f32> {
    let mut medians = Array2::from_elem(depths.dim(), f32::NAN);
    medians.outer_iter_mut().into_par_iter().zip(neighbours).for_each(|(mut medians, neighbours)| {
        let mut known = Vec::new();
        for (interval, value) in medians.iter_mut().enumerate() {
            known.clear();
            known.extend(
                neighbours
                    .iter()
                    .take(count)
                    .map(|&other| depths[(other, interval)])
                    .filter(|mm| !mm.is_nan()),
            );
            if known.len() >= FEWEST_NEIGHBOURS {
                *value = median(&mut known).unwrap_or(f32::NAN);
            }
        }
    });
    medians
}

/// The sums of whole hours; NaN where any part is missing.
fn by_the_hour(depths: &Array2<f32>, axis: Axis) -> Array2<f32> {
    let parts = (Duration::HOUR.0 / axis.step.0).max(1) as usize;
    Array2::from_shape_fn((depths.nrows(), axis.len / parts), |(station, hour)| {
        (0..parts).map(|part| depths[(station, hour * parts + part)]).sum()
    })
}

#[cfg(test)]
mod tests {
    use isohyet_core::Time;
    use ndarray::s;

    use super::*;

    const AXIS: Axis = Axis { start: Time(0), step: Duration::from_minutes(10), len: 288 };

    /// In mm/h, the same everywhere: it rains for three hours in every eight.
    fn rain(interval: usize) -> f32 {
        if interval % 48 < 18 { 2.0 + (interval % 5) as f32 } else { 0.0 }
    }

    /// 25 simulated stations a kilometre apart that catch four fifths, and two trusted gauges `away` metres off.
    fn learned(away: f64, fault: impl Fn(&mut Array2<f32>)) -> Stations {
        let places = Vec::from_iter(
            (0..25).map(|at| Point { x: f64::from(at % 5) * 1e3, y: f64::from(at / 5) * 1e3 }),
        );
        let jitter =
            |station: usize, interval: usize| 0.95 + 0.025 * ((station * 7 + interval / 6) % 5) as f32;
        let mut rates =
            Array2::from_shape_fn((25, AXIS.len), |(at, time)| 0.8 * jitter(at, time) * rain(time));
        fault(&mut rates);
        let hourly =
            Array2::from_shape_fn((2, 48), |(_, hour)| (0..6).map(|part| rain(6 * hour + part) / 6.0).sum());
        let trusted = Series::new(Axis::covering(AXIS.span(), Duration::HOUR), hourly);
        Stations::learn(
            Gauges { places: &places, rates: &Series::new(AXIS, rates) },
            Gauges { places: &[500.0, 3500.0].map(|x| Point { x, y: -away }), rates: &trusted },
        )
    }

    #[test]
    fn each_station_is_brought_to_its_neighbours_and_all_to_the_trusted_gauges() {
        let stations = learned(0.0, |rates| rates.row_mut(12).mapv_inplace(|rate| 0.6 * rate));
        let caught = |station: usize, share: f32| stations.each[station].factor * share;
        assert!((caught(0, 0.8) - 1.0).abs() < 0.03 && (caught(12, 0.48) - 1.0).abs() < 0.15, "{stations:?}");
        assert!(stations.each.iter().all(|station| station.faults.is_empty()));
        assert_eq!(learned(50e3, |_| ()).factor, None);
    }

    #[test]
    fn a_station_that_wavers_is_noisy_and_one_far_off_is_not_used() {
        let stations = learned(0.0, |rates| {
            rates.row_mut(3).indexed_iter_mut().for_each(|(time, rate)| *rate *= [0.4, 1.6][time / 6 % 2]);
            rates.row_mut(4).mapv_inplace(|rate| 10.0 * rate);
        });
        assert!(stations.each[3].noise > 3.0 && stations.each[2].noise < 1.5, "{stations:?}");
        assert_eq!(stations.each[4].fault_in(AXIS.interval(100)), Some(Fault::FarOff));
    }

    #[test]
    fn faulty_zeros_and_the_burst_after_a_silence_are_found() {
        let stations = learned(0.0, |rates| {
            rates.slice_mut(s![6, 96..144]).fill(0.0);
            rates[(7, 54)] += rates.slice(s![7, 50..54]).sum();
            rates.slice_mut(s![7, 50..54]).fill(f32::NAN);
            rates[(8, 30)] = 40.0;
        });
        let fault = |station: usize, interval| stations.each[station].fault_in(AXIS.interval(interval));
        assert_eq!([60, 100, 150].map(|at| fault(6, at)), [None, Some(Fault::FaultyZero), None]);
        assert_eq!([49, 54, 55].map(|at| fault(7, at)), [None, Some(Fault::Burst), None]);
        assert_eq!(fault(8, 30), Some(Fault::Burst));
    }
}
