//! The factors that bring links to the gauges, and the radar to the ground.
//!
//! Each is a ratio of totals over a pool, drawn towards 1 as far as the sensors leave it in doubt.

use crate::merge::mean_field::LARGEST_FACTOR;
use crate::network::Network;
use crate::scale::Scale;
use crate::{Sample, SensorKind};

/// Before any evidence, the logarithm of a bias has this standard deviation.
const RADAR_SPREAD: f64 = 0.6;
const LINK_SPREAD: f64 = 0.25;
/// The same for the ratio at a single sensor.
const PAIR_SPREAD: f64 = 0.5;
/// Two totals that differ by this factor show a blocked beam, clutter or a fault, not a bias.
const BLIND: f64 = 20.0;
/// A gauge is compared with this many links, if one of them passes within these metres.
const LINKS_BESIDE: usize = 3;
const BESIDE: f64 = 5e3;

/// The gauges that have links beside them, each with the mean of those links.
pub fn links_at_gauges(network: &Network, ground: &[f32]) -> Vec<(usize, f32)> {
    let is_link = |sensor: usize| network.sensors[sensor].kind == SensorKind::Link;
    let of_links: Vec<f32> =
        (0..ground.len()).map(|at| if is_link(at) { ground[at] } else { f32::NAN }).collect();
    let links = network.present(&of_links);
    if links.sensors().next().is_none() {
        return Vec::new();
    }
    let is_beside = |&gauge: &usize| {
        let mut is_beside = false;
        links.visit_around(gauge, 1, |near| is_beside = near.distance <= BESIDE);
        is_beside
    };
    let gauges = (0..ground.len()).filter(|&at| !is_link(at) && !ground[at].is_nan());
    gauges.filter(is_beside).map(|gauge| (gauge, links.mean_around(gauge, LINKS_BESIDE))).collect()
}

/// What links are multiplied by. Wet antennas and drop sizes bias a whole network, by a quarter or so.
pub fn link_factor(pool: &[&Sample], scale: Scale) -> f32 {
    let pairs = |sample: &&Sample| {
        sample
            .links_at_gauges
            .iter()
            .map(|&(gauge, links)| (gauge, [sample.ground[gauge], links]))
            .collect::<Vec<_>>()
    };
    let mut pairs: Vec<(usize, [f32; 2])> = pool.iter().flat_map(pairs).collect();
    pairs.sort_by_key(|&(gauge, _)| gauge);
    let gauges = pairs.chunk_by(|a, b| a.0 == b.0).map(|steps| Sums::of(steps.iter().map(|&(_, pair)| pair)));
    believed(gauges, LINK_SPREAD, scale).exp() as f32
}

/// What the radar is multiplied by, once links have been multiplied by `link_factor`.
pub fn radar_factor(network: &Network, pool: &[&Sample], link_factor: f32, scale: Scale) -> f32 {
    let sums = |sensor: usize| {
        let factor = network.sensors[sensor].if_link(link_factor);
        Sums::of(pool.iter().map(|sample| [factor * sample.ground[sensor], sample.radar[sensor]]))
    };
    let sums: Vec<Sums> = (0..network.sensors.len()).map(sums).collect();
    let mut logarithm = believed(sums.iter().copied(), RADAR_SPREAD, scale);
    let has_gauges = sums
        .iter()
        .zip(&network.sensors)
        .any(|(sums, s)| s.kind == SensorKind::Gauge && sums.totals[0] > 0.0);
    if !has_gauges {
        // A difference of the size of the links' own bias is as likely theirs; a large one is the radar's.
        logarithm *= 1.0 - 0.5 * (-(logarithm / (2.0 * LINK_SPREAD)).powi(2)).exp();
    }
    (logarithm.exp() as f32).clamp(1.0 / LARGEST_FACTOR, LARGEST_FACTOR)
}

/// Sums over the steps of one sensor, of pairs of (trusted, biased) depths.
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

/// The logarithm of the factor, given the `spread` that it has before any evidence.
fn believed(sensors: impl Iterator<Item = Sums>, spread: f64, scale: Scale) -> f64 {
    let sensors: Vec<Sums> =
        sensors.filter(|&Sums { totals: [a, b], .. }| a.min(b) * BLIND > a.max(b)).collect();
    if sensors.is_empty() {
        return 0.0;
    }
    let [a, b] = [0, 1].map(|side| sensors.iter().map(|sums| sums.totals[side]).sum::<f64>());
    // The variance of the logarithm of a / b. A sensor's steps may err together, or cancel by chance.
    let scatter = |Sums { totals, squares, products }: &Sums| {
        let apart = squares[0] / (a * a) - 2.0 * products / (a * b) + squares[1] / (b * b);
        apart.max((totals[0] / a - totals[1] / b).powi(2))
    };
    // A few sensors may agree by chance, and a trace of rain says little.
    let leverage: f64 = sensors.iter().map(|sums| (sums.totals[0] / a).powi(2)).sum();
    let doubt = sensors.iter().map(scatter).sum::<f64>()
        + (PAIR_SPREAD * leverage).powi(2)
        + (f64::from(scale.floor()) / a).powi(2);
    let share = spread * spread / (spread * spread + doubt);
    // Too large a factor costs more than one that is as much too small, so doubt also lowers it.
    share * ((a / b).ln() - share * doubt)
}
