//! The factors that bring untrusted networks to the trusted sensors, and the radar to the ground.
//!
//! For each untrusted network, totals over a pool give three ratios: of the trusted sensors to its own beside them, of
//! the trusted sensors to the radar, and of its own to the radar. Each factor has a direct measurement and one through
//! the third party, and the two are weighed by their precision. So gauges far from any link still reach the links
//! through the radar.

use crate::network::{ByNetwork, MOST_NETWORKS, Network, Sensor, SensorKind};
use crate::radar_error::LARGEST_FACTOR;
use crate::sample::Sample;
use crate::scale::DepthScale;

/// The prior standard deviations of the logarithm of a bias (tuned on all cases).
const RADAR_DEVIATION: f64 = 0.6;
const LINK_DEVIATION: f64 = 0.25;
/// The same for what is left of the bias of untrusted gauges, once that of some days is taken off (tuned on `amsterdam`).
const STATION_DEVIATION: f64 = 0.05;
/// The same for a trusted radar: about that of gauges (physical).
const TRUSTED_DEVIATION: f64 = 0.03;
/// The same for the ratio at a single sensor (tuned on `germany-radar` and `gothenburg-week`).
const PAIR_DEVIATION: f64 = 0.5;
/// Two totals that differ by this factor show a blocked beam, clutter or a fault, not a bias (tuned on simulations).
const LARGEST_MISMATCH: f64 = 20.0;
/// A trusted sensor is compared with this many of a network, if one is within these metres (tuned on `gothenburg`).
const SENSORS_BESIDE: usize = 3;
const BESIDE: f64 = 5e3;

/// What each network and the radar are multiplied by.
#[derive(Clone, Copy, Debug)]
pub struct Factors {
    pub networks: ByNetwork,
    pub radar: f32,
}

/// What is known of the radar's bias beforehand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RadarBias {
    /// The radar is not used to estimate the bias of the links.
    Ignored,
    /// It is to be learned.
    Unknown,
    /// It is negligible.
    Trusted,
}

/// For each untrusted network, the trusted sensors that have some of it beside them: the network, the trusted sensor,
/// and the mean of those beside it.
pub fn beside_trusted(network: &Network, ground: &[f32]) -> Vec<(usize, usize, f32)> {
    let mut pairs = Vec::new();
    for &Sensor { network: number, .. } in network.examples.iter().filter(|example| !example.is_trusted) {
        let own = |(sensor, &depth): (&Sensor, &f32)| if sensor.network == number { depth } else { f32::NAN };
        let values = Vec::from_iter(network.sensors.iter().zip(ground).map(own));
        let own = network.present(&values);
        if own.sensors().next().is_none() {
            continue;
        }
        let is_beside = |&sensor: &usize| {
            let mut is_beside = false;
            own.visit_around(sensor, 1, |near| is_beside = near.distance <= BESIDE);
            is_beside
        };
        let trusted = (0..ground.len()).filter(|&at| network.sensors[at].is_trusted && !ground[at].is_nan());
        pairs.extend(trusted.filter(is_beside).map(|at| (number, at, own.mean_around(at, SENSORS_BESIDE))));
    }
    pairs
}

/// The factors of a pool. `noise` is that of each sensor, relative to a typical one.
pub fn factors(
    network: &Network,
    pool: &[&Sample],
    noise: &[f32],
    radar: RadarBias,
    scale: DepthScale,
) -> Factors {
    let over_radar = |is_wanted: &dyn Fn(&Sensor) -> bool| {
        let sensors = (0..network.sensors.len())
            .filter(|&at| radar != RadarBias::Ignored && is_wanted(&network.sensors[at]));
        let sums = |sensor: usize| {
            let pairs = pool.iter().map(|sample| [sample.ground[sensor], sample.radar[sensor]]);
            // The antennas and the baseline distort light rain most, so a link's heavy rain gets more weight.
            let weight = |[a, b]: [f32; 2]| match network.sensors[sensor].kind {
                SensorKind::Link => ((a + b) / scale.unit).sqrt() / noise[sensor],
                SensorKind::Gauge => 1.0,
            };
            Sums::of(pairs.map(|pair| pair.map(|depth| depth * weight(pair))))
        };
        LogRatio::of(sensors.map(sums), scale)
    };
    let of_radar = over_radar(&|sensor| sensor.is_trusted);
    let radar_deviation = if radar == RadarBias::Trusted { TRUSTED_DEVIATION } else { RADAR_DEVIATION };
    let prior = |deviation: f64| LogRatio { value: 0.0, precision: deviation.powi(-2) };
    // A radar can be wrong by any factor, so it corrects links only if it is trusted or gauges check it.
    let checked =
        if radar == RadarBias::Trusted { of_radar.combined_with(prior(radar_deviation)) } else { of_radar };
    let (mut networks, mut radar) = ([1.0; MOST_NETWORKS], of_radar);
    for example in network.examples.iter().filter(|example| !example.is_trusted) {
        let deviation = match example.kind {
            SensorKind::Link => LINK_DEVIATION,
            SensorKind::Gauge => STATION_DEVIATION,
        };
        let direct = trusted_over(example.network, pool, scale);
        let between = over_radar(&|sensor| sensor.network == example.network);
        networks[example.network] = direct.combined_with(checked.times(between.inverse())).factor(deviation);
        radar = radar.combined_with(direct.combined_with(prior(deviation)).times(between));
    }
    Factors { networks, radar: radar.factor(radar_deviation) }
}

