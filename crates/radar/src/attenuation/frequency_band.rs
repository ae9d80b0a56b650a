//! The default coefficients at a radar's frequency.

use isohyet_core::itu::PowerLaw;
use isohyet_core::{Dbz, Ghz, Km, Polarization, Sweep};

use crate::ZR;

/// Alpha in dB per degree at S, C and X band.
const ALPHAS: [(f64, f64); 3] = [(2.8, 0.02), (5.6, 0.08), (9.4, X_BAND_ALPHA)];
/// The fixed value of Kim and Kwon (2020).
pub(super) const X_BAND_ALPHA: f64 = 0.28;
/// The rain that does most of the attenuating.
pub(super) const TYPICAL_ECHO: Dbz = Dbz(40.0);

/// The frequency of a sweep. Without one, a radar that sees no further than 100 km is taken for X band,
/// any other for C band.
pub(super) fn frequency(sweep: &Sweep) -> Ghz {
    let range = sweep.gate_length * sweep.dbzh.ncols() as f64;
    let stated = sweep.frequency.filter(|frequency| (1.0..=100.0).contains(&frequency.0));
    stated.unwrap_or(Ghz(if range <= 100e3 { 9.4 } else { 5.6 }))
}

/// The default ratio of attenuation to differential phase.
pub(super) fn default_alpha(frequency: Ghz) -> f64 {
    let ghz = f64::from(frequency.0).clamp(ALPHAS[0].0, ALPHAS[2].0);
    let (low, high) = if ghz < ALPHAS[1].0 { (ALPHAS[0], ALPHAS[1]) } else { (ALPHAS[1], ALPHAS[2]) };
    low.1 * (high.1 / low.1).powf((ghz / low.0).ln() / (high.0 / low.0).ln())
}

/// The `a` with which typical Marshall-Palmer rain attenuates as ITU-R P.838-3 says.
pub(super) fn default_a(frequency: Ghz, b: f64) -> f64 {
    let law = PowerLaw::itu(frequency, Polarization::Horizontal);
    f64::from(law.attenuation(ZR::default().rate(TYPICAL_ECHO), Km(1.0)).0)
        / f64::from(TYPICAL_ECHO.linear()).powf(b)
}
