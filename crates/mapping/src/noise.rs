//! How noisy each sensor is, against a typical one of its kind.
//!
//! A short link is noisier, because its signal fades by little. Beyond that, a sensor is judged by the
//! error that it states and by how it agreed with its neighbours in the *other* steps of the pool, so
//! that a downpour does not count against the sensor that caught it.

use isohyet_core::stats::median;

use crate::network::{Network, Present};
use crate::scale::Scale;
use crate::{Sample, SensorKind};

/// The neighbours that a sensor is compared with.
const PEERS: usize = 6;
/// Wet steps of ordinary agreement that every sensor is credited with.
const PRIOR_STEPS: f32 = 2.0;
/// Sound sensors differ in the variance of their misfits by up to this factor.
const ORDINARY: f32 = 4.0;
/// Beyond this factor a sensor has no weight left to lose.
const MOST: f32 = 100.0;

/// How far each sensor is from the weighted mean of its neighbours, in √mm; NaN where both are dry.
pub fn misfits(present: &Present, scale: Scale) -> Vec<f32> {
    let mut misfits = vec![f32::NAN; present.values.len()];
    for sensor in present.sensors() {
        let (own, expected) = (present.values[sensor], present.mean_around(sensor, PEERS));
        if own.max(expected) >= scale.wet {
            misfits[sensor] = ((own + scale.floor()).sqrt() - (expected + scale.floor()).sqrt()).abs();
        }
    }
    misfits
}

/// What a pool says about its sensors.
#[derive(Clone, Debug, Default)]
pub struct Noise {
    /// For each sensor the sum of its misfits, their number, and the mean misfit that is usual around it.
    records: Vec<[f32; 3]>,
    /// The median of the stated errors, each relative to its rain.
    usual_error: Option<f32>,
}

impl Noise {
    pub fn new(network: &Network, pool: &[&Sample], scale: Scale) -> Noise {
        let mut records = vec![[0.0; 3]; network.sensors.len()];
        let mut errors = Vec::new();
        for sample in pool {
            for (sensor, misfit) in sample.misfits.iter().enumerate().filter(|(_, misfit)| !misfit.is_nan()) {
                records[sensor][0] += misfit;
                records[sensor][1] += 1.0;
                errors.extend(relative_error(sample, sensor, scale));
            }
        }
        let means: Vec<f32> = records.iter().map(|[sum, count, _]| sum / count).collect();
        let judged = network.present(&means);
        for sensor in judged.sensors() {
            let mut around = Vec::with_capacity(PEERS);
            judged.visit_around(sensor, PEERS, |near| around.push(means[near.sensor]));
            records[sensor][2] = median(&mut around).unwrap_or(0.0);
        }
        Noise { records, usual_error: median(&mut errors).filter(|&error| error > 0.0) }
    }

    /// The noise variance of `sensor` in `sample`, where a typical sensor has 1.
    pub fn of(&self, network: &Network, sample: &Sample, sensor: usize, scale: Scale) -> f32 {
        let by_length = match network.sensors[sensor].kind {
            SensorKind::Gauge => 1.0,
            SensorKind::Link => 0.5 + (1.5e3 / network.sensors[sensor].path.length().max(100.0)) as f32,
        };
        let stated = relative_error(sample, sensor, scale).zip(self.usual_error);
        let expected =
            stated.map_or(by_length, |(error, usual)| (by_length + (error / usual).powi(2).min(MOST)) / 2.0);
        expected * self.by_agreement(sample, sensor)
    }

    fn by_agreement(&self, sample: &Sample, sensor: usize) -> f32 {
        let Some(&[mut sum, mut count, usual]) = self.records.get(sensor).filter(|record| record[2] > 0.0)
        else {
            return 1.0;
        };
        if let Some(own) = sample.misfits.get(sensor).filter(|misfit| !misfit.is_nan()) {
            (sum, count) = ((sum - own).max(0.0), (count - 1.0).max(0.0));
        }
        ((sum / usual + PRIOR_STEPS) / (count + PRIOR_STEPS)).powi(2).clamp(ORDINARY, MOST) / ORDINARY
    }
}

/// The stated error against the spread of rain of that depth, which grows as its 3/4 power.
fn relative_error(sample: &Sample, sensor: usize, scale: Scale) -> Option<f32> {
    let root = (sample.ground[sensor] + scale.floor()).sqrt();
    Some(sample.errors[sensor] / (root * root.sqrt())).filter(|error| !error.is_nan())
}
