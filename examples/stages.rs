//! Single stages on arrays in memory: the loss of a link to rain, and that rain with a gauge's to a map.

use isohyet::links::{Context, Retrieval, Retriever, WetAntenna, wet_antenna::NoLoss};
use isohyet::mapping::{Mapper, Mapping, MappingMethod, Merging, Observation, Sensor};
use isohyet::types::*;

fn main() -> Result<(), Invalid> {
    println!("{:.1}", map_a_shower()?.depth.values);
    Ok(())
}

fn map_a_shower() -> Result<RainMap, Invalid> {
    let sublink = Sublink { id: "up".into(), frequency: Ghz(23.0), polarization: Polarization::Vertical };
    let fade = PowerLaw::itu(sublink.frequency, sublink.polarization).attenuation(Rate(12.0), Km(5.0));
    let site = LonLat { lon: 11.0, lat: 48.0 };
    let link = Link {
        id: "A".into(),
        sites: [site, site.towards(0.0, 5000.0)],
        length: Km(5.0),
        sublinks: vec![sublink],
    };

    // A simulated day of loss, with 12 mm/h from 10:00 to 10:30 and antennas that stay dry.
    let minutes = Axis { start: Time(0), step: Duration::MINUTE, len: 1440 };
    let mut loss = Series::<Db>::missing(minutes, 1);
    loss.row_mut(0).fill(55.0);
    loss.row_mut(0)[600..630].fill(55.0 + fade.0);

    let retrieval = Retrieval { wet_antenna: WetAntenna::None(NoLoss {}), ..Retrieval::default() };
    let (rain, _) = Retriever::new(vec![link], retrieval)?.rain(
        LinkSignal::Loss(loss),
        &Context::default(),
        minutes.span(),
    );
    let hour = Span::block(minutes.interval(600).start, Duration::HOUR);
    let along_link = rain.rate.mean(0, hour).map(|(rate, _)| rate.over(Duration::HOUR));

    // The link runs up the western column of the grid, and a gauge in the east caught 2 mm.
    let grid = Grid { west: 0.0, north: 5000.0, resolution: 1000.0, columns: 9, rows: 5 };
    let path = Path { a: Point { x: 500.0, y: 0.0 }, b: Point { x: 500.0, y: 5000.0 } };
    let sensors = vec![Sensor::link(path.a, path.b), Sensor::gauge(grid.centre(2, 8))];
    let mapping = Mapping { method: MappingMethod::Idw, ..Mapping::default() };
    let mapper = Mapper::new(grid, sensors, Duration::HOUR, false, &mapping, &Merging::default());
    let ground =
        [along_link, Some(Depth(2.0))].map(|depth| depth.map(|depth| Observation { depth, error: None }));
    Ok(mapper.map_alone(ground.into(), None).0)
}

#[test]
fn the_map_follows_both_sensors() {
    let depths = map_a_shower().unwrap().depth.values;
    assert!((depths[[2, 0]] - 6.0).abs() < 0.3 && (depths[[2, 8]] - 2.0).abs() < 0.3, "{depths}");
}
