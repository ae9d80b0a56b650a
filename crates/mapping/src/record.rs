//! What was fitted, fallen back on and set aside in a step.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::settings::{MappingMethod, MergingMethod};
use crate::variogram::{Lag, Model, Variogram};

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
    /// What `auto` multiplied the first network of links by, to agree with gauges or a trusted radar.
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
    /// The bias and noise of each network that has sensors. A step's record holds them, under their names.
    #[serde(skip)]
    pub networks: Vec<NetworkFit>,
}

/// What was fitted for one network.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NetworkFit {
    /// Its number.
    pub network: usize,
    /// What its values were multiplied by.
    pub factor: f32,
    /// The noise variance of a typical sensor over the variance of the field.
    pub noise: f32,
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

/// A default that stood in for a fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Fallback {
    /// Too little rain or too few sensors for a variogram: the default one was used.
    DefaultVariogram,
    /// Too little rain or too few sensors to leave any out: the defaults of `auto` were used.
    NothingLearned,
    /// Too few wet pairs in the step: the mean-field factor is that of the window.
    PooledFactor,
    /// Too few wet pairs in the window: the radar was not scaled.
    NoFactor,
    /// The radar is missing in this step.
    NoRadar,
    /// No ground sensor has a value in this step.
    NoGround,
}

/// Why a sensor was left out of a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Reason {
    /// Negative, or more than has ever fallen.
    Impossible,
    /// Dry while its neighbours and the radar have steady rain.
    StuckAtZero,
    /// Heavy rain that neither its neighbours nor the radar see.
    Spike,
    /// Far from the radar while its neighbours are not; it did not adjust the radar.
    FarFromRadar,
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Reason::Impossible => "its rain is negative or beyond any on record",
            Reason::StuckAtZero => "dry while it rains all around",
            Reason::Spike => "heavy rain that nothing around it sees",
            Reason::FarFromRadar => "far from the radar while its neighbours are not",
        })
    }
}
