//! Alpha from the sweep alone.
//!
//! Rain of equal KDP has equal intrinsic reflectivity, wherever it is. But behind a phase shift Φ it looks weaker by
//! alpha Φ. So in the regression ln(dΦ/dr) = c + p Z' + q Φ over the whole sweep, alpha is q / p. Neither the radar's
//! calibration nor the exponent b enters. It is the idea of the self-consistent method (Bringi et al. 2001), pooled
//! over all rays so that moderate rain is enough. Unmarked constants are tuned on simulated storms and `xband-twin`.

use nalgebra::{Matrix3, Vector3};

use super::coefficient::Estimate;
use super::path::PathIntegrals;
use crate::phase::Phase;

/// Weaker rain, in dBZ, has hardly any KDP.
const LEAST_ECHO: f64 = 25.0;
/// Measured echoes above this many dBZ may be hail.
const MOST_ECHO: f64 = 52.0;
/// Error of the rise from block to block: noise in degrees, and scatter of drop sizes as a share.
const NOISE: f64 = 1.5;
const SCATTER: f64 = 0.25;
/// Errors of neighbouring blocks and rays are correlated; about this many make one independent sample.
const SAMPLES_PER_INDEPENDENT: f64 = 20.0;
const FEWEST_SAMPLES: usize = 200;
const MOST_ITERATIONS: usize = 25;

/// The ratio of alpha to the `prior` one. None if the sweep does not determine it.
pub(super) fn ratio(phase: &Phase, paths: &PathIntegrals, prior: f64) -> Option<Estimate> {
    let samples = samples(phase, paths, prior);
    if samples.len() < FEWEST_SAMPLES {
        return None;
    }
    let mut fit = Vector3::new(0.0, 1.0, prior) / paths.scale;
    let measured: f64 = samples.iter().fold(0.0, |sum, (_, rise)| sum + rise);
    let expected: f64 = samples.iter().fold(0.0, |sum, (terms, _)| sum + terms.dot(&fit).exp());
    fit[0] = (measured / expected).ln();
    let mut covariance = Matrix3::zeros();
    for _ in 0..MOST_ITERATIONS {
        let (mut information, mut score) = (Matrix3::zeros(), Vector3::zeros());
        for (terms, rise) in &samples {
            let expected = terms.dot(&fit).exp();
            let weight = super::coefficient::robust_weight(rise - expected, NOISE.hypot(SCATTER * expected));
            information += terms * terms.transpose() * (weight * expected * expected);
            score += terms * (weight * expected * (rise - expected));
        }
        covariance = information.try_inverse()?;
        let step = covariance * score;
        let size = (step[0].abs()).max(20.0 * step[1].abs()).max(20.0 * step[2].abs() / prior);
        fit += step / size.max(1.0);
        if size < 1e-3 {
            break;
        }
    }
    let (alpha, b) = (fit[2] / fit[1], fit[1] * 10.0 / std::f64::consts::LN_10);
    let slope = Vector3::new(0.0, -1.0 / fit[1], 1.0 / fit[2]);
    let variance = SAMPLES_PER_INDEPENDENT * slope.dot(&(covariance * slope)) * (alpha / prior).powi(2);
    let is_rain = (0.4..=1.3).contains(&b) && (prior / 3.0..=prior * 3.0).contains(&alpha);
    (is_rain && variance > 0.0).then(|| Estimate { value: alpha / prior, variance })
}

/// For each pair of adjacent blocks: the terms (1, Z', Φ) between them, and the rise for one block's length.
fn samples(phase: &Phase, paths: &PathIntegrals, prior: f64) -> Vec<(Vector3<f64>, f64)> {
    let mut samples = Vec::new();
    for (ray, blocks) in phase.rays.iter().enumerate() {
        for pair in blocks.windows(2).filter(|pair| pair[1].at - pair[0].at == phase.block) {
            let power =
                paths.over(ray, pair[0].at..pair[1].at) * paths.scale / (paths.two_way * phase.block as f64);
            let (dbz, shift) =
                (paths.scale * power.ln(), f64::from(pair[0].measured + pair[1].measured) / 2.0);
            if dbz + prior * shift >= LEAST_ECHO && dbz <= MOST_ECHO {
                let rise = f64::from(pair[1].measured - pair[0].measured);
                samples.push((Vector3::new(1.0, dbz - 35.0, shift), rise));
            }
        }
    }
    samples
}
