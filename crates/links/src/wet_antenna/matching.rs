//! Adjusting the loss on the antennas until neighbouring links agree.
//!
//! How much rain a link reports depends on its path only if that loss is wrong: too small a loss makes
//! short links wetter than long ones beside them. So the links calibrate one another, with no gauge.
//!
//! Each link's loss is multiplied by exp(θ + φ (h − h₀) + e). Its exposure h, from 0 to 1, grows with the
//! antennas' share of its attenuation, and h₀ is that of the network's longer links. θ and φ are the most
//! probable pair at which the ratio of neighbours' totals no longer depends on the difference of their h, and
//! e is the link's own. All three shrink to zero when there is little rain to go by.
//!
//! Wet short links have two explanations: every antenna loses more than was guessed (θ), or the small antennas
//! of short links do (φ). Putting it all down to θ would take rain from the whole network.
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

/// Rain is worked out for this many factors on the loss, each twice the last…
const RUNGS: usize = 8;
/// …of which this one is 1.
const UNIT_RUNG: usize = 4;
/// Links are compared over periods this long, which a shower needs to cross both.
const PERIOD: Duration = Duration::from_minutes(30);
/// A period counts if the links around one of the two saw this many mm/h; dew gives less.
const RAINING: f32 = 0.5;
/// Each link is compared with this many others.
const PARTNERS: usize = 8;
/// The rain, in mm/h, at which exposure is taken.
const TYPICAL_RATE: Rate = Rate(3.0);
/// Added to totals, in mm, so that their logarithms exist.
const TRACE: f32 = 0.3;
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
/// h₀ is this quantile of the exposures.
const ANCHOR_QUANTILE: f32 = 0.25;
/// The spreads of θ and φ among networks whose short links are too wet…
const SPREADS_IF_WET: [f32; 2] = [0.6, 1.8];
/// …and too dry, which hardware seldom explains: short links do not get the better antennas.
const SPREADS_IF_DRY: [f32; 2] = [0.5, 0.5];
/// The spread of e among links.
const LINK_SPREAD: f32 = 0.5;
/// The same among trunk links, whose antennas are less known.
const TRUNK_SPREAD: f32 = 1.2;
/// How far a link's total strays from its neighbours' for other reasons, as a log ratio.
const OTHER_CAUSES: f32 = 0.15;
/// The searches go this many spreads either way.
const SEARCHED: f64 = 3.5;
const TOLERANCE: f64 = 0.01;

type Ladder = [f32; RUNGS];

/// A link's rain in each period, for each factor on the loss.
pub(crate) struct Ladders {
    /// In mm; missing where the link has no value.
    depths: Vec<Ladder>,
    /// None for a trunk link, whose antennas are unlike the others' and which sees light rain poorly. It is
    /// matched to its neighbours, but they not to it, and the network's departure is not its own.
    exposure: Option<f32>,
}

/// What matching found for one link.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Match {
    /// The factor on the loss.
    pub factor: f32,
    /// How far the link's total still is from its neighbours' beyond chance, as a log ratio.
    pub misfit: f32,
}

impl Default for Match {
    fn default() -> Match {
        Match { factor: 1.0, misfit: 0.0 }
    }
}

/// How the loss of a network's antennas departs from the first guess.
#[derive(Clone, Copy, Debug)]
struct Departure {
    /// θ, which all links share.
    common: f32,
    /// φ, by which it grows with exposure.
    slope: f32,
    /// h₀, the exposure at which only θ applies.
    anchor: f32,
}

impl Departure {
    /// The logarithm of the factor on the loss of a link. A trunk link has no exposure.
    fn at(self, exposure: Option<f32>) -> f32 {
        exposure.map_or(0.0, |exposure| self.common + self.slope * (exposure - self.anchor))
    }
}

/// Two links' log totals over the periods in which it rained on them.
struct Pair {
    totals: [Ladder; 2],
    exposures: [Option<f32>; 2],
    weight: f32,
}

