//! A radar that is poor over part of the grid, and says so.

use isohyet_core::{Depth, Field, RadarQuality, RainMap};
use isohyet_mapping::{MappingMethod, MergingMethod};
use ndarray::{Array2, s};

use crate::world::{Episode, World, bits, mapper};

/// The eastern third of the grid.
const POOR: std::ops::RangeFrom<usize> = 54..;

/// In the east the radar overshoots half of the rain, and has the rest wrong by a factor of about two.
fn episode(gauges: usize) -> Episode {
    Episode::new(3, gauges, 0, |world: &mut World, truth: &Field<Depth>| {
        let (mut radar, error) = (world.radar(truth), world.waves(6e3));
        for (cell, depth) in radar.values.indexed_iter_mut().filter(|(cell, _)| POOR.contains(&cell.1)) {
            let error = error(world.grid.centre(cell.0, cell.1)) as f32;
            *depth *= if error < 0.0 { 0.0 } else { (0.7 * error).exp() };
        }
        radar
    })
}

fn maps(episode: &Episode, mapping: MappingMethod, in_the_east: Option<f32>) -> Vec<RainMap> {
    let mapper = mapper(episode.grid, &episode.sensors, mapping, MergingMethod::Auto);
    let cell = |east: f32| move |(_, column)| if POOR.contains(&column) { east } else { 0.8 };
    let quality = in_the_east.map(|east| RadarQuality {
        index: Array2::from_shape_fn(episode.grid.shape(), cell(east)),
        by_phase: Array2::zeros(episode.grid.shape()),
    });
    let sample = |(ground, radar): (&Vec<_>, _)| {
        mapper.sample_with_quality(ground.clone(), Some(radar), quality.as_ref())
    };
    let samples: Vec<_> = episode.ground.iter().zip(&episode.radar).map(sample).collect();
    let fit = mapper.fit(&Vec::from_iter(&samples));
    let map = |(sample, radar)| mapper.map_among(&[sample], 0, &fit, Some(radar), quality.as_ref()).0;
    samples.iter().zip(&episode.radar).map(map).collect()
}

#[test]
fn gauges_take_over_where_the_radar_is_poor_and_leave_it_alone_elsewhere() {
    let episode = episode(200);
    for mapping in [MappingMethod::Auto, MappingMethod::Idw] {
        let squares = |in_the_east| {
            let maps = maps(&episode, mapping, in_the_east);
            [s![.., ..POOR.start], s![.., POOR]].map(|part| {
                let error = |(map, truth): (&RainMap, &Field<Depth>)| {
                    (&map.depth.values - &truth.values).slice(part).mapv(|error| error * error).sum()
                };
                maps.iter().zip(&episode.truth).map(error).sum::<f32>()
            })
        };
        let (heeded, ignored) = (squares(Some(0.08)), squares(None));
        assert!(heeded[0] < ignored[0] && heeded[1] < ignored[1], "{mapping}: {heeded:?} {ignored:?}");
    }
}

#[test]
fn a_good_quality_changes_nothing() {
    let episode = episode(30);
    let [good, unknown] = [Some(0.5), None].map(|quality| maps(&episode, MappingMethod::Auto, quality));
    assert!(good.iter().zip(&unknown).all(|(good, unknown)| bits(good) == bits(unknown)));
}

#[test]
fn without_sensors_a_poor_radar_keeps_its_rain_and_gets_a_wider_band() {
    let episode = episode(0);
    let [poor, good] = [0.2, 0.8].map(|quality| maps(&episode, MappingMethod::Auto, Some(quality)).remove(0));
    assert_eq!(poor.depth.values, good.depth.values);
    let widths = |map: &RainMap| map.band.as_ref().map(|[low, high]| &high.values - &low.values).unwrap();
    let [poor, good] = [&poor, &good].map(widths);
    assert_eq!(poor.slice(s![.., ..POOR.start]), good.slice(s![.., ..POOR.start]));
    assert!(poor.slice(s![.., POOR]).sum() > 1.5 * good.slice(s![.., POOR]).sum());
}

#[test]
fn gauges_adjust_rain_that_rests_on_the_phase_and_links_alone_do_not() {
    let change = |gauges| {
        let episode = Episode::new(5, gauges, 100, World::radar);
        let (mapper, radar) = (
            mapper(episode.grid, &episode.sensors, MappingMethod::Auto, MergingMethod::Auto),
            &episode.radar[0],
        );
        let [index, by_phase] = [episode.grid.shape(); 2].map(Array2::ones);
        let (sample, quality) =
            (mapper.sample(episode.ground[0].clone(), Some(radar)), RadarQuality { index, by_phase });
        let map = mapper.map_among(&[&sample], 0, &mapper.fit(&[&sample]), Some(radar), Some(&quality)).0;
        (&map.depth.values - &radar.values).fold(0.0, |most, change| change.abs().max(most))
    };
    assert!(change(0) < 1e-4 && change(30) > 0.5);
}
