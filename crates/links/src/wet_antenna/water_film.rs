//! A flat film of water on a radome (Leijnse et al. 2008).
//! Unmarked constants are those of pycomlink.

use isohyet_core::units::Celsius;
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::{Model, Parameter};
use crate::Channel;
use crate::power_law::water;

/// The refractive index of the radome, and its thickness in mm.
const RADOME: (Complex64, f64) = (Complex64::new(1.73, 0.014), 1.0);
/// The temperature of the water.
const TEMPERATURE: Celsius = Celsius(20.0);

/// The film is γ R^δ metres thick, with R in mm/h. The loss is that of a plane wave through air, water,
/// radome and air, against the dry radome, and stands for both antennas. The defaults are pycomlink's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct WaterFilm {
    /// γ, the thickness at 1 mm/h in metres.
    pub gamma: f32,
    /// δ.
    pub delta: f32,
}

impl Default for WaterFilm {
    fn default() -> WaterFilm {
        WaterFilm { gamma: 2.06e-5, delta: 0.24 }
    }
}

impl Model for WaterFilm {
    fn parameters(&mut self) -> Vec<Parameter<'_>> {
        vec![
            Parameter::free("gamma", &mut self.gamma, 1e-7..=1e-3),
            Parameter::free("delta", &mut self.delta, 0.05..=1.0),
        ]
    }

    fn in_rain(&self, rate: f32, channel: &Channel) -> f32 {
        let wavenumber = std::f64::consts::TAU / water::wavelength(channel.frequency);
        let thickness = f64::from(self.gamma * rate.powf(self.delta)) * 1000.0;
        let film = (water::refractive_index(channel.frequency, TEMPERATURE), thickness);
        let ratio = transmission(&[RADOME], wavenumber) / transmission(&[film, RADOME], wavenumber);
        (10.0 * ratio.log10()).max(0.0) as f32
    }
}

/// The share of power that passes layers of (refractive index, thickness in mm) in air, by their
/// characteristic matrices.
fn transmission(layers: &[(Complex64, f64)], wavenumber: f64) -> f64 {
    let (mut electric, mut magnetic) = (Complex64::ONE, Complex64::ONE);
    for &(index, thickness) in layers.iter().rev() {
        let phase = index * wavenumber * thickness;
        let (cos, i_sin) = (phase.cos(), Complex64::I * phase.sin());
        (electric, magnetic) =
            (cos * electric - i_sin / index * magnetic, cos * magnetic - i_sin * index * electric);
    }
    4.0 / (electric + magnetic).norm_sqr()
}
