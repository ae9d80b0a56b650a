//! Liquid water at microwave frequencies.

use isohyet_core::Ghz;
use isohyet_core::units::Celsius;
use num_complex::Complex64;

/// The speed of light in mm GHz (physical).
const LIGHT: f64 = 299.792_458;
/// 0 °C in kelvin (physical).
pub(crate) const FREEZING: f64 = 273.15;

/// The wavelength in air, in mm.
pub(crate) fn wavelength(frequency: Ghz) -> f64 {
    LIGHT / f64::from(frequency.0)
}

/// The refractive index, with absorption positive, by the double Debye model of Liebe et al. (1991).
pub(crate) fn refractive_index(frequency: Ghz, temperature: Celsius) -> Complex64 {
    let theta = 1.0 - 300.0 / (f64::from(temperature.0) + FREEZING);
    let at_rest = 77.66 - 103.3 * theta;
    let (between, optical) = (0.0671 * at_rest, 3.52 + 7.52 * theta);
    let first_relaxation = 20.2 + 146.4 * theta + 316.0 * theta.powi(2);
    let debye =
        |strength: f64, relaxation: f64| strength / Complex64::new(1.0, -f64::from(frequency.0) / relaxation);
    (debye(at_rest - between, first_relaxation) + debye(between - optical, 39.8 * first_relaxation) + optical)
        .sqrt()
}
