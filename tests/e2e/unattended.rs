//! What must never harm the products of a service that is left alone.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use isohyet_core::{Duration, Time};
use isohyet_io::product::MapFile;
use isohyet_operations::simulate::Country;

use crate::feed::Feed;
use crate::harness::{Folder, SMALL};

const SETTINGS: &str = "time.step = '1h'\ngauges.files = ['gauges/*.csv']";
const HEADER: &str = "time,id,lon,lat,rainfall_amount\n";

fn hour(hours: i64) -> Time {
    "2024-06-01T00:00:00Z".parse::<Time>().unwrap() + Duration::from_hours(hours)
}

/// The rows of some of four gauges, in the hours that end at `hours`.
fn table(gauges: &str, hours: impl IntoIterator<Item = i64>) -> String {
    let row = |at: i64, id: char| {
        let number = id as i64 - 'a' as i64;
        let [lon, lat] = [9.0 + 0.1 * (number % 2) as f64, 50.0 + 0.1 * (number / 2) as f64];
        format!("{},{id},{lon},{lat},{}\n", hour(at), 0.5 + ((at + number) % 4) as f64 / 10.0)
    };
    let rows = hours.into_iter().flat_map(|at| gauges.chars().map(move |id| row(at, id)));
    HEADER.to_owned() + &rows.collect::<String>()
}

/// A watcher that has mapped a day of four gauges, each of which delivers its own files of six hours.
fn mapped_day() -> Feed {
    let mut feed = Feed::new(Folder::new(), hour(24));
    feed.folder.write("run.toml", SETTINGS);
    for (id, part) in ["a", "b", "c", "d"].into_iter().flat_map(|id| [0, 1, 2, 3].map(|part| (id, part))) {
        feed.deliver(&format!("gauges/{id}{part}.csv"), table(id, 6 * part + 1..=6 * part + 6));
    }
    feed.start("");
    reach(&mut feed, 24);
    feed
}

fn reach(feed: &mut Feed, hours: i64) {
    feed.advance_to(hour(hours));
    feed.until("the newest step", |status| status["newest_step"] == hour(hours).to_string());
}

/// The final maps, byte for byte.
fn finals(folder: &Folder, dir: &str) -> BTreeMap<PathBuf, Vec<u8>> {
    let maps = folder.files(dir, "Z.nc").into_iter().filter(|path| !MapFile::open(path).unwrap().provisional);
    maps.map(|path| (path.clone(), fs::read(path).unwrap())).collect()
}

fn assert_untouched(before: &BTreeMap<PathBuf, Vec<u8>>) {
    assert!(!before.is_empty());
    before
        .iter()
        .for_each(|(path, bytes)| assert!(fs::read(path).unwrap() == *bytes, "{path:?} has changed"));
}

#[test]
fn input_that_is_deleted_shortened_or_spoilt_changes_no_final_product() {
    let mut feed = mapped_day();
    let before = finals(&feed.folder, "output");
    for name in ["a0", "b0", "c0"] {
        fs::remove_file(feed.folder.path(format!("gauges/{name}.csv"))).unwrap();
    }
    feed.deliver("gauges/a1.csv", table("a", 10..=12));
    feed.deliver("gauges/b2.csv", "\0\0\0");
    feed.deliver("gauges/all25.csv", table("abcd", [25]));
    reach(&mut feed, 25);
    assert_untouched(&before);
    assert!(feed.status()["kept"].as_u64() > Some(10), "{}", feed.status());

    feed.deliver("gauges/all26.csv", table("abcd", [26]));
    feed.start("");
    reach(&mut feed, 26);
    feed.stop();
    assert_untouched(&before);
    let metrics = fs::read_to_string(feed.folder.path("output/status.prom")).unwrap();
    for sample in [
        format!("\nisohyet_newest_step_timestamp_seconds {}\n", hour(26).0),
        "\nisohyet_state{state=\"stopped\"} 1\n".into(),
        "\n# TYPE isohyet_unreadable_files gauge\nisohyet_unreadable_files 1\n".into(),
    ] {
        assert!(metrics.contains(&sample), "{metrics}");
    }

    feed.folder
        .isohyet("run run.toml --resume")
        .exits(3)
        .says("made again without input that they rested on");
    assert_eq!(feed.folder.record("output").steps[0].gauges, 1);
}

#[test]
fn more_or_corrected_input_still_revises_final_products() {
    let mut feed = mapped_day();
    feed.deliver("gauges/e1.csv", table("e", 7..=12).replace("50.2", "50.05"));
    feed.deliver("gauges/a1.csv", table("a", 7..=12).replace(",0.5\n", ",1\n"));
    feed.advance_to(hour(24 * 10));
    feed.until("the last finals", |status| status["newest_final_step"] == hour(24).to_string());
    feed.stop();
    feed.folder.isohyet("run run.toml --output batch").exits(0);
    feed.folder.assert_same_maps("batch", "output");
}

#[test]
fn a_file_whose_values_turn_out_damaged_changes_no_final_product() {
    let mut feed = Feed::new(Folder::simulated(Country { links: 0, size: 60, ..SMALL }), hour(24));
    feed.start("--set time.step=1h");
    reach(&mut feed, 24);
    let before = finals(&feed.folder, "output");
    let mut bytes = fs::read(feed.folder.path("radar/20240601T10.nc")).unwrap();
    let end = bytes.len();
    bytes[end - 30..end - 6].fill(0x55);
    feed.deliver("radar/20240601T10.nc", bytes);
    feed.until("the damage", |status| {
        status["unreadable"][0]["text"].as_str().is_some_and(|text| text.contains("chunk"))
    });
    assert_untouched(&before);
}

