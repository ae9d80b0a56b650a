//! Networks and steps that could give a singular matrix, a NaN or an overshoot.

use isohyet_core::{Depth, Duration, Field, Point, Sources};
use isohyet_mapping::{
    Fallback, Mapper, Mapping, MappingMethod, Merging, MergingMethod, Model, Observation, Reason, Sensor,
    VariogramSettings,
};

use crate::world::{MAPPINGS, World, at, every_method, field, km, mapper, observed, square};

fn range(field: &Field<Depth>) -> (f32, f32) {
    assert!(field.cells().iter().all(|value| value.is_finite()));
    field.cells().iter().fold((f32::MAX, f32::MIN), |(low, high), &value| (low.min(value), high.max(value)))
}

#[test]
fn without_sensors_there_is_the_radar_or_nothing() {
    let radar = World::new(20, 1).storm();
    for (mapping, merging) in every_method() {
        let mapper = mapper(square(20), &[], mapping, merging);
        let (map, _) = mapper.map_alone(Vec::new(), None);
        assert!(
            map.depth.cells().iter().all(|depth| depth.is_nan()) && map.sources.iter().all(Sources::is_empty)
        );
        if merging != MergingMethod::GroundOnly {
            let (map, _) = mapper.map_alone(Vec::new(), Some(&radar));
            assert_eq!(map.depth.values, radar.values, "{mapping} {merging}");
            assert!(map.sources.iter().all(|&sources| sources == Sources::RADAR));
        }
    }
}

#[test]
fn one_two_and_coinciding_sensors_under_a_constant_radar_stay_within_their_values() {
    let (a, b) = (km(6.0, 7.0), km(12.0, 11.0));
    let networks = [
        (vec![Sensor::gauge(a)], vec![2.0]),
        (vec![Sensor::gauge(a), Sensor::link(a, b)], vec![2.0, 4.0]),
        (vec![Sensor::link(a, b), Sensor::link(b, a)], vec![2.0, 4.0]),
        (vec![Sensor::gauge(a); 40], (0..40).map(|number| 2.0 + number as f32 / 20.0).collect()),
    ];
    for (sensors, depths) in networks {
        for (mapping, merging) in every_method() {
            let mapper = mapper(square(16), &sensors, mapping, merging);
            let (low, high) =
                range(&mapper.map_alone(observed(depths.clone()), Some(&field(square(16), |_| 3.0))).0.depth);
            let count = sensors.len();
            assert!(low > 1.999 && high < 4.001, "{mapping} {merging}, {count} sensors: {low} to {high}");
        }
    }
}

#[test]
fn coinciding_gauges_are_averaged_even_without_a_nugget() {
    let variogram = VariogramSettings {
        model: Model::Gaussian,
        range: Some(20e3),
        nugget: Some(0.0),
        ..Default::default()
    };
    let mapping = Mapping { method: MappingMethod::Kriging, variogram, ..Mapping::default() };
    let sensors = [km(4.5, 4.5), km(4.5, 4.5), km(9.5, 4.5)].map(Sensor::gauge).to_vec();
    let mapper = Mapper::new(square(12), sensors, Duration::HOUR, false, &mapping, &Merging::default());
    let (map, _) = mapper.map_alone(observed([2.0, 4.0, 9.0]), None);
    assert!((at(square(12), &map.depth, km(4.5, 4.5)) - 3.0).abs() < 0.05);
}

#[test]
fn all_dry_stays_all_dry() {
    let sensors = World::new(30, 2).sensors(10, 30);
    for (mapping, merging) in every_method() {
        let mapper = mapper(square(30), &sensors, mapping, merging);
        let (map, _) = mapper.map_alone(observed([0.0; 40]), Some(&field(square(30), |_| 0.0)));
        assert!(
            [&map.depth].into_iter().chain(map.band.iter().flatten()).all(|field| range(field) == (0.0, 0.0))
        );
    }
}

#[test]
fn a_step_too_dry_for_a_variogram_falls_back_on_30_km() {
    let mapper =
        mapper(square(30), &World::new(30, 2).sensors(10, 30), MappingMethod::Idw, MergingMethod::GroundOnly);
    let (_, record) = mapper.map_alone(observed([0.0; 40]), None);
    assert_eq!((record.radius, record.fallbacks), (30e3, vec![Fallback::DefaultVariogram]));
}

