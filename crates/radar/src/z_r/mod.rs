//! From reflectivity to rain rate.
//! Unmarked constants are tuned by judgement, not on a case.

mod estimator;
mod radolan;

use std::f32::consts::LN_10;

use isohyet_core::itu::PowerLaw;
use isohyet_core::settings::{require, within};
use isohyet_core::{Db, Dbz, Ghz, Invalid, Km, Polarization, Rate};
use ndarray::{Array2, Zip};
use serde::{Deserialize, Serialize};

pub use estimator::Estimator;

/// Weaker echoes are cloud, insects or a product's code for "nothing"; they would be under 0.04 mm/h.
const DRY_BELOW: f32 = 0.0;
/// Stronger echoes come from hail, which adds reflectivity but little water.
const HAIL_ABOVE: f32 = 60.0;
/// Z = 200 R^1.6 (Marshall and Palmer).
pub(crate) const MARSHALL_PALMER: (f32, f32) = (200.0, 1.6);

/// The relation between echo and rain. Below 0 dBZ it is dry, and above 60 dBZ the rate rises no further.
///
/// ```
/// use isohyet_core::Dbz;
/// let rate = isohyet_radar::ZR::default().rate(Dbz(39.0));
/// assert!((rate.0 - 10.0).abs() < 0.02);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "method", rename_all = "kebab-case", deny_unknown_fields)]
pub enum ZR {
    /// Z = a R^b, with Z in mm⁶/m³ and R in mm/h.
    PowerLaw {
        /// The coefficient; 200 by default.
        #[serde(default = "default_a")]
        a: f32,
        /// The exponent; 1.6 by default.
        #[serde(default = "default_b")]
        b: f32,
    },
    /// RADOLAN's five power laws, chosen by reflectivity and shower index (Chwala 2012, Table 3).
    Radolan {},
    /// R from the specific attenuation that the correction found, by the ITU law at the radar's frequency.
    /// Where it found none, Marshall and Palmer's law.
    SpecificAttenuation {},
}

fn default_a() -> f32 {
    MARSHALL_PALMER.0
}

fn default_b() -> f32 {
    MARSHALL_PALMER.1
}

impl Default for ZR {
    fn default() -> ZR {
        ZR::PowerLaw { a: default_a(), b: default_b() }
    }
}

impl ZR {
    /// Refuses coefficients that no rain or snow has.
    pub fn check(&self) -> Result<(), Invalid> {
        match *self {
            ZR::PowerLaw { a, b } => within("a", a, 1.0..=5000.0).and(within("b", b, 0.8..=4.0)),
            ZR::Radolan {} | ZR::SpecificAttenuation {} => Ok(()),
        }
    }

    /// The rain of one echo on its own, which RADOLAN's law puts in the middle class of the shower index.
    ///
    /// # Panics
    /// If the settings fail [`ZR::check`].
    pub fn rate(&self, echo: Dbz) -> Rate {
        require(self.check());
        Rate(match *self {
            ZR::PowerLaw { a, b } => invert((a, b), echo.0),
            ZR::Radolan {} => invert(radolan::law(echo.0, || radolan::MIDDLE_CLASS), echo.0),
            ZR::SpecificAttenuation {} => invert(MARSHALL_PALMER, echo.0),
        })
    }

    /// The rain in mm/h of a grid or sweep in dBZ. NaN stays missing.
    ///
    /// # Panics
    /// If the settings fail [`ZR::check`].
    pub fn rates(&self, dbz: &Array2<f32>) -> Array2<f32> {
        require(self.check());
        match *self {
            ZR::PowerLaw { a, b } => dbz.mapv(|echo| invert((a, b), echo)),
            ZR::Radolan {} => Array2::from_shape_fn(dbz.dim(), |cell| {
                invert(radolan::law(dbz[cell], || radolan::shower_index(dbz, cell)), dbz[cell])
            }),
            ZR::SpecificAttenuation {} => dbz.mapv(|echo| invert(MARSHALL_PALMER, echo)),
        }
    }

    /// As [`ZR::rates`], for a sweep whose one-way specific attenuation in dB/km is known.
    fn rates_with(&self, dbz: &Array2<f32>, specific: &Array2<f32>, radar: Ghz) -> Array2<f32> {
        let mut rates = self.rates(dbz);
        match self {
            ZR::PowerLaw { .. } | ZR::Radolan {} => {}
            ZR::SpecificAttenuation {} => {
                let law = PowerLaw::itu(radar, Polarization::Horizontal);
                let most = invert(MARSHALL_PALMER, HAIL_ABOVE);
                Zip::from(&mut rates).and(specific).for_each(|rate, &specific| {
                    if *rate > 0.0 && specific > 0.0 {
                        *rate = law.rate(Db(specific), Km(1.0)).0.min(most);
                    }
                });
            }
        }
        rates
    }
}

fn invert((a, b): (f32, f32), dbz: f32) -> f32 {
    if dbz < DRY_BELOW {
        return 0.0;
    }
    ((dbz.clamp(DRY_BELOW, HAIL_ABOVE) * (LN_10 / 10.0) - a.ln()) / b).exp()
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use isohyet_core::NO_ECHO;
    use ndarray::array;

    use super::*;

    #[test]
    fn dry_missing_and_hail_stay_apart() {
        let law = ZR::PowerLaw { a: 100.0, b: 2.0 };
        let rates = law.rates(&array![[NO_ECHO, -30.0, f32::NAN, 40.0, 75.0]]);
        assert_eq!((rates[(0, 0)], rates[(0, 1)]), (0.0, 0.0));
        assert!(rates[(0, 2)].is_nan());
        assert_relative_eq!(rates[(0, 3)], 10.0, max_relative = 1e-5);
        assert_relative_eq!(rates[(0, 4)], 100.0, max_relative = 1e-5);
    }

    #[test]
    fn rain_from_attenuation_ignores_the_calibration_of_the_echo() {
        // ITU-R P.838-3 at 10 GHz, horizontal: k = 0.01217, alpha = 1.2571.
        let specific = array![[0.01217 * 20f32.powf(1.2571), 0.0]];
        let rates = ZR::SpecificAttenuation {}.rates_with(&array![[30.0, 39.0]], &specific, Ghz(10.0));
        assert_relative_eq!(rates[(0, 0)], 20.0, max_relative = 1e-3);
        assert_relative_eq!(rates[(0, 1)], 10.0, max_relative = 2e-3);
    }
}
