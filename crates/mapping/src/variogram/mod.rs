//! Variograms: how the difference between two sensors grows with the distance between them.
//!
//! One step seldom holds enough rain for a steady variogram, so pairs are pooled over neighbouring steps.
//! Heavy steps then count for more, as they do in the error of the map.

mod empirical;
mod least_squares;

use isohyet_core::Invalid;
use isohyet_core::settings::within;
use serde::{Deserialize, Serialize};

pub(crate) use empirical::empirical;
pub use empirical::{Estimator, Lag};

/// Metres that a radius or a range may span.
pub(crate) const DISTANCES: std::ops::RangeInclusive<f64> = 1.0..=2e6;

/// The `[mapping.variogram]` table. A range or nugget that it leaves out is fitted.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct VariogramSettings {
    /// The shape.
    pub model: Model,
    /// How the empirical variogram is estimated.
    pub estimator: Estimator,
    /// The practical range in metres.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub range: Option<f64>,
    /// The nugget as a share of the sill.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nugget: Option<f64>,
}

impl VariogramSettings {
    /// Refuses values that make no sense.
    pub fn check(&self) -> Result<(), Invalid> {
        self.range.map_or(Ok(()), |range| within("range", range, DISTANCES))?;
        self.nugget.map_or(Ok(()), |nugget| within("nugget", nugget, 0.0..=0.99))
    }
}

/// The shape of a variogram.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Model {
    /// 1.5 h − 0.5 h³ up to the range, with h the distance in ranges.
    Spherical,
    /// 1 − exp(−3 h).
    #[default]
    Exponential,
    /// 1 − exp(−3 h²).
    Gaussian,
}

impl Model {
    /// The correlation at a distance of `h` ranges.
    pub(crate) fn correlation(self, h: f64) -> f64 {
        match self {
            Model::Spherical if h >= 1.0 => 0.0,
            Model::Spherical => 1.0 - 1.5 * h + 0.5 * h.powi(3),
            Model::Exponential => (-3.0 * h).exp(),
            Model::Gaussian => (-3.0 * h * h).exp(),
        }
    }
}

/// A variogram model.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Variogram {
    /// Its shape.
    pub model: Model,
    /// The practical range in metres, where the correlation has fallen to 5 % or less.
    pub range: f64,
    /// The semivariance far apart, nugget included, in mm².
    pub sill: f64,
    /// The semivariance side by side, in mm².
    pub nugget: f64,
}

impl Variogram {
    /// The semivariance in mm² of two sensors `distance` metres apart.
    pub fn at(&self, distance: f64) -> f64 {
        self.sill - (self.sill - self.nugget) * self.model.correlation(distance / self.range)
    }
}
