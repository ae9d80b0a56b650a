//! Adjusting the loss on the antennas until neighbouring links agree.
//!
//! If the wet-antenna loss is too small, short links read higher than long ones beside them. So neighbours of
//! different lengths calibrate one another, with no gauge.
//!
//! Each link's loss is multiplied by exp(θ + φ (h − h₀) + e). Its antenna share h = √(A_wa / (A_wa + A_rain)) in
//! typical rain, and h₀ is that of the network's longer links. θ and φ are the maximum a posteriori pair at which the
//! ratio of neighbours' totals no longer depends on the difference of their h, and e is the link's own term. All
//! three have priors centred on zero, and so shrink to zero when there is little rain.
//!
//! Short links that read high have two explanations: every antenna loses more than was guessed (θ), or the small
//! antennas of short links do (φ). Putting it all down to θ would take rain from the whole network.
//!
//! The constants are tuned on `germany-links`, `gothenburg` and `douala`.

use std::f32::consts::LN_2;

use isohyet_core::search::golden_section;
use isohyet_core::{Duration, Rate};
use rayon::prelude::*;

use super::auto::TRUNK_FREQUENCY;
use super::{Inverse, WetAntenna};
use crate::neighbours::Neighbour;
use crate::rolling::RowMean;
use crate::{Channel, Signals, blocks};

/// The look-up table has this many factors on the loss, each twice the last…
const FACTORS: usize = 8;
/// …of which this one is 1.
const UNIT_FACTOR: usize = 4;
/// Links are compared over periods this long, which a shower needs to cross both.
const PERIOD: Duration = Duration::from_minutes(30);
/// A period counts if the links around one of the two saw this many mm/h; dew gives less.
const RAINING: f32 = 0.5;
/// Each link is compared with this many others.
const COMPARED: usize = 8;
/// The rain, in mm/h, at which the antenna share is taken.
const TYPICAL_RATE: Rate = Rate(3.0);
/// Added to totals, in mm, so that their logarithms exist.
const DEPTH_OFFSET: f32 = 0.3;
/// The variance of the log ratio of two totals: this much at one place…
const NUGGET: f32 = 0.1;
/// …plus this for each km between them…
const PER_KM: f32 = 0.03;
/// …plus this many mm over their sum.
const PER_DEPTH: f32 = 2.0;
/// Pairs share links, so they count for this many times fewer than they are.
const REDUNDANCY: f32 = 4.0;
/// A larger log ratio is a fault or a shower, and counts as this.
const LARGEST_RATIO: f32 = 1.0;
/// h₀ is this quantile of the antenna shares.
const REFERENCE_QUANTILE: f32 = 0.25;
/// The prior standard deviations of θ and φ where short links read too high…
const PRIOR_STD_IF_WET: [f32; 2] = [0.6, 1.8];
/// …and too low, which hardware seldom explains: short links do not get the better antennas.
const PRIOR_STD_IF_DRY: [f32; 2] = [0.5, 0.5];
/// The prior standard deviation of e.
const LINK_STD: f32 = 0.5;
/// The same among trunk links, whose antennas are less known.
const TRUNK_STD: f32 = 1.2;
/// The standard deviation of the log ratio of a link's total to its neighbours' from other causes.
const RESIDUAL_STD: f32 = 0.15;
/// The searches go this many prior standard deviations either way.
const BOUND: f64 = 3.5;
const TOLERANCE: f64 = 0.01;

type ByFactor = [f32; FACTORS];

/// The wet-antenna look-up table of a link: its rain in each period, for each factor on the loss.
pub(crate) struct LookUpTable {
    /// In mm; missing where the link has no value.
    depths: Vec<ByFactor>,
    /// None for a trunk link, whose antennas are unlike the others' and which sees light rain poorly. It is matched
    /// to its neighbours, but they not to it, and θ and φ do not apply to it.
    antenna_share: Option<f32>,
}

/// What matching found for one link.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AntennaMatch {
    /// The factor on the loss.
    pub factor: f32,
    /// How far the link's total still is from its neighbours' beyond chance, as a log ratio.
    pub misfit: f32,
}

/// How the loss of a network's antennas departs from the first guess.
#[derive(Clone, Copy, Debug)]
struct NetworkAdjustment {
    /// θ, which all links share.
    common: f32,
    /// φ, by which it grows with the antenna share.
    slope: f32,
    /// h₀, the antenna share at which only θ applies.
    reference_share: f32,
}

