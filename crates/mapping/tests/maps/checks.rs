//! Faulty sensors are set aside and real weather is kept.

use isohyet_core::{Depth, Duration, Field, Point};
use isohyet_mapping::{MapRecord, Mapper, Mapping, MappingMethod, Merging, MergingMethod, Reason, Sensor};

use crate::world::{at, field, km, mapper, observed, square};

/// The middle one of 7 x 7 gauges.
const MIDDLE: usize = 24;

fn gauges(spacing: f64) -> Vec<Sensor> {
    let place = |step: usize| 40.5 + spacing * (step as f64 - 3.0);
    (0..49).map(|number| Sensor::gauge(km(place(number % 7), place(number / 7)))).collect()
}

/// The map's value at the middle gauge, which reads `middle` while all others read `others`.
fn outcome(spacing: f64, others: f32, middle: f32, radar: Option<Field<Depth>>) -> (f32, MapRecord) {
    let mapper = mapper(square(80), &gauges(spacing), MappingMethod::Auto, MergingMethod::Auto);
    let ground = observed((0..49).map(|number| if number == MIDDLE { middle } else { others }));
    let (map, record) = mapper.map_alone(ground, radar.as_ref());
    (at(square(80), &map.depth, km(40.5, 40.5)), record)
}

fn even(mm: f64) -> Option<Field<Depth>> {
    Some(field(square(80), |_| mm))
}

#[test]
fn a_spike_is_set_aside() {
    for (spacing, radar) in [(12.0, even(0.0)), (3.0, None)] {
        let (depth, record) = outcome(spacing, 0.0, 40.0, radar);
        assert_eq!((depth, record.set_aside), (0.0, vec![(MIDDLE, Reason::Spike)]));
    }
}

#[test]
fn a_downpour_is_kept_if_the_radar_sees_it_nearby_or_nothing_could() {
    let cell = |p: Point| 25.0 * (-(p.distance(km(42.5, 40.5)) / 1.5e3).powi(2)).exp();
    for (spacing, radar) in [(12.0, Some(field(square(80), cell))), (13.0, None)] {
        let (depth, record) = outcome(spacing, 0.0, 30.0, radar);
        assert!(depth > 20.0 && record.set_aside.is_empty(), "{depth} {record:?}");
    }
}

#[test]
fn a_gauge_stuck_at_zero_is_set_aside_but_not_a_gap_that_the_radar_sees_too() {
    for radar in [even(4.0), None] {
        let (depth, record) = outcome(5.0, 4.0, 0.0, radar);
        assert!((depth - 4.0).abs() < 0.01, "{depth}");
        assert_eq!(record.set_aside, [(MIDDLE, Reason::StuckAtZero)]);
    }
    let gap = field(square(80), |p| if p.distance(km(40.5, 40.5)) < 3e3 { 0.0 } else { 4.0 });
    assert_eq!(outcome(5.0, 4.0, 0.0, Some(gap)).1.set_aside, []);
}

#[test]
fn light_rain_exposes_a_stuck_gauge_over_a_pool() {
    let mapper = mapper(square(80), &gauges(5.0), MappingMethod::Auto, MergingMethod::GroundOnly);
    let sample =
        mapper.sample(observed((0..49).map(|number| if number == MIDDLE { 0.0 } else { 0.6 })), None);
    let set_aside = |steps| mapper.map(&sample, &mapper.fit(&vec![&sample; steps]), None).1.set_aside;
    assert_eq!((set_aside(1), set_aside(4)), (vec![], vec![(MIDDLE, Reason::StuckAtZero)]));
}

#[test]
fn checks_can_be_switched_off() {
    let mapping = Mapping { checks: false, ..Mapping::default() };
    let mapper = Mapper::new(square(80), gauges(3.0), Duration::HOUR, false, &mapping, &Merging::default());
    let ground = observed((0..49).map(|number| if number == MIDDLE { 40.0 } else { 0.0 }));
    assert_eq!(mapper.map_alone(ground, None).1.set_aside, []);
}

#[test]
fn a_lone_difference_adjusts_nothing_and_a_shared_one_does() {
    let mapper = mapper(square(80), &gauges(5.0), MappingMethod::Idw, MergingMethod::Additive);
    let outcome = |high: &[usize]| {
        let ground = observed((0..49).map(|number| if high.contains(&number) { 20.0 } else { 5.0 }));
        let (map, record) = mapper.map_alone(ground, even(5.0).as_ref());
        (at(square(80), &map.depth, km(40.5, 40.5)).round(), record.set_aside)
    };
    assert_eq!(outcome(&[MIDDLE]), (5.0, vec![(MIDDLE, Reason::FarFromRadar)]));
    assert_eq!(outcome(&[MIDDLE, MIDDLE + 1]), (20.0, vec![]));
}

#[test]
fn rain_that_the_radar_misses_appears() {
    let sensors = gauges(5.0);
    let shower = |p: Point| (8.0 - p.distance(km(40.5, 40.5)) / 1.5e3).max(0.0) as f32;
    for (mapping, merging) in crate::world::every_method() {
        if matches!(merging, MergingMethod::RadarOnly | MergingMethod::MeanField) {
            continue;
        }
        let ground = observed(sensors.iter().map(|sensor| shower(sensor.path.a)));
        let (map, _) = mapper(square(80), &sensors, mapping, merging).map_alone(ground, even(0.0).as_ref());
        let depth = at(square(80), &map.depth, km(40.5, 40.5));
        assert!((6.5..=8.001).contains(&depth), "{mapping} {merging}: {depth}");
    }
}

#[test]
fn no_method_carries_a_ratio_from_light_rain_into_a_heavy_echo() {
    let (grid, echo) = (square(20), km(17.5, 17.5));
    let places = (0..9).map(|at| km(2.5 + 5.0 * f64::from(at / 3), 2.5 + 5.0 * f64::from(at % 3)));
    let sensors: Vec<Sensor> = places.map(Sensor::gauge).collect();
    // The radar is a little higher at the last gauge, which has thrice the rain of the others.
    let light = |p| 1.0 + 0.1 * f64::from(p == km(12.5, 12.5));
    let radar = field(grid, |p| if p.distance(echo) < 2e3 { 8.0 } else { light(p) });
    for (mapping, merging) in crate::world::every_method() {
        let ground = observed((0..9).map(|at| if at == 8 { 3.4 } else { 1.2 }));
        let (map, _) = mapper(grid, &sensors, mapping, merging).map_alone(ground, Some(&radar));
        let peak = map.depth.statistics().2;
        assert!(peak < 14.0, "{mapping} {merging}: {peak}");
    }
}
