//! Whole runs: their skill against the simulated truth, and that no way of splitting them changes a value.

use isohyet_conventions::projection::Projection;
use isohyet_core::Sources;
use isohyet_io::Proj;
use isohyet_io::product::MapFile;
use isohyet_operations::simulate::{self, Country};

use crate::harness::{Folder, SMALL};

#[test]
fn the_demo_maps_its_storm() {
    let folder = Folder::new();
    folder.isohyet("demo storm").exits(0).says("Made 24 steps");
    let MapFile { grid, crs, .. } = MapFile::open(&folder.files("storm/output", "Z.nc")[0]).unwrap();
    let (storm, plane) = simulate::demo_truth();
    let places = Proj.unproject(&crs, &grid.centres().step_by(37).collect::<Vec<_>>()).unwrap();
    let maps = folder.maps("storm/output");
    let pairs = maps.iter().flat_map(|(span, map)| {
        let truth = places.iter().map(|&place| storm.depth(plane.point(place), *span).0);
        map.depth.cells().iter().copied().step_by(37).zip(truth)
    });
    let scores = isohyet_core::scores::Scores::of(pairs, 0.1);
    assert!(scores.pearson.unwrap() > 0.9 && scores.relative_bias.unwrap().abs() < 0.15, "{scores:?}");
    assert!(maps[12].1.sources.iter().any(|&sources| sources == Sources::all()));
    assert_eq!(["Z.tif", "Z.nc"].map(|ending| folder.files("storm/output", ending).len()), [24, 24]);
    let count = |dir, ending| folder.files(&format!("storm/output/{dir}"), ending).len();
    assert_eq!([count("radar", ".h5"), count("links", ".nc")], [24, 24]);

    folder
        .isohyet("run storm/run.toml --output later --threads 1 --set time.start=2024-06-01T15:00:00Z")
        .exits(0);
    let resumed = folder.isohyet("run storm/run.toml --output later --threads 3 --resume").exits(0);
    resumed.says("Made 12 steps and found 12");
    folder.assert_same_maps("storm/output", "later");
}

#[test]
fn the_demo_leaves_a_users_files_alone() {
    let folder = Folder::new();
    folder.write("run.toml", "# mine");
    folder.isohyet("demo .").exits(2).says("choose another folder");
    assert_eq!(std::fs::read_to_string(folder.path("run.toml")).unwrap(), "# mine");
}

#[test]
fn threads_shards_and_file_periods_give_the_same_values() {
    let folder = Folder::simulated(Country { days: 3, ..SMALL });
    // Steps that straddle midnight.
    let run = "run.toml --set time.step=1h --set time.start=2024-06-01T00:50:00Z --set time.end=2024-06-03T22:50:00Z";
    folder.isohyet(&format!("run {run} --output one --threads 1")).exits(0);
    folder.isohyet(&format!("run {run} --output days --threads 2 --set output.file_period=day")).exits(0);
    folder.assert_same_maps("one", "days");
    assert_eq!((folder.files("days", "Z.nc").len(), folder.files("days", "Z.tif").len()), (3, 70));

    let shard = |index| {
        folder.command(format!("run {run} --output shards --shard {index}/4").split(' ')).spawn().unwrap()
    };
    for mut child in [3, 0, 2].map(shard) {
        assert!(child.wait().unwrap().success());
    }
    folder.isohyet(&format!("join {run} --output shards")).exits(1).says("17 of 70 periods are missing");
    assert!(shard(1).wait().unwrap().success());
    folder.assert_same_maps("one", "shards");
    assert_eq!(folder.record("shards").steps.len(), 70);
    folder.isohyet(&format!("join {run} --output shards")).exits(0);
}

#[test]
fn any_one_kind_of_input_is_enough_and_a_grid_is_fitted() {
    let folder = Folder::simulated(SMALL);
    for (kind, ending, source) in
        [("links", "nc", Sources::LINKS), ("gauges", "csv", Sources::GAUGES), ("radar", "nc", Sources::RADAR)]
    {
        folder.write("one.toml", format!("time.step = '3h'\n{kind}.files = ['{kind}/*.{ending}']"));
        folder.isohyet(&format!("run one.toml --output only-{kind}")).exits(0).says("grid: ");
        let maps = folder.maps(&format!("only-{kind}"));
        assert_eq!(maps.len(), 8);
        let cells = maps.iter().flat_map(|(_, map)| map.sources.iter().zip(map.depth.cells()));
        let expected = |depth: &f32| if depth.is_nan() { Sources::empty() } else { source };
        assert!(cells.clone().all(|(&sources, depth)| sources == expected(depth)));
        assert!(cells.clone().any(|(_, &depth)| depth > 1.0), "{kind}");
    }
}

#[test]
fn the_configuration_in_a_product_makes_it_again() {
    let folder = Folder::simulated(SMALL);
    folder.isohyet("run run.toml --set time.step=6h --set mapping.neighbours=5").exits(0);
    let product = netcdf::open(&folder.files("output", "Z.nc")[0]).unwrap();
    let text =
        String::try_from(product.attribute("isohyet_configuration").unwrap().value().unwrap()).unwrap();
    folder.write("elsewhere/again.toml", text);
    folder.isohyet("run elsewhere/again.toml --output again").exits(0);
    folder.assert_same_maps("output", "again");
}
