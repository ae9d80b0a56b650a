//! From the numbers in a file to physical values. What no weather can give is an undeclared sentinel.

use std::ops::RangeInclusive;
use std::path::Path;

use isohyet_core::{Duration, Field, NO_ECHO, Notes};
use ndarray::Array2;

use super::RadarData;
use crate::units::RainUnit;

/// In dBZ. Hail reaches 80; sentinels are -99, -999 and 255 (physical).
const REFLECTIVITIES: RangeInclusive<f32> = -90.0..=100.0;
/// In dBZ: the lowest of 16 bits in hundredths, by which IRIS, and what is converted from it, marks no echo.
const LOWEST_PACKED: f32 = -327.68;
/// In mm/h: what the usual Z-R laws make of 75 dBZ (physical).
const HIGHEST_RATE: f64 = 2000.0;
/// In mm. It grows with the root of the duration, and is over twice the world record from minutes to a year
/// (physical).
const HIGHEST_IN_AN_HOUR: f64 = 1000.0;
/// Packing can turn zero into a negative number this small.
const ROUNDING: f32 = 0.005;

/// `field`, which is in `unit` and stands for `duration`, in dBZ, mm/h or mm.
pub(crate) fn physical(
    mut field: Array2<f32>,
    unit: RainUnit,
    duration: Duration,
    path: &Path,
    notes: &Notes,
) -> RadarData {
    let (impossible, data) = match unit {
        RainUnit::Dbz => (screen_reflectivity(&mut field), RadarData::Reflectivity(Field::new(field))),
        RainUnit::Rate(scale) => {
            (screen_rain(&mut field, scale, HIGHEST_RATE), RadarData::Rate(Field::new(field)))
        }
        RainUnit::Depth(scale) => {
            let highest = HIGHEST_IN_AN_HOUR * duration.hours().sqrt();
            (screen_rain(&mut field, scale, highest), RadarData::Depth(Field::new(field)))
        }
    };
    if impossible {
        let text = format!("values that are impossible in {unit} are taken as missing");
        notes.warn(path.display(), text);
    }
    data
}

/// Blanks impossible values, and tells whether there were any.
pub(crate) fn screen_reflectivity(field: &mut Array2<f32>) -> bool {
    let mut any = false;
    field.mapv_inplace(|dbz| {
        let dbz = if (dbz - LOWEST_PACKED).abs() < ROUNDING { NO_ECHO } else { dbz };
        let impossible = !REFLECTIVITIES.contains(&dbz) & !dbz.is_nan() & (dbz != NO_ECHO);
        any |= impossible;
        if impossible { f32::NAN } else { dbz }
    });
    any
}

/// Blanks what is no quality index.
pub(crate) fn screen_quality(index: &mut Array2<f32>) {
    let is_index = |value: f32| (-ROUNDING..=1.0 + ROUNDING).contains(&value);
    index.mapv_inplace(|value| if is_index(value) { value.clamp(0.0, 1.0) } else { f32::NAN });
}

/// As `screen_reflectivity`, after scaling. Readers mark dry cells by [`NO_ECHO`] whatever the unit.
fn screen_rain(field: &mut Array2<f32>, scale: f64, highest: f64) -> bool {
    let (scale, highest, mut any) = (scale as f32, highest as f32, false);
    if !field.is_standard_layout() {
        *field = field.as_standard_layout().into_owned();
    }
    // A plain loop without branches, so that it vectorises.
    for value in field.as_slice_mut().unwrap_or_default() {
        let rain = *value * scale;
        let impossible = (rain > highest) | (rain < -ROUNDING) & (rain != NO_ECHO);
        any |= impossible;
        let rain = if rain <= 0.0 { 0.0 } else { rain };
        *value = if impossible { f32::NAN } else { rain };
    }
    any
}
