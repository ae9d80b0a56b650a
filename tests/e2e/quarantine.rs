//! Files that crash or hang HDF5. A version of the library that survives them has to refuse them.

use std::fs;
use std::process::{Command, Stdio};

use hdf5::types::VarLenAscii;
use isohyet_conventions::projection::Projection;
use isohyet_core::{Depth, Duration, Field, Grid, Span, Time};
use isohyet_io::Proj;
use isohyet_io::radar::write_composite;
use isohyet_operations::simulate::Country;
use ndarray::Array2;
use serde_json::Value;

use crate::harness::{Folder, Outcome, SMALL, Watcher, eventually, signal};

const RADAR: &str = "radar/20240601T12.nc";
const RADAR_ONLY: &str = "run.toml --set time.step=1h --set links.files=[] --set gauges.files=[]";
/// More than is searched for broken heaps before a file is opened.
const PADDING: usize = 300 << 10;
/// A string of this length gets a heap of its own, at the end of the file.
const LONG: usize = 5000;

#[derive(Clone, Copy)]
enum Damage {
    Crash,
    Hang,
}

impl Damage {
    /// Breaks the first object of the last heap.
    fn done_to(self, mut bytes: Vec<u8>) -> Vec<u8> {
        let heap = bytes.windows(5).rposition(|start| start == b"GCOL\x01").unwrap();
        assert!(heap > PADDING);
        let object = &mut bytes[heap + 16..][..16];
        match self {
            // So much is copied out of the heap.
            Damage::Crash => object[8..].copy_from_slice(&(1u64 << 32).to_le_bytes()),
            // Free space of no length, which the library steps over for ever.
            Damage::Hang => object.fill(0),
        }
        bytes
    }
}

/// Damages a NetCDF file, and returns what it held. The library works on a copy, whose lock a child of
/// another test may inherit.
fn spoil(folder: &Folder, name: &str, damage: Damage) -> Vec<u8> {
    let (sound, copy) = (fs::read(folder.path(name)).unwrap(), tempfile::NamedTempFile::new().unwrap());
    fs::write(&copy, &sound).unwrap();
    let mut file = netcdf::append(copy.path()).unwrap();
    file.add_dimension("padding", PADDING).unwrap();
    file.add_variable::<u8>("padding", &["padding"]).unwrap().put_values(&vec![1u8; PADDING], ..).unwrap();
    file.add_attribute("remarks", vec!["a".repeat(LONG)]).unwrap();
    drop(file);
    folder.write(name, damage.done_to(fs::read(&copy).unwrap()));
    sound
}

fn command(folder: &Folder, arguments: &str) -> Command {
    let mut command = folder.command(arguments.split_whitespace());
    command.env("ISOHYET_HANG_SECONDS", "1");
    command
}

/// Starts the program, and once more if it crashes.
fn second_start_at_most(folder: &Folder, arguments: &str) -> Outcome {
    let first = Outcome::of(&mut command(folder, arguments));
    if first.status.is_some() { first } else { Outcome::of(&mut command(folder, arguments)) }
}

/// Checks the records, if the library is the one that is known not to survive.
#[track_caller]
fn assert_condemned(folder: &Folder, dir: &str, name: &str, fault: &str) {
    if hdf5::library_version() == (1, 10, 8) {
        let [record] = &folder.files(&format!("{dir}/quarantine"), "")[..] else { panic!("not one record") };
        let record: Value = serde_json::from_slice(&fs::read(record).unwrap()).unwrap();
        assert!(record["path"].as_str().unwrap().ends_with(name), "{record}");
        assert_eq!((&record["fault"], &record["format_version"]), (&fault.into(), &1.into()));
    }
}

fn is_reading(folder: &Folder, name: &str) -> bool {
    let journals = folder.files("output/.reading", "").into_iter().filter_map(|path| fs::read(path).ok());
    journals.into_iter().any(|journal| {
        let first = journal.split(|&byte| byte == b'\n').next().unwrap();
        String::from_utf8_lossy(first).contains(name)
    })
}

