//! The record of a map. Programs build `MapRecord` whole, so it gains no field.

use isohyet_mapping::{Fallback, Lag, MappingMethod, MergingMethod, Model, Reason, Variogram};
use serde::{Deserialize, Serialize};

/// How one map was made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MapRecord {
    /// The interpolation used.
    pub mapping: MappingMethod,
    /// The merging used: `ground-only` when the step has no radar.
    pub merging: MergingMethod,
    /// The empirical variogram: of the rain, or of the differences from the radar where `kriging` interpolates
    /// those. Empty where none was needed or all was dry.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lags: Vec<Lag>,
    /// The model fitted to it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub variogram: Option<Variogram>,
    /// How far a sensor reached, in metres.
    pub radius: f64,
    /// What the radar was multiplied by, where the method has one factor for the whole map.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub radar_factor: Option<f32>,
    /// What `auto` multiplied the links by, to agree with gauges or a trusted radar.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub link_factor: Option<f32>,
    /// What leave-one-out chose.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub learned: Option<Learned>,
    /// Where the data did not suffice.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fallbacks: Vec<Fallback>,
    /// Sensors left out of this step, by their position in the list given to the mapper.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub set_aside: Vec<(usize, Reason)>,
}

/// The parameters after leave-one-out. Only `mapping.method = "auto"` changes the covariance.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Learned {
    /// How many sensor values were predicted from their neighbours.
    pub predictions: usize,
    /// The shape of the covariance.
    pub model: Model,
    /// Its practical range in metres.
    pub range: f64,
    /// The range along `direction` over the range across it.
    pub elongation: f64,
    /// Degrees clockwise from grid north.
    pub direction: f64,
    /// The noise variance of a typical link over the variance of the field.
    pub link_noise: f32,
    /// The same for a gauge.
    pub gauge_noise: f32,
    /// With `merging.method = "auto"`, how the radar was used.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub radar: Option<LearnedRadar>,
    /// Metres a second east and north at which the rain moved, if the steps before and after were used.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub velocity: Option<[f64; 2]>,
}

/// How `auto` used the radar.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LearnedRadar {
    /// From 0, where sensors near a cell overrule it entirely, to 1.
    pub weight: f32,
    /// The standard deviation in metres of the Gaussian that smoothed it.
    pub smoothing: f64,
    /// Metres east and north that it was moved by.
    pub shift: [f64; 2],
    /// Its error was taken to grow with this power of its rain.
    pub error_power: f32,
    /// The share of the sensors' local corrections that was applied between them, from 0 to 1.
    #[serde(default = "full_adjustment")]
    pub adjustment: f32,
}

/// Records of release 0.1.0 have no adjustment, since it applied all.
fn full_adjustment() -> f32 {
    1.0
}

impl MapRecord {
    pub(super) fn of(inner: isohyet_mapping::MapRecord) -> MapRecord {
        MapRecord {
            mapping: inner.mapping,
            merging: inner.merging,
            lags: inner.lags,
            variogram: inner.variogram,
            radius: inner.radius,
            radar_factor: inner.radar_factor,
            link_factor: inner.link_factor,
            learned: inner.learned.map(Learned::of),
            fallbacks: inner.fallbacks,
            set_aside: inner.set_aside,
        }
    }
}

impl Learned {
    fn of(inner: isohyet_mapping::Learned) -> Learned {
        Learned {
            predictions: inner.predictions,
            model: inner.model,
            range: inner.range,
            elongation: inner.elongation,
            direction: inner.direction,
            link_noise: inner.link_noise,
            gauge_noise: inner.gauge_noise,
            radar: inner.radar.map(LearnedRadar::of),
            velocity: inner.velocity,
        }
    }
}

impl LearnedRadar {
    fn of(inner: isohyet_mapping::LearnedRadar) -> LearnedRadar {
        let isohyet_mapping::LearnedRadar { weight, smoothing, shift, error_power, adjustment } = inner;
        LearnedRadar { weight, smoothing, shift, error_power, adjustment }
    }
}
