//! Scoring parameters by how well they predict the sensors that are left out, and comparing the scores.

use rayon::prelude::*;

use crate::interpolator::{Interpolator, Structure};
use crate::kriging::system::LeftOut;
use crate::network::Network;
use crate::radar_error::Trust;
use crate::radar_filter::{Filter, Window, filtered};
use crate::scale::Scale;

/// An error counts in full up to this many mean errors and linearly beyond, so one bad sensor decides nothing.
const TOLERANCE: f32 = 2.0;

/// A cluster of sensors in one step.
pub struct Trial<'a> {
    pub members: Vec<usize>,
    /// Positions among the members.
    pub left_out: Vec<usize>,
    pub ground: Vec<f32>,
    /// Relative to a typical sensor.
    pub noise: Vec<f32>,
    /// Empty without radar.
    pub windows: Vec<&'a Window>,
}

/// One sensor left out of one trial.
pub struct Case {
    pub trial: usize,
    pub position: usize,
    pub sensor: usize,
    pub observed: f32,
    /// Turns its error into one of the size that is usual for its noise and for the rain around it.
    pub importance: f32,
}

/// The prediction of one case.
#[derive(Clone, Copy)]
pub struct Prediction {
    /// From the ground alone.
    pub ground: f32,
    /// What the radar adds at full weight.
    pub radar: f32,
}

/// The trials of a pool.
pub struct Contest<'a> {
    pub network: &'a Network,
    pub interpolator: &'a Interpolator,
    pub scale: Scale,
    pub trials: Vec<Trial<'a>>,
    /// Trial by trial.
    pub cases: Vec<Case>,
    /// The positions of the cases, sensor by sensor.
    by_sensor: Vec<usize>,
    tolerance: f32,
}

impl<'a> Contest<'a> {
    pub fn new(
        network: &'a Network,
        interpolator: &'a Interpolator,
        scale: Scale,
        trials: Vec<Trial<'a>>,
    ) -> Self {
        let mut cases = Vec::new();
        for (at, trial) in trials.iter().enumerate() {
            let inner = &trial.ground[..trial.ground.len().min(12)];
            let level = inner.iter().sum::<f32>() / inner.len() as f32 + scale.floor();
            cases.extend(trial.left_out.iter().map(|&position| Case {
                trial: at,
                position,
                sensor: trial.members[position],
                observed: trial.ground[position],
                importance: (level * (1.0 + trial.noise[position])).sqrt().recip(),
            }));
        }
        let mut by_sensor: Vec<usize> = (0..cases.len()).collect();
        by_sensor.sort_by_key(|&at| cases[at].sensor);
        Contest { network, interpolator, scale, trials, cases, by_sensor, tolerance: f32::INFINITY }
    }

    /// Sets what counts as a large error from a first set of estimates.
    pub fn calibrate(&mut self, estimates: &[f32]) {
        let total: f32 = self.errors(estimates).map(f32::abs).sum();
        self.tolerance = (TOLERANCE * total / estimates.len() as f32).max(1e-6);
    }

    /// For each case, the weights of the other members.
    pub fn weights(&self, structure: &Structure) -> Vec<LeftOut> {
        let of = |trial: &Trial| {
            self.interpolator.leave_out(
                self.network,
                structure,
                &trial.members,
                &trial.noise,
                &trial.left_out,
            )
        };
        self.trials.par_iter().with_min_len(8).flat_map_iter(of).collect()
    }

    /// For each trial, the filtered and scaled radar at its members; empty without radar.
    pub fn radar(&self, filter: Filter, factor: f32) -> Vec<Vec<f32>> {
        let taps = filter.taps();
        let of =
            |trial: &Trial| trial.windows.iter().map(|window| factor * filtered(window, &taps)).collect();
        self.trials.iter().map(of).collect()
    }

    /// What the `auto` merge would give for each case.
    pub fn predict(&self, weights: &[LeftOut], radar: &[Vec<f32>], trust: &Trust) -> Vec<Prediction> {
        let parts = |(trial, radar): (&Trial, &Vec<f32>)| -> Vec<[f32; 2]> {
            trial
                .ground
                .iter()
                .zip(radar)
                .map(|(&ground, &radar)| trust.residual(ground, radar, self.scale))
                .collect()
        };
        let parts: Vec<Vec<[f32; 2]>> = self.trials.iter().zip(radar).map(parts).collect();
        let predict = |(case, left_out): (&Case, &LeftOut)| {
            let ground =
                left_out.weights.iter().zip(&self.trials[case.trial].ground).map(|(w, z)| w * z).sum();
            let Some(&own) = radar[case.trial].get(case.position) else {
                return Prediction { ground, radar: 0.0 };
            };
            let mut sums = [0.0; 2];
            for (weight, part) in left_out.weights.iter().zip(&parts[case.trial]) {
                sums.iter_mut().zip(part).for_each(|(sum, part)| *sum += weight * part);
            }
            Prediction { ground, radar: own + sums[0] + trust.spread(own, self.scale) * sums[1] - ground }
        };
        self.cases.iter().zip(weights).map(predict).collect()
    }

    fn errors(&self, estimates: &[f32]) -> impl Iterator<Item = f32> {
        self.cases.iter().zip(estimates).map(|(case, estimate)| case.importance * (case.observed - estimate))
    }

    /// The weight of each case in a least-squares step towards the least loss.
    pub fn influence(&self, estimates: &[f32]) -> Vec<f32> {
        let cases = self.cases.iter().zip(self.errors(estimates));
        cases.map(|(case, error)| case.importance.powi(2) / (error.abs() / self.tolerance).max(1.0)).collect()
    }

    /// The Huber loss of each sensor.
    pub fn losses(&self, estimates: &[f32]) -> Vec<f64> {
        let huber = |error: f32| {
            let within = error.abs().min(self.tolerance);
            within * (2.0 * error.abs() - within)
        };
        self.per_sensor(&self.errors(estimates).map(huber).collect::<Vec<_>>())
    }

    /// Sums a value for each case by sensor. One sensor's errors persist from step to step, so it is the
    /// sensors that count as independent evidence.
    pub fn per_sensor(&self, values: &[f32]) -> Vec<f64> {
        let sensors = self.by_sensor.chunk_by(|&a, &b| self.cases[a].sensor == self.cases[b].sensor);
        sensors.map(|cases| cases.iter().map(|&at| f64::from(values[at])).sum()).collect()
    }
}

/// By how much `challenger` lowers the loss of `holder`, less `caution` standard errors of that gain.
pub fn lead(holder: &[f64], challenger: &[f64], caution: f64) -> f64 {
    let gains = holder.iter().zip(challenger).map(|(holder, challenger)| holder - challenger);
    let (sum, squares) = gains.fold((0.0, 0.0), |(sum, squares), gain| (sum + gain, squares + gain * gain));
    sum - caution * f64::sqrt(squares)
}
