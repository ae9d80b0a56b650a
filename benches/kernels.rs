//! The hot loops on simulated input: `cargo bench`

use std::hint::black_box;

use criterion::Criterion;
use isohyet_core::{Axis, Duration, Grid, LinkRecords, LonLat, Path, Series, Span, Time};
use isohyet_io::product::PackedMap;
use isohyet_links::wet_dry::RollingStd;
use isohyet_links::{Checks, Context, Retrieval, Retriever, Signals, WetDry};
use isohyet_mapping::{Mapper, Mapping, MappingMethod, Merging, Observation, Sensor};
use isohyet_pipeline::step;
use isohyet_radar::regrid::{Regrid, lattice_of};
use isohyet_radar::{Attenuation, Bearing};
use isohyet_sim::{LinkNetwork, Plane, Storm, XBand};

const PLANE: Plane = Plane { centre: LonLat { lon: 9.0, lat: 50.0 } };
const NOON: Time = Time(43_200);
const GRID: Grid = Grid { west: -40e3, north: 40e3, resolution: 250.0, columns: 320, rows: 320 };

fn scene() -> (Storm, LinkNetwork) {
    (Storm::front(1, NOON), LinkNetwork::new(1, PLANE, 40e3, 300))
}

fn links(criterion: &mut Criterion) {
    let (storm, network) = scene();
    let axis = Axis::covering(Span::block(NOON, Duration::DAY), Duration::MINUTE);
    let [transmitted, received] = network.measure(&storm, axis);
    let loss = LinkRecords::Samples(Series::new(axis, transmitted.values - received.values));

    let signals =
        Signals::new(&network.links, loss.clone(), &Checks::default(), &[]).expect("these are levels");
    let rolling = WetDry::RollingStd(RollingStd::default());
    criterion.bench_function("rolling deviation, 300 links for a day", |bencher| {
        bencher.iter(|| rolling.classify(black_box(&signals), &Context::default()))
    });
    let retriever =
        Retriever::new(network.links.clone(), Retrieval::default()).expect("the defaults are valid");
    criterion.bench_function("default retrieval, 300 links for a day", |bencher| {
        bencher.iter(|| retriever.rain_of(loss.clone(), &Context::default(), axis.span()))
    });
}

fn radar(criterion: &mut Criterion) {
    let sweep = XBand { plane: PLANE, range: 40e3, seed: 1 }.scan(&scene().0, NOON);
    criterion.bench_function("attenuation correction, one sweep", |bencher| {
        bencher.iter(|| Attenuation::default().correct(sweep.clone(), &[]))
    });
    let corners = Regrid::corners(&GRID).centres();
    let bearings: Vec<_> =
        corners.map(|corner| Bearing::between(PLANE.centre, PLANE.place(corner))).collect();
    let weights = lattice_of(&sweep).regrid(&GRID, &bearings);
    let rates = sweep.dbzh.mapv(|dbz| dbz.max(0.0));
    criterion.bench_function("applying weights, one sweep", |bencher| {
        bencher.iter(|| weights.apply_to(black_box(&rates)))
    });
}

fn maps(criterion: &mut Criterion) {
    let (storm, network) = scene();
    let step = Span::block(NOON, Duration::from_minutes(5));
    let ends = network.links.iter().map(|link| link.sites.map(|site| PLANE.point(site)));
    let observe = |path: Path| Some(Observation { depth: storm.depth(path.along(0.5), step), error: None });
    let (sensors, ground): (Vec<_>, Vec<_>) =
        ends.map(|[a, b]| (Sensor::link(a, b), observe(Path { a, b }))).unzip();
    for method in [MappingMethod::Idw, MappingMethod::Kriging] {
        let mapping = Mapping { method, ..Mapping::default() };
        let mapper =
            Mapper::new(GRID, sensors.clone(), step.duration(), false, &mapping, &Merging::default());
        let sample = mapper.sample(ground.clone(), None);
        let fit = mapper.fit(&[&sample]);
        criterion.bench_function(&format!("{method}, one map"), |bencher| {
            bencher.iter(|| mapper.map(&sample, &fit, None))
        });
        if method == MappingMethod::Kriging {
            criterion.bench_function("covariances and fit, one step", |bencher| {
                bencher.iter(|| mapper.fit(&[&sample]))
            });
            let mut map = mapper.map(&sample, &fit, None).0;
            step::round(&mut map.depth);
            criterion.bench_function("compression, one map", |bencher| {
                bencher.iter(|| PackedMap::new(black_box(&map)))
            });
        }
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    for stage in [links, radar, maps] {
        stage(&mut criterion);
    }
    criterion.final_summary();
}
