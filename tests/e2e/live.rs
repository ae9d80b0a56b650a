//! `isohyet watch` on folders that the test fills.

use std::fs;

use isohyet_core::{Duration, Time};
use isohyet_io::product::MapFile;
use isohyet_operations::simulate::Country;
use serde_json::Value;

use crate::harness::{Folder, SMALL, Watcher, eventually};

#[test]
fn steps_appear_as_provisional_and_settle_to_the_values_of_a_batch_run() {
    let folder = Folder::new();
    folder.simulate("archive", Country { days: 3, ..SMALL });
    folder.isohyet("run archive/run.toml --set time.step=1h --output batch").exits(0);
    folder.write("run.toml", fs::read(folder.path("archive/run.toml")).unwrap());
    // A file that is given its time and then renamed counts as whole at once.
    let put = |name: &str, content: &[u8]| {
        folder.write("arriving", content);
        fs::File::open(folder.path("arriving")).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
        fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
        fs::rename(folder.path("arriving"), folder.path(name)).unwrap();
    };
    let deliver = |day: &str, kinds: &[&str]| {
        for kind in kinds {
            for path in folder.files(&format!("archive/{kind}"), "") {
                let name = path.file_name().unwrap().to_str().unwrap();
                if name.starts_with(day) {
                    put(&format!("{kind}/{name}"), &fs::read(&path).unwrap());
                }
            }
        }
    };
    let start = |deadline| {
        let arguments =
            ["watch", "run.toml", "--set", "time.step=1h", "--poll", "1s", "--deadline", deadline];
        Watcher(folder.command(arguments).spawn().unwrap())
    };
    let status = || {
        fs::read(folder.path("output/status.json"))
            .map_or(Value::Null, |text| serde_json::from_slice(&text).unwrap())
    };
    let reaches = |key: &str, time: &str| eventually(time, || status()[key] == time);
    let is_provisional =
        |stamp: &str| MapFile::open(&folder.path(format!("output/rain_{stamp}.nc"))).unwrap().provisional;
    // The first new status may come from a look at the folders that began earlier.
    let catch_up = || {
        for _ in 0..2 {
            let before = status()["updated"].clone();
            eventually("another look", || {
                let status = status();
                status["state"] == "waiting" && status["updated"] != before
            });
        }
    };
    let all = ["links", "gauges", "radar"];

    let watcher = start("6h");
    eventually("the status file", || status()["state"] == "waiting");
    // The radar comes first, since the folder keeps the grid of its first product.
    deliver("20240601", &all[2..]);
    reaches("newest_step", "2024-06-01T18:00:00Z");
    deliver("20240601", &all[..2]);
    reaches("newest_step", "2024-06-02T00:00:00Z");
    assert!(is_provisional("20240602T000000Z"));

    // The links of the second day are half written, so its steps come when their deadline has passed.
    let links = fs::read(folder.path("archive/links/20240602.nc")).unwrap();
    put("links/20240602.nc", &links[..links.len() / 2]);
    deliver("20240602", &all[1..]);
    reaches("newest_step", "2024-06-02T18:00:00Z");
    catch_up();
    assert!(status()["unreadable"][0]["subject"].as_str().unwrap().ends_with("20240602.nc"));
    deliver("20240602", &all[..1]);
    reaches("newest_step", "2024-06-03T00:00:00Z");
    catch_up();
    assert!(!is_provisional("20240601T120000Z") && is_provisional("20240602T120000Z"));
    watcher.stop();
    assert_eq!(status()["state"], "stopped");

    let settled = || folder.path("output/rain_20240601T120000Z.nc").metadata().unwrap().modified().unwrap();
    let before = settled();
    deliver("20240603", &all);
    let watcher = start("2s");
    reaches("newest_final_step", "2024-06-04T00:00:00Z");
    watcher.stop();
    assert_eq!(settled(), before);
    folder.assert_same_maps("batch", "output");
    folder.isohyet("run run.toml --set time.step=1h --resume").exits(0).says("Made 0 steps");
}

#[test]
fn an_outage_of_all_input_is_written_as_missing_until_the_data_come() {
    let folder = Folder::new();
    let hour = Time(std::time::UNIX_EPOCH.elapsed().unwrap().as_secs() as i64).floor(Duration::HOUR);
    let ago = |hours: i64| hour - Duration::from_hours(hours);
    let deliver = |name: &str, hours: std::ops::Range<i64>| {
        let rows = |hours| format!("{0},a,9.0,50.0,1.5\n{0},b,9.1,50.1,2.5\n", ago(hours));
        let table: String = hours.map(rows).collect();
        folder.write(name, format!("time,id,lon,lat,rainfall_amount\n{table}"));
    };
    let wettest = |hours: i64| {
        let file = MapFile::open(&folder.path(format!("output/rain_{}.nc", ago(hours).stamp()))).ok()?;
        let (known, _, most) = file.map(0).ok()?.depth.statistics();
        Some((known > 0).then_some(most))
    };
    folder.write("run.toml", "time.step = '1h'\ngauges.files = ['in/*.csv']");
    deliver("in/early.csv", 6..12);
    let arguments = ["watch", "run.toml", "--poll", "1s", "--deadline", "2s"];
    let watcher = Watcher(folder.command(arguments).spawn().unwrap());
    eventually("the steps of the outage", || (1..6).all(|hours| wettest(hours) == Some(None)));
    assert!(wettest(6).flatten() > Some(1.5));
    assert_eq!(wettest(-2), None, "a step in the future");

    deliver("in/late.csv", 1..6);
    eventually("the late data", || (1..6).all(|hours| wettest(hours).flatten() > Some(1.5)));
    watcher.stop();
}
