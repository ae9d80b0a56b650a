//! Unknown, oversized and hostile input: `inspect`, `init`, the limits and the network.

use std::fmt::Write as _;
use std::io::{ErrorKind, Write as _};
use std::net::TcpListener;
use std::process::{Command, Stdio};

use isohyet_core::{Duration, Time};

use crate::harness::{Folder, Outcome, SMALL};

const START: Time = Time(1_717_200_000);

/// A long table of gauges in a row 5 km apart, with a value every 10 minutes.
fn gauge_table(
    gauges: impl IntoIterator<Item = usize>,
    records: i64,
    rain: impl Fn(usize, i64) -> f32,
) -> String {
    let mut table = String::from("time,id,lon,lat,rain\n");
    for gauge in gauges {
        let (lon, lat) = (10.0 + 0.07 * (gauge % 4) as f64, 50.0 + 0.045 * (gauge / 4) as f64);
        for record in 1..=records {
            let time = START + Duration::from_minutes(10 * record);
            writeln!(table, "{time},g{gauge},{lon},{lat},{}", rain(gauge, record)).unwrap();
        }
    }
    table
}

fn showers(gauge: usize, record: i64) -> f32 {
    ((gauge as i64 * 3 + record * 7) % 11) as f32 / 10.0
}

fn names(folder: &Folder, kinds: &[&str]) -> String {
    let paths = kinds.iter().flat_map(|kind| folder.files(kind, ""));
    Vec::from_iter(paths.map(|path| path.strip_prefix(folder.path("")).unwrap().display().to_string()))
        .join(" ")
}

#[test]
fn inspect_says_what_it_found_and_what_it_assumed() {
    let folder = Folder::new();
    let rain = gauge_table(0..2, 10, |gauge, record| if gauge == 1 && record > 5 { -9999.0 } else { 0.1 });
    folder.write("rain.csv", rain);
    folder.write("once.csv", gauge_table(0..2, 1, showers));
    folder.write("cut.nc", b"\x89HDF\r\n\x1a\n\0\0");
    (folder.isohyet("inspect rain.csv").exits(0))
        .says("kind      gauges")
        .says("rain amounts in mm")
        .says("2 gauges")
        .says("2024-06-01T00:00:00Z to 2024-06-01T01:40:00Z, in intervals of 10min")
        .says("longitude 10.000 to 10.070")
        .says("25.0 % of the values")
        .says("assumed   times name the end of their interval");
    folder.isohyet("inspect once.csv").exits(0).says("needs     `gauges.interval`");
    folder.isohyet("inspect cut.nc rain.csv").exits(3).says("cut.nc").says("2 gauges");
    folder.isohyet("inspect cut.nc absent.csv").exits(2).says("absent.csv: No such file");
}

#[test]
fn init_tells_the_kinds_apart_and_its_configuration_runs() {
    let folder = Folder::simulated(SMALL);
    let files = names(&folder, &["links", "gauges", "radar"]);
    let inspection = folder.isohyet(&format!("inspect {files}")).exits(0);
    inspection.says("40 links").says("12 gauges").says("40 x 40 cells");
    folder.isohyet(&format!("init {files} --output run.toml")).exits(2).says("exists already");
    folder.isohyet(&format!("init {files} --output own.toml")).exits(0);
    folder.isohyet("run own.toml").exits(0);
    let all_three =
        |(_, map): &(_, isohyet_core::RainMap)| map.sources.iter().any(|sources| sources.is_all());
    assert!(folder.maps("output").iter().any(all_three));
}

#[test]
fn init_names_the_setting_that_it_needs_and_pairs_a_table_with_its_sites() {
    let folder = Folder::new();
    folder.write("in \"put\"/rain.csv", "Datum;A;B\n01.06.2024 00:50;1,5;0,5\n");
    folder.write("in \"put\"/sites.csv", "id;lon;lat\nA;10;50\nB;10,1;50\n");
    let init = |files: &[&str]| Outcome::of(folder.command(["init"]).args(files));
    init(&["in \"put\"/rain.csv"]).exits(2).says("set `gauges.metadata`");
    let draft = init(&["in \"put\"/rain.csv", "in \"put\"/sites.csv"]).exits(2).says("set `gauges.interval`");
    folder.write("elsewhere/run.toml", draft.stdout.replace("# interval =", "interval ="));
    folder.isohyet("run elsewhere/run.toml").exits(0);
    let maps = folder.maps("elsewhere/output");
    assert_eq!(Vec::from_iter(maps.iter().map(|(span, _)| span.end)), [START + Duration::from_minutes(50)]);
}