#[test]
fn no_drizzle_surrounds_a_shower() {
    let sensors = World::new(60, 3).sensors(200, 200);
    let shower = |p: Point| (10.0 - p.distance(km(30.0, 30.0)) / 1e3).max(0.0) as f32;
    for mapping in [MappingMethod::Auto, MappingMethod::Kriging] {
        let ground = observed(sensors.iter().map(|sensor| shower(sensor.path.along(0.5))));
        let (map, _) =
            mapper(square(60), &sensors, mapping, MergingMethod::GroundOnly).map_alone(ground, None);
        let mut cells = square(60).centres().zip(map.depth.cells());
        assert!(cells.all(|(p, &depth)| depth == 0.0 || p.distance(km(30.0, 30.0)) < 15e3), "{mapping}");
        assert!(at(square(60), &map.depth, km(30.0, 30.0)) > 7.0);
    }
}

#[test]
fn far_cells_have_the_radar_or_nothing_and_the_ground_fills_radar_gaps() {
    let (grid, sensors) = (square(100), [km(5.0, 5.0), km(12.0, 6.0)].map(Sensor::gauge));
    let radar = field(grid, |p| if p.x < 4e3 { f64::NAN } else { 3.0 });
    for mapping in MAPPINGS {
        let (map, _) = mapper(grid, &sensors, mapping, MergingMethod::Additive)
            .map_alone(observed([5.0; 2]), Some(&radar));
        let cell = |x, y| (at(grid, &map.depth, km(x, y)), map.sources[grid.cell(km(x, y)).unwrap()]);
        assert_eq!(cell(90.5, 90.5), (3.0, Sources::RADAR));
        assert!(
            (cell(8.5, 5.5).0 - 5.0).abs() < 1e-4 && cell(8.5, 5.5).1 == Sources::RADAR | Sources::GAUGES
        );
        assert!((cell(1.5, 5.5).0 - 5.0).abs() < 1e-4 && cell(1.5, 5.5).1 == Sources::GAUGES);
        assert!(cell(1.5, 90.5).0.is_nan() && cell(1.5, 90.5).1.is_empty());
    }
}

#[test]
fn absurd_input_is_left_out() {
    let mut sensors = World::new(20, 4).sensors(8, 4);
    sensors[0] = Sensor::gauge(Point { x: f64::NAN, y: 1e300 });
    sensors[1] = Sensor::link(km(-9e5, 5.0), km(9e5, 5.0));
    let mut ground = observed([2.0, 2.0, -1.0, f32::INFINITY, 3e30, 2.0, 1.0, 3.0, 2.0, 2.5, 2.0, 1.5]);
    ground[8] = Some(Observation { depth: Depth(2.0), error: Some(Depth(f32::INFINITY)) });
    ground[9] = Some(Observation { depth: Depth(2.0), error: Some(Depth(f32::NAN)) });
    let mut radar = field(square(20), |p| p.x / 5e3);
    (radar.values[(3, 3)], radar.values[(9, 9)], radar.values[(12, 5)]) = (f32::INFINITY, -4.0, f32::MAX);
    for (mapping, merging) in every_method().filter(|&(_, merging)| merging != MergingMethod::RadarOnly) {
        let (map, record) =
            mapper(square(20), &sensors, mapping, merging).map_alone(ground.clone(), Some(&radar));
        assert_eq!(record.set_aside, [2, 3, 4].map(|sensor| (sensor, Reason::Impossible)));
        let (low, high) = range(&map.depth);
        assert!(low >= 0.0 && high < 10.0, "{mapping} {merging}: {low} to {high}");
    }
}

#[test]
fn a_link_counts_along_its_whole_path() {
    // The gauge is nearer to the cell than the middle of the link is, but the link passes through the cell.
    let sensors = [Sensor::link(km(2.0, 10.5), km(18.0, 10.5)), Sensor::gauge(km(2.5, 17.5))];
    for mapping in MAPPINGS {
        let (map, _) = mapper(square(20), &sensors, mapping, MergingMethod::GroundOnly)
            .map_alone(observed([8.0, 2.0]), None);
        assert!(at(square(20), &map.depth, km(2.5, 10.5)) > 5.5, "{mapping}");
    }
}

#[test]
fn a_link_that_states_a_large_error_counts_for_less() {
    let sensors: Vec<_> =
        (0..5).map(|at| Sensor::link(km(5.0, 5.0 + at as f64), km(8.0, 5.0 + at as f64))).collect();
    let with_error = |error: f32| {
        let observe = |at| Observation {
            depth: Depth(if at == 2 { 8.0 } else { 4.0 }),
            error: Some(Depth(if at == 2 { error } else { 0.5 })),
        };
        let mapper = mapper(square(14), &sensors, MappingMethod::Kriging, MergingMethod::GroundOnly);
        at(square(14), &mapper.map_alone((0..5).map(observe).map(Some).collect(), None).0.depth, km(6.5, 7.1))
    };
    assert!(with_error(6.0) < with_error(0.5) - 0.5, "{} {}", with_error(6.0), with_error(0.5));
}
