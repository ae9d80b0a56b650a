//! How noisy each sensor is, against a typical one. Trusted gauges all count as typical.
//!
//! For a link it is the mean of two terms: one from the length, because rain attenuates a short link little, and the square
//! of the error that the link states over the median one. Only the ratios of stated errors are used; their level
//! is fitted. An untrusted gauge has the second term alone.

use isohyet_core::stats::median;

use crate::network::{Network, Sensor, SensorKind};
use crate::sample::Sample;
use crate::scale::DepthScale;

/// The noise of a link is 0.5 plus this many metres over its length (tuned on `germany-links` and `gothenburg`).
const SHORT_LINK: f64 = 1.5e3;
/// The cap on each term, at which a link has next to no weight (tuned by judgement).
const LARGEST_NOISE: f32 = 100.0;

/// The noise variance of each sensor over a pool, where a typical sensor has about 1.
///
/// It is one number for all steps. If it followed each step's error, dry readings would outweigh wet ones, and
/// the more so the shorter the step.
pub fn relative_noise(network: &Network, pool: &[&Sample], scale: DepthScale) -> Vec<f32> {
    // Σ stated error / Σ (rain + floor)^¾ for each sensor, since errors grow as that power of the rain.
    let mut sums = vec![[0.0; 2]; network.sensors.len()];
    for sample in pool {
        for ((sums, &depth), &error) in sums.iter_mut().zip(&sample.ground).zip(&sample.errors) {
            if depth >= scale.wet && !error.is_nan() {
                let root = (depth + scale.floor()).sqrt();
                *sums = [sums[0] + error, sums[1] + root * root.sqrt()];
            }
        }
    }
    let errors: Vec<f32> = sums.iter().map(|[errors, scales]| errors / scales).collect();
    let usual = |kind: SensorKind| {
        let of_kind = network.sensors.iter().zip(&errors).filter(|(sensor, _)| sensor.kind == kind);
        let mut stated: Vec<f32> = of_kind.map(|(_, &error)| error).filter(|error| !error.is_nan()).collect();
        median(&mut stated).filter(|&error| error > 0.0)
    };
    let [of_links, of_gauges] = [SensorKind::Link, SensorKind::Gauge].map(usual);
    let noise = |(sensor, error): (&Sensor, f32)| {
        let by_length = (0.5 + SHORT_LINK / sensor.path.length()).min(LARGEST_NOISE.into()) as f32;
        let stated = |usual: Option<f32>| {
            usual.filter(|_| !error.is_nan()).map(|usual| (error / usual).powi(2).min(LARGEST_NOISE))
        };
        match sensor.kind {
            SensorKind::Gauge => stated(of_gauges).filter(|_| !sensor.is_trusted).unwrap_or(1.0),
            SensorKind::Link => stated(of_links).map_or(by_length, |stated| by_length.midpoint(stated)),
        }
    };
    network.sensors.iter().zip(errors).map(noise).collect()
}

/// The median of the errors that links state in rain, each as a share of its rain.
pub fn stated_error(pool: &[&Sample], scale: DepthScale) -> Option<f32> {
    let stated = pool.iter().flat_map(|sample| sample.ground.iter().zip(&sample.errors));
    let in_rain = stated.filter(|&(&depth, error)| depth >= scale.floor() && !error.is_nan());
    median(&mut in_rain.map(|(depth, error)| error / depth).collect::<Vec<_>>())
}