#[test]
fn inspect_lists_the_columns_that_are_not_used() {
    let folder = Folder::new();
    folder.write("rain.csv", "time,id,rain,battery\n2024-06-01 00:10,A,0,12\n2024-06-01 00:20,A,1,12\n");
    folder.write("sites.csv", "id,lon,lat,owner\nA,10,50,town\n");
    folder
        .isohyet("inspect rain.csv sites.csv")
        .exits(0)
        .says("unused    battery\n")
        .says("unused    of the sites: owner");
}

#[test]
fn init_does_not_pass_a_configuration_whose_maps_are_all_empty() {
    let folder = Folder::new();
    folder.write("rain.csv", gauge_table(0..2, 12, |_, _| -9999.0));
    folder.isohyet("init rain.csv").exits(2).says("# NEEDED: every map that was tried is empty");
    folder.write("rain.csv", gauge_table(0..2, 12, |_, record| if record == 11 { 0.0 } else { -9999.0 }));
    folder.isohyet("init rain.csv").exits(0);
    assert_eq!(folder.files("", ""), [folder.path("rain.csv")]);
}

#[test]
fn maps_do_not_depend_on_the_order_of_gauges_or_files_and_dry_stays_dry() {
    let folder = Folder::new();
    let run = |name: &str| {
        let settings =
            format!("time.step = '30min'\ngrid.resolution = 1000\ngauges.files = ['{name}/*.csv']");
        folder.write("run.toml", settings);
        folder.isohyet(&format!("run run.toml --output {name}-maps")).exits(0);
        let maps = folder.maps(&format!("{name}-maps"));
        maps.into_iter().flat_map(|(_, map)| map.depth.cells().to_vec()).collect::<Vec<_>>()
    };
    folder.write("tidy/all.csv", gauge_table(0..12, 12, showers));
    folder.write("mixed/a.csv", gauge_table([11, 3, 7, 0, 9], 12, showers));
    folder.write("mixed/b.csv", gauge_table([8, 1, 10, 6, 2, 5, 4, 3], 12, showers));
    folder.write("dry/all.csv", gauge_table(0..12, 12, |_, _| 0.0));
    assert!(
        [run("tidy"), run("mixed")].concat().iter().all(|depth| depth.is_nan() || (0.0..4.0).contains(depth))
    );
    folder.assert_same_maps("tidy-maps", "mixed-maps");
    let dry = run("dry");
    assert!(dry.contains(&0.0) && dry.iter().all(|depth| depth.is_nan() || *depth == 0.0));
}

/// Runs the program with `megabytes` of memory and 20 s of processor time, beyond which it is killed.
fn capped(folder: &Folder, megabytes: usize, arguments: &str) -> Outcome {
    let script = format!("ulimit -d {}; ulimit -t 20; exec \"$0\" --threads 2 {arguments}", megabytes * 1024);
    let arguments = ["-c", &script, env!("CARGO_BIN_EXE_isohyet")];
    Outcome::of(Command::new("sh").args(arguments).current_dir(folder.path("")))
}

/// A small file that declares series of this size and holds none of their values.
fn declare(folder: &Folder, name: &str, sensors: usize, times: usize, chunk: usize) {
    let mut file = netcdf::create(folder.path("draft")).unwrap();
    file.add_dimension("id", sensors).unwrap();
    file.add_dimension("time", times).unwrap();
    let mut time = file.add_variable::<f64>("time", &["time"]).unwrap();
    time.set_chunking(&[2]).unwrap();
    time.put_attribute("units", "minutes since 2024-06-01").unwrap();
    time.put_values(&[0.0, 1.0], 0..2).unwrap();
    for name in ["lon", "lat"] {
        let mut degrees = file.add_variable::<f32>(name, &["id"]).unwrap();
        degrees.set_chunking(&[1]).unwrap();
        degrees.put_value(10.0, 0).unwrap();
    }
    let mut rain = file.add_variable::<f32>("rainfall_amount", &["id", "time"]).unwrap();
    rain.set_chunking(&[chunk.min(sensors), chunk.min(times)]).unwrap();
    drop(file);
    // A program that another test has just started may have inherited the lock on the original.
    folder.write(name, std::fs::read(folder.path("draft")).unwrap());
    std::fs::remove_file(folder.path("draft")).unwrap();
}