impl Ladders {
    /// From a link's attenuation above its baseline, in blocks `step` long.
    pub fn new(observed: &[f32], step: Duration, model: &WetAntenna, channel: &Channel) -> Ladders {
        let (table, hours) = (Inverse::new(model, channel), step.hours() as f32);
        let tables: [Inverse; RUNGS] =
            std::array::from_fn(|rung| table.scaled(2f32.powi(rung as i32 - UNIT_RUNG as i32)));
        let depth = |period: &[f32]| {
            let mut ladder = [if period.iter().any(|value| value.is_nan()) { f32::NAN } else { 0.0 }; RUNGS];
            for &attenuation in period.iter().filter(|&&value| value > 0.0) {
                for (depth, table) in ladder.iter_mut().zip(&tables) {
                    *depth += table.rate(attenuation) * hours;
                }
            }
            ladder
        };
        let is_trunk = channel.frequency.0 < TRUNK_FREQUENCY;
        let antennas = model.model().in_rain(TYPICAL_RATE.0, channel);
        let share = antennas / (antennas + channel.law.attenuation(TYPICAL_RATE, channel.length).0);
        Ladders {
            depths: observed.chunks(blocks::samples_in(PERIOD, step)).map(depth).collect(),
            exposure: (!is_trunk).then(|| share.sqrt()),
        }
    }
}

/// Matches the links that have ladders. The others keep their loss.
pub(crate) fn fit(signals: &Signals, ladders: &[Option<Ladders>]) -> Vec<Match> {
    let links = || (0..ladders.len()).into_par_iter();
    let partners = |link: usize| {
        let near = signals.neighbours[link].iter();
        near.filter_map(|near| {
            Some((near, ladders[near.index].as_ref().filter(|other| other.exposure.is_some())?))
        })
        .take(PARTNERS)
    };
    let step = blocks::axis(signals.axis()).step;
    let wet_depth = Rate(RAINING).over(step * blocks::samples_in(PERIOD, step) as i64).0;
    let first_guesses: Vec<Vec<f32>> = (ladders.iter())
        .map(|ladders| {
            ladders.iter().flat_map(|ladders| &ladders.depths).map(|ladder| ladder[UNIT_RUNG]).collect()
        })
        .collect();
    let raining: Vec<Vec<bool>> = links()
        .map(|link| {
            let mut around = RowMean::new(first_guesses[link].len());
            partners(link).for_each(|(near, _)| around.add(&first_guesses[near.index], 1.0));
            around.finish().into_iter().map(|depth| depth >= wet_depth).collect()
        })
        .collect();
    let pairs: Vec<Vec<Pair>> = links()
        .map(|link| {
            let Some(own) = &ladders[link] else { return Vec::new() };
            let pair = |(near, other): (&Neighbour, &Ladders)| {
                let periods = raining[link].iter().zip(&raining[near.index]).map(|(a, b)| a | b);
                Pair::new([own, other], periods, near.km)
            };
            partners(link).filter_map(pair).collect()
        })
        .collect();
    let ordinary = |&link: &usize| ladders[link].as_ref().is_some_and(|own| own.exposure.is_some());
    let pooled: Vec<&Pair> =
        signals.trusted_by_id().into_iter().filter(ordinary).flat_map(|link| &pairs[link]).collect();
    let exposures = pooled.iter().filter_map(|pair| pair.exposures[0]);
    let anchor = blocks::quantile(exposures, ANCHOR_QUANTILE).unwrap_or(0.0);
    let departure = fit_network(&pooled, anchor);
    let fit = |link: usize| ladders[link].as_ref().map(|own| fit_link(&pairs[link], departure, own));
    links().map(|link| fit(link).unwrap_or_default()).collect()
}

impl Pair {
    fn new(links: [&Ladders; 2], raining: impl Iterator<Item = bool>, km: f32) -> Option<Pair> {
        let (mut totals, mut any) = ([[TRACE; RUNGS]; 2], false);
        for ((one, other), raining) in links[0].depths.iter().zip(&links[1].depths).zip(raining) {
            if raining && !(one[0] + other[0]).is_nan() {
                totals = [(totals[0], one), (totals[1], other)]
                    .map(|(total, depths)| std::array::from_fn(|rung| total[rung] + depths[rung]));
                any = true;
            }
        }
        let variance = NUGGET + PER_KM * km + PER_DEPTH / (totals[0][UNIT_RUNG] + totals[1][UNIT_RUNG]);
        any.then(|| Pair {
            totals: totals.map(|ladder| ladder.map(f32::ln)),
            exposures: links.map(|link| link.exposure),
            weight: 1.0 / variance,
        })
    }