#[test]
fn a_file_that_crashes_the_library_is_skipped_from_the_second_start_until_it_is_mended() {
    let (folder, run) = (Folder::simulated(SMALL), format!("run {RADAR_ONLY} --resume"));
    folder.isohyet(&format!("{run} --output unbroken")).exits(0);
    let sound = spoil(&folder, RADAR, Damage::Crash);
    second_start_at_most(&folder, &run).exits(3).says(RADAR).says("1 step had no data at all");
    assert_condemned(&folder, "output", RADAR, "crash");
    assert_eq!(folder.maps("output").len(), 24);
    folder.isohyet(&run).exits(3).says(RADAR).says("Made 0 steps");
    folder.isohyet("report output").exits(0);

    folder.write(RADAR, sound);
    folder.isohyet(&run).exits(0);
    folder.assert_same_maps("unbroken", "output");
    assert!(folder.files("output/quarantine", "").is_empty() && !folder.path("output/.reading").exists());
}

#[test]
fn a_link_file_that_hangs_the_library_is_skipped_by_the_first_start() {
    let (folder, name) = (Folder::simulated(SMALL), "links/20240601.nc");
    spoil(&folder, name, Damage::Hang);
    Outcome::of(&mut command(&folder, "run run.toml --set time.step=6h")).exits(3).says(name);
    assert_condemned(&folder, "output", name, "hang");
    assert_eq!(folder.maps("output").len(), 4);
    assert!(!folder.path("output/.reading").exists());
}

#[test]
fn an_odim_file_that_crashes_the_library_is_skipped() {
    let (folder, crs) = (Folder::new(), Proj.parse("EPSG:32632").unwrap());
    folder.write("run.toml", "time.step = '1h'\nradar.files = ['radar/*']");
    let grid = Grid { west: 500e3, north: 5605e3, resolution: 1000.0, columns: 7, rows: 5 };
    let rain: Field<Depth> = Field::new(Array2::from_elem(grid.shape(), 1.0));
    for index in 0..3 {
        let hour = Span::block(Time(1_440_633_600) + Duration::from_hours(index), Duration::HOUR);
        write_composite(&folder.path("copy"), &rain, hour, &grid, &crs).unwrap();
        folder.write(&format!("radar/{index}.h5"), fs::read(folder.path("copy")).unwrap());
    }
    let file = hdf5::File::open_rw(folder.path("radar/1.h5")).unwrap();
    file.new_dataset_builder().with_data(&vec![1u8; PADDING]).create("padding").unwrap();
    let (what, text) = (file.group("what").unwrap(), VarLenAscii::from_ascii(&format!("{:LONG$}", "COMP")));
    what.delete_attr("object").unwrap();
    what.new_attr::<VarLenAscii>().create("object").unwrap().write_scalar(&text.unwrap()).unwrap();
    drop((what, file));
    folder.write("radar/1.h5", Damage::Crash.done_to(fs::read(folder.path("radar/1.h5")).unwrap()));
    second_start_at_most(&folder, "run run.toml").exits(3).says("radar/1.h5");
    assert_condemned(&folder, "output", "radar/1.h5", "crash");
    assert_eq!(folder.maps("output").len(), 3);
}

#[test]
fn shards_that_start_together_skip_the_file_and_can_be_joined() {
    let folder = Folder::simulated(SMALL);
    spoil(&folder, RADAR, Damage::Crash);
    let start_all = || {
        let arguments = |index| format!("run {RADAR_ONLY} --resume --shard {index}/3");
        let shards = [0, 1, 2].map(|index| command(&folder, &arguments(index)).spawn().unwrap());
        shards.map(|mut shard| shard.wait().unwrap().code())
    };
    start_all();
    assert_eq!(start_all(), [Some(3); 3]);
    folder.isohyet(&format!("join {RADAR_ONLY}")).exits(3).says(RADAR);
    assert_condemned(&folder, "output", RADAR, "crash");
    assert_eq!(folder.maps("output").len(), 24);
}

