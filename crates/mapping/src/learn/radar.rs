//! The radar's weight and displacement, each from its own regression on the ground.

use super::contest::{Contest, Prediction};
use super::window::{Filter, REACH, WIDTH, Window};
use crate::kriging::system::LeftOut;

/// Before any evidence, the weight is 1 with this standard deviation.
const WEIGHT_SPREAD: f64 = 0.4;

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