#[test]
fn the_finals_of_the_last_release_are_made_again_only_while_their_input_is_there() {
    for loses_input in [false, true] {
        let mut feed = Feed::new(Folder::released(), hour(24 * 30));
        let before = finals(&feed.folder, "output");
        if loses_input {
            feed.folder.files("radar", ".nc").iter().for_each(|path| fs::remove_file(path).unwrap());
        }
        feed.start("--deadline 0s");
        feed.until("a round", |status| status["newest_final_step"].is_string());
        let is_untouched = |(path, bytes): (&PathBuf, &Vec<u8>)| fs::read(path).unwrap() == *bytes;
        assert!(!before.is_empty() && before.iter().all(|map| is_untouched(map) == loses_input));
    }
}

#[test]
fn a_row_far_from_the_rest_is_named_and_set_aside_by_every_command() {
    let folder = Folder::new();
    folder.write("run.toml", SETTINGS);
    folder.write("gauges/day.csv", table("abcd", 1..=24));
    folder.isohyet("run run.toml --output clean").exits(0);
    for (time, cause) in [
        ("1970-01-01T00:00:00Z", "long before the rest"),
        ("2024-06-02T09:00:00Z", "long after the rest"),
        ("2126-06-01T12:00:00Z", "ahead of the clock"),
    ] {
        folder.write("gauges/day.csv", table("abcd", 1..=24) + &format!("{time},a,9,50,3.0\n"));
        let warning = format!("line 98: {time} is {cause}");
        folder.isohyet("run run.toml").exits(0).says(&format!("day.csv: {warning}"));
        folder.assert_same_maps("clean", "output");
        folder.isohyet("inspect gauges/day.csv").exits(0).says(&warning);
        folder.isohyet("validate run.toml --methods idw/ground-only --folds 2").exits(0).says(&warning);
    }
    folder.write("gauges/day.csv", table("abcd", 1..=24) + "2024-06-02T09:00:00Z,a,9,50,3.0\n");
    folder.isohyet("run run.toml --set time.end=2024-06-02T09:00:00Z").exits(3);
    assert_eq!(folder.record("output").steps[32].gauges, 1, "it was asked for");
}

#[test]
fn so_is_a_radar_frame_and_kinds_that_lie_years_apart_are_refused() {
    let folder = Folder::simulated(Country { links: 0, ..SMALL });
    folder.write("run.toml", "time.step = '1h'\nradar.files = ['radar/*.nc']");
    fs::copy(folder.path("radar/20240601T10.nc"), folder.path("radar/reset.nc")).unwrap();
    let mut file = netcdf::append(folder.path("radar/reset.nc")).unwrap();
    file.variable_mut("time").unwrap().put_attribute("units", "seconds since 1916-01-01").unwrap();
    drop(file);
    folder.isohyet("run run.toml").exits(0).says("reset.nc: frame 1: 1970-06-0").says("Made 24 steps");

    folder.write("reset.csv", table("abcd", 1..=24).replace("2024-", "1970-"));
    folder
        .isohyet("run run.toml --set gauges.files=reset.csv")
        .exits(2)
        .says("lie far apart: gauges 1970-06-01");
}

#[test]
fn no_row_and_no_sensor_moves_a_live_run_ahead() {
    let mut feed = mapped_day();
    feed.deliver("gauges/ahead.csv", table("a", [33]) + "2126-06-01T12:00:00Z,b,9.1,50,3.0\n");
    feed.deliver("gauges/all25.csv", table("abcd", [25]));
    reach(&mut feed, 25);
    assert_eq!(feed.status()["newest_input"]["gauges"], hour(25).to_string());
    assert_eq!(feed.folder.files("output", "Z.nc").len(), 25);
    assert!(
        feed.log().contains("ahead.csv: line 2: 2024-06-02T09:00:00Z is ahead of the clock"),
        "{}",
        feed.log()
    );

    // In a replay the clock sets no limit.
    feed.deliver("gauges/a26.csv", table("a", 26..=29));
    feed.deliver("gauges/b26.csv", table("b", [26]));
    fs::remove_file(feed.folder.path("gauges/ahead.csv")).unwrap();
    feed.now = hour(24 * 100);
    feed.start("");
    feed.until("the next step", |status| status["newest_step"] == hour(26).to_string());
    assert_eq!(feed.folder.files("output", "Z.nc").len(), 26);
}

#[test]
fn a_folder_keeps_its_grid_until_another_is_given() {
    let mut feed = mapped_day();
    let (before, grid) = (finals(&feed.folder, "output"), feed.folder.record("output").grid);
    let with_far_gauge = |at| table("abcd", [at]) + &format!("{},far,10.5,51.0,2.0\n", hour(at));
    feed.deliver("gauges/all25.csv", with_far_gauge(25));
    reach(&mut feed, 25);
    feed.deliver("gauges/all26.csv", with_far_gauge(26));
    feed.start("");
    reach(&mut feed, 26);
    feed.stop();
    assert_untouched(&before);
    assert!(
        feed.log().contains("1 of the sensors, such as gauge far, lie outside the grid"),
        "{}",
        feed.log()
    );

    let folder = feed.folder;
    let grids = || {
        Vec::from_iter(folder.files("output", "Z.nc").iter().map(|path| MapFile::open(path).unwrap().grid))
    };
    folder.isohyet("run run.toml --resume").exits(0).says("gauge far");
    assert_eq!(grids(), [grid; 26]);
    folder.isohyet("run run.toml --resume --set grid.resolution=2000").exits(0);
    assert!(
        grids().iter().all(|other| other.resolution == 2000.0 && other.bounds()[2] > grid.bounds()[2] + 50e3)
    );
}
