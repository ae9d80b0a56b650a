//! The table `[radar.z_r]`: the law that the user gives, or else the best that each gate allows.

use std::ops::RangeInclusive;

use isohyet_core::{Ghz, Invalid};
use ndarray::{Array2, Zip};
use serde::{Deserialize, Serialize};

use super::{ZR, default_a, default_b};

/// GHz (published: IEEE Std 521). At lower frequencies attenuation depends too much on temperature and drop size.
const X_BAND: RangeInclusive<f32> = 8.0..=12.0;
/// Up to the first of these rises in phase, in degrees, specific attenuation is mostly noise, and from the second
/// it is sound. They are two and five times the error of a rise (tuned by judgement, with the BoXPol sweep in view).
const NOISY_RISE: f32 = 4.0;
const SOUND_RISE: f32 = 10.0;
/// The rain from attenuation is kept within this factor of that from reflectivity. That allows for 10 dB of
/// miscalibration or blockage; more points to a false phase (tuned by judgement).
const LARGEST_FACTOR: f32 = 4.0;

/// How rain is estimated from a radar's measurements.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Table", into = "Table")]
pub enum Estimator {
    /// At X band, R from specific attenuation (Ryzhkov et al. 2014) where the phase rises enough to measure that.
    /// Elsewhere Marshall and Palmer's law.
    #[default]
    Auto,
    /// This law everywhere.
    Given(ZR),
}

impl Estimator {
    /// Refuses coefficients that no rain or snow has.
    pub fn check(&self) -> Result<(), Invalid> {
        self.law().check()
    }

    /// The law for reflectivity that comes without phase.
    pub fn law(&self) -> ZR {
        match self {
            Estimator::Auto => ZR::default(),
            Estimator::Given(law) => law.clone(),
        }
    }

    /// The rain in mm/h of a corrected sweep with this one-way `specific` attenuation in dB/km. `rises` are the
    /// degrees of phase that it rests on at each gate.
    pub(crate) fn rates(
        &self,
        dbz: &Array2<f32>,
        specific: &Array2<f32>,
        rises: Option<&Array2<f32>>,
        radar: Ghz,
    ) -> Array2<f32> {
        let mut rates = self.law().rates_with(dbz, specific, radar);
        if let (Estimator::Auto, Some(rises), true) = (self, rises, X_BAND.contains(&radar.0)) {
            let from_attenuation = ZR::SpecificAttenuation {}.rates_with(dbz, specific, radar);
            Zip::from(&mut rates).and(&from_attenuation).and(rises).for_each(blend);
        }
        rates
    }

    /// The share of the `rates` that is rain from attenuation, measured by these `rises` of the phase.
    pub(crate) fn share_by_phase(&self, rates: &Array2<f32>, rises: &Array2<f32>, radar: Ghz) -> f32 {
        let is_by_attenuation =
            matches!(self, Estimator::Auto | Estimator::Given(ZR::SpecificAttenuation {}));
        if !(is_by_attenuation && X_BAND.contains(&radar.0)) {
            return 0.0;
        }
        let (mut by_phase, mut all) = (0.0, f64::MIN_POSITIVE);
        for (((_, gate), &rate), &rise) in
            rates.indexed_iter().zip(rises).filter(|((_, rate), _)| **rate > 0.0)
        {
            // Gates grow with range.
            let rain = f64::from(rate) * (gate as f64 + 0.5);
            (by_phase, all) = (by_phase + rain * f64::from(soundness(rise).max(0.0)), all + rain);
        }
        (by_phase / all) as f32
    }
}

/// From 0 to 1: how far rain from attenuation can be relied on where the phase rises by so many degrees.
fn soundness(rise: f32) -> f32 {
    ((rise - NOISY_RISE) / (SOUND_RISE - NOISY_RISE)).clamp(0.0, 1.0)
}

/// Moves a `rate` from reflectivity towards that from attenuation, gradually so that the map has no seams.
fn blend(rate: &mut f32, from_attenuation: &f32, rise: &f32) {
    let weight = soundness(*rise);
    if *rate > 0.0 && weight > 0.0 {
        *rate *= (from_attenuation / *rate).clamp(1.0 / LARGEST_FACTOR, LARGEST_FACTOR).powf(weight);
    }
}

