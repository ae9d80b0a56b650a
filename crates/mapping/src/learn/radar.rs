//! The radar's weight, adjustment and displacement, each from its own regression on the ground.

use super::contest::{Contest, Prediction};
use crate::kriging::system::LeftOut;
use crate::radar_filter::{Filter, REACH, WIDTH, Window};

/// Before any evidence, the weight and the adjustment are 1 with these standard deviations (tuned on all cases).
const WEIGHT_SPREAD: f64 = 0.1;
const ADJUSTMENT_SPREAD: f64 = 0.4;
/// A slope of 0 widens them by this much (tuned on simulations).
const HEAVY_TAIL: f64 = 0.5;

pub fn estimates(predictions: &[Prediction], weight: f32) -> Vec<f32> {
    predictions.iter().map(|prediction| (prediction.ground + weight * prediction.radar).max(0.0)).collect()
}

/// The slope of what the ground alone gets wrong on what the radar would add, from 0 to 1.
pub fn weight(contest: &Contest, predictions: &[Prediction], start: f32) -> f32 {
    let reweighted = |weight: f32| {
        let terms = predictions.iter().map(|prediction| [prediction.ground, prediction.radar]);
        slope(contest, &terms.collect::<Vec<_>>(), &estimates(predictions, weight), WEIGHT_SPREAD)
            .unwrap_or(start)
    };
    reweighted(reweighted(start))
}

/// The slope of what the radar alone gets wrong on what the sensors around would add, from 0 to 1. It is
/// small where their differences from the radar are their own noise.
pub fn adjustment(contest: &Contest, radar: &[Vec<f32>], estimates: &[f32]) -> f32 {
    let terms = contest.cases.iter().zip(estimates).map(|(case, &estimate)| {
        let alone = radar[case.trial].get(case.position).copied().unwrap_or(estimate);
        [alone, estimate - alone]
    });
    slope(contest, &terms.collect::<Vec<_>>(), estimates, ADJUSTMENT_SPREAD).unwrap_or(1.0)
}

/// The s from 0 to 1 with which a + s b best predicts the cases, given [a, b] for each. Beforehand it is
/// expected within `spread` of 1. None if b is zero throughout.
fn slope(contest: &Contest, terms: &[[f32; 2]], estimates: &[f32], spread: f64) -> Option<f32> {
    let influence = contest.influence(estimates);
    let moment = |with: &dyn Fn(f32, f32) -> f32| {
        let cases = contest.cases.iter().zip(terms).zip(&influence);
        let terms = cases.map(|((case, [a, b]), influence)| influence * b * with(*b, case.observed - a));
        contest.per_sensor(&terms.collect::<Vec<_>>())
    };
    let (squares, products) = (moment(&|added, _| added), moment(&|_, wrong| wrong));
    let total = Some(squares.iter().sum::<f64>()).filter(|&total| total > 0.0)?;
    let slope = products.iter().sum::<f64>() / total;
    let scatter: f64 =
        squares.iter().zip(&products).map(|(square, product)| (product - slope * square).powi(2)).sum();
    let leverage: f64 = squares.iter().map(|square| (square / total).powi(2)).sum();
    let variance = scatter / (total * total) + leverage * leverage;
    // Most radars are near 1, but a useless one is far from it.
    let spread = spread + HEAVY_TAIL * (1.0 - slope.clamp(0.0, 1.0)).powi(2);
    let share = spread.powi(2) / (spread.powi(2) + variance);
    Some((1.0 + share * (slope - 1.0)).clamp(0.0, 1.0) as f32)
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
