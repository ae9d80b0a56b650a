//! The empirical variogram of several steps (Kim and Kwon 2018, eq. 8, divided by the pairs at each lag).

use isohyet_core::Point;
use serde::{Deserialize, Serialize};

use crate::network::Present;

/// How differences become a semivariance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Estimator {
    /// Half the mean squared difference (Matheron).
    #[default]
    Plain,
    /// From the mean square root of the differences, which outliers sway less (Cressie and Hawkins).
    Robust,
}

/// One class of distances in an empirical variogram.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Lag {
    /// The mean distance in metres between the centres of the sensors.
    pub distance: f64,
    /// The semivariance in mm².
    pub semivariance: f64,
    /// The number of differences behind it.
    pub pairs: usize,
}

impl Lag {
    /// A class at `distance` metres whose `pairs` differences have this `semivariance` in mm².
    pub fn new(distance: f64, semivariance: f64, pairs: usize) -> Lag {
        Lag { distance, semivariance, pairs }
    }
}

// The constants below are tuned by judgement, not on a case.

/// Classes of distance. They widen with distance, because the short lags decide the weights.
const CLASSES: usize = 12;
/// The longest lag in metres, or five spacings of a sparser network; beyond it lie other weather systems.
const LONGEST_LAG: f64 = 60e3;
/// Sensors from which pairs are drawn. With the next two, it bounds the work on a national network.
const ORIGINS: usize = 256;
const NEAR_PARTNERS: usize = 8;
const FAR_PARTNERS: usize = 40;
/// A class with fewer differences is mostly chance.
const FEWEST_PAIRS: usize = 10;

/// The pooled variogram of `steps`, each with a value or NaN for every sensor. `seen` holds the sensors
/// with a value in any of them.
pub fn empirical(seen: &Present, steps: &[Vec<f32>], estimator: Estimator) -> Vec<Lag> {
    let steps: Vec<&[f32]> =
        steps.iter().map(Vec::as_slice).filter(|step| step.iter().any(|v| v.abs() > 0.0)).collect();
    if steps.is_empty() {
        return Vec::new();
    }
    let series: Vec<f32> =
        (0..seen.values.len()).flat_map(|at| steps.iter().map(move |step| step[at])).collect();
    let of = |sensor: usize| &series[sensor * steps.len()..][..steps.len()];
    let pairs = pairs(seen);
    let longest = pairs.iter().map(|pair| pair.2).fold(1.0, f64::max);
    let mut classes = [(0.0, 0.0, 0); CLASSES];
    for (a, b, distance) in pairs {
        let class = &mut classes[(((distance / longest).sqrt() * CLASSES as f64) as usize).min(CLASSES - 1)];
        let (mut sum, mut count) = (0.0, 0);
        for difference in of(a).iter().zip(of(b)).map(|(a, b)| (a - b).abs()).filter(|d| !d.is_nan()) {
            sum += match estimator {
                Estimator::Plain => difference * difference,
                Estimator::Robust => difference.sqrt(),
            };
            count += 1;
        }
        *class = (class.0 + distance * count as f64, class.1 + f64::from(sum), class.2 + count);
    }
    let lag = |(distance, sum, pairs): (f64, f64, usize)| {
        let count = pairs as f64;
        let semivariance = match estimator {
            Estimator::Plain => sum / count / 2.0,
            // The bias correction is published (Cressie and Hawkins 1980).
            Estimator::Robust => (sum / count).powi(4) / (0.457 + 0.494 / count) / 2.0,
        };
        Lag { distance: distance / count, semivariance, pairs }
    };
    classes.into_iter().filter(|class| class.2 >= FEWEST_PAIRS).map(lag).collect()
}

/// Pairs of sensors and the distance between them: from each origin to its nearest and to an even
/// selection of the rest. A pair of two origins is taken once.
fn pairs(seen: &Present) -> Vec<(usize, usize, f64)> {
    let sensors = &seen.network.sensors;
    let origins: Vec<usize> =
        seen.sensors().step_by(seen.sensors().count().div_ceil(ORIGINS).max(1)).collect();
    let longest = LONGEST_LAG.max(5.0 * seen.spacing());
    let centres: Vec<(usize, Point)> = seen.sensors().map(|at| (at, sensors[at].centre())).collect();
    let mut pairs = Vec::new();
    for (number, &origin) in origins.iter().enumerate() {
        let centre = sensors[origin].centre();
        let is_within =
            |other: Point| (other.x - centre.x).powi(2) + (other.y - centre.y).powi(2) <= longest * longest;
        let far = centres.iter().filter(|&&(at, other)| is_within(other) && at != origin);
        let far: Vec<usize> = far.map(|&(at, _)| at).collect();
        let stride = far.len().div_ceil(FAR_PARTNERS).max(1);
        let near = seen.around(origin, NEAR_PARTNERS).into_iter().map(|near| near.sensor);
        let partners = near.chain(far.into_iter().skip(number % stride).step_by(stride));
        pairs.extend(partners.map(|other| (origin.min(other), origin.max(other))));
    }
    pairs.sort_unstable();
    pairs.dedup();
    let measured = pairs.into_iter().map(|(a, b)| (a, b, sensors[a].centre().distance(sensors[b].centre())));
    measured.filter(|pair| pair.2 <= longest).collect()
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::network::{Network, Sensor};
    use crate::variogram::{Variogram, VariogramSettings};

    /// Gauges 1 km apart on a line, under an autoregression: its variogram is exponential, with a range of 15 km.
    fn autoregression(spoil: impl Fn(&mut [f32]), estimator: Estimator) -> Variogram {
        let network =
            Network::new((0..150).map(|km| Sensor::gauge(Point { x: 1e3 * km as f64, y: 0.0 })).collect());
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let (mut normal, kept) = (|| random.sample::<f32, _>(rand_distr::StandardNormal), (-0.2f32).exp());
        let mut steps = vec![vec![0.0; 150]; 80];
        for step in &mut steps {
            step[0] = normal();
            (1..150).for_each(|at| step[at] = kept * step[at - 1] + (1.0 - kept * kept).sqrt() * normal());
            spoil(step);
        }
        let lags = empirical(&network.present(&steps[0]), &steps, estimator);
        Variogram::fit(&lags, &VariogramSettings::default()).unwrap()
    }

    #[test]
    fn both_estimators_recover_a_known_variogram() {
        for estimator in [Estimator::Plain, Estimator::Robust] {
            let Variogram { range, sill, nugget, .. } = autoregression(|_| (), estimator);
            let is_close = (range / 15e3 - 1.0).abs() < 0.15 && (sill - 1.0).abs() < 0.1 && nugget < 0.05;
            assert!(is_close, "{range} {sill} {nugget}");
        }
    }

    #[test]
    fn the_robust_estimator_resists_an_outlying_gauge() {
        let sill = |estimator| autoregression(|step| step[70] += 15.0, estimator).sill;
        assert!(sill(Estimator::Plain) > 2.0 && sill(Estimator::Robust) < 1.25);
    }
}
