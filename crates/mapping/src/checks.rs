//! Spatial checks: sensors that contradict both their neighbours and the radar. They return flags and change no
//! value.
//!
//! A real downpour can be narrower than the gap between two sensors. So the farther the neighbours are,
//! the more rain it takes to be called a spike, and a matching echo close by rules a spike out.

use isohyet_core::Grid;

use crate::network::{Network, Present, Sensor};
use crate::sample::Sample;
use crate::scale::DepthScale;

// The constants of the checks are tuned by judgement, not on a case.

/// The neighbours that a sensor is compared with, and the fewest that a check needs.
const NEIGHBOURS: usize = 6;
const FEWEST_NEIGHBOURS: usize = 4;
/// A spike is this many times anything that its neighbours and the radar see.
const CONTRAST: f32 = 5.0;
/// Metres around a sensor in which an echo supports it: rain drifts as it falls from the beam.
const DRIFT: f64 = 4e3;
/// The least spike, in mm for an hourly step, beside close neighbours, and where only the radar is close.
const LEAST_SPIKE: f32 = 3.0;
const LEAST_SPIKE_BY_RADAR: f32 = 12.0;
/// Metres across a heavy shower.
const SHOWER: f64 = 4e3;
/// Metres beyond which wet neighbours hardly imply rain at a sensor.
const RAIN_AREA: f64 = 15e3;
/// A working sensor does not miss this many mm; it is several tips of any bucket.
const DETECTION_LIMIT: f32 = 1.5;

/// What surrounds one sensor.
struct Surroundings {
    /// Their depths, lowest first.
    depths: Vec<f32>,
    /// Metres to the third nearest.
    distance: f64,
}

impl Surroundings {
    fn of(present: &Present, sensor: usize) -> Option<Surroundings> {
        let around = present.around(sensor, NEIGHBOURS);
        let mut depths: Vec<f32> = around.iter().map(|near| present.values[near.sensor]).collect();
        depths.sort_unstable_by(f32::total_cmp);
        (around.len() >= FEWEST_NEIGHBOURS).then(|| Surroundings { depths, distance: around[2].distance })
    }
}

/// The sensors with heavy rain that nothing around them sees.
pub fn spikes(
    network: &Network,
    sample: &Sample,
    radar: Option<(&Grid, &[f32])>,
    scale: DepthScale,
) -> Vec<usize> {
    let (present, ground) = (network.present(&sample.ground), &sample.ground);
    let heavy: Vec<usize> = present.sensors().filter(|&at| ground[at] >= LEAST_SPIKE * scale.unit).collect();
    if heavy.is_empty() {
        return heavy;
    }
    // A radar that misses much of the rain at other sensors does not lower the threshold.
    let rainy = present.sensors().filter(|&at| ground[at] >= scale.unit && !sample.radar[at].is_nan());
    let (seen, missed): (Vec<usize>, Vec<usize>) =
        rainy.partition(|&at| CONTRAST * sample.radar[at] >= ground[at]);
    let radar_detects_rain = missed.len() <= 2 + seen.len() / 2;
    let is_spike = |&sensor: &usize| {
        let Some(surroundings) = Surroundings::of(&present, sensor) else { return false };
        if surroundings.depths.iter().any(|depth| CONTRAST * depth >= ground[sensor]) {
            return false;
        }
        let echo = radar.and_then(|(grid, field)| strongest_echo(grid, field, &network.sensors[sensor]));
        let mut least = LEAST_SPIKE * (1.0 + (surroundings.distance / SHOWER).powi(2) as f32);
        if echo.is_some() && radar_detects_rain {
            least = least.min(LEAST_SPIKE_BY_RADAR);
        }
        ground[sensor] >= least * scale.unit && echo.is_none_or(|echo| CONTRAST * echo < ground[sensor])
    };
    heavy.into_iter().filter(is_spike).collect()
}

fn strongest_echo(grid: &Grid, field: &[f32], sensor: &Sensor) -> Option<f32> {
    let (row, column) = grid.cell(sensor.centre())?;
    let reach = ((DRIFT + sensor.path.length() / 2.0) / grid.resolution).ceil() as usize;
    let columns = column.saturating_sub(reach)..grid.columns.min(column + reach + 1);
    let rows = row.saturating_sub(reach)..grid.rows.min(row + reach + 1);
    let cells = rows.flat_map(|row| &field[row * grid.columns..][columns.clone()]);
    field[row * grid.columns + column].is_finite().then(|| cells.copied().fold(0.0, f32::max))
}

/// The dry sensors at which neighbours and radar both have rain, each with the lesser of the two depths in mm.
pub fn missed_rain(network: &Network, sample: &Sample) -> Vec<(usize, f32)> {
    if !sample.ground.iter().any(|&depth| depth > 0.0) {
        return Vec::new();
    }
    let present = network.present(&sample.ground);
    let missed_depth = |sensor: usize| {
        let has_two_dry_among = |count: usize| {
            let mut dry = 0;
            present.visit_around(sensor, count, |near| dry += usize::from(sample.ground[near.sensor] == 0.0));
            dry > 1
        };
        // The two nearest settle it for most sensors.
        if has_two_dry_among(2) || has_two_dry_among(NEIGHBOURS) {
            return None;
        }
        let radar = sample.radar[sensor];
        let surroundings = Surroundings::of(&present, sensor)?;
        // The second lowest, so that two stuck sensors do not hide each other.
        let around = surroundings.depths[1];
        let alone = around / (1.0 + (surroundings.distance / RAIN_AREA).powi(4) as f32);
        Some((sensor, if radar.is_nan() { alone } else { around.min(radar) }))
    };
    let dry = present.sensors().filter(|&at| sample.ground[at] == 0.0 && sample.radar[at] != 0.0);
    dry.filter_map(missed_depth).collect()
}

/// Whether missing this many mm, in one step or in a pool without any rain of its own, shows a fault.
pub fn is_stuck(missed: f32, scale: DepthScale) -> bool {
    missed >= DETECTION_LIMIT * scale.unit.max(1.0)
}

/// The sensors that stay dry through a whole pool while it rains around them. `most` is each one's wettest step.
pub fn stuck(pool: &[&Sample], most: &[f32], scale: DepthScale) -> Vec<usize> {
    let mut missed = vec![0.0; most.len()];
    for &(sensor, depth) in pool.iter().flat_map(|sample| &sample.missed) {
        missed[sensor] += depth;
    }
    (0..most.len()).filter(|&sensor| most[sensor] == 0.0 && is_stuck(missed[sensor], scale)).collect()
}
