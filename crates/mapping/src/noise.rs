//! How noisy each link is, against a typical one. Gauges all count as typical.
//!
//! Half of it comes from the length, because a short link's signal fades by little, and half from the
//! error that the link states. Only the ratios of stated errors are used; their level is learned.

use isohyet_core::stats::median;

use crate::scale::Scale;
use crate::{Sample, Sensor, SensorKind};

/// The noise of a link is 0.5 plus this many metres over its length.
const SHORT: f64 = 1.5e3;
/// Beyond this factor a link has no weight left to lose.
const MOST: f32 = 100.0;

#[derive(Clone, Copy, Debug)]
pub struct Noise {
    scale: Scale,
    /// The median of the errors that were stated in rain, each relative to its rain.
    usual_error: Option<f32>,
}

impl Noise {
    pub fn new(pool: &[&Sample], scale: Scale) -> Noise {
        let stated = pool.iter().flat_map(|sample| sample.ground.iter().zip(&sample.errors));
        let in_rain = stated.filter(|&(&depth, _)| depth >= scale.wet);
        let mut errors: Vec<f32> =
            in_rain.filter_map(|(&depth, &error)| relative(error, depth, scale)).collect();
        Noise { scale, usual_error: median(&mut errors).filter(|&error| error > 0.0) }
    }

    /// The noise variance in `sample` of `sensor`, whose number is `at`, where a typical sensor has about 1.
    pub fn of(&self, sample: &Sample, sensor: &Sensor, at: usize) -> f32 {
        if sensor.kind == SensorKind::Gauge {
            return 1.0;
        }
        let by_length = (0.5 + SHORT / sensor.path.length()).min(MOST.into()) as f32;
        let stated = relative(sample.errors[at], sample.ground[at], self.scale).zip(self.usual_error);
        stated.map_or(by_length, |(error, usual)| (by_length + (error / usual).powi(2).min(MOST)) / 2.0)
    }
}

/// An error against the spread of rain of that depth, which grows as its 3/4 power. Weighing by the error
/// itself would favour the links that read low.
fn relative(error: f32, depth: f32, scale: Scale) -> Option<f32> {
    let root = (depth + scale.floor()).sqrt();
    Some(error / (root * root.sqrt())).filter(|error| !error.is_nan())
}
