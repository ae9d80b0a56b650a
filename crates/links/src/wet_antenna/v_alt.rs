//! A power of the specific attenuation (Pastorek et al. 2021, eq. 6).

use serde::{Deserialize, Serialize};

use super::{Model, Parameter};
use crate::Channel;

/// A_wa = 2 p γ^q, with γ the attenuation by rain in dB/km.
///
/// The defaults are Valtr's, converted by eq. A.5 with the ITU law for 32 GHz, vertical.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct VAlt {
    /// The loss of one antenna at 1 dB/km, in dB.
    pub p: f32,
    /// q.
    pub q: f32,
}

impl Default for VAlt {
    fn default() -> VAlt {
        VAlt { p: 1.12, q: 0.38 }
    }
}

impl Model for VAlt {
    fn parameters(&mut self) -> Vec<Parameter<'_>> {
        vec![Parameter::free("p", &mut self.p, 0.0..=10.0), Parameter::free("q", &mut self.q, 0.05..=1.5)]
    }

    fn in_rain(&self, rate: f32, channel: &Channel) -> f32 {
        2.0 * self.p * (channel.law.a * rate.powf(channel.law.b)).powf(self.q)
    }
}
