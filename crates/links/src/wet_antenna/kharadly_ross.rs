//! A loss that saturates with the observed attenuation (Kharadly and Ross 2001).

use isohyet_core::Duration;
use serde::{Deserialize, Serialize};

use super::{Model, Parameter};

/// A_wa = min(C (1 - exp(-d A)), A), as in eq. A.8 of Pastorek et al. (2021), with its values for 27 GHz.
///
/// A grows with the length of the path, so the parameters do not carry over to other links.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct KharadlyRoss {
    /// C in dB.
    pub max: f32,
    /// d in 1/dB.
    pub d: f32,
}

impl Default for KharadlyRoss {
    fn default() -> KharadlyRoss {
        KharadlyRoss { max: 8.0, d: 0.125 }
    }
}

impl Model for KharadlyRoss {
    fn parameters(&mut self) -> Vec<Parameter<'_>> {
        vec![
            Parameter::free("max", &mut self.max, 0.0..=40.0),
            Parameter::free("d", &mut self.d, 0.001..=5.0),
        ]
    }

    fn subtract(&self, observed: &mut [f32], _step: Duration) {
        for value in observed.iter_mut().filter(|value| **value > 0.0) {
            *value -= value.min(self.max * (1.0 - (-self.d * *value).exp()));
        }
    }
}
