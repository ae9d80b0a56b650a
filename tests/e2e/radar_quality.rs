//! Terrain, learned faults and the radar's quality, from the files to the map. All sweeps are simulated.

use isohyet_core::{Duration, Ghz, LonLat, NO_ECHO, Site, Sweep, Time};
use isohyet_io::radar::write_sweep;
use ndarray::Array2;

use crate::harness::Folder;

/// 2020-06-01T00:00:00Z.
const START: Time = Time(1_590_969_600);
/// The middle of the grid.
const RADAR: LonLat = LonLat { lon: 9.0, lat: 50.012_316 };
/// With this law 30 dBZ is 10 mm/h.
const CONFIG: &str = r#"
time.step = "15min"
grid = { crs = "EPSG:32632", resolution = 1000, bounds = [470000, 5510000, 530000, 5570000] }
output = { dir = "out", formats = ["netcdf"] }
radar = { files = ["*.h5"], z_r = { a = 100, b = 1 }, attenuation = "none", max_gap = "30min" }
"#;

fn configured() -> Folder {
    let folder = Folder::new();
    folder.write("run.toml", CONFIG);
    folder
}

/// Writes a sweep of 25 km whose dBZ is a function of the degrees and the kilometres.
fn scan(folder: &Folder, minutes: i64, dbz: impl Fn(usize, usize) -> f32) {
    let sweep = Sweep {
        site: Site { place: RADAR, altitude: 50.0 },
        time: START + Duration::from_minutes(minutes),
        elevation: 0.5,
        azimuths: (0..360).map(|ray| f64::from(ray) + 0.5).collect(),
        first_gate: 250.0,
        gate_length: 500.0,
        frequency: Some(Ghz(5.6)),
        beam_width: None,
        dbzh: Array2::from_shape_fn((360, 50), |(ray, gate)| dbz(ray, gate / 2)),
        phidp: None,
        rhohv: None,
        quality: None,
    };
    write_sweep(&folder.path(format!("{minutes:04}.h5")), &sweep, None).unwrap();
}

/// The mm/h of the first map, 20 km north, east, south and west of the radar.
fn around(folder: &Folder) -> [f32; 4] {
    let depth = folder.maps("out").remove(0).1.depth;
    [(10, 30), (30, 50), (50, 30), (30, 10)].map(|cell| (4.0 * depth.values[cell]).round())
}

#[test]
fn faults_that_are_learned_from_two_days_are_mended_in_a_run() {
    let folder = configured();
    for minutes in (0..2880).step_by(30) {
        let rain = if minutes < 1440 { 30.0 } else { NO_ECHO };
        scan(&folder, minutes, |degree, km| match (degree, km) {
            (..8 | 355.., _) => rain - 4.0,
            (80..100, 5..) => NO_ECHO,
            (170..190, 18..23) => 42.0,
            _ => rain,
        });
    }
    let first_step = "run run.toml --set time.end=2020-06-01T00:15:00Z";
    folder.isohyet(first_step).exits(0);
    assert_eq!(around(&folder), [4.0, 0.0, 158.0, 10.0]);

    folder.isohyet("calibrate run.toml --fit radar --output fit").exits(0).says("radar-calibration.toml");
    let learned = "--set radar.calibration=fit/radar-calibration.toml";
    folder.isohyet(&format!("{first_step} {learned}")).exits(0);
    let [north, east, south, west] = around(&folder);
    assert!(east.is_nan() && south.is_nan() && [north, west] == [10.0; 2], "{:?}", around(&folder));

    folder
        .isohyet(&format!("calibrate run.toml --fit radar --output fit {learned}"))
        .exits(2)
        .says("overwrite");
    let hour = "calibrate run.toml --fit radar --set time.start=2020-06-02T23:00:00Z";
    folder.isohyet(hour).exits(2).says("too few");
}

#[test]
fn a_calibration_file_is_checked_and_a_change_to_it_makes_products_stale() {
    let folder = configured();
    scan(&folder, 0, |_, _| 30.0);
    let run = |version: u32, place: &str, loss: f32| {
        let blocked = format!("blocked = [{{ azimuths = [350, 10], from = 0, loss = {loss} }}]");
        folder.write("site.toml", format!("version = {version}\n[[sweep]]\n{place}\n{blocked}"));
        folder.isohyet("run run.toml --resume --set radar.calibration=site.toml")
    };
    let here = "lon = 9.0\nlat = 50.0123\nelevation = 0.5";
    for (loss, north) in [(3.0, 20.0), (1.15, 13.0)] {
        run(1, here, loss).exits(0);
        assert_eq!(around(&folder), [north, 10.0, 10.0, 10.0]);
    }
    run(1, &here.replace("9.0", "9.1"), 3.0).exits(0).says("has nothing on it");
    run(1, &here.replace("0.5", "1.5"), 2.5).exits(0).says("nothing on its sweeps at 0.5°");
    run(1, here, -3.0).exits(2).says("site.toml: sweep 1: blocked.loss");
    run(2, here, 3.0).exits(2).says("it has version 2");
}

#[test]
fn gauges_take_over_behind_a_ridge() {
    let folder = configured();
    scan(&folder, 0, |_, _| 30.0);
    // Pixels of 0.01 degrees, with a ridge 5 km east of the radar that takes about 60 % of the beam.
    let terrain = |plain: u32| {
        let row =
            Vec::from_iter((0..100).map(|column| if column / 2 == 28 { 98 } else { plain }.to_string()));
        let header = "ncols 100\nnrows 100\nxllcorner 8.5\nyllcorner 49.5\ncellsize 0.01\n";
        folder.write("terrain.asc", header.to_owned() + &(row.join(" ") + "\n").repeat(100));
    };
    terrain(10);
    let gauges = (0..12).map(|gauge| {
        let LonLat { lon, lat } = RADAR.towards(30.0 * f64::from(gauge) + 15.0, 18e3);
        [15, 30].map(|minute| format!("{gauge},{lon},{lat},2020-06-01T00:{minute}:00Z,2.5\n")).concat()
    });
    folder.write("gauges.csv", "id,lon,lat,time,rain_mm\n".to_owned() + &gauges.collect::<String>());

    // The sweep shows no loss, so the correction overshoots there.
    let run = "run run.toml --set radar.terrain=terrain.asc --set time.end=2020-06-01T00:15:00Z";
    folder.isohyet(run).exits(0);
    let [_, east, _, west] = around(&folder);
    assert!((20.0..33.0).contains(&east) && west == 10.0, "{east} {west}");
    folder.isohyet(&format!("{run} --set gauges.files=[\"gauges.csv\"]")).exits(0);
    assert!((9.0..13.0).contains(&around(&folder)[1]), "{:?}", around(&folder));

    terrain(80);
    folder.isohyet(run).exits(0).says("above the antenna");
    assert_eq!(around(&folder), [10.0; 4]);
    folder.isohyet("run run.toml --set radar.terrain=absent.tif").exits(2).says("absent.tif");
    folder.isohyet("run run.toml --set radar.terrain=run.toml").exits(2).says("not a raster");
}
