//! Floors under the skill of the default, on simulated showers with good and bad radars.

use isohyet_core::{Depth, Field, Point};
use isohyet_mapping::{MappingMethod, MergingMethod, SensorKind};

use crate::world::{Episode, World, at, field, mapper};

/// Gauges and links.
const SPARSE: (usize, usize) = (30, 0);
const DENSE: (usize, usize) = (15, 250);

fn good(world: &mut World, truth: &Field<Depth>) -> Field<Depth> {
    world.radar(truth)
}

fn biased(world: &mut World, truth: &Field<Depth>) -> Field<Depth> {
    Field::new(world.radar(truth).values * 0.3)
}

/// Shows the rain 5 km too far west and 3 km too far north.
fn shifted(world: &mut World, truth: &Field<Depth>) -> Field<Depth> {
    let (grid, radar) = (world.grid, world.radar(truth));
    field(grid, |p| at(grid, &radar, Point { x: (p.x + 5e3).min(79.9e3), y: (p.y - 3e3).max(100.0) }).into())
}

fn useless(world: &mut World, _: &Field<Depth>) -> Field<Depth> {
    world.storm()
}

fn default_rmse(episode: &Episode) -> f32 {
    episode.rmse(MappingMethod::Auto, MergingMethod::Auto)
}

#[test]
fn the_default_beats_radar_ground_and_additive_merging_when_the_radar_tells_anything() {
    for (seed, radar) in [good, biased, shifted].into_iter().enumerate() {
        for (gauges, links) in [SPARSE, DENSE] {
            let episode = Episode::new(seed as u64, gauges, links, radar);
            let rivals = [
                episode.rmse(MappingMethod::Auto, MergingMethod::RadarOnly),
                episode.rmse(MappingMethod::Auto, MergingMethod::GroundOnly),
                episode.rmse(MappingMethod::Idw, MergingMethod::Additive),
            ];
            let own = default_rmse(&episode);
            let is_best = rivals.iter().all(|rival| own < 0.9 * rival);
            assert!(is_best, "radar {seed}, {links} links: {own} against {rivals:?}");
        }
    }
}

#[test]
fn a_useless_radar_costs_next_to_nothing() {
    for (gauges, links) in [SPARSE, DENSE] {
        let episode = Episode::new(7, gauges, links, useless);
        let (own, ground) =
            (default_rmse(&episode), episode.rmse(MappingMethod::Auto, MergingMethod::GroundOnly));
        assert!(own < 1.05 * ground, "{links} links: {own} against {ground}");
    }
}

#[test]
fn the_planted_bias_and_shift_are_recovered() {
    let record = |radar| {
        Episode::new(3, DENSE.0, DENSE.1, radar).maps(MappingMethod::Auto, MergingMethod::Auto).remove(0).1
    };
    let factor = record(biased as fn(&mut World, &Field<Depth>) -> _).radar_factor.unwrap();
    assert!((factor * 0.3 - 1.0).abs() < 0.2, "{factor}");
    assert_eq!(record(shifted).learned.unwrap().radar.unwrap().shift, [5e3, -3e3]);
    assert_eq!(record(good).learned.unwrap().radar.unwrap().shift, [0.0, 0.0]);
}

#[test]
fn gauges_correct_a_bias_of_all_links() {
    let mut episode = Episode::new(8, 25, 250, good);
    let unbiased = default_rmse(&episode);
    episode.scale_links(0.7);
    let factor = episode.maps(MappingMethod::Auto, MergingMethod::Auto)[0].1.link_factor.unwrap();
    assert!((factor * 0.7 - 1.0).abs() < 0.08, "{factor}");
    assert!(default_rmse(&episode) < 1.25 * unbiased);
}

#[test]
fn kriging_along_paths_beats_idw() {
    let episode = Episode::new(4, 0, 200, good);
    let idw = episode.rmse(MappingMethod::Idw, MergingMethod::GroundOnly);
    for method in [MappingMethod::Auto, MappingMethod::Kriging] {
        assert!(episode.rmse(method, MergingMethod::GroundOnly) < 0.9 * idw, "{method}");
    }
}

