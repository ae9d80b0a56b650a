//! Damaged input, killed runs and full disks, and resuming after them.

use std::fs;
use std::process::{Command, Stdio};

use isohyet_core::{NoteKind, Sources};
use isohyet_operations::simulate::Country;

use crate::harness::{Folder, Outcome, SMALL, eventually, signal};

#[test]
fn an_unreadable_file_is_named_and_skipped_and_made_up_for_when_it_is_mended() {
    let folder = Folder::simulated(SMALL);
    let run = "run run.toml --set time.step=1h --set links.files=[] --set gauges.files=[]";
    folder.isohyet(&format!("{run} --output unbroken")).exits(0);
    let (name, whole) = ("radar/20240601T12.nc", fs::read(folder.path("radar/20240601T12.nc")).unwrap());
    folder.write(name, &whole[..whole.len() / 2]);
    folder.isohyet(run).exits(3).says(name).says("1 step had no data at all");
    let maps = folder.maps("output");
    assert_eq!(maps.len(), 24);
    assert!(maps[12].1.depth.cells().iter().all(|depth| depth.is_nan()));
    let notes = folder.record("output").notes;
    assert!(notes.iter().any(|note| note.kind == NoteKind::Unreadable && note.subject.ends_with(name)));
    folder.isohyet(&format!("{run} --resume")).exits(3).says("Made 0 steps");

    folder.write(name, whole);
    folder.isohyet(&format!("{run} --resume")).exits(0).says("up to date");
    folder.assert_same_maps("unbroken", "output");
}

#[test]
fn a_run_goes_on_without_a_kind_that_is_all_damaged_but_not_without_any() {
    let folder = Folder::simulated(SMALL);
    folder.write("links/20240601.nc", "");
    folder.isohyet("run run.toml --set time.step=6h").exits(3).says("20240601.nc");
    let maps = folder.maps("output");
    assert!(maps.iter().all(|(_, map)| map.sources.iter().all(|sources| !sources.contains(Sources::LINKS))));
    let links_alone = folder.isohyet("run run.toml --set gauges.files=[] --set radar.files=[] --output none");
    links_alone.exits(2).says("20240601.nc");
}

#[test]
fn resume_makes_exactly_what_is_missing_or_stale() {
    let folder = Folder::simulated(Country { days: 5, ..SMALL });
    let run = "run run.toml --set time.step=3h --set output.file_period=day --resume";
    folder.isohyet(run).exits(0).says("Made 40 steps");
    folder.isohyet(run).exits(0).says("Made 0 steps");

    fs::remove_file(folder.path("output/rain_20240602T030000Z.tif")).unwrap();
    folder.write("output/links/links_20240605T000000Z.nc", "cut short");
    folder.isohyet(run).exits(0).says("Made 16 steps");

    let written = || {
        let products = folder.files("output", "Z.nc");
        products.iter().map(|path| path.metadata().unwrap().modified().unwrap()).collect::<Vec<_>>()
    };
    let before = written();
    let gauges = fs::read_to_string(folder.path("gauges/20240605.csv")).unwrap();
    folder.write("gauges/20240605.csv", gauges.replace(",0.1\n", ",0.2\n"));
    folder.isohyet(run).exits(0);
    assert!(written()[..2] == before[..2] && written()[4] != before[4]);
    folder.isohyet(&format!("{run} --output unbroken")).exits(0);
    folder.assert_same_maps("unbroken", "output");

    folder.isohyet(&format!("{run} --set mapping.neighbours=5")).exits(0).says("Made 40 steps");
}

#[test]
fn a_killed_or_interrupted_run_leaves_whole_products_and_resumes_to_the_same_values() {
    let folder = Folder::simulated(Country { days: 2, ..SMALL });
    folder.isohyet("run run.toml --output unbroken").exits(0);
    for (name, status, after) in [("KILL", None, 1), ("INT", Some(1), 60), ("KILL", None, 300)] {
        let mut child =
            folder.command(["run", "run.toml", "--resume"]).stderr(Stdio::null()).spawn().unwrap();
        eventually("products", || folder.files("output", "Z.nc").len() >= after);
        signal(&child, name);
        assert_eq!(child.wait().unwrap().code(), status);
        assert!(folder.maps("output").len() < 576);
        for path in folder.files("output", "Z.tif") {
            gdal::Dataset::open(path).unwrap().rasterband(1).unwrap().read_band_as::<f32>().unwrap();
        }
    }
    folder.isohyet("run run.toml --resume").exits(0);
    folder.assert_same_maps("unbroken", "output");
    assert!(
        ["output", "output/links", "output/records"].iter().all(|dir| folder.files(dir, ".part").is_empty())
    );
}

#[test]
fn a_second_run_into_the_same_folder_is_turned_away() {
    let folder = Folder::simulated(SMALL);
    let mut first = folder.command(["run", "run.toml"]).spawn().unwrap();
    eventually("products", || !folder.files("output", "Z.tif").is_empty());
    signal(&first, "STOP");
    let second = folder.isohyet("run run.toml --set merging.method=radar-only");
    signal(&first, "CONT");
    assert!(first.wait().unwrap().success());
    second.exits(1).says("another run is writing");
}

#[test]
fn a_write_that_fails_at_any_point_is_an_error_and_leaves_no_broken_product() {
    let folder = Folder::simulated(SMALL);
    // A limit on the size of files, in blocks of 512 bytes, fails a write as a full disk does.
    for blocks in [0, 1, 8, 20, 40, 60, 120] {
        let script = format!(
            "ulimit -f {blocks}; exec \"$0\" run run.toml --set time.step=1h --set output.file_period=day"
        );
        let mut shell = Command::new("sh");
        shell.current_dir(folder.path(".")).args(["-c", &script, env!("CARGO_BIN_EXE_isohyet")]);
        Outcome::of(&mut shell).exits(1).says("cannot write");
        assert!(folder.maps("output").is_empty() && folder.files("output", ".part").is_empty());
    }
}

#[test]
fn an_input_is_never_overwritten() {
    let folder = Folder::simulated(SMALL);
    let name = "rain_20240601T010000Z.nc";
    fs::copy(folder.path("radar/20240601T00.nc"), folder.path(name)).unwrap();
    let arguments = format!("run run.toml --set time.step=1h --set radar.files={name} --output .");
    folder.isohyet(&arguments).exits(2).says(name);
    assert_eq!(fs::read(folder.path(name)).unwrap(), fs::read(folder.path("radar/20240601T00.nc")).unwrap());
}