/// The ratio of the trusted sensors to those of `network` beside them.
fn trusted_over(network: usize, pool: &[&Sample], scale: DepthScale) -> LogRatio {
    let pairs = pool.iter().flat_map(|sample| {
        let own = sample.beside_trusted.iter().filter(move |pair| pair.0 == network);
        own.map(|&(_, trusted, beside)| (trusted, [sample.ground[trusted], beside]))
    });
    let mut pairs: Vec<(usize, [f32; 2])> = pairs.collect();
    pairs.sort_by_key(|&(gauge, _)| gauge);
    let gauges = pairs.chunk_by(|a, b| a.0 == b.0).map(|steps| Sums::of(steps.iter().map(|&(_, pair)| pair)));
    LogRatio::of(gauges, scale)
}

/// Sums over the steps of one sensor, of pairs of (reference, biased) depths.
#[derive(Clone, Copy, Default)]
struct Sums {
    totals: [f64; 2],
    squares: [f64; 2],
    products: f64,
}

impl Sums {
    fn of(pairs: impl Iterator<Item = [f32; 2]>) -> Sums {
        let known = pairs.filter(|[a, b]| a + b > 0.0).map(|pair| pair.map(f64::from));
        known.fold(Sums::default(), |Sums { totals, squares, products }, [a, b]| Sums {
            totals: [totals[0] + a, totals[1] + b],
            squares: [squares[0] + a * a, squares[1] + b * b],
            products: products + a * b,
        })
    }
}

/// The logarithm of a ratio of totals.
#[derive(Clone, Copy, Default)]
struct LogRatio {
    value: f64,
    /// One over its variance; zero where nothing was measured.
    precision: f64,
}

impl LogRatio {
    fn of(sensors: impl Iterator<Item = Sums>, scale: DepthScale) -> LogRatio {
        let sensors: Vec<Sums> =
            sensors.filter(|&Sums { totals: [a, b], .. }| a.min(b) * LARGEST_MISMATCH > a.max(b)).collect();
        if sensors.is_empty() {
            return LogRatio::default();
        }
        let [a, b] = [0, 1].map(|side| sensors.iter().map(|sums| sums.totals[side]).sum::<f64>());
        // The larger of the variances for independent steps and for fully correlated ones.
        let scatter = |Sums { totals, squares, products }: &Sums| {
            let apart = squares[0] / (a * a) - 2.0 * products / (a * b) + squares[1] / (b * b);
            apart.max((totals[0] / a - totals[1] / b).powi(2))
        };
        // The last two terms keep the variance up where few sensors or little rain give a small scatter by
        // chance.
        let leverage: f64 = sensors.iter().map(|sums| (sums.totals[0] / a).powi(2)).sum();
        let variance = sensors.iter().map(scatter).sum::<f64>()
            + (PAIR_DEVIATION * leverage).powi(2)
            + (f64::from(scale.floor()) / a).powi(2);
        LogRatio { value: (a / b).ln(), precision: variance.recip() }
    }

    /// The precision-weighted mean of two independent measurements of one ratio.
    fn combined_with(self, other: LogRatio) -> LogRatio {
        let precision = self.precision + other.precision;
        let sum = self.precision * self.value + other.precision * other.value;
        LogRatio { value: sum / precision.max(f64::MIN_POSITIVE), precision }
    }

    /// Of the product of two ratios.
    fn times(self, other: LogRatio) -> LogRatio {
        let variance = self.precision.recip() + other.precision.recip();
        LogRatio { value: self.value + other.value, precision: variance.recip() }
    }

    fn inverse(self) -> LogRatio {
        LogRatio { value: -self.value, ..self }
    }

    /// The ratio, shrunk towards 1 by a prior on its logarithm with mean zero and standard deviation
    /// `deviation`.
    fn factor(self, deviation: f64) -> f32 {
        let precision = self.precision + deviation.powi(-2);
        // Too large a factor costs more than one that is as much too small, so its variance also lowers it.
        let logarithm = self.precision / precision * (self.value - precision.recip());
        (logarithm.exp() as f32).clamp(1.0 / LARGEST_FACTOR, LARGEST_FACTOR)
    }
}
