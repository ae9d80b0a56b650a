//! `auto` without phase: the most probable attenuation of all rays at once.
//!
//! The unknown of a ray is its saturation, as a logit. Whatever value that takes, the ray is finite, so nothing can
//! diverge. Four kinds of evidence choose the values, by robust least squares:
//!
//! - **Prior.** The `a` that a ray implies lies near a field that varies smoothly around the radar.
//! - **Streaks.** Attenuation makes radial streaks, and rain does not. After correction, a ray should lie between its
//!   neighbours. This decides deep in a storm, where `a` would have to be known to 1 %.
//! - **Links.** Each should read what the corrected sweep predicts, up to a bias that all share.
//! - **Level.** Far weaker than the others: rain behind a storm is like rain elsewhere in the sweep.
//!
//! Unmarked constants are tuned on simulated storms and `xband-twin`.

mod blocks;
mod echoes;
mod normal;

use blocks::Blocks;
use isohyet_core::Point;
use normal::Normal;

use super::Scan;
use super::coefficient::{SHARED_LINK_ERROR, robust_weight};
use super::links::Crossing;
use super::path::PathIntegrals;

/// The prior standard deviation of the sweep's ln a. Left free, it would rise until some ray saturates, where any
/// streak can be fitted, even in light rain.
const LOG_A_STD: f64 = 0.04;
/// The field of ln a has a knot every 10 degrees.
const KNOTS: usize = 36;
/// Its standard deviation within a sweep, and its correlation length in metres.
const FIELD_STD: f64 = 0.12;
const FIELD_RANGE: f64 = 30_000.0;
/// The standard deviation of a ray's ln a about the field, through noise and small cells.
const RAY_STD: f64 = 0.06;
/// The standard deviation of d(ln a)/d(dBZ): its value if the exponent b is wrong by 0.035.
const SLOPE_STD: f64 = 0.008;
/// The dBZ at which that slope has no effect.
const REFERENCE_DBZ: f64 = 35.0;
/// The optimum overcorrects, since a nearly saturated ray can fit any noise. Adding c s^n to the gradient of each
/// logit, with s the saturation, removes that bias. These are c and n; it sets in near 10 dB.
const BIAS_CORRECTION: (f64, i32) = (0.07, 8);
/// The logit at which a ray costs about 50 dB. No echo comes back from there.
const LARGEST_LOGIT: f64 = 9.0;
/// If no ray's saturation reaches this, none costs 0.3 dB and there is nothing to invert.
const NEGLIGIBLE: f64 = 0.05;
const MOST_ITERATIONS: usize = 25;
const CONVERGED: f64 = 0.02;

pub(super) struct Inversion<'a> {
    paths: &'a PathIntegrals,
    links: &'a [Crossing],
    blocks: Blocks,
    /// The place in `blocks.rays` of each row of the sweep.
    ranks: Vec<usize>,
}

/// The unknowns in order: a logit for each ray, the knots, and then these three.
#[derive(Clone, Copy)]
enum Shared {
    Slope,
    LinkBias,
    LogA,
}

fn logistic(logit: f64) -> f64 {
    1.0 / (1.0 + (-logit).exp())
}

impl<'a> Inversion<'a> {
    pub fn new(scan: &'a Scan) -> Self {
        let (paths, links, blocks) = (&scan.paths, &scan.crossings, Blocks::new(scan));
        let mut ranks = vec![0; paths.shape().0];
        blocks.rays.iter().enumerate().for_each(|(rank, ray)| ranks[ray.row] = rank);
        Inversion { paths, links, blocks, ranks }
    }

    /// The saturation of each row of the sweep, given the logarithm of its overall `a`.
    pub fn saturations(&self, log_a: f64) -> Vec<f64> {
        let unknowns = self.solve(log_a).unwrap_or_else(|| self.start(log_a));
        let mut saturations = vec![0.0; self.ranks.len()];
        for (ray, &logit) in self.blocks.rays.iter().zip(&unknowns) {
            saturations[ray.row] = logistic(logit);
        }
        saturations
    }

    fn index(&self, shared: Shared) -> usize {
        self.blocks.rays.len() + KNOTS + shared as usize
    }

    /// Hitschfeld and Bordan's solution, bounded at about 16 dB.
    fn start(&self, log_a: f64) -> Vec<f64> {
        let saturations = self.blocks.rays.iter().map(|ray| (log_a.exp() * ray.total).min(0.95));
        let logits = saturations.map(|saturation| (saturation / (1.0 - saturation)).ln());
        logits.chain([0.0; KNOTS + 2]).chain([log_a]).collect()
    }