#[test]
fn input_beyond_the_limits_is_refused_quickly_and_in_little_memory() {
    let folder = Folder::new();
    declare(&folder, "sensors.nc", 2_000_000_000, 2, 1);
    declare(&folder, "times.nc", 1, 2_000_000_000, 1);
    declare(&folder, "chunk.nc", 20_000, 20_000, 20_000);
    // A gzip file may be a row of members, so one megabyte of one letter is compressed only once.
    let gzipped = |bytes: &[u8]| {
        let mut gzip = Command::new("gzip").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        gzip.stdin.take().unwrap().write_all(bytes).unwrap();
        gzip.wait_with_output().unwrap().stdout
    };
    let header = gzipped(gauge_table(0..1, 9, showers).as_bytes());
    folder.write("line.csv.gz", [header, gzipped(&[b'x'; 1 << 20]).repeat(4096)].concat());
    folder
        .write("fields.csv", format!("time{}\n2024-06-01{}\n", ",".repeat(4_000_000), ",".repeat(4_000_000)));
    for (file, cause) in [
        ("sensors.nc", "too many sensors"),
        ("times.nc", "too many time steps"),
        ("chunk.nc", "too many bytes after decompression"),
        ("line.csv.gz", "too many bytes in a line"),
        ("fields.csv", "too many columns"),
    ] {
        folder.write("run.toml", format!("gauges.files = ['{file}']"));
        capped(&folder, 300, "run run.toml").exits(2).says(file).says(cause);
    }

    folder.write("rain.csv", gauge_table(0..2, 9, showers));
    folder.write("run.toml", "gauges.files = ['rain.csv']");
    capped(&folder, 300, "run run.toml --set grid.resolution=1").exits(2).says("too many grid cells");
    capped(&folder, 300, "run run.toml --set time.step=10s --set time.start=1990-01-01")
        .exits(2)
        .says("too many time steps");
    capped(&folder, 300, "run run.toml").exits(0);
}

#[test]
fn no_path_raster_or_projection_reaches_the_network() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let (folder, address) = (Folder::new(), listener.local_addr().unwrap());
    let url = format!("http://{address}");
    folder.write("rain.csv", gauge_table(0..2, 9, showers));
    folder.write(&format!("http:/{address}/cut.nc"), b"\x89HDF\r\n\x1a\n");
    let band =
        format!("<SimpleSource><SourceFilename>/vsicurl/{url}/rain.tif</SourceFilename></SimpleSource>");
    let raster = format!(
        "<VRTDataset rasterXSize='2' rasterYSize='2'><VRTRasterBand dataType='Byte' band='1'>{band}</VRTRasterBand></VRTDataset>"
    );
    folder.write("202406010010.tif", raster);
    let shifted = format!("+proj=utm +zone=32 +ellps=bessel +nadgrids={url}/shift.tif");
    for (settings, refusal) in [
        (format!("links.files = ['{url}/links.nc']"), "no such file"),
        (format!("links.files = ['{url}/cut.nc']"), "truncated"),
        (format!("radar.files = ['/vsicurl/{url}/202406010010.tif']"), "no such file"),
        ("radar = { files = ['202406010010.tif'], units = 'mm' }".into(), "holds its own cells"),
        (format!("gauges.files = ['rain.csv']\ngrid.crs = '{url}/grid.prj'"), "not a known CRS"),
        (format!("gauges.files = ['rain.csv']\ngrid.crs = '{shifted}'"), "grid.crs"),
    ] {
        folder.write("run.toml", settings);
        let mut command = folder.command(["run", "run.toml"]);
        // With nothing else in the environment, no proxy stands between the program and the listener.
        command.env_clear().env("HOME", folder.path(""));
        command.env("PROJ_NETWORK", "ON").env("PROJ_NETWORK_ENDPOINT", &url);
        let mut child = command.stderr(std::process::Stdio::piped()).spawn().unwrap();
        let mut ended = false;
        while !ended {
            ended = child.try_wait().unwrap().is_some();
            assert_eq!(listener.accept().err().map(|error| error.kind()), Some(ErrorKind::WouldBlock));
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        let said = String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap();
        assert!(said.contains(refusal), "no `{refusal}` in {said}");
    }
}
