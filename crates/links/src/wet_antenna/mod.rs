//! The loss in the water on a link's two antennas.
//!
//! It is a few dB whatever the length of the path, so on a short link it exceeds the loss in the rain.
//! Some models give it from the observed attenuation and are subtracted; others give it from the rain
//! rate, and are inverted together with the power law (Pastorek et al. 2021, appendix).

mod auto;
mod constant;
mod inverse;
mod kharadly_ross;
mod kr_alt;
pub(crate) mod matching;
mod minda_nakamura;
mod schleiss;
mod v_alt;
mod valtr;
mod water_film;

use std::ops::RangeInclusive;

use isohyet_core::settings::{require, within};
use isohyet_core::{Db, Duration, Invalid, Rate};
use serde::{Deserialize, Serialize};

pub use auto::Auto;
pub use constant::Constant;
pub(crate) use inverse::Inverse;
pub use kharadly_ross::KharadlyRoss;
pub use kr_alt::KrAlt;
pub use minda_nakamura::MindaNakamura;
pub use schleiss::Schleiss;
pub use v_alt::VAlt;
pub use valtr::Valtr;
pub use water_film::WaterFilm;

use crate::Channel;

/// What a model provides: its parameters, and one of the two ways to give the loss.
trait Model {
    fn parameters(&mut self) -> Vec<Parameter<'_>>;

    /// The loss in dB in rain of `rate` mm/h.
    fn in_rain(&self, _rate: f32, _channel: &Channel) -> f32 {
        0.0
    }

    /// Takes the loss off a record of observed attenuation that is nowhere negative.
    fn subtract(&self, _observed: &mut [f32], _step: Duration) {}
}

/// One number of a model.
pub(crate) struct Parameter<'a> {
    pub key: &'static str,
    pub value: &'a mut f32,
    /// The values that make physical sense.
    pub range: RangeInclusive<f32>,
    /// Whether calibration fits it. It does not if another parameter can make up for it.
    pub free: bool,
}

impl<'a> Parameter<'a> {
    fn free(key: &'static str, value: &'a mut f32, range: RangeInclusive<f32>) -> Parameter<'a> {
        Parameter { key, value, range, free: true }
    }

    fn fixed(key: &'static str, value: &'a mut f32, range: RangeInclusive<f32>) -> Parameter<'a> {
        Parameter { key, value, range, free: false }
    }
}

/// Antennas that shed water: no loss.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NoLoss {}

impl Model for NoLoss {
    fn parameters(&mut self) -> Vec<Parameter<'_>> {
        Vec::new()
    }
}

macro_rules! models {
    ($($(#[$doc:meta])* $variant:ident($model:ident),)*) => {
        /// A model of the loss on both antennas together.
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(tag = "method", rename_all = "kebab-case")]
        pub enum WetAntenna {
            $($(#[$doc])* $variant($model),)*
        }

        impl WetAntenna {
            fn model(&self) -> &dyn Model {
                match self {
                    $(WetAntenna::$variant(model) => model,)*
                }
            }

            pub(crate) fn parameters(&mut self) -> Vec<Parameter<'_>> {
                match self {
                    $(WetAntenna::$variant(model) => model.parameters(),)*
                }
            }
        }
    };
}

models! {
    /// Grows with rain and frequency, and is matched to what neighbouring links see.
    Auto(Auto),
    /// No correction.
    None(NoLoss),
    /// The same whenever it rains.
    Constant(Constant),
    /// Grows with the time since the rain began.
    Schleiss(Schleiss),
    /// Saturates with the observed attenuation.
    KharadlyRoss(KharadlyRoss),
    /// Saturates with the rain rate.
    KrAlt(KrAlt),
    /// A power of the rain rate.
    Valtr(Valtr),
    /// A power of the specific attenuation.
    VAlt(VAlt),
    /// Saturates with the observed attenuation, and dries slowly.
    MindaNakamura(MindaNakamura),
    /// A flat film of water on a radome.
    WaterFilm(WaterFilm),
}

impl Default for WetAntenna {
    fn default() -> WetAntenna {
        WetAntenna::Auto(Auto::default())
    }
}

impl WetAntenna {
    /// Refuses settings that make no sense.
    pub fn check(&self) -> Result<(), Invalid> {
        self.clone().parameters().into_iter().try_for_each(|p| within(p.key, *p.value, p.range))
    }

    /// Rain in mm/h from one sublink's record of attenuation above its baseline, sampled every `step`.
    ///
    /// ```
    /// use isohyet_core::{Duration, Ghz, Km, itu::PowerLaw};
    /// use isohyet_links::wet_antenna::Constant;
    /// use isohyet_links::{Channel, WetAntenna};
    ///
    /// let channel = Channel { frequency: Ghz(30.0), length: Km(2.0), law: PowerLaw { a: 0.25, b: 1.0 } };
    /// let rain = WetAntenna::Constant(Constant { loss: 2.0 }).rain(&[1.0, 7.0], Duration::MINUTE, &channel);
    /// assert!(rain[0] == 0.0 && (rain[1] - 10.0).abs() < 1e-3);
    /// ```
    ///
    /// # Panics
    /// If the settings fail [`WetAntenna::check`].
    pub fn rain(&self, observed: &[f32], step: Duration, channel: &Channel) -> Vec<f32> {
        require(self.check());
        Inverse::new(self, channel).rates(self.subtracted(observed, step))
    }

    /// The loss in rain of `rate`; zero for the models that depend on the observed attenuation instead.
    ///
    /// # Panics
    /// If the settings fail [`WetAntenna::check`].
    pub fn in_rain(&self, rate: Rate, channel: &Channel) -> Db {
        require(self.check());
        Db(self.model().in_rain(rate.0, channel))
    }

    /// Whether the loss is adjusted until neighbouring links agree.
    pub(crate) fn is_matched(&self) -> bool {
        use WetAntenna::*;
        match self {
            Auto(_) => true,
            None(_) | Constant(_) | Schleiss(_) | KharadlyRoss(_) | KrAlt(_) | Valtr(_) | VAlt(_)
            | MindaNakamura(_) | WaterFilm(_) => false,
        }
    }

    /// What is left of `observed` for the [`Inverse`].
    pub(crate) fn subtracted(&self, observed: &[f32], step: Duration) -> Vec<f32> {
        let mut left: Vec<f32> =
            observed.iter().map(|&value| if value < 0.0 { 0.0 } else { value }).collect();
        self.model().subtract(&mut left, step);
        left
    }
}

#[cfg(test)]
mod tests;
