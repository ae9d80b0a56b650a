use isohyet_core::Point;

use super::*;
use crate::network::tests::scattered;

/// Equations 7 and 9, cell by cell over every sensor.
fn brute_force(present: &Present, point: Point, neighbours: usize, power: f64, radius: f64) -> f64 {
    let path = |sensor: usize| present.network.sensors[sensor].path;
    let mut near: Vec<(f64, usize)> = present.sensors().map(|at| (path(at).distance(point), at)).collect();
    near.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut sum, mut weights) = (0.0, 0.0);
    for &(distance, sensor) in near.iter().take(neighbours).filter(|near| near.0 <= radius) {
        let weight = distance.hypot((path(sensor).length() / 4.0).max(1.0)).powf(-power);
        sum += weight * f64::from(present.values[sensor]);
        weights += weight;
    }
    sum / weights
}

#[test]
fn tiles_give_what_brute_force_gives() {
    let grid = Grid { west: -5e3, north: 70e3, resolution: 1700.0, columns: 43, rows: 37 };
    for (count, missing, neighbours, power, radius) in
        [(200, 0.0, 8, 2.0, 30e3), (200, 0.1, 8, 2.0, 6e3), (300, 0.8, 5, 3.0, 40e3), (6, 0.2, 12, 1.0, 20e3)]
    {
        let (sensors, values) = scattered(count, missing);
        let network = Network::new(sensors);
        let present = network.present(&values);
        let interpolated = Idw::new(grid, neighbours, power, Arch::new()).interpolate(&present, radius);
        for (point, &found) in grid.centres().zip(&interpolated.values) {
            let expected = brute_force(&present, point, neighbours, power, radius);
            let agree = (f64::from(found) - expected).abs() < 1e-3 || (found.is_nan() && expected.is_nan());
            assert!(agree, "{count} sensors, {point:?}: {found} for {expected}");
        }
    }
}

#[test]
fn kept_weights_leave_no_trace_of_earlier_steps() {
    let grid = Grid { west: -5e3, north: 70e3, resolution: 1700.0, columns: 43, rows: 37 };
    let (sensors, rain) = scattered(200, 0.0);
    let (network, new) = (Network::new(sensors), || Idw::new(grid, 8, 2.0, Arch::new()));
    let used = new();
    // Every so many sensors are missing, and every so many wet.
    for (missing, wet, radius) in [
        (999, 1, 30e3),
        (999, 40, 30e3),
        (17, 1, 30e3),
        (17, 3, 30e3),
        (19, 3, 30e3),
        (19, 3, 6e3),
        (2, 1, 6e3),
        (2, 3, 6e3),
        (999, 999, 6e3),
    ] {
        let value = |(at, &mm): (usize, &f32)| match (at % missing == 1, at % wet == 0) {
            (true, _) => f32::NAN,
            (false, is_wet) => mm * f32::from(is_wet),
        };
        let values: Vec<f32> = rain.iter().enumerate().map(value).collect();
        let bits = |idw: &Idw| {
            let interpolated = idw.interpolate(&network.present(&values), radius);
            (
                Vec::from_iter(
                    interpolated.values.iter().chain(&interpolated.taper).map(|value| value.to_bits()),
                ),
                interpolated.sources,
            )
        };
        assert!(bits(&used) == bits(&new()), "{missing} {wet} {radius}");
    }
}
