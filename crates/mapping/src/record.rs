//! What was fitted, fallen back on and set aside in a step.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Lag, MappingMethod, MergingMethod, Variogram};

/// How one map was made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MapRecord {
    /// The interpolation used.
    pub mapping: MappingMethod,
    /// The merging used: `ground-only` or `radar-only` when the step has only one of the two.
    pub merging: MergingMethod,
    /// The empirical variogram of what was interpolated; empty where none was needed or all was dry.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lags: Vec<Lag>,
    /// The variogram used.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub variogram: Option<Variogram>,
    /// How far a sensor reached, in metres.
    pub radius: f64,
    /// What the radar was multiplied by, where the method has one factor for the whole map.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub radar_factor: Option<f32>,
    /// Where the data did not suffice.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fallbacks: Vec<Fallback>,
    /// Sensors left out of this step, by their position in the list given to the mapper.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub set_aside: Vec<(usize, Reason)>,
}

/// A default that stood in for a fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Fallback {
    /// Too little rain or too few sensors for a variogram: the default one was used.
    DefaultVariogram,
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
