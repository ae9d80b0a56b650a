//! A series of air temperature, humidity and pressure.

use std::ops::RangeInclusive;
use std::path::Path;

use isohyet_core::{Notes, Time};

use crate::limits::STEPS;
use crate::names::Column;
use crate::table::{Clock, Progress, Row, Table, TableOptions};
use crate::{Error, InFile, Result, Source};

/// The weather at one place, in order of time. NaN is missing.
#[derive(Clone, Debug, PartialEq)]
pub struct Weather {
    /// The instants of the readings, each once.
    pub times: Vec<Time>,
    /// Air temperature in degrees Celsius.
    pub temperature: Vec<f32>,
    /// Relative humidity in percent, if the table has it.
    pub humidity: Option<Vec<f32>>,
    /// Air pressure in hPa, if the table has it.
    pub pressure: Option<Vec<f32>>,
}

/// Reads a table of times and temperatures, with humidity and pressure if it has them.
///
/// Kelvin, fractions, Pa and kPa are recognised by their size; Fahrenheit only by the heading.
pub fn read_weather(
    source: &dyn Source,
    path: &Path,
    options: &TableOptions,
    notes: &Notes,
) -> Result<Weather> {
    let mut table = Table::new(source.table(path, options)?, path, options, "links.csv")?;
    let mut clock = Clock::of(&table)?.ok_or_else(|| table.lacks(Column::Time))?;
    let temperature = table.find(Column::Temperature)?.ok_or_else(|| table.lacks(Column::Temperature))?;
    let columns = [Some(temperature), table.find(Column::Humidity)?, table.find(Column::Pressure)?];
    let fahrenheit = table.headings[temperature].unit.as_ref().is_some_and(|unit| unit.ends_with(['F', 'f']));

    let (mut row, mut progress, mut rows) = (Row::default(), Progress::default(), Vec::new());
    while table.next(&mut row)? {
        STEPS.check(rows.len()).reading(path)?;
        let values =
            columns.map(|column| column.map_or(f64::NAN, |column| table.faults.number(&row, column)));
        match clock.stamp(&row, &mut progress) {
            Ok(stamp) => rows.push((stamp.time, values.map(|value| value as f32))),
            Err(cause) => table.faults.add(&row, cause),
        }
    }
    clock.close(&table, notes)?;
    table.close(rows.len(), notes)?;
    rows.sort_by_key(|(time, values)| (*time, values.map(f32::to_bits)));
    rows.dedup_by_key(|(time, values)| (*time, values.map(f32::to_bits)));
    if let Some(pair) = rows.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        let cause = format!("two different rows for {}; give one station", pair[0].0);
        return Err(Error::unreadable(path, cause));
    }

    let series = |index: usize| rows.iter().map(move |(_, values)| values[index]);
    let scales: &[_] = if fahrenheit { &[(5.0 / 9.0, -160.0 / 9.0)] } else { &[(1.0, 0.0), (1.0, -273.15)] };
    let percent = if series(1).any(|humidity| humidity > 1.5) { 1.0 } else { 100.0 };
    Ok(Weather {
        times: rows.iter().map(|(time, _)| *time).collect(),
        temperature: physical(series(0), scales, -90.0..=60.0),
        humidity: columns[1].map(|_| physical(series(1), &[(percent, 0.0)], 0.0..=105.0)),
        pressure: columns[2]
            .map(|_| physical(series(2), &[(1.0, 0.0), (0.01, 0.0), (10.0, 0.0)], 300.0..=1100.0)),
    })
}

/// Each value under the first factor and offset that bring it into `range`, or NaN.
fn physical(
    values: impl Iterator<Item = f32>,
    scales: &[(f32, f32)],
    range: RangeInclusive<f32>,
) -> Vec<f32> {
    let scaled = |value: f32| {
        scales.iter().map(|(factor, offset)| value * factor + offset).find(|v| range.contains(v))
    };
    values.map(|value| scaled(value).unwrap_or(f32::NAN)).collect()
}
