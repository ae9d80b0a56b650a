//! One step, reduced to its sensors.

pub mod folds;

use crate::network::{ByNetwork, Network, Observation};
use crate::record::Reason;
use crate::scale::DepthScale;
use folds::Folds;

/// The ground observations of one step and the radar at them. It holds no grid, so many can be kept.
#[derive(Clone, Debug, Default)]
pub struct Sample {
    /// The fingerprint of the mapper that made it.
    pub(crate) mapper: u64,
    /// In mm, in the network's order; NaN is missing or set aside.
    pub(crate) ground: Vec<f32>,
    /// Standard errors in mm; NaN where there is none.
    pub(crate) errors: Vec<f32>,
    /// The radar along each path; NaN where there is none.
    pub(crate) radar: Vec<f32>,
    pub(crate) set_aside: Vec<(usize, Reason)>,
    /// Dry sensors with the mm that their neighbours and the radar both show.
    pub(crate) missed: Vec<(usize, f32)>,
    /// Trusted sensors, each with an untrusted network and the mean of its sensors beside it; only for `auto`.
    pub(crate) beside_trusted: Vec<(usize, usize, f32)>,
    pub(crate) folds: Folds,
}

impl Sample {
    pub(crate) fn new(
        network: &Network,
        ground: &[Option<Observation>],
        radar: Vec<f32>,
        scale: DepthScale,
    ) -> Sample {
        let (missing, possible) = (vec![f32::NAN; radar.len()], 0.0..=scale.beyond_record());
        let mut sample = Sample { ground: missing.clone(), errors: missing, radar, ..Sample::default() };
        for (sensor, &number) in network.numbers.iter().enumerate() {
            let Some(Observation { depth, error }) = ground[number] else { continue };
            if possible.contains(&depth.0) {
                sample.ground[sensor] = depth.0;
                sample.errors[sensor] = error.map_or(f32::NAN, |error| error.0.clamp(0.0, *possible.end()));
            } else if !depth.0.is_nan() {
                sample.set_aside(sensor, Reason::Impossible);
            }
        }
        sample
    }

    pub(crate) fn set_aside(&mut self, sensor: usize, reason: Reason) {
        self.ground[sensor] = f32::NAN;
        self.set_aside.push((sensor, reason));
    }

    /// The ground with each network multiplied by its factor, but never to more than a sensor or the radar at one has measured.
    pub(crate) fn scaled(&self, network: &Network, factors: &ByNetwork) -> Vec<f32> {
        let most = self.ground.iter().chain(&self.radar).copied().fold(0.0, f32::max);
        let sensors = network.sensors.iter().zip(&self.ground);
        sensors.map(|(sensor, depth)| (factors[sensor.network] * depth).clamp(0.0, most)).collect()
    }

    /// Ground minus `factor` times the radar, at each sensor.
    pub(crate) fn differences(&self, factor: f32) -> Vec<f32> {
        self.ground.iter().zip(&self.radar).map(|(ground, radar)| ground - factor * radar).collect()
    }
}
