//! What holds for every network, storm and method. The cases are drawn from a fixed seed.

use isohyet_core::{Depth, Field, RainMap};
use isohyet_mapping::{MappingMethod, MergingMethod, Observation, Sensor};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::world::{MAPPINGS, MERGINGS, World, bits, field, mapper};

#[derive(Clone, Debug)]
struct Case {
    seed: u64,
    gauges: usize,
    links: usize,
    mapping: MappingMethod,
    merging: MergingMethod,
}

struct Step {
    world: World,
    sensors: Vec<Sensor>,
    ground: Vec<Option<Observation>>,
    radar: Field<Depth>,
}

impl Case {
    /// Every seventh sensor is missing, and the radar has holes.
    fn step(&self) -> Step {
        let mut world = World::new(45, self.seed);
        let (sensors, truth) = (world.sensors(self.gauges, self.links), world.storm());
        let mut ground = world.measure(&sensors, &truth);
        ground.iter_mut().skip(3).step_by(7).for_each(|observation| *observation = None);
        let holes = world.waves(15e3);
        let radar = world.radar(&truth).values
            + field(world.grid, |p| if holes(p) > 1.0 { f64::NAN } else { 0.0 }).values;
        Step { world, sensors, ground, radar: Field::new(radar) }
    }

    fn map(&self, step: &Step) -> RainMap {
        let mapper = mapper(step.world.grid, &step.sensors, self.mapping, self.merging);
        mapper.map_alone(step.ground.clone(), Some(&step.radar)).0
    }
}

fn cases() -> impl Strategy<Value = Case> {
    let count = || prop_oneof![0..4usize, 4..90usize];
    let merging = prop_oneof![Just(MergingMethod::Auto), select(MERGINGS.to_vec())];
    (any::<u64>(), count(), count(), select(MAPPINGS.to_vec()), merging)
        .prop_map(|(seed, gauges, links, mapping, merging)| Case { seed, gauges, links, mapping, merging })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn rain_is_finite_not_negative_and_inside_its_band(case in cases()) {
        let map = case.map(&case.step());
        for (cell, (&depth, sources)) in map.depth.cells().iter().zip(&map.sources).enumerate() {
            let [low, high] = map.band.as_ref().map_or([depth; 2], |band| [0, 1].map(|side| band[side].cells()[cell]));
            if sources.is_empty() {
                prop_assert!(depth.is_nan() && low.is_nan() && high.is_nan());
            } else {
                prop_assert!(0.0 <= low && low <= depth && depth <= high && high.is_finite(), "{low} {depth} {high}");
            }
        }
    }

    #[test]
    fn the_ground_alone_never_exceeds_its_sensors(case in cases()) {
        let (case, step) = (Case { merging: MergingMethod::GroundOnly, ..case }, case.step());
        let most = step.ground.iter().flatten().map(|seen| seen.depth.0).fold(0.0, f32::max);
        prop_assert!(case.map(&step).depth.cells().iter().all(|depth| depth.is_nan() || *depth <= most * 1.00001));
    }

    #[test]
    fn the_order_of_sensors_and_of_their_ends_changes_no_bit(case in cases()) {
        let mut step = case.step();
        let before = bits(&case.map(&step));
        step.sensors.reverse();
        step.ground.reverse();
        step.sensors.iter_mut().for_each(|sensor| std::mem::swap(&mut sensor.path.a, &mut sensor.path.b));
        prop_assert!(before == bits(&case.map(&step)));
    }

    #[test]
    fn sensors_without_data_change_no_bit(case in cases(), idle in 1..300usize) {
        let mut step = case.step();
        let before = bits(&case.map(&step));
        step.sensors.extend(step.world.sensors(idle / 2, idle - idle / 2));
        step.ground.resize(step.sensors.len(), None);
        prop_assert!(before == bits(&case.map(&step)));
    }

    #[test]
    fn the_number_of_threads_changes_no_bit(case in cases()) {
        let step = case.step();
        let on = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| case.map(&step));
        prop_assert!(bits(&on(1)) == bits(&on(3)));
    }
}