/// The keys as they are written. `a` or `b` without a method ask for a power law.
#[derive(Serialize, Deserialize)]
#[serde(tag = "method", rename_all = "kebab-case", deny_unknown_fields)]
enum Table {
    Auto(Coefficients),
    PowerLaw(Coefficients),
    Radolan {},
    SpecificAttenuation {},
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Coefficients {
    #[serde(skip_serializing_if = "Option::is_none")]
    a: Option<f32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    b: Option<f32>,
}

impl From<Table> for Estimator {
    fn from(table: Table) -> Estimator {
        match table {
            Table::Auto(Coefficients { a: None, b: None }) => Estimator::Auto,
            Table::Auto(Coefficients { a, b }) | Table::PowerLaw(Coefficients { a, b }) => {
                Estimator::Given(ZR::PowerLaw {
                    a: a.unwrap_or_else(default_a),
                    b: b.unwrap_or_else(default_b),
                })
            }
            Table::Radolan {} => Estimator::Given(ZR::Radolan {}),
            Table::SpecificAttenuation {} => Estimator::Given(ZR::SpecificAttenuation {}),
        }
    }
}

impl From<Estimator> for Table {
    fn from(estimator: Estimator) -> Table {
        match estimator {
            Estimator::Auto => Table::Auto(Coefficients { a: None, b: None }),
            Estimator::Given(ZR::PowerLaw { a, b }) => {
                Table::PowerLaw(Coefficients { a: Some(a), b: Some(b) })
            }
            Estimator::Given(ZR::Radolan {}) => Table::Radolan {},
            Estimator::Given(ZR::SpecificAttenuation {}) => Table::SpecificAttenuation {},
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use isohyet_core::Sweep;

    use super::*;
    use crate::Attenuation;
    use crate::test_storm::Storm;

    const MARSHALL_PALMER: Estimator = Estimator::Given(ZR::PowerLaw { a: 200.0, b: 1.6 });

    #[test]
    fn with_phase_the_rain_hardly_depends_on_the_calibration() {
        let totals = |calibration: f32| {
            let seen = Storm { dbz: (36.0, 6.0), calibration, ..Storm::default() }.observe();
            let corrected = Attenuation::default().correct(seen.sweep, &[]);
            [Estimator::Auto, MARSHALL_PALMER]
                .map(|estimator| corrected.rates(&estimator).fold(0.0, |sum, rate| sum + rate.max(0.0)))
        };
        let (right, low) = (totals(0.0), totals(-4.0));
        assert_relative_eq!(low[0] / right[0], 1.0, max_relative = 0.06);
        assert_relative_eq!(low[1] / right[1], 10f32.powf(-0.4 / 1.6), max_relative = 0.06);
    }

    #[test]
    fn without_sound_attenuation_the_rain_is_from_reflectivity() {
        let heavy = Storm { dbz: (36.0, 6.0), ..Storm::default() };
        let sweeps = [
            ("no phase", Sweep { phidp: None, ..heavy.observe().sweep }),
            ("a guessed band", Sweep { frequency: None, ..heavy.observe().sweep }),
            ("C band", Storm { frequency: Ghz(5.6), a: 2.5e-5, alpha: 0.1, ..heavy }.observe().sweep),
            ("drizzle", Storm { dbz: (16.0, 1.0), noise: 0.3, ..heavy }.observe().sweep),
        ];
        for (name, sweep) in sweeps {
            let corrected = Attenuation::default().correct(sweep, &[]);
            let [auto, law] =
                [Estimator::Auto, MARSHALL_PALMER].map(|by| corrected.rates(&by).mapv(f32::to_bits));
            assert!(auto == law, "{name}");
        }
    }

    #[test]
    fn attenuation_takes_over_gradually_and_within_bounds() {
        let blended = |mut rate: f32, from_attenuation: f32, rise: f32| {
            blend(&mut rate, &from_attenuation, &rise);
            rate
        };
        assert_eq!([3.0, 7.0, 30.0].map(|rise| blended(2.0, 8.0, rise)), [2.0, 4.0, 8.0]);
        assert_eq!([0.1, 90.0].map(|rate| blended(2.0, rate, 30.0)), [0.5, 8.0]);
        assert_eq!(blended(0.0, 0.0, 30.0), 0.0);
        assert!(blended(f32::NAN, f32::NAN, 30.0).is_nan());
    }
}
