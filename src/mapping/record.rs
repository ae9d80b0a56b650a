//! The record of a map. Programs build `MapRecord` whole, so it gains no field.

use isohyet_mapping::{Fallback, Lag, Learned, MappingMethod, MergingMethod, Reason, Variogram};
use serde::{Deserialize, Serialize};

use crate::types::convert;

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

impl MapRecord {
    pub(super) fn of(inner: isohyet_mapping::MapRecord) -> MapRecord {
        convert!(inner => MapRecord {
            mapping, merging, lags, variogram, radius, radar_factor, link_factor, learned, fallbacks, set_aside
        })
    }
}
