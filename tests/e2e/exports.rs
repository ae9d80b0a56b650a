//! Totals, catchment series and file names across shards, resumed runs and wrong settings.

use std::fs;
use std::net::TcpListener;

use crate::harness::{Folder, SMALL};

const EXPORTS: &str = r#"
[output]
dir = "out"
formats = ["netcdf", "geotiff"]

[export]
file_name = "%Y/%m%dT%H%M%SZ.tiff"
totals.periods = ["6h", "run"]
catchments.file = "town.geojson"
"#;
const TOWN: &str = r#"{"type": "Feature", "properties": {"name": "town"},
    "geometry": {"type": "Polygon", "coordinates": [[[8.9, 49.9], [9.1, 49.95], [9.0, 50.1], [8.9, 49.9]]]}}"#;

/// A simulated day in steps of an hour.
fn day() -> Folder {
    let folder = Folder::simulated(SMALL);
    let config = fs::read_to_string(folder.path("run.toml")).unwrap();
    folder.write("run.toml", config.replace("5min", "1h") + EXPORTS);
    folder.write("town.geojson", TOWN);
    folder
}

#[test]
fn shards_give_the_exports_of_one_run() {
    let folder = day();
    folder.isohyet("run run.toml").exits(0);
    for shard in [2, 0, 1] {
        folder.isohyet(&format!("run run.toml --output shared --shard {shard}/3")).exits(0);
    }
    folder.assert_same_maps("out/totals/6h", "shared/totals/6h");
    for name in ["catchments/rain.csv", "catchments/rain.dat", "2024/0601T010000Z.tiff"] {
        let [whole, shared] = ["out", "shared"].map(|dir| fs::read(folder.path(dir).join(name)).unwrap());
        assert_eq!(whole, shared, "{name}");
    }
    let rain = |dir| folder.maps(dir).iter().map(|(_, map)| map.depth.statistics().1).sum::<f64>();
    approx::assert_relative_eq!(rain("out/totals/6h"), rain("out"), max_relative = 1e-6);
}

#[test]
fn a_longer_run_keeps_whole_totals_mends_lost_ones_and_withdraws_outgrown_ones() {
    let folder = day();
    folder.isohyet("run run.toml --set time.end=2024-06-01T14:00:00Z").exits(0);
    let [kept, lost] = &folder.files("out/totals/6h", ".nc")[..] else { panic!("two periods are whole") };
    let written = kept.metadata().unwrap().modified().unwrap();
    fs::remove_file(lost).unwrap();
    folder.isohyet("run run.toml --resume").exits(0);
    assert_eq!(kept.metadata().unwrap().modified().unwrap(), written);
    assert_eq!(folder.files("out/totals/6h", ".nc").len(), 4);
    let totals = folder.files("out/totals/run", ".nc");
    assert_eq!(totals, [folder.path("out/totals/run/rain_20240602T000000Z.nc")]);
    assert_eq!(fs::read_to_string(folder.path("out/catchments/rain.csv")).unwrap().lines().count(), 1 + 24);
}

#[test]
fn exports_that_cannot_be_made_are_refused_before_any_work() {
    let folder = day();
    folder.write("far.geojson", TOWN.replace("[8.9,", "[18.9,").replace("[9.", "[19."));
    let latin = Vec::from_iter(TOWN.replace("town", "Mölndal").chars().map(|letter| letter as u8));
    folder.write("latin.geojson", latin);
    for (setting, words) in [
        (r#"export.totals.periods=["90min"]"#, "not a multiple of the step"),
        (r#"export.totals.periods=["daily"]"#, "\"event\" or \"run\""),
        ("time.start=2024-06-01T00:50:00Z", "use \"50min\""),
        ("export.file_name=%H%M", "the same name"),
        ("export.file_name=../%s", "inside the output folder"),
        (r#"output.formats=["png"]"#, "need \"netcdf\""),
        ("export.catchments.id=code", "no field `code` among: name"),
        ("export.catchments.file=far.geojson", "no catchment lies on the grid"),
        ("export.catchments.file=latin.geojson", "is not UTF-8"),
        ("export.catchments.file=run.toml", "not a vector file"),
    ] {
        folder.isohyet(&format!("run run.toml --set {setting}")).exits(2).says(words);
        assert!(folder.files("out", ".nc").is_empty(), "{setting}");
    }
    folder.isohyet("report links").exits(2).says("no run.json");
}

#[test]
fn polygons_never_make_gdal_call_a_server() {
    let (folder, listener) = (day(), TcpListener::bind("127.0.0.1:0").unwrap());
    listener.set_nonblocking(true).unwrap();
    let url = format!("http://{}/town", listener.local_addr().unwrap());
    let layer = format!("<OGRVRTLayer name='town'><SrcDataSource>{url}</SrcDataSource></OGRVRTLayer>");
    let linked = format!(
        r#"{{"type": "FeatureCollection", "crs": {{"type": "link", "properties": {{"href": "{url}"}}}},
        "features": [{TOWN}]}}"#
    );
    for (text, status) in [(format!("<OGRVRTDataSource>{layer}</OGRVRTDataSource>"), 2), (linked, 0)] {
        folder.write("town.geojson", text);
        // The time limit is for a call, should one be made, to fail the test and not hang it.
        let run = folder.command(["run", "run.toml"]).env("GDAL_HTTP_TIMEOUT", "1").output().unwrap();
        assert_eq!(run.status.code(), Some(status), "{run:?}");
    }
    assert_eq!(listener.accept().unwrap_err().kind(), std::io::ErrorKind::WouldBlock);
}
