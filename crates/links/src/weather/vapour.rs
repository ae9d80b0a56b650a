//! Absorption by water vapour.

use isohyet_core::Ghz;

use super::{Air, SEA_LEVEL};
use crate::power_law::water::FREEZING;

/// The formula leaves out the lines above this many GHz (physical).
const HIGHEST_FREQUENCY: f32 = 100.0;

/// Absorption in dB/km by the 22 GHz line and the continuum (Ulaby et al. 1981, chapter 5).
/// None without humidity, or above 100 GHz.
pub fn vapour_absorption(frequency: Ghz, air: Air) -> Option<f32> {
    let kelvin = air.temperature.0 + FREEZING as f32;
    // The Magnus formula, in hPa, and the gas law, in g/m³.
    let saturation = 6.112 * (17.62 * air.temperature.0 / (243.12 + air.temperature.0)).exp();
    let density = 216.7 * saturation * air.humidity? / 100.0 / kelvin;
    let (pressure, cold, squared) = (air.pressure.unwrap_or(SEA_LEVEL), 300.0 / kelvin, frequency.0.powi(2));
    let width = 2.85 * pressure / SEA_LEVEL * cold.powf(0.626) * (1.0 + 0.018 * density * kelvin / pressure);
    let line = cold * (-644.0 / kelvin).exp() / ((494.4 - squared).powi(2) + 4.0 * squared * width.powi(2));
    (frequency.0 <= HIGHEST_FREQUENCY)
        .then_some(2.0 * squared * density * cold.powf(1.5) * width * (line + 1.2e-6))
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use isohyet_core::units::Celsius;

    use super::*;

    #[test]
    fn comes_near_itu_r_p676_as_itur_gives_it() {
        // 7.5 g/m³ at 15 °C. Away from the line, the older formula gives up to 40 % more.
        let air = Air { temperature: Celsius(15.0), humidity: Some(58.6), pressure: None };
        for (ghz, expected) in
            [(18.0, 0.04666), (22.0, 0.1742), (27.0, 0.09321), (38.0, 0.07443), (80.0, 0.2701)]
        {
            assert_relative_eq!(vapour_absorption(Ghz(ghz), air).unwrap(), expected, max_relative = 0.3);
        }
    }
}