#[test]
fn validate_and_calibrate_skip_the_file() {
    let folder = Folder::simulated(SMALL);
    spoil(&folder, RADAR, Damage::Crash);
    for (name, options) in [("validate", "--folds 2 --methods idw/additive"), ("calibrate", "")] {
        let arguments = format!("{name} run.toml --set time.step=1h --output {name} {options}");
        second_start_at_most(&folder, &arguments).exits(3).says(RADAR);
        assert_condemned(&folder, name, RADAR, "crash");
    }
}

#[test]
fn a_sound_file_that_was_being_read_at_a_kill_is_not_skipped() {
    let folder = Folder::simulated(Country { days: 2, ..SMALL });
    let run = format!("run {RADAR_ONLY}");
    eventually("a kill during a read", || {
        let mut child = command(&folder, &run).stderr(Stdio::null()).spawn().unwrap();
        while child.try_wait().unwrap().is_none() && !is_reading(&folder, ".nc") {}
        child.kill().unwrap();
        child.wait().unwrap();
        is_reading(&folder, ".nc")
    });
    let next = folder.isohyet(&run).exits(0).says("trying whether");
    assert!(!next.stderr.contains("showed nothing"), "{}", next.stderr);
    assert!(!folder.path("output/quarantine").exists() && !folder.path("output/.reading").exists());
}

#[test]
fn a_refused_run_leaves_no_output_folder() {
    let folder = Folder::simulated(SMALL);
    folder.isohyet(&format!("run {RADAR_ONLY} --set radar.variable=snow --output new/output")).exits(2);
    assert!(!folder.path("new").exists());
    let limitless = Outcome::of(folder.command(["run", "run.toml"]).env("ISOHYET_HANG_SECONDS", "0"));
    limitless.exits(2).says("ISOHYET_HANG_SECONDS");
}

fn status(folder: &Folder) -> Value {
    fs::read(folder.path("output/status.json"))
        .map_or(Value::Null, |text| serde_json::from_slice(&text).unwrap())
}

fn watch(folder: &Folder) -> Watcher {
    Watcher(command(folder, &format!("watch {RADAR_ONLY} --poll 1s --deadline 6h")).spawn().unwrap())
}

fn has_finished_the_day(folder: &Folder) -> bool {
    status(folder)["newest_step"].as_str() >= Some("2024-06-02T00:00:00Z")
}

#[test]
fn watch_goes_on_past_a_file_that_hangs_the_library_and_takes_it_when_it_is_mended() {
    let folder = Folder::simulated(SMALL);
    let sound = spoil(&folder, RADAR, Damage::Hang);
    let watcher = watch(&folder);
    eventually("the products", || has_finished_the_day(&folder));
    assert!(status(&folder)["unreadable"][0]["subject"].as_str().unwrap().ends_with(RADAR));
    assert_condemned(&folder, "output", RADAR, "hang");
    folder.write(RADAR, sound);
    eventually("the mended file", || status(&folder)["unreadable"].as_array().is_some_and(Vec::is_empty));
    watcher.stop();
}

#[test]
fn watch_gets_out_of_a_hang_on_a_file_that_has_since_been_replaced() {
    let folder = Folder::simulated(SMALL);
    let sound = spoil(&folder, RADAR, Damage::Hang);
    let watcher = watch(&folder);
    eventually("the hang", || is_reading(&folder, RADAR) || has_finished_the_day(&folder));
    std::thread::sleep(std::time::Duration::from_millis(300));
    folder.write(RADAR, sound);
    eventually("the products", || has_finished_the_day(&folder));
    watcher.stop();
}

#[test]
fn a_request_to_stop_during_a_hang_is_not_forgotten() {
    let folder = Folder::simulated(SMALL);
    spoil(&folder, RADAR, Damage::Hang);
    let mut watcher = watch(&folder);
    eventually("the hang", || is_reading(&folder, RADAR) || has_finished_the_day(&folder));
    signal(&watcher.0, "TERM");
    eventually("the end", || watcher.0.try_wait().unwrap().is_some());
}
