//! The values that a patch rests on: those of its neighbours, now and in the adjacent steps.

use super::covariance::Support;
use super::{CovariateRole, Kriging, Neighbourhood};
use crate::index::Neighbour;

/// This many dry sensors screen a patch from any rain beyond them (tuned on `germany-links`).
const SCREEN: usize = 10;
/// The points of a link may lie this share of its distance from the centre of the patch apart (tuned by
/// judgement).
pub(super) const COARSENING: f64 = 0.5;
/// The most readings of adjacent steps. With the default neighbours they fill two pieces of the factorisation
/// (tuned by judgement).
const MOST_DISPLACED: usize = 28;

/// One value of one sensor.
pub(super) struct Reading {
    pub support: Support,
    /// The space-time distance from the centre of the patch, in metres.
    distance: f64,
    /// Its value, its second value, and 1 if either is not zero.
    pub values: [f32; 3],
    pub noise: f32,
}

impl Kriging {
    /// Those of the present step come first, in the order of `neighbours`. None if all the near ones are zero.
    pub(super) fn readings(&self, around: Neighbourhood) -> Option<Vec<Reading>> {
        let Neighbourhood { square, neighbours, input } = around;
        let second = match input.options.covariate.map(|covariate| covariate.role) {
            Some(CovariateRole::Drift { at_sensors, .. }) => at_sensors,
            Some(CovariateRole::Multiplier { second, .. }) => second,
            None => &[],
        };
        let sets = |near: &Neighbour, values: &[f32], second: &[f32]| {
            let (value, second) = (values[near.sensor], second.get(near.sensor).copied().unwrap_or(0.0));
            [value, second, f32::from(value != 0.0 || second != 0.0)]
        };
        // Most patches are dry throughout, and end here.
        let adjacent = input.options.adjacent.iter().map(|step| (&step.values[..], &step.second[..]));
        let is_wet = |sets: [f32; 3]| sets[2] > 0.0 && !sets[0].is_nan();
        let has_any = |(values, second)| neighbours.iter().any(|near| is_wet(sets(near, values, second)));
        if !adjacent.chain([(input.present.values, second)]).any(has_any) {
            return None;
        }

        let reading = |near: &Neighbour, path, time, distance: f64, values| {
            let spacing = if self.every_cell { 0.0 } else { COARSENING * distance };
            let support = Support { path, spacing, time };
            Reading { support, distance, values, noise: input.noise[near.sensor] }
        };
        let path = |near: &Neighbour| input.present.network.sensors[near.sensor].path;
        let present =
            |near| reading(near, path(near), 0.0, near.distance, sets(near, input.present.values, second));
        let mut readings: Vec<Reading> = neighbours.iter().map(present).collect();
        let (centre, farthest) = (square.centre(&self.grid), neighbours[neighbours.len() - 1].distance);
        for step in input.options.adjacent {
            let time = f64::from(step.lag) * step.advection.decorrelation;
            for near in neighbours.iter().filter(|near| !step.values[near.sensor].is_nan()) {
                let path = step.advection.displaced(path(near), step.lag);
                let distance = (path.distance(centre).powi(2) + time * time).sqrt();
                if distance <= farthest {
                    let values = sets(near, &step.values, &step.second);
                    readings.push(reading(near, path, time, distance, values));
                }
            }
        }
        readings[neighbours.len()..].sort_by(|a, b| a.distance.total_cmp(&b.distance));
        readings.truncate(neighbours.len() + MOST_DISPLACED);

        let screen = square.reach(&self.grid).max(neighbours[neighbours.len().min(SCREEN) - 1].distance);
        let is_wet_nearby =
            readings.iter().any(|reading| reading.distance <= screen && reading.values[2] > 0.0);
        is_wet_nearby.then_some(readings)
    }
}
