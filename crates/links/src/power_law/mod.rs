//! The power law k = a R^b from the physics of drops (Leijnse et al. 2007, eq. 2-4).
//!
//! The usual law, that of ITU-R P.838-3, is [`PowerLaw::itu`]. Deriving one pays where drop sizes are
//! unusual, as in drizzle or the tropics. Drops are taken as spheres, so both polarizations get the same law.

mod drop_sizes;
mod mie;
pub(crate) mod water;

use std::f64::consts::{LN_10, PI};

use isohyet_core::Ghz;
pub use isohyet_core::itu::PowerLaw;
use isohyet_core::search::golden_section;
use isohyet_core::units::Celsius;

pub use drop_sizes::{Distribution, DropSizes};

/// Lighter rain, in mm/h, is left out of a fit, as in the paper.
const LIGHTEST: f64 = 0.1;
/// The exponents that rain gives between 1 and 1000 GHz lie in this range (physical).
const EXPONENTS: std::ops::RangeInclusive<f64> = 0.4..=2.0;

impl DropSizes {
    /// The law that these drops give, by Mie scattering and a least-squares fit of k itself, which
    /// favours heavy rain. None unless the samples hold two different rates of 0.1 mm/h or more.
    ///
    /// ```
    /// use isohyet_core::{Ghz, units::Celsius};
    /// use isohyet_links::power_law::Distribution;
    ///
    /// let law = Distribution::MarshallPalmer.drop_sizes().power_law(Ghz(27.0), Celsius(20.0)).unwrap();
    /// assert!((law.b - 1.0).abs() < 0.1); // Nearly linear, which is why this band suits rain so well.
    /// ```
    pub fn power_law(&self, frequency: Ghz, temperature: Celsius) -> Option<PowerLaw> {
        let (index, wavelength) =
            (water::refractive_index(frequency, temperature), water::wavelength(frequency));
        let extinction = self.integrals(|diameter| {
            mie::extinction_efficiency(index, PI * diameter / wavelength) * PI / 4.0 * diameter.powi(2)
        });
        let points: Vec<(f64, f64)> = (self.rates().into_iter().zip(extinction))
            .filter(|&(rate, _)| rate >= LIGHTEST)
            .map(|(rate, extinction)| (rate, 1e-2 / LN_10 * extinction))
            .collect();
        points.iter().any(|point| point.0 != points[0].0).then(|| least_squares(&points))
    }
}

/// The law nearest to points of (R, k).
fn least_squares(points: &[(f64, f64)]) -> PowerLaw {
    let sum = |term: &dyn Fn(f64, f64) -> f64| points.iter().map(|&(rate, k)| term(rate, k)).sum::<f64>();
    let best_a = |b: f64| sum(&|rate, k| k * rate.powf(b)) / sum(&|rate, _| rate.powf(2.0 * b));
    let b = golden_section(EXPONENTS, 1e-6, |b| {
        let a = best_a(b);
        sum(&|rate, k| (k - a * rate.powf(b)).powi(2))
    });
    PowerLaw { a: best_a(b) as f32, b: b as f32 }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use isohyet_core::{Km, Polarization, Rate};

    use super::*;

    fn at_20_mm(law: PowerLaw) -> f32 {
        law.attenuation(Rate(20.0), Km(1.0)).0
    }

    #[test]
    fn named_distributions_come_near_table_1_of_leijnse_2007() {
        // The table takes each distribution at its nominal rate, which its drops do not quite add up to.
        for (distribution, a, b) in [
            (Distribution::MarshallPalmer, 0.153, 1.051),
            (Distribution::JossThunderstorm, 0.218, 0.847),
            (Distribution::JossDrizzle, 0.094, 1.117),
        ] {
            let law = distribution.drop_sizes().power_law(Ghz(27.0), Celsius(20.0)).unwrap();
            assert_relative_eq!(at_20_mm(law), at_20_mm(PowerLaw { a, b }), max_relative = 0.15);
        }
    }

    #[test]
    fn e_band_comes_near_the_itu_law() {
        let law = Distribution::MarshallPalmer.drop_sizes().power_law(Ghz(80.0), Celsius(20.0)).unwrap();
        let itu = PowerLaw::itu(Ghz(80.0), Polarization::Horizontal);
        assert_relative_eq!(at_20_mm(law), at_20_mm(itu), max_relative = 0.25);
    }

    #[test]
    fn drops_of_one_size_give_a_linear_law() {
        let samples = |counts: &[f64]| counts.iter().map(|&count| vec![0.0, count, 0.0]).collect();
        let law = |counts| {
            DropSizes::new(vec![1.0, 1.5, 2.0], samples(counts)).unwrap().power_law(Ghz(38.0), Celsius(10.0))
        };
        assert_relative_eq!(law(&[100.0, 500.0, 2000.0]).unwrap().b, 1.0, max_relative = 1e-4);
        assert_eq!(law(&[100.0, 0.0]), None);
    }
}
