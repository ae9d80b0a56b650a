//! Antennas that wet gradually (Schleiss et al. 2013; model S of Pastorek et al. 2021).

use isohyet_core::Duration;
use serde::{Deserialize, Serialize};

use super::{Model, Parameter};

/// A_wa(t) = min(A, W, A_wa(t - Δt) + (W - A_wa(t - Δt)) 3 Δt / τ).
///
/// The defaults are from Table II of Pastorek et al. (2021).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Schleiss {
    /// W, the loss of soaked antennas in dB.
    pub max: f32,
    /// τ, the time in which they get 95 % of the way there.
    pub minutes: f32,
}

impl Default for Schleiss {
    fn default() -> Schleiss {
        Schleiss { max: 2.3, minutes: 15.0 }
    }
}

impl Model for Schleiss {
    fn parameters(&mut self) -> Vec<Parameter<'_>> {
        vec![
            Parameter::free("max", &mut self.max, 0.0..=20.0),
            Parameter::free("minutes", &mut self.minutes, 0.1..=600.0),
        ]
    }

    fn subtract(&self, observed: &mut [f32], step: Duration) {
        let gain = (3.0 * step.0 as f32 / (60.0 * self.minutes)).min(1.0);
        let mut loss = 0.0;
        for value in observed.iter_mut().filter(|value| !value.is_nan()) {
            loss = value.min(loss + (self.max - loss) * gain);
            *value -= loss;
        }
    }
}
