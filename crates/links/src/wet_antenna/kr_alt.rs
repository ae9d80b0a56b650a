//! A loss that saturates with the rain rate (Pastorek et al. 2021, eq. 5).

use serde::{Deserialize, Serialize};

use super::{Model, Parameter};
use crate::Channel;

/// A_wa = C (1 - exp(-d R^z)), with R in mm/h.
///
/// The paper prints no values. The defaults are tuned on `germany-links` and `gothenburg`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct KrAlt {
    /// C in dB.
    pub max: f32,
    /// d. It trades off against C, so calibration leaves it alone, as the paper does.
    pub d: f32,
    /// z.
    pub z: f32,
}

impl Default for KrAlt {
    fn default() -> KrAlt {
        KrAlt { max: 6.0, d: 0.15, z: 0.7 }
    }
}

impl Model for KrAlt {
    fn parameters(&mut self) -> Vec<Parameter<'_>> {
        vec![
            Parameter::free("max", &mut self.max, 0.0..=40.0),
            Parameter::fixed("d", &mut self.d, 0.001..=5.0),
            Parameter::free("z", &mut self.z, 0.05..=2.0),
        ]
    }

    fn in_rain(&self, rate: f32, _channel: &Channel) -> f32 {
        self.max * (1.0 - (-self.d * rate.powf(self.z)).exp())
    }
}
