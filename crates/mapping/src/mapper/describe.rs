//! The fitted parameters of a step, in the units of its record.

use super::{Fit, Mapper};
use crate::network::{Sensor, SensorKind};
use crate::radar_filter::lattice_cells;
use crate::record::{Learned, LearnedRadar, MapRecord, NetworkFit};
use crate::sample::Sample;
use crate::settings::MergingMethod;

impl Mapper {
    /// The record before merging adds to it. Sensors are still in the network's order.
    pub(super) fn record(&self, sample: &Sample, fit: &Fit) -> MapRecord {
        let (structure, radar_error) = (fit.parameters.structure, fit.parameters.radar_error);
        let metres = lattice_cells(&self.grid) as f64 * self.grid.resolution;
        let radar = (self.merging.method == MergingMethod::Auto).then(|| LearnedRadar {
            weight: radar_error.weight,
            smoothing: f64::from(radar_error.filter.smoothing) * metres,
            shift: [-radar_error.filter.shift[1], radar_error.filter.shift[0]]
                .map(|steps| steps as f64 * metres),
            error_power: radar_error.growth.power(),
            adjustment: radar_error.adjustment.share,
        });
        let learned = (fit.parameters.predictions > 0).then_some(Learned {
            predictions: fit.parameters.predictions,
            model: structure.covariance.model,
            range: structure.covariance.range,
            elongation: structure.covariance.elongation,
            direction: structure.covariance.direction,
            link_noise: structure.link_noise,
            gauge_noise: structure.gauge_noise,
            radar,
            velocity: fit.advection.map(|advection| {
                let seconds = (self.step.0 * advection.steps as i64) as f64;
                [advection.shift.x / seconds, advection.shift.y / seconds]
            }),
        });
        let (examples, factors) = (&self.network.examples, &fit.parameters.factors);
        let links = examples.iter().find(|example| example.kind == SensorKind::Link);
        let network = |example: &Sensor| NetworkFit {
            network: example.network,
            factor: factors[example.network],
            noise: structure.noise(example),
        };
        MapRecord {
            mapping: self.mapping.method,
            merging: self.merging.method,
            lags: fit.lags.clone(),
            variogram: fit.variogram,
            radius: fit.radius,
            radar_factor: radar.map(|_| radar_error.factor),
            link_factor: links.map(|links| factors[links.network]).filter(|&factor| factor != 1.0),
            learned,
            networks: examples.iter().map(network).collect(),
            fallbacks: fit.fallbacks.clone(),
            set_aside: sample.set_aside.clone(),
        }
    }
}
