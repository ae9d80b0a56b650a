//! The radar's weight, adjustment and displacement, each from its own regression on the ground.

use super::cross_validation::{CrossValidation, Prediction};
use crate::kriging::system::LeftOut;
use crate::radar_filter::{REACH, RadarStencil, WIDTH};

/// The priors of the weight and the adjustment have mean 1 and these standard deviations (tuned on all cases).
const WEIGHT_DEVIATION: f64 = 0.1;
const ADJUSTMENT_DEVIATION: f64 = 0.4;
/// They widen by this times (1 − slope)², which gives the priors a heavy tail (tuned on simulations).
const HEAVY_TAIL: f64 = 0.5;

pub fn estimates(predictions: &[Prediction], weight: f32) -> Vec<f32> {
    predictions.iter().map(|prediction| (prediction.ground + weight * prediction.radar).max(0.0)).collect()
}

/// The w from 0 to 1 that best fits observed − ground estimate = w × (the radar's term), reweighted twice.
pub fn weight(validation: &CrossValidation, predictions: &[Prediction], start: f32) -> f32 {
    let reweighted = |weight: f32| {
        let terms = predictions.iter().map(|prediction| [prediction.ground, prediction.radar]);
        slope(validation, &terms.collect::<Vec<_>>(), &estimates(predictions, weight), WEIGHT_DEVIATION)
            .unwrap_or(start)
    };
    reweighted(reweighted(start))
}

/// The a from 0 to 1 that best fits observed − radar = a × (estimate − radar). It is small where the sensors'
/// differences from the radar are their own noise.
pub fn adjustment(validation: &CrossValidation, radar: &[Vec<f32>], estimates: &[f32]) -> f32 {
    let terms = validation.targets.iter().zip(estimates).map(|(target, &estimate)| {
        let alone = radar[target.fold].get(target.position).copied().unwrap_or(estimate);
        [alone, estimate - alone]
    });
    slope(validation, &terms.collect::<Vec<_>>(), estimates, ADJUSTMENT_DEVIATION).unwrap_or(1.0)
}

/// The s from 0 to 1 with which a + s b best predicts the targets, given [a, b] for each. Its prior has mean 1
/// and standard deviation `deviation`. None if b is zero throughout.
fn slope(validation: &CrossValidation, terms: &[[f32; 2]], estimates: &[f32], deviation: f64) -> Option<f32> {
    let weights = validation.robust_weights(estimates);
    let moment = |with: &dyn Fn(f32, f32) -> f32| {
        let targets = validation.targets.iter().zip(terms).zip(&weights);
        let terms = targets.map(|((target, [a, b]), weight)| weight * b * with(*b, target.observed - a));
        validation.per_sensor(&terms.collect::<Vec<_>>())
    };
    let (squares, products) = (moment(&|added, _| added), moment(&|_, residual| residual));
    let total = Some(squares.iter().sum::<f64>()).filter(|&total| total > 0.0)?;
    let slope = products.iter().sum::<f64>() / total;
    let scatter: f64 =
        squares.iter().zip(&products).map(|(square, product)| (product - slope * square).powi(2)).sum();
    let leverage: f64 = squares.iter().map(|square| (square / total).powi(2)).sum();
    let variance = scatter / (total * total) + leverage * leverage;
    // Most radars are near 1, but a useless one is far from it.
    let deviation = deviation + HEAVY_TAIL * (1.0 - slope.clamp(0.0, 1.0)).powi(2);
    let share = deviation.powi(2) / (deviation.powi(2) + variance);
    Some((1.0 + share * (slope - 1.0)).clamp(0.0, 1.0) as f32)
}

/// The shift that maximises (Σ x y)² / Σ x² with Σ x y > 0. At each target, x is the radar less its
/// interpolation from the other members, and y is the same for the ground.
#[inline(always)]
pub fn best_shift(validation: &CrossValidation, weights: &[LeftOut], estimates: &[f32]) -> [isize; 2] {
    /// Leaves room in the stencil for smoothing.
    const FARTHEST: isize = REACH - 2;
    let (mut squares, mut products) = ([[0.0f32; WIDTH]; WIDTH], [[0.0f32; WIDTH]; WIDTH]);
    let robust_weights = validation.robust_weights(estimates);
    for ((target, left_out), robust_weight) in validation.targets.iter().zip(weights).zip(robust_weights) {
        let fold = &validation.folds[target.fold];
        let Some(&&(mut anomaly)) = fold.stencils.get(target.position) else { continue };
        let mut residual = target.observed;
        for ((weight, stencil), ground) in left_out.weights.iter().zip(&fold.stencils).zip(&fold.ground) {
            residual -= weight * ground;
            let cells = anomaly.as_flattened_mut().iter_mut().zip(stencil.as_flattened());
            cells.for_each(|(anomaly, radar)| *anomaly -= weight * radar);
        }
        let sums = squares.as_flattened_mut().iter_mut().zip(products.as_flattened_mut());
        for ((square, product), anomaly) in sums.zip(binomial_smoothed(&anomaly).as_flattened()) {
            *square += robust_weight * anomaly * anomaly;
            *product += robust_weight * anomaly * residual;
        }
    }
    let explained = |shift: [isize; 2]| {
        let [row, column] = shift.map(|steps| (steps + REACH) as usize);
        products[row][column].max(0.0).powi(2) / squares[row][column].max(f32::MIN_POSITIVE)
    };
    let shifts =
        (-FARTHEST..=FARTHEST).flat_map(|row| (-FARTHEST..=FARTHEST).map(move |column| [row, column]));
    shifts.fold([0, 0], |best, shift| if explained(shift) > explained(best) { shift } else { best })
}

/// Smoothed by 1-2-1 each way, so that the noise of single cells does not pick the shift. Edges are zero.
#[inline(always)]
fn binomial_smoothed(stencil: &RadarStencil) -> RadarStencil {
    let mut smoothed = [[0.0; WIDTH]; WIDTH];
    for (rows, into) in stencil.windows(3).zip(&mut smoothed[1..]) {
        let line: [f32; WIDTH] = std::array::from_fn(|at| rows[0][at] + 2.0 * rows[1][at] + rows[2][at]);
        for (cells, into) in line.windows(3).zip(&mut into[1..]) {
            *into = cells[0] + 2.0 * cells[1] + cells[2];
        }
    }
    smoothed
}
