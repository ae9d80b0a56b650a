//! The radar's bias, weight and displacement, each from its own regression on the ground.

use super::contest::{Contest, Prediction};
use super::window::{Filter, REACH, WIDTH, Window};
use crate::Sample;
use crate::kriging::system::LeftOut;
use crate::merge::mean_field::LARGEST_FACTOR;
use crate::scale::Scale;

/// Before any evidence, the logarithm of a radar's bias has this standard deviation.
const BIAS_SPREAD: f64 = 0.6;
/// The same for one sensor's total against the radar's above it.
const PAIR_SPREAD: f64 = 0.5;
/// A sensor and the radar that differ by this factor do not see the same rain.
const BLIND: f64 = 20.0;
/// Before any evidence, the weight is 1 with this standard deviation.
const WEIGHT_SPREAD: f64 = 0.4;

/// Σ ground / Σ radar over a pool, drawn towards 1 as far as the sensors leave it in doubt. Sensors where
/// one of the two is all but blind are left out: they show a blocked beam or clutter, not a bias.
pub fn factor(pool: &[&Sample], scale: Scale) -> f32 {
    let pairs = |sensor: usize| {
        let pairs =
            pool.iter().map(move |sample| [sample.ground[sensor], sample.radar[sensor]].map(f64::from));
        pairs.filter(|[ground, radar]| ground + radar > 0.0)
    };
    let total = |sensor| pairs(sensor).fold([0.0; 2], |sum, pair| [sum[0] + pair[0], sum[1] + pair[1]]);
    let sensors = 0..pool.first().map_or(0, |sample| sample.ground.len());
    let mut totals: Vec<(usize, [f64; 2])> = sensors.map(|sensor| (sensor, total(sensor))).collect();
    totals.retain(|&(_, [ground, radar])| ground.min(radar) * BLIND > ground.max(radar));
    if totals.is_empty() {
        return 1.0;
    }
    let [ground, radar] = [0, 1].map(|side| totals.iter().map(|(_, total)| total[side]).sum::<f64>());
    // The variance of the logarithm of the ratio. A sensor's steps may err together or cancel by chance.
    let squared = |pair: [f64; 2]| (pair[0] / ground - pair[1] / radar).powi(2);
    let scatter: f64 =
        totals.iter().map(|&(at, total)| squared(total).max(pairs(at).map(squared).sum())).sum();
    // A few sensors may agree by chance, and a trace of rain says little.
    let leverage: f64 = totals.iter().map(|(_, total)| (total[0] / ground).powi(2)).sum();
    let doubt = scatter + (PAIR_SPREAD * leverage).powi(2) + (f64::from(scale.floor()) / ground).powi(2);
    let believed = BIAS_SPREAD.powi(2) / (BIAS_SPREAD.powi(2) + doubt);
    // Too large a factor costs more than one that is as much too small.
    let factor = (believed * ((ground / radar).ln() - doubt)).exp() as f32;
    factor.clamp(1.0 / LARGEST_FACTOR, LARGEST_FACTOR)
}

pub fn estimates(predictions: &[Prediction], weight: f32) -> Vec<f32> {
    predictions.iter().map(|prediction| (prediction.ground + weight * prediction.radar).max(0.0)).collect()
}

/// The slope of what the ground alone gets wrong on what the radar would add, from 0 to 1.
pub fn weight(contest: &Contest, predictions: &[Prediction], start: f32) -> f32 {
    let mut weight = start;
    for _reweighting in 0..2 {
        let influence = contest.influence(&estimates(predictions, weight));
        let moment = |with: &dyn Fn(f32, f32) -> f32| {
            let cases = contest.cases.iter().zip(predictions).zip(&influence);
            let terms = cases
                .map(|((case, p), influence)| influence * p.radar * with(p.radar, case.observed - p.ground));
            contest.per_sensor(&terms.collect::<Vec<_>>())
        };
        let (squares, products) = (moment(&|added, _| added), moment(&|_, wrong| wrong));
        let total: f64 = squares.iter().sum();
        if total <= 0.0 {
            return start;
        }
        let slope = products.iter().sum::<f64>() / total;
        let scatter: f64 =
            squares.iter().zip(&products).map(|(square, product)| (product - slope * square).powi(2)).sum();
        let leverage: f64 = squares.iter().map(|square| (square / total).powi(2)).sum();
        let doubt = scatter / (total * total) + leverage * leverage;
        let believed = WEIGHT_SPREAD.powi(2) / (WEIGHT_SPREAD.powi(2) + doubt);
        weight = (1.0 + believed * (slope - 1.0)).clamp(0.0, 1.0) as f32;
    }
    weight
}

/// The shift at which the radar's detail best explains what the ground alone gets wrong.
pub fn best_shift(contest: &Contest, weights: &[LeftOut], estimates: &[f32]) -> [isize; 2] {
    /// Leaves room in the window for smoothing.
    const FARTHEST: isize = REACH - 2;
    let (mut squares, mut products) = ([[0.0f32; WIDTH]; WIDTH], [[0.0f32; WIDTH]; WIDTH]);
    for ((case, left_out), influence) in contest.cases.iter().zip(weights).zip(contest.influence(estimates)) {
        let trial = &contest.trials[case.trial];
        let Some(&&(mut detail)) = trial.windows.get(case.position) else { continue };
        let mut wrong = case.observed;
        for ((weight, window), ground) in left_out.weights.iter().zip(&trial.windows).zip(&trial.ground) {
            wrong -= weight * ground;
            let cells = detail.as_flattened_mut().iter_mut().zip(window.as_flattened());
            cells.for_each(|(detail, radar)| *detail -= weight * radar);
        }
        let sums = squares.as_flattened_mut().iter_mut().zip(products.as_flattened_mut());
        for ((square, product), detail) in sums.zip(softened(&detail).as_flattened()) {
            *square += influence * detail * detail;
            *product += influence * detail * wrong;
        }
    }
    let gain = |shift: [isize; 2]| {
        let [row, column] = shift.map(|steps| (steps + REACH) as usize);
        products[row][column].max(0.0).powi(2) / squares[row][column].max(f32::MIN_POSITIVE)
    };
    let shifts =
        (-FARTHEST..=FARTHEST).flat_map(|row| (-FARTHEST..=FARTHEST).map(move |column| [row, column]));
    shifts.fold(Filter::default().shift, |best, shift| if gain(shift) > gain(best) { shift } else { best })
}

/// Smoothed by 1-2-1 each way, so that the noise of single cells does not pick the shift. Edges are zero.
fn softened(window: &Window) -> Window {
    let mut softened = [[0.0; WIDTH]; WIDTH];
    for (rows, into) in window.windows(3).zip(&mut softened[1..]) {
        let line: [f32; WIDTH] = std::array::from_fn(|at| rows[0][at] + 2.0 * rows[1][at] + rows[2][at]);
        for (cells, into) in line.windows(3).zip(&mut into[1..]) {
            *into = cells[0] + 2.0 * cells[1] + cells[2];
        }
    }
    softened
}
