//! Leave-one-out cross-validation: the loss of a set of parameters, and the gain of one set over another.

use rayon::prelude::*;

use crate::interpolator::{Scheme, Structure};
use crate::kriging::system::LeftOut;
use crate::network::Network;
use crate::radar_error::RadarErrorModel;
use crate::radar_filter::{RadarStencil, filtered};
use crate::scale::DepthScale;

/// The loss is quadratic up to this many mean absolute errors and linear beyond, so one bad sensor decides
/// nothing (tuned by judgement).
const HUBER_THRESHOLD: f32 = 2.0;
/// The rain level of a fold is the mean of this many members nearest its centre (tuned by judgement).
const LEVEL_MEMBERS: usize = 12;

/// A cluster of sensors in one step.
pub struct Fold<'a> {
    pub members: Vec<usize>,
    /// Positions among the members.
    pub left_out: Vec<usize>,
    pub ground: Vec<f32>,
    /// Relative to a typical sensor.
    pub noise: Vec<f32>,
    /// Empty without radar.
    pub stencils: Vec<&'a RadarStencil>,
}

/// One sensor left out of one fold.
pub struct Target {
    pub fold: usize,
    pub position: usize,
    pub sensor: usize,
    pub observed: f32,
    /// 1 / √(rain level × (1 + relative noise)). Multiplied by this, the errors of all targets have a similar
    /// size.
    pub normaliser: f32,
}

/// The prediction of one target.
#[derive(Clone, Copy)]
pub struct Prediction {
    /// From the ground alone.
    pub ground: f32,
    /// What the radar adds at full weight.
    pub radar: f32,
}

/// The folds of a pool.
pub struct CrossValidation<'a> {
    pub network: &'a Network,
    pub scheme: &'a Scheme,
    pub scale: DepthScale,
    pub folds: Vec<Fold<'a>>,
    /// Fold by fold.
    pub targets: Vec<Target>,
    /// The positions of the targets, sensor by sensor.
    by_sensor: Vec<usize>,
    huber_threshold: f32,
}

impl<'a> CrossValidation<'a> {
    pub fn new(network: &'a Network, scheme: &'a Scheme, scale: DepthScale, folds: Vec<Fold<'a>>) -> Self {
        let mut targets = Vec::new();
        for (at, fold) in folds.iter().enumerate() {
            let inner = &fold.ground[..fold.ground.len().min(LEVEL_MEMBERS)];
            let level = inner.iter().sum::<f32>() / inner.len() as f32 + scale.floor();
            targets.extend(fold.left_out.iter().map(|&position| Target {
                fold: at,
                position,
                sensor: fold.members[position],
                observed: fold.ground[position],
                normaliser: (level * (1.0 + fold.noise[position])).sqrt().recip(),
            }));
        }
        let mut by_sensor: Vec<usize> = (0..targets.len()).collect();
        by_sensor.sort_by_key(|&at| targets[at].sensor);
        CrossValidation { network, scheme, scale, folds, targets, by_sensor, huber_threshold: f32::INFINITY }
    }

    /// Sets the threshold of the Huber loss from a first set of estimates.
    pub fn set_huber_threshold(&mut self, estimates: &[f32]) {
        let total: f32 = self.errors(estimates).map(f32::abs).sum();
        self.huber_threshold = (HUBER_THRESHOLD * total / estimates.len() as f32).max(1e-6);
    }

    /// For each target, the weights of the other members.
    pub fn weights(&self, structure: &Structure) -> Vec<LeftOut> {
        let of = |fold: &Fold| {
            self.scheme.leave_out(self.network, structure, &fold.members, &fold.noise, &fold.left_out)
        };
        self.folds.par_iter().with_min_len(8).flat_map_iter(of).collect()
    }

    /// For each fold, the filtered and scaled radar at its members; empty without radar.
    pub fn radar(&self, model: &RadarErrorModel) -> Vec<Vec<f32>> {
        let (taps, factor) = (model.filter.taps(), model.factor);
        let of =
            |fold: &Fold| fold.stencils.iter().map(|stencil| factor * filtered(stencil, &taps)).collect();
        self.folds.iter().map(of).collect()
    }

    /// What the `auto` merge would give for each target.
    pub fn predict(
        &self,
        weights: &[LeftOut],
        radar: &[Vec<f32>],
        model: &RadarErrorModel,
    ) -> Vec<Prediction> {
        let parts = |(fold, radar): (&Fold, &Vec<f32>)| -> Vec<[f32; 2]> {
            let pairs = fold.ground.iter().zip(radar);
            pairs.map(|(&ground, &radar)| model.residual(ground, radar, self.scale)).collect()
        };
        let parts: Vec<Vec<[f32; 2]>> = self.folds.iter().zip(radar).map(parts).collect();
        let predict = |(target, left_out): (&Target, &LeftOut)| {
            let ground =
                left_out.weights.iter().zip(&self.folds[target.fold].ground).map(|(w, z)| w * z).sum();
            let Some(&own) = radar[target.fold].get(target.position) else {
                return Prediction { ground, radar: 0.0 };
            };
            let mut sums = [0.0; 2];
            for (weight, part) in left_out.weights.iter().zip(&parts[target.fold]) {
                sums.iter_mut().zip(part).for_each(|(sum, part)| *sum += weight * part);
            }
            let merged = own + sums[0] + model.error_scale(own, self.scale) * sums[1];
            Prediction { ground, radar: merged - ground }
        };
        self.targets.iter().zip(weights).map(predict).collect()
    }

    fn errors(&self, estimates: &[f32]) -> impl Iterator<Item = f32> {
        let pairs = self.targets.iter().zip(estimates);
        pairs.map(|(target, estimate)| target.normaliser * (target.observed - estimate))
    }

    /// The weight of each target in iteratively reweighted least squares on the Huber loss.
    pub fn robust_weights(&self, estimates: &[f32]) -> Vec<f32> {
        let excess = self.errors(estimates).map(|error| (error.abs() / self.huber_threshold).max(1.0));
        self.targets.iter().zip(excess).map(|(target, excess)| target.normaliser.powi(2) / excess).collect()
    }

    /// The Huber loss of each sensor.
    pub fn losses(&self, estimates: &[f32]) -> Vec<f64> {
        let huber = |error: f32| {
            let within = error.abs().min(self.huber_threshold);
            within * (2.0 * error.abs() - within)
        };
        self.per_sensor(&self.errors(estimates).map(huber).collect::<Vec<_>>())
    }

    /// Sums a value for each target by sensor. One sensor's errors persist from step to step, so it is the
    /// sensors that count as independent evidence.
    pub fn per_sensor(&self, values: &[f32]) -> Vec<f64> {
        let sensors = self.by_sensor.chunk_by(|&a, &b| self.targets[a].sensor == self.targets[b].sensor);
        sensors.map(|targets| targets.iter().map(|&at| f64::from(values[at])).sum()).collect()
    }
}

/// Σ d − `standard_errors` × √(Σ d²), where d is a sensor's `current` loss less its loss with the `candidate`.
pub fn gain(current: &[f64], candidate: &[f64], standard_errors: f64) -> f64 {
    let differences = current.iter().zip(candidate).map(|(current, candidate)| current - candidate);
    let (sum, squares) = differences
        .fold((0.0, 0.0), |(sum, squares), difference| (sum + difference, squares + difference * difference));
    sum - standard_errors * f64::sqrt(squares)
}
