//! A constant offset (Overeem et al. 2011; model O of Pastorek et al. 2021).

use isohyet_core::Duration;
use serde::{Deserialize, Serialize};

use super::{Model, Parameter};

/// A_wa = min(`loss`, A). The default is from Table II of Pastorek et al. (2021).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Constant {
    /// The offset in dB.
    pub loss: f32,
}

impl Default for Constant {
    fn default() -> Constant {
        Constant { loss: 1.585 }
    }
}

impl Model for Constant {
    fn parameters(&mut self) -> Vec<Parameter<'_>> {
        vec![Parameter::free("loss", &mut self.loss, 0.0..=20.0)]
    }

    fn subtract(&self, observed: &mut [f32], _step: Duration) {
        for value in observed {
            *value -= value.min(self.loss);
        }
    }
}
