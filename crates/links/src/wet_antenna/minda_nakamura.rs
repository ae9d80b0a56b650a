//! Antennas that dry slowly (Minda and Nakamura 2005; eq. 13 of Leijnse et al. 2007).

use isohyet_core::Duration;
use serde::{Deserialize, Serialize};

use super::{Model, Parameter};

/// A_wa(t) = max(min(C₁ (1 - exp(-C₂ A)), A), A_wa(t₀) exp(-C₃ (t - t₀))), and no more than A.
///
/// C₁ and C₂ are the fit of Leijnse et al. at 27 GHz; C₃ is the value of Minda and Nakamura.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MindaNakamura {
    /// C₁ in dB.
    pub max: f32,
    /// C₂ in 1/dB.
    pub d: f32,
    /// C₃ in 1/s.
    pub drying: f32,
}

impl Default for MindaNakamura {
    fn default() -> MindaNakamura {
        MindaNakamura { max: 3.32, d: 0.48, drying: 0.009 }
    }
}

impl Model for MindaNakamura {
    fn parameters(&mut self) -> Vec<Parameter<'_>> {
        vec![
            Parameter::free("max", &mut self.max, 0.0..=40.0),
            Parameter::free("d", &mut self.d, 0.001..=5.0),
            Parameter::fixed("drying", &mut self.drying, 1e-5..=1.0),
        ]
    }

    fn subtract(&self, observed: &mut [f32], step: Duration) {
        let kept = (-self.drying * step.0 as f32).exp();
        let mut loss = 0.0;
        for value in observed {
            loss *= kept;
            if *value > 0.0 {
                loss = value.min(self.max * (1.0 - (-self.d * *value).exp())).max(loss);
                *value -= value.min(loss);
            }
        }
    }
}
