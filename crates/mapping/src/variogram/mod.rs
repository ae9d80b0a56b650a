//! Variograms: how the difference between two sensors grows with the distance between them.
//!
//! One step seldom holds enough rain for a steady variogram, so pairs are pooled over neighbouring steps.
//! Heavy steps then count for more, as they do in the error of the map.

mod empirical;
mod fit;

use serde::{Deserialize, Serialize};

pub(crate) use empirical::empirical;
pub use empirical::{Estimator, Lag};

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
