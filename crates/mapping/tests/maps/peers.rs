//! Against numbers that PyKrige 1.7.3 and wradlib 2.9.6 gave for the input below.

use isohyet_core::Duration;
use isohyet_mapping::{
    Mapper, Mapping, MappingMethod, Merging, MergingMethod, Model, Radius, Sensor, VariogramSettings,
};

use crate::world::{at, field, km, observed, square};

/// km east, km north, mm.
const GAUGES: [[f64; 3]; 7] = [
    [2.5, 3.5, 2.0],
    [16.5, 2.5, 5.5],
    [9.5, 9.5, 4.0],
    [3.5, 15.5, 1.0],
    [17.5, 17.5, 7.0],
    [12.5, 14.5, 6.0],
    [7.5, 5.5, 2.5],
];
const TARGETS: [[f64; 2]; 4] = [[5.5, 8.5], [11.5, 5.5], [14.5, 10.5], [8.5, 16.5]];

#[track_caller]
fn assert_gives(mapping: Mapping, method: MergingMethod, expected: [f32; 4], tolerance: f32) {
    let (grid, sensors) = (square(20), GAUGES.map(|[x, y, _]| Sensor::gauge(km(x, y))).to_vec());
    let radar = field(grid, |p| 2.0 + p.x / 8e3 + (p.x / 3e3).sin() * (p.y / 4e3).cos());
    let mapping = Mapping { radius: Some(Radius::Metres(100e3)), ..mapping };
    let mapper =
        Mapper::new(grid, sensors, Duration::HOUR, true, &mapping, &Merging { method, ..Merging::default() });
    let (map, _) = mapper.map_alone(observed(GAUGES.map(|gauge| gauge[2] as f32)), Some(&radar));
    let found = TARGETS.map(|[x, y]| at(grid, &map.depth, km(x, y)));
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < tolerance), "{found:?} for {expected:?}");
}

fn kriging(model: Model) -> Mapping {
    let variogram =
        VariogramSettings { model, range: Some(15e3), nugget: Some(0.1), ..VariogramSettings::default() };
    Mapping { method: MappingMethod::Kriging, variogram, ..Mapping::default() }
}

/// `OrdinaryKriging` with sill 1, range 15000 and nugget 0.1. PyKrige's Gaussian range is 7 / (4 √3) of ours.
#[test]
fn point_kriging_agrees_with_pykrige() {
    for (model, expected) in [
        (Model::Exponential, [2.9179, 4.0001, 4.9874, 3.9147]),
        (Model::Spherical, [2.3697, 4.2086, 5.6278, 3.803]),
        (Model::Gaussian, [2.0386, 4.3366, 6.0856, 3.6095]),
    ] {
        assert_gives(kriging(model), MergingMethod::GroundOnly, expected, 2e-4);
    }
}

/// `UniversalKriging` with the radar as a specified drift. The guard against a constant radar costs 0.01 mm.
#[test]
fn external_drift_agrees_with_pykrige() {
    let expected = [1.2018, 4.0544, 7.274, 3.2129];
    assert_gives(kriging(Model::Exponential), MergingMethod::ExternalDrift, expected, 0.01);
}

/// `AdjustAdd`, `AdjustMultiply` and `AdjustMixed` with `nnear_raws=1, nnearest=4`.
#[test]
fn adjustments_agree_with_wradlib() {
    for (method, expected) in [
        (MergingMethod::Additive, [1.9985, 3.8631, 6.2549, 3.7517]),
        (MergingMethod::Conditional, [1.9985, 3.8631, 6.2549, 3.7517]),
        (MergingMethod::Multiplicative, [1.9922, 3.8022, 6.5426, 3.2634]),
        (MergingMethod::Mixed, [1.9945, 3.8064, 6.5215, 3.3191]),
    ] {
        let idw = Mapping { method: MappingMethod::Idw, neighbours: Some(4), ..Mapping::default() };
        assert_gives(idw, method, expected, 2e-4);
    }
}
