//! `auto` without phase: the most probable attenuation of all rays at once.
//!
//! The unknown of a ray is its saturation, as a logit. Whatever value that takes, the ray is finite, so nothing can
//! diverge. Five kinds of evidence choose the values, by robust least squares:
//!
//! - **Prior.** The `a` that a ray implies lies near a field that varies smoothly around the radar.
//! - **Streaks.** Attenuation makes radial streaks, and rain does not. After correction, a ray should lie between its
//!   neighbours. This decides deep in a storm, where `a` would have to be known to 1 %.
//! - **Links.** Each should read what the corrected sweep predicts, up to a bias that all share.
//! - **Shape.** Along a ray, cells are rounded, rain is seldom very strong, and rain behind a storm is like rain
//!   elsewhere in the sweep. These are weak, but they act on a whole sector, which streaks do not.
//! - **Background.** The sweep should be like the scans before and after, moved along with the rain.
//!
//! So each sweep is inverted twice: on its own for a first guess, and again with the first guesses of the others as
//! its background. No final result feeds another, so nothing reaches beyond the window.
//!
//! Unmarked constants are tuned on simulated storms, `xband-twin` and the BoXPol sweep.

mod background;
mod blocks;
mod echoes;
mod first_guess;
mod normal;
mod tracking;

use background::Background;
use blocks::Blocks;
use echoes::Echoes;
pub(super) use first_guess::FirstGuess;
use isohyet_core::Point;
use normal::Normal;

use super::Scan;
use super::coefficient::{SHARED_LINK_ERROR, robust_weight};

/// The prior standard deviation of the sweep's ln a. Left free, it would rise until some ray saturates, where any
/// streak can be fitted, even in light rain.
const LOG_A_STD: f64 = 0.04;
/// The field of ln a has a knot every 10 degrees.
const KNOTS: usize = 36;
/// Its standard deviation within a sweep, and its correlation length in metres.
const FIELD_STD: f64 = 0.11;
const FIELD_RANGE: f64 = 30_000.0;
/// The standard deviation of a ray's ln a about the field, through noise and small cells.
const RAY_STD: f64 = 0.085;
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
/// From too little correction the cost is flat and the search stalls, so it starts with ln a this much too high.
const START_ABOVE: f64 = 0.06;
/// No ray starts with a higher saturation, which is about 16 dB.
const START_SATURATION: f64 = 0.95;
/// The search ends after so many steps, or when no unknown changes by more than `CONVERGED`.
const MOST_ITERATIONS: usize = 12;
const CONVERGED: f64 = 0.02;

struct Inversion<'a> {
    scan: &'a Scan<'a>,
    blocks: Blocks,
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

/// The sweep as corrected without other scans, given the logarithm of its overall `a`.
pub(super) fn first_guess(scan: &Scan, log_a: f64) -> FirstGuess {
    let inversion = Inversion::new(scan);
    FirstGuess::new(scan, &inversion.blocks, inversion.solve(log_a, || None), log_a)
}

/// The saturation of each row of the sweep. `guesses` are its own first guess and then those of other scans, nearest
/// in time first.
pub(super) fn saturations(scan: &Scan, log_a: f64, guesses: &[&FirstGuess]) -> Vec<f64> {
    if let [own] = guesses
        && own.log_a == log_a
    {
        // With nothing new to go by, a second inversion would repeat the first.
        return own.saturations.clone();
    }
    let inversion = Inversion::new(scan);
    inversion.solve(log_a, || match guesses {
        [] | [_] => None,
        [own, others @ ..] => Some(background::from_scans(&inversion.blocks, own, others, log_a)),
    })
}

impl<'a> Inversion<'a> {
    fn new(scan: &'a Scan) -> Self {
        Inversion { scan, blocks: Blocks::new(scan) }
    }

    fn index(&self, shared: Shared) -> usize {
        self.blocks.rays.len() + KNOTS + shared as usize
    }

    /// Hitschfeld and Bordan's solution, with a bound.
    fn start(&self, log_a: f64) -> Vec<f64> {
        let saturations = self.blocks.rays.iter().map(|ray| (log_a.exp() * ray.total).min(START_SATURATION));
        let logits = saturations.map(|saturation| (saturation / (1.0 - saturation)).ln());
        logits.chain([0.0; KNOTS + 2]).chain([log_a]).collect()
    }

    /// The saturation of each row of the sweep. The background is made only if there is something to invert.
    fn solve(&self, log_a: f64, background: impl FnOnce() -> Option<Background>) -> Vec<f64> {
        let is_attenuated = self.blocks.rays.iter().any(|ray| log_a.exp() * ray.total >= NEGLIGIBLE);
        let optimum = is_attenuated.then(|| self.optimum(log_a, background().as_ref())).flatten();
        let of_rays = self.saturations_of(&optimum.unwrap_or_else(|| self.start(log_a)));
        let mut saturations = vec![0.0; self.blocks.ranks.len()];
        for (ray, saturation) in self.blocks.rays.iter().zip(of_rays) {
            saturations[ray.row] = saturation;
        }
        saturations
    }

    fn saturations_of(&self, unknowns: &[f64]) -> Vec<f64> {
        unknowns[..self.blocks.rays.len()].iter().copied().map(logistic).collect()
    }

    /// The most probable unknowns, by Gauss-Newton steps.
    fn optimum(&self, log_a: f64, background: Option<&Background>) -> Option<Vec<f64>> {
        let mut unknowns = self.start(log_a + START_ABOVE);
        for _ in 0..MOST_ITERATIONS {
            let mut normal = Normal::new(unknowns.len());
            self.add_prior_of_a(&mut normal, &unknowns, log_a);
            let echoes = Echoes::new(&self.blocks, &self.scan.paths, &self.saturations_of(&unknowns));
            echoes.constrain_in_range(&mut normal);
            echoes.constrain_in_azimuth(&mut normal);
            if let Some(background) = background {
                echoes.constrain_in_time(&mut normal, background);
            }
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
        let (paths, ranks) = (&self.scan.paths, &self.blocks.ranks);
        let (bias, gates) = (self.index(Shared::LinkBias), paths.shape().1);
        normal.add(&[(bias, 1.0)], unknowns[bias], SHARED_LINK_ERROR.powi(-2));
        for link in &self.scan.crossings {
            let (mut predicted, mut slopes) = (0.0, Vec::<(usize, f64)>::new());
            for &(row, gate) in &link.cells {
                let (rank, saturation) = (ranks[row], logistic(unknowns[ranks[row]]));
                let part = link.part(paths.specific((row, gate), 0..gates, saturation));
                let so_far = saturation * paths.over(row, 0..gate) / self.blocks.rays[rank].total;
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