    /// By Gauss-Newton steps.
    fn solve(&self, log_a: f64) -> Option<Vec<f64>> {
        let rays = &self.blocks.rays;
        if rays.iter().all(|ray| log_a.exp() * ray.total < NEGLIGIBLE) {
            return None;
        }
        // From too little correction the cost is flat and the search stalls, so it starts from too much.
        let mut unknowns = self.start(log_a + FIELD_STD);
        for _ in 0..MOST_ITERATIONS {
            let mut normal = Normal::new(unknowns.len());
            self.add_prior_of_a(&mut normal, &unknowns, log_a);
            let saturations: Vec<_> = unknowns[..rays.len()].iter().map(|&logit| logistic(logit)).collect();
            echoes::add(&mut normal, &self.blocks, self.paths, &saturations);
            self.add_links(&mut normal, &unknowns);
            let step = normal.solve()?;
            for (value, step) in unknowns.iter_mut().zip(&step) {
                *value = (*value + step.clamp(-1.0, 1.0)).min(LARGEST_LOGIT);
            }
            if step.iter().all(|step| step.abs() < CONVERGED) {
                break;
            }
        }
        Some(unknowns)
    }

    fn add_prior_of_a(&self, normal: &mut Normal, unknowns: &[f64], prior: f64) {
        /// Keeps the equations regular where a ray is so saturated that nothing else constrains it.
        const DAMPING: f64 = 0.01;
        let (rays, dbz_slope, log_a) =
            (&self.blocks.rays, self.index(Shared::Slope), self.index(Shared::LogA));
        let knot = |knot: usize| rays.len() + knot % KNOTS;
        let mut centres = [(0.0, 0.0, f64::MIN_POSITIVE); KNOTS];
        for (rank, ray) in rays.iter().enumerate() {
            let (at, saturation) = (ray.azimuth / 360.0 * KNOTS as f64, logistic(unknowns[rank]));
            let field = [
                (knot(at as usize), at.fract() - 1.0),
                (knot(at as usize + 1), -at.fract()),
                (dbz_slope, REFERENCE_DBZ - ray.strength),
                (log_a, -1.0),
            ];
            let residual = (saturation / ray.total).ln()
                + field.iter().map(|&(at, slope)| slope * unknowns[at]).sum::<f64>();
            let weight = RAY_STD.powi(-2);
            normal.add(&[(rank, 1.0 - saturation), field[0], field[1], field[2], field[3]], residual, weight);
            let bias = BIAS_CORRECTION.0 * saturation.powi(BIAS_CORRECTION.1);
            normal.add(&[(rank, 1.0)], bias / DAMPING, DAMPING);
            let (x, y, total) = &mut centres[at.round() as usize % KNOTS];
            (*x, *y) = (*x + ray.total * ray.centre.x, *y + ray.total * ray.centre.y);
            *total += ray.total;
        }
        let centres = centres.map(|(x, y, weight)| Point { x: x / weight, y: y / weight });
        for this in 0..KNOTS {
            let apart = centres[this].distance(centres[(this + 1) % KNOTS]).max(FIELD_RANGE / 100.0);
            let (correlation, [a, b]) = ((-apart / FIELD_RANGE).exp(), [knot(this), knot(this + 1)]);
            let weight = 1.0 / (FIELD_STD.powi(2) * (1.0 - correlation * correlation));
            normal.add(&[(a, -correlation), (b, 1.0)], unknowns[b] - correlation * unknowns[a], weight);
        }
        normal.add(&[(dbz_slope, 1.0)], unknowns[dbz_slope], SLOPE_STD.powi(-2));
        normal.add(&[(log_a, 1.0)], unknowns[log_a] - prior, LOG_A_STD.powi(-2));
    }

    fn add_links(&self, normal: &mut Normal, unknowns: &[f64]) {
        let (bias, gates) = (self.index(Shared::LinkBias), self.paths.shape().1);
        normal.add(&[(bias, 1.0)], unknowns[bias], SHARED_LINK_ERROR.powi(-2));
        for link in self.links {
            let (mut predicted, mut slopes) = (0.0, Vec::<(usize, f64)>::new());
            for &(row, gate) in &link.cells {
                let (rank, saturation) = (self.ranks[row], logistic(unknowns[self.ranks[row]]));
                let part = link.part(self.paths.specific((row, gate), 0..gates, saturation));
                let so_far = saturation * self.paths.over(row, 0..gate) / self.blocks.rays[rank].total;
                let slope = part * link.exponent * (1.0 - saturation) / (1.0 - so_far);
                predicted += part;
                match slopes.iter_mut().find(|known| known.0 == rank) {
                    Some(known) => known.1 += slope,
                    None => slopes.push((rank, slope)),
                }
            }
            if predicted > 0.0 {
                slopes.iter_mut().for_each(|slope| slope.1 /= predicted);
                slopes.push((bias, 1.0));
                let residual = (predicted / link.measured).ln() + unknowns[bias];
                normal.add(&slopes, residual, robust_weight(residual, link.error(link.measured)));
            }
        }
    }
}
