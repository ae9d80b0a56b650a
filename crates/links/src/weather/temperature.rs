//! The drift of a link's electronics with temperature.
//! Unmarked constants are tuned by judgement, not on a case.

use isohyet_core::Duration;

use super::Air;
use crate::state::widen_wet_spells;
use crate::{State, blocks};

/// Antennas may be wet within this time of rain…
const CLEAR_OF_RAIN: Duration = Duration::HOUR;
/// …and by dew or fog from this relative humidity, in per cent.
const DAMP: f32 = 90.0;
/// A slope needs this much dry time…
const LEAST_DRY_TIME: Duration = Duration::from_hours(6);
/// …over which temperature has this standard deviation, in kelvin.
const LEAST_STD: f32 = 1.0;

/// The slope of loss against temperature in dry weather, in dB/K (Leijnse et al. 2007, eq. 11).
/// None if the record has too little dry time or too even a temperature to tell.
///
/// # Panics
/// If the slices differ in length.
pub fn temperature_slope(loss: &[f32], states: &[State], air: &[Option<Air>], step: Duration) -> Option<f32> {
    assert!(loss.len() == states.len() && loss.len() == air.len(), "the slices differ in length");
    let (mut states, clear) = (states.to_vec(), blocks::samples_in(CLEAR_OF_RAIN, step));
    widen_wet_spells(&mut states, clear, clear);
    let (degrees, losses): (Vec<f32>, Vec<f32>) = (loss.iter().zip(states).zip(air))
        .filter(|&((loss, state), _)| state == State::Dry && !loss.is_nan())
        .filter_map(|((&loss, _), &air)| Some((air?, loss)))
        .filter(|(air, _)| air.humidity.is_none_or(|humidity| humidity < DAMP))
        .map(|(air, loss)| (air.temperature.0, loss))
        .unzip();
    let (mean_degrees, mean_loss) = (blocks::mean(&degrees), blocks::mean(&losses));
    let squares: f32 = degrees.iter().map(|value| (value - mean_degrees).powi(2)).sum();
    let products: f32 = degrees.iter().zip(&losses).map(|(x, y)| (x - mean_degrees) * (y - mean_loss)).sum();
    let enough =
        step * degrees.len() as i64 >= LEAST_DRY_TIME && squares >= LEAST_STD.powi(2) * degrees.len() as f32;
    enough.then_some(products / squares)
}

#[cfg(test)]
mod tests {
    use isohyet_core::units::Celsius;

    use super::*;

    #[test]
    fn the_slope_comes_from_dry_hours_that_are_not_damp() {
        let air = |hour: usize| Air {
            temperature: Celsius(hour as f32),
            humidity: Some(if hour < 3 { 97.0 } else { 60.0 }),
            pressure: None,
        };
        let air: Vec<_> = (0..24).map(|hour| Some(air(hour))).collect();
        let (mut loss, mut states): (Vec<f32>, _) =
            ((0..24).map(|hour| 50.0 - 0.18 * hour as f32).collect(), [State::Dry; 24]);
        (loss[1], loss[15], loss[16], states[15]) = (55.0, 70.0, 52.0, State::Wet);
        assert!((temperature_slope(&loss, &states, &air, Duration::HOUR).unwrap() + 0.18).abs() < 1e-4);
        assert_eq!(temperature_slope(&loss[..7], &states[..7], &air[..7], Duration::HOUR), None);
    }
}