impl NetworkAdjustment {
    /// The logarithm of the factor on the loss of a link. A trunk link has no antenna share.
    fn at(self, antenna_share: Option<f32>) -> f32 {
        antenna_share.map_or(0.0, |h| self.common + self.slope * (h - self.reference_share))
    }
}

/// Two links' log totals over the periods in which it rained on them.
struct Pair {
    totals: [ByFactor; 2],
    antenna_shares: [Option<f32>; 2],
    weight: f32,
}

impl LookUpTable {
    /// From a link's attenuation above its baseline, in blocks `step` long.
    pub fn new(observed: &[f32], step: Duration, model: &WetAntenna, channel: &Channel) -> LookUpTable {
        let (inverse, hours) = (Inverse::new(model, channel), step.hours() as f32);
        let period = blocks::samples_in(PERIOD, step);
        let mut depths = vec![[0.0; FACTORS]; observed.len().div_ceil(period)];
        for gap in blocks::runs(observed, |value| value.is_nan()) {
            depths[gap.start / period..gap.end.div_ceil(period)].fill([f32::NAN; FACTORS]);
        }
        let (wet, attenuations): (Vec<usize>, Vec<f32>) =
            blocks::positive(observed).map(|at| (at / period, observed[at])).unzip();
        for (column, power) in (0..FACTORS).zip(-(UNIT_FACTOR as i32)..) {
            let rates = inverse.scaled(2f32.powi(power)).rates(attenuations.clone());
            for (&period, rate) in wet.iter().zip(rates) {
                depths[period][column] += rate * hours;
            }
        }
        let is_trunk = channel.frequency.0 < TRUNK_FREQUENCY;
        let antennas = model.model().in_rain(TYPICAL_RATE.0, channel);
        let share = antennas / (antennas + channel.law.attenuation(TYPICAL_RATE, channel.length).0);
        LookUpTable { depths, antenna_share: (!is_trunk).then(|| share.sqrt()) }
    }
}

/// Matches the links that have a look-up table. The others keep their loss.
pub(crate) fn fit(signals: &Signals, tables: &[Option<LookUpTable>]) -> Vec<AntennaMatch> {
    let links = || (0..tables.len()).into_par_iter();
    let ordinary = |link: usize| tables[link].as_ref().filter(|table| table.antenna_share.is_some());
    let compared = |link: usize| {
        signals.neighbours[link].iter().filter_map(|near| Some((near, ordinary(near.index)?))).take(COMPARED)
    };
    let step = blocks::axis(signals.axis()).step;
    let wet_depth = Rate(RAINING).over(step * blocks::samples_in(PERIOD, step) as i64).0;
    let first_guesses: Vec<Vec<f32>> = (tables.iter())
        .map(|table| table.iter().flat_map(|table| &table.depths).map(|depths| depths[UNIT_FACTOR]).collect())
        .collect();
    let raining = |link: usize| {
        let mut around = RowMean::new(first_guesses[link].len());
        compared(link).for_each(|(near, _)| around.add(&first_guesses[near.index], 1.0));
        around.finish().into_iter().map(|depth| depth >= wet_depth).collect()
    };
    let raining: Vec<Vec<bool>> = links().map(raining).collect();
    let pairs = |link: usize| {
        let Some(own) = &tables[link] else { return Vec::new() };
        let pair = |(near, other): (&Neighbour, &LookUpTable)| {
            let periods = raining[link].iter().zip(&raining[near.index]).map(|(a, b)| a | b);
            Pair::new([own, other], periods, near.km)
        };
        compared(link).filter_map(pair).collect()
    };
    let pairs: Vec<Vec<Pair>> = links().map(pairs).collect();
    let pooled = signals.consulted_by_id().into_iter().filter(|&link| ordinary(link).is_some());
    let pooled: Vec<&Pair> = pooled.flat_map(|link| &pairs[link]).collect();
    let antenna_shares = pooled.iter().filter_map(|pair| pair.antenna_shares[0]);
    let reference_share = blocks::quantile(antenna_shares, REFERENCE_QUANTILE).unwrap_or(0.0);
    let adjustment = fit_network(&pooled, reference_share);
    let fit = |link: usize| tables[link].as_ref().map(|own| fit_link(&pairs[link], adjustment, own));
    links().map(|link| fit(link).unwrap_or(AntennaMatch { factor: 1.0, misfit: 0.0 })).collect()
}

