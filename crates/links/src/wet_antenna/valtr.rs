//! A power of the rain rate (Valtr et al. 2019; eq. 4 of Pastorek et al. 2021).

use serde::{Deserialize, Serialize};

use super::{Model, Parameter};
use crate::Channel;

/// A_wa = 2 k R^α, with R in mm/h. The defaults are from Table II of Pastorek et al. (2021).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Valtr {
    /// The loss of one antenna at 1 mm/h, in dB.
    pub k: f32,
    /// α.
    pub alpha: f32,
}

impl Default for Valtr {
    fn default() -> Valtr {
        Valtr { k: 0.68, alpha: 0.34 }
    }
}

impl Model for Valtr {
    fn parameters(&mut self) -> Vec<Parameter<'_>> {
        vec![
            Parameter::free("k", &mut self.k, 0.0..=10.0),
            Parameter::free("alpha", &mut self.alpha, 0.05..=1.5),
        ]
    }

    fn in_rain(&self, rate: f32, _channel: &Channel) -> f32 {
        2.0 * self.k * rate.powf(self.alpha)
    }
}
