//! What air temperature and humidity add: slow drifts are removed, and snow is not read as rain.
//! Unmarked constants are tuned by judgement, not on a case.

mod temperature;
mod vapour;

use isohyet_core::settings::within;
use isohyet_core::units::Celsius;
use isohyet_core::{Axis, Duration, Invalid, Span, Time};
use rayon::prelude::*;

pub use temperature::temperature_slope;
pub use vapour::vapour_absorption;

use crate::signals::rows_mut;
use crate::state::Verdict;
use crate::{Signals, blocks};

/// Readings farther apart leave the time between them unknown.
pub const LONGEST_GAP: Duration = Duration::from_hours(6);
/// Taken where pressure is not given, in hPa (physical: the standard atmosphere).
const SEA_LEVEL: f32 = 1013.25;

/// The air at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Air {
    /// Temperature.
    pub temperature: Celsius,
    /// Relative humidity in per cent.
    pub humidity: Option<f32>,
    /// Pressure in hPa.
    pub pressure: Option<f32>,
}

/// How weather data are used.
#[derive(Clone, Debug, PartialEq)]
pub struct Corrections {
    /// Below this temperature links give no rain: wet snow fades them far more than rain, dry snow hardly at all.
    pub frozen_below: Celsius,
    /// Whether absorption by water vapour is taken off, where humidity is known.
    pub vapour: bool,
    /// Whether each sublink's dry-weather dependence on temperature is taken off.
    pub temperature: bool,
}

impl Default for Corrections {
    fn default() -> Corrections {
        Corrections { frozen_below: Celsius(2.0), vapour: true, temperature: true }
    }
}

impl Corrections {
    /// Refuses settings that make no sense.
    pub fn check(&self) -> Result<(), Invalid> {
        within("frozen_below", self.frozen_below.0, -90.0..=15.0)
    }
}

/// Readings of the air that stand for a whole network.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Weather(Vec<(Time, Air)>);

impl Weather {
    /// Takes readings in any order. Those without a temperature are dropped.
    pub fn new(readings: impl IntoIterator<Item = (Time, Air)>) -> Weather {
        let mut readings: Vec<_> =
            readings.into_iter().filter(|(_, air)| air.temperature.0.is_finite()).collect();
        readings.sort_by_key(|reading| reading.0);
        Weather(readings)
    }

    /// The air at `time`, on a straight line between the readings around it.
    pub fn at(&self, time: Time) -> Option<Air> {
        let next = self.0.partition_point(|reading| reading.0 < time);
        let ((start, early), (end, late)) = match (self.0[..next].last(), self.0.get(next)) {
            (Some(&before), Some(&after)) if after.0 - before.0 <= LONGEST_GAP => (before, after),
            // At the edge of the readings or of a gap, one within an hour serves.
            (before, after) => {
                let is_near = |reading: &&(Time, Air)| (reading.0 - time).0.abs() <= Duration::HOUR.0;
                return before.filter(is_near).or(after.filter(is_near)).map(|reading| reading.1);
            }
        };
        let share = (time - start).0 as f32 / (end - start).0 as f32;
        let between = |early: f32, late: f32| early + share * (late - early);
        let optional = |early: Option<f32>, late: Option<f32>| Some(between(early?, late?));
        Some(Air {
            temperature: Celsius(between(early.temperature.0, late.temperature.0)),
            humidity: optional(early.humidity, late.humidity),
            pressure: optional(early.pressure, late.pressure),
        })
    }

    /// The readings that the air in `span` follows from: those inside it and the next on either side.
    #[doc(hidden)]
    pub fn around(&self, span: Span) -> &[(Time, Air)] {
        let first_from = |time: Time| self.0.partition_point(|reading| reading.0 < time);
        &self.0[first_from(span.start).saturating_sub(1)..self.0.len().min(first_from(span.end) + 1)]
    }

    /// The air in the middle of each interval.
    pub(crate) fn on(&self, axis: Axis) -> Vec<Option<Air>> {
        axis.intervals().map(|interval| self.at(interval.start + Duration(axis.step.0 / 2))).collect()
    }
}

/// Takes the changing absorption by water vapour off every sublink (Leijnse et al. 2007, eq. 10).
pub(crate) fn remove_vapour(signals: &mut Signals, air: &[Option<Air>]) {
    let sublinks = signals.links.iter().flat_map(|link| link.sublinks.iter().map(move |one| (link, one)));
    let channels: Vec<_> = sublinks.map(|(link, sublink)| (sublink.frequency, link.length)).collect();
    let size = blocks::size(signals.axis().step);
    rows_mut(&mut signals.loss.values).zip(channels).for_each(|(loss, (frequency, length))| {
        let absorption = |block: &[Option<Air>]| vapour_absorption(frequency, block[block.len() / 2]?);
        let drift = air.chunks(size).map(|block| absorption(block).map_or(f32::NAN, |k| k * length.0));
        take_off(loss, &drift.collect::<Vec<f32>>(), size);
    });
}

/// Takes each sublink's dry-weather regression on temperature off it (eq. 11).
pub(crate) fn remove_temperature(signals: &mut Signals, air: &[Option<Air>], verdicts: &[Verdict]) {
    let step = signals.axis().step;
    rows_mut(&mut signals.loss.values).zip(verdicts).for_each(|(loss, verdict)| {
        if let Some(slope) = temperature_slope(loss, &verdict.states, air, step) {
            let drift = air.iter().map(|air| air.map_or(f32::NAN, |air| slope * air.temperature.0));
            take_off(loss, &drift.collect::<Vec<f32>>(), 1);
        }
    });
}

/// Subtracts the changes of `drift`, which has a value for each `size` samples. Where it is unknown it is taken as
/// constant, so that a gap in the weather data makes no step in the loss.
fn take_off(loss: &mut [f32], drift: &[f32], size: usize) {
    let mut change = 0.0;
    for (block, pair) in loss.chunks_mut(size).skip(1).zip(drift.windows(2)) {
        change += Some(pair[1] - pair[0]).filter(|step| step.is_finite()).unwrap_or(0.0);
        block.iter_mut().for_each(|value| *value -= change);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn readings_are_joined_except_across_long_gaps() {
        let reading = |hour: i64, degrees| {
            (Time(3600 * hour), Air { temperature: Celsius(degrees), humidity: None, pressure: None })
        };
        let weather =
            Weather::new([reading(2, 8.0), reading(0, 4.0), reading(1, f32::NAN), reading(12, 0.0)]);
        let found =
            [-2, -1, 1, 3, 7, 12].map(|hour| weather.at(Time(3600 * hour)).map(|air| air.temperature.0));
        assert_eq!(found, [None, Some(4.0), Some(6.0), Some(8.0), None, Some(0.0)]);
    }
}