    /// The log ratio of the totals, with `own` as e of the first link.
    fn ratio(&self, departure: Departure, own: f32) -> f32 {
        let total = |side: usize, own: f32| {
            let rung = ((departure.at(self.exposures[side]) + own) / LN_2 + UNIT_RUNG as f32)
                .clamp(0.0, (RUNGS - 1) as f32);
            let (ladder, low) = (&self.totals[side], (rung as usize).min(RUNGS - 2));
            ladder[low] + (rung - low as f32) * (ladder[low + 1] - ladder[low])
        };
        total(0, own) - total(1, 0.0)
    }
}

/// The most probable value of a parameter that is expected within `spread` of zero, given the misfit
/// that each value leaves and the variance that chance gives the misfit.
fn most_probable(spread: f32, variance: f32, misfit: impl Fn(f32) -> f32) -> f32 {
    let cost = |spreads: f64| f64::from(misfit(spreads as f32 * spread).powi(2) / variance) + spreads.powi(2);
    golden_section(-SEARCHED..=SEARCHED, TOLERANCE, cost) as f32 * spread
}

/// The most probable departure that leaves the ratio of neighbours' totals independent of their exposures.
fn fit_network(pairs: &[&Pair], anchor: f32) -> Departure {
    const ITERATIONS: usize = 8;
    const PROBE: f32 = 0.1;
    let departure = |at: [f32; 2]| {
        let spreads = if at[0] + at[1] >= 0.0 { SPREADS_IF_WET } else { SPREADS_IF_DRY };
        Departure { common: spreads[0] * at[0], slope: spreads[1] * at[1], anchor }
    };
    let contrast = |pair: &Pair| pair.exposures[0].zip(pair.exposures[1]).map_or(0.0, |(a, b)| a - b);
    let variance = REDUNDANCY * pairs.iter().map(|pair| pair.weight * contrast(pair).powi(2)).sum::<f32>();
    if variance <= 0.0 {
        return departure([0.0; 2]);
    }
    let misfit = |at: [f32; 2]| -> f32 {
        let ratio = |pair: &Pair| pair.ratio(departure(at), 0.0).clamp(-LARGEST_RATIO, LARGEST_RATIO);
        pairs.iter().map(|pair| pair.weight * contrast(pair) * ratio(pair)).sum()
    };
    // Damped Gauss-Newton steps on misfit² / variance + |at|², with both parameters in their spreads.
    let mut at = [0.0; 2];
    for _ in 0..ITERATIONS {
        let here = misfit(at);
        let slopes =
            [[at[0] + PROBE, at[1]], [at[0], at[1] + PROBE]].map(|probe| (misfit(probe) - here) / PROBE);
        let gain = (slopes[0] * at[0] + slopes[1] * at[1] - here)
            / (slopes[0].powi(2) + slopes[1].powi(2) + variance);
        at = [0, 1]
            .map(|axis| at[axis].midpoint(gain * slopes[axis]).clamp(-SEARCHED as f32, SEARCHED as f32));
    }
    departure(at)
}

fn fit_link(pairs: &[Pair], departure: Departure, ladders: &Ladders) -> Match {
    let (shared, spread) =
        (departure.at(ladders.exposure), ladders.exposure.map_or(TRUNK_SPREAD, |_| LINK_SPREAD));
    if pairs.is_empty() {
        return Match { factor: shared.exp(), misfit: 0.0 };
    }
    let weight: f32 = pairs.iter().map(|pair| pair.weight).sum();
    let misfit =
        |own: f32| pairs.iter().map(|pair| pair.weight * pair.ratio(departure, own)).sum::<f32>() / weight;
    let variance = REDUNDANCY / weight + OTHER_CAUSES.powi(2);
    let own = most_probable(spread, variance, misfit);
    Match { factor: (shared + own).exp(), misfit: (misfit(own).powi(2) - variance).max(0.0).sqrt() }
}