impl Pair {
    fn new(links: [&LookUpTable; 2], raining: impl Iterator<Item = bool>, km: f32) -> Option<Pair> {
        let (mut totals, mut any) = ([[DEPTH_OFFSET; FACTORS]; 2], false);
        for ((one, other), raining) in links[0].depths.iter().zip(&links[1].depths).zip(raining) {
            if raining && !(one[0] + other[0]).is_nan() {
                totals = [(totals[0], one), (totals[1], other)]
                    .map(|(total, depths)| std::array::from_fn(|column| total[column] + depths[column]));
                any = true;
            }
        }
        let variance = NUGGET + PER_KM * km + PER_DEPTH / (totals[0][UNIT_FACTOR] + totals[1][UNIT_FACTOR]);
        any.then(|| Pair {
            totals: totals.map(|by_factor| by_factor.map(f32::ln)),
            antenna_shares: links.map(|link| link.antenna_share),
            weight: 1.0 / variance,
        })
    }

    /// The log ratio of the totals, with `own` as e of the first link.
    fn ratio(&self, adjustment: NetworkAdjustment, own: f32) -> f32 {
        let total = |side: usize, own: f32| {
            let column = ((adjustment.at(self.antenna_shares[side]) + own) / LN_2 + UNIT_FACTOR as f32)
                .clamp(0.0, (FACTORS - 1) as f32);
            let (by_factor, low) = (&self.totals[side], (column as usize).min(FACTORS - 2));
            by_factor[low] + (column - low as f32) * (by_factor[low + 1] - by_factor[low])
        };
        total(0, own) - total(1, 0.0)
    }
}

/// The most probable adjustment that leaves the ratio of neighbours' totals independent of their antenna shares.
fn fit_network(pairs: &[&Pair], reference_share: f32) -> NetworkAdjustment {
    const ITERATIONS: usize = 8;
    const DELTA: f32 = 0.1;
    let adjustment = |at: [f32; 2]| {
        let stds = if at[0] + at[1] >= 0.0 { PRIOR_STD_IF_WET } else { PRIOR_STD_IF_DRY };
        NetworkAdjustment { common: stds[0] * at[0], slope: stds[1] * at[1], reference_share }
    };
    let contrast =
        |pair: &Pair| pair.antenna_shares[0].zip(pair.antenna_shares[1]).map_or(0.0, |(a, b)| a - b);
    let variance = REDUNDANCY * pairs.iter().map(|pair| pair.weight * contrast(pair).powi(2)).sum::<f32>();
    if variance <= 0.0 {
        return adjustment([0.0; 2]);
    }
    let misfit = |at: [f32; 2]| -> f32 {
        let ratio = |pair: &Pair| pair.ratio(adjustment(at), 0.0).clamp(-LARGEST_RATIO, LARGEST_RATIO);
        pairs.iter().map(|pair| pair.weight * contrast(pair) * ratio(pair)).sum()
    };
    // Damped Gauss-Newton steps on misfit² / variance + |at|², with both parameters in prior standard deviations.
    let mut at = [0.0; 2];
    for _ in 0..ITERATIONS {
        let here = misfit(at);
        let slopes =
            [[at[0] + DELTA, at[1]], [at[0], at[1] + DELTA]].map(|probe| (misfit(probe) - here) / DELTA);
        let gain = (slopes[0] * at[0] + slopes[1] * at[1] - here)
            / (slopes[0].powi(2) + slopes[1].powi(2) + variance);
        at = [0, 1].map(|axis| at[axis].midpoint(gain * slopes[axis]).clamp(-BOUND as f32, BOUND as f32));
    }
    adjustment(at)
}

fn fit_link(pairs: &[Pair], adjustment: NetworkAdjustment, table: &LookUpTable) -> AntennaMatch {
    let (shared, prior_std) =
        (adjustment.at(table.antenna_share), table.antenna_share.map_or(TRUNK_STD, |_| LINK_STD));
    if pairs.is_empty() {
        return AntennaMatch { factor: shared.exp(), misfit: 0.0 };
    }
    let weight: f32 = pairs.iter().map(|pair| pair.weight).sum();
    let misfit =
        |own: f32| pairs.iter().map(|pair| pair.weight * pair.ratio(adjustment, own)).sum::<f32>() / weight;
    let variance = REDUNDANCY / weight + RESIDUAL_STD.powi(2);
    // e minimises misfit(e)² / variance + z², with z = e / prior_std.
    let cost = |z: f64| f64::from(misfit(z as f32 * prior_std).powi(2) / variance) + z.powi(2);
    let own = golden_section(-BOUND..=BOUND, TOLERANCE, cost) as f32 * prior_std;
    AntennaMatch { factor: (shared + own).exp(), misfit: (misfit(own).powi(2) - variance).max(0.0).sqrt() }
}
