//! Short steps, in which the rain moves from one sensor to the next.

use isohyet_core::{Depth, Duration, Field, Point};
use isohyet_mapping::{Mapper, Mapping, Merging, Sample};

use crate::world::{World, field};

const STEP: Duration = Duration::from_minutes(5);
/// Metres a second east and north.
const WIND: [f64; 2] = [9.0, -5.0];

#[test]
fn adjacent_steps_find_the_wind_and_improve_the_map() {
    let mut world = World::new(80, 1);
    let (sensors, waves) = (world.sensors(0, 120), world.waves(12e3));
    let rain = |step: i64| {
        let [east, north] = WIND.map(|speed| speed * (step * STEP.0) as f64);
        field(world.grid, |p| 0.5 * waves(Point { x: p.x - east, y: p.y - north }).max(0.0).powf(1.5))
    };
    let truth: Vec<Field<Depth>> = (0..24).map(rain).collect();
    let mapper =
        Mapper::new(world.grid, sensors.clone(), STEP, false, &Mapping::default(), &Merging::default());
    let samples: Vec<Sample> =
        truth.iter().map(|truth| mapper.sample(world.measure(&sensors, truth), None)).collect();
    let pool: Vec<&Sample> = samples.iter().collect();
    let fit = mapper.fit(&pool);

    let velocity = mapper.map(pool[0], &fit, None).1.learned.unwrap().velocity.unwrap();
    assert!((velocity[0] - WIND[0]).hypot(velocity[1] - WIND[1]) < 1.5, "{velocity:?}");
    let rmse = |before: usize, after: usize| {
        let squares = |at: usize| {
            let map = mapper.map_among(&pool[at - before..=at + after], before, &fit, None, None).0;
            (&map.depth.values - &truth[at].values).mapv(|error| error * error).sum()
        };
        (2..22).map(squares).sum::<f32>().sqrt()
    };
    let [alone, with_past, with_both] = [rmse(0, 0), rmse(2, 0), rmse(2, 2)];
    assert!(with_past < 0.95 * alone && with_both < 0.95 * with_past, "{alone} {with_past} {with_both}");
}
