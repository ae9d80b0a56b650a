//! The `[mapping]` and `[merging]` tables.

use std::fmt;

use isohyet_core::settings::within;
use isohyet_core::{Duration, Invalid, Rate};
use serde::{Deserialize, Serialize};

use crate::variogram::{DISTANCES, VariogramSettings};

/// How values at sensors are interpolated onto the grid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Mapping {
    /// The interpolation.
    pub method: MappingMethod,
    /// How many of the nearest sensors a cell rests on. Each method has its own default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub neighbours: Option<usize>,
    /// How far a sensor reaches. Each method has its own default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub radius: Option<Radius>,
    /// The exponent of distance in IDW.
    pub power: f64,
    /// Whether sensors that contradict their neighbours and the radar are set aside.
    pub checks: bool,
    /// Whether maps come with their 10th and 90th percentiles.
    pub uncertainty: bool,
    /// Fits use the steps this far either side of a step's hour; zero uses the step alone.
    pub window: Duration,
    /// How the variogram is found.
    pub variogram: VariogramSettings,
}

/// The numbers are tuned by judgement, not on a case.
impl Default for Mapping {
    fn default() -> Self {
        Mapping {
            method: MappingMethod::Auto,
            neighbours: None,
            radius: None,
            power: 2.0,
            checks: true,
            uncertainty: true,
            window: Duration::from_hours(2),
            variogram: VariogramSettings::default(),
        }
    }
}

impl Mapping {
    /// Refuses values that make no sense.
    pub fn check(&self) -> Result<(), Invalid> {
        self.neighbours.map_or(Ok(()), |neighbours| within("neighbours", neighbours, 1..=128))?;
        if let Some(Radius::Metres(metres)) = self.radius {
            within("radius", metres, DISTANCES)?;
        }
        within("power", self.power, 0.0..=6.0)?;
        within("window", self.window, Duration::ZERO..=Duration::from_hours(12))?;
        self.variogram.check().map_err(|invalid| invalid.under("variogram"))
    }
}

/// The ways to interpolate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum MappingMethod {
    /// Kriging whose covariance is learned by leave-one-out.
    Auto,
    /// Inverse distance weighting.
    Idw,
    /// Ordinary kriging with a fitted or given variogram.
    Kriging,
}

/// How far a sensor reaches.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", expecting = "a distance in metres, or \"variogram\"")]
pub enum Radius {
    /// The range of the variogram.
    Variogram,
    /// A fixed distance.
    #[serde(untagged)]
    Metres(f64),
}

/// How ground sensors and radar are combined.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Merging {
    /// The combination.
    pub method: MergingMethod,
    /// A sensor that differs from the radar by more, while its neighbours do not, adjusts nothing.
    pub max_difference: Rate,
    /// A local ratio of ground to radar stays within this factor of the mean-field factor.
    pub max_ratio: f32,
}

/// The numbers are tuned by judgement, not on a case.
impl Default for Merging {
    fn default() -> Self {
        Merging { method: MergingMethod::Auto, max_difference: Rate(10.0), max_ratio: 3.0 }
    }
}

impl Merging {
    /// Refuses values that make no sense.
    pub fn check(&self) -> Result<(), Invalid> {
        within("max_difference", self.max_difference.0, 0.0..=1e6)?;
        within("max_ratio", self.max_ratio, 1.0..=1e3)
    }
}

/// The ways to combine ground sensors and radar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum MergingMethod {
    /// The radar's weight, bias, smoothing and displacement are learned by leave-one-out.
    Auto,
    /// The radar as it is.
    RadarOnly,
    /// The ground sensors alone.
    GroundOnly,
    /// The radar times one factor.
    MeanField,
    /// The radar plus interpolated differences.
    Additive,
    /// The radar times interpolated ratios.
    Multiplicative,
    /// Additive in light rain, multiplicative in heavy rain.
    Mixed,
    /// Kriging with the radar as its drift.
    ExternalDrift,
    /// Interpolated ground values plus the detail that the same interpolation loses from the radar.
    Conditional,
}

impl fmt::Display for MappingMethod {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.serialize(f)
    }
}

impl fmt::Display for MergingMethod {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.serialize(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_radius_is_metres_or_the_word_variogram() {
        let radius = |text: &str| toml::from_str::<Mapping>(text).map(|mapping| mapping.radius);
        assert_eq!(radius("radius = 30000"), Ok(Some(Radius::Metres(30_000.0))));
        assert_eq!(radius("radius = 'variogram'"), Ok(Some(Radius::Variogram)));
        assert!(radius("radius = '30km'").unwrap_err().message().contains("metres, or \"variogram\""));
    }

    #[test]
    fn a_refusal_names_the_whole_key() {
        let mapping: Mapping = toml::from_str("variogram.nugget = 3").unwrap();
        assert_eq!(mapping.check().unwrap_err().key, "variogram.nugget");
        assert_eq!(MergingMethod::ExternalDrift.to_string(), "external-drift");
    }
}