#[test]
fn the_band_holds_about_eight_in_ten_readings_of_other_gauges() {
    for radar in [good, useless] {
        for (gauges, links) in [SPARSE, DENSE] {
            let (episode, mut world) = (Episode::new(5, gauges, links, radar), World::new(80, 50));
            let others = world.sensors(500, 0);
            let (mut inside, mut wet) = (0.0, 0.0);
            let maps = episode.maps(MappingMethod::Auto, MergingMethod::Auto);
            for ((map, _), truth) in maps.iter().zip(&episode.truth) {
                let [low, high] = map.band.as_ref().unwrap();
                for (gauge, reading) in others.iter().zip(world.measure(&others, truth)) {
                    let [depth, low, high] =
                        [&map.depth, low, high].map(|field| at(world.grid, field, gauge.path.a));
                    if depth >= 0.1 {
                        inside += f32::from((low..=high).contains(&reading.unwrap().depth.0));
                        wet += 1.0;
                    }
                }
            }
            assert!((0.7..0.92).contains(&(inside / wet)), "{links} links: {}", inside / wet);
        }
    }
}

/// Patches meet between columns that are multiples of 8. A seam would bend the map more there than elsewhere.
#[test]
fn patches_leave_no_seams() {
    let episode = Episode::new(6, 400, 0, good);
    let mut bends = [0.0; 8];
    for (map, _) in episode.maps(MappingMethod::Auto, MergingMethod::GroundOnly) {
        for row in map.depth.values.rows() {
            for column in 8..72 {
                bends[column % 8] +=
                    (row[column - 2] - 3.0 * row[column - 1] + 3.0 * row[column] - row[column + 1]).abs();
            }
        }
    }
    assert!(bends[0] < 1.15 * bends.iter().sum::<f32>() / 8.0, "{bends:?}");
}

#[test]
fn a_radar_corrects_links_only_if_it_is_trusted_or_gauges_check_it() {
    for (far_gauges, is_trusted, expected) in [(0, false, 1.0), (0, true, 1.0 / 0.7), (60, false, 1.0 / 0.7)]
    {
        let mut world = World::new(80, 9);
        let mut sensors = world.sensors(3 * far_gauges, 400);
        sensors.retain(|sensor| match sensor.kind {
            SensorKind::Gauge => sensor.path.a.x > 50e3,
            SensorKind::Link => sensor.path.a.x.max(sensor.path.b.x) < 40e3,
        });
        let mapper =
            mapper(world.grid, &sensors, MappingMethod::Auto, MergingMethod::Auto).trusting_radar(is_trusted);
        let mut sample = |_| {
            let truth = world.storm();
            let mut ground = world.measure(&sensors, &truth);
            let links =
                ground.iter_mut().flatten().zip(&sensors).filter(|pair| pair.1.kind == SensorKind::Link);
            links.for_each(|(seen, _)| seen.depth.0 *= 0.7);
            mapper.sample(ground, Some(&Field::new(truth.values * if is_trusted { 1.0 } else { 0.5 })))
        };
        let samples: Vec<_> = (0..4).map(&mut sample).collect();
        let fit = mapper.fit(&samples.iter().collect::<Vec<_>>());
        let factor = mapper.map(&samples[0], &fit, None).1.link_factor.unwrap_or(1.0);
        assert!((factor / expected - 1.0).abs() < 0.05, "{far_gauges} {is_trusted}: {factor}");
    }
}

#[test]
fn each_network_of_links_gets_its_own_bias_and_noise() {
    let mut episode = Episode::new(4, 60, 300, World::radar);
    for (number, sensor) in episode.sensors.iter_mut().enumerate().skip(210) {
        sensor.network = 2;
        for (hour, ground) in episode.ground.iter_mut().enumerate() {
            let error = [0.3, 1.0, 1.7, 0.6, 1.4][(3 * number + hour) % 5];
            ground[number].iter_mut().for_each(|seen| seen.depth.0 *= 0.6 * error);
        }
    }
    let record = episode.maps(MappingMethod::Auto, MergingMethod::Auto).remove(0).1;
    let [gauges, sound, poor] = record.networks[..] else { panic!("{record:?}") };
    assert_eq!(gauges.factor, 1.0);
    assert!((sound.factor - 1.0).abs() < 0.1 && (0.6 * poor.factor - 1.0).abs() < 0.12, "{record:?}");
    assert!(poor.noise > 2.0 * sound.noise, "{record:?}");
}
