//! The default model: KR-alt, scaled with frequency and matched to the network.

use serde::{Deserialize, Serialize};

use super::{KrAlt, Model, Parameter};
use crate::Channel;

/// The frequency, in GHz, at which `max` applies; a convention.
const REFERENCE_FREQUENCY: f32 = 25.0;
/// The loss is taken in proportion to frequency (tuned on the three real networks) up to this many GHz, where
/// the permittivity of water falls as fast as the frequency rises (physical).
const HIGHEST_FREQUENCY: f32 = 40.0;

/// Below this many GHz links are trunk links, with large antennas behind shields that shed water
/// (Kim and Kwon 2018 neglect their loss)…
pub(super) const TRUNK_FREQUENCY: f32 = 10.0;
/// …so they get this share of the loss (tuned on `xband-twin`).
const TRUNK_SHARE: f32 = 0.4;

/// A_wa = C (f / 25 GHz) (1 - exp(-0.15 R^0.7)), with f no higher than 40 GHz, and 0.4 times that
/// below 10 GHz.
///
/// In a network, C is only a first guess: each day it is adjusted for each link, until links that
/// depend much on it agree with neighbours that depend little on it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Auto {
    /// C in dB. The default is tuned on `germany-links`, `gothenburg` and `douala`.
    pub max: f32,
}

impl Default for Auto {
    fn default() -> Auto {
        Auto { max: 4.0 }
    }
}

impl Model for Auto {
    fn parameters(&mut self) -> Vec<Parameter<'_>> {
        vec![Parameter::free("max", &mut self.max, 0.0..=40.0)]
    }

    fn in_rain(&self, rate: f32, channel: &Channel) -> f32 {
        let ratio = channel.frequency.0.min(HIGHEST_FREQUENCY) / REFERENCE_FREQUENCY;
        let share = if channel.frequency.0 < TRUNK_FREQUENCY { TRUNK_SHARE } else { 1.0 };
        KrAlt { max: share * self.max * ratio, ..KrAlt::default() }.in_rain(rate, channel)
    }
}
