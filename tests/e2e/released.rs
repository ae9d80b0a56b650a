//! What release 0.1.0 wrote opens whole.

use std::fs;
use std::path::{Path, PathBuf};

use isohyet_io::Files;
use isohyet_io::records::{self, PeriodRecord, RunRecord};
use isohyet_pipeline::links::Calibration;
use serde_json::{Value, to_value};

use crate::harness::{Folder, Watcher, eventually};

const OUTPUTS: [&str; 3] = ["output", "live", "xband"];

fn json(path: impl AsRef<Path>) -> Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

/// Checks that all of `stored` is in `read`, which may have further members.
#[track_caller]
fn assert_within(stored: &Value, read: &Value, place: &str) {
    match (stored, read) {
        (Value::Object(members), _) => {
            members
                .iter()
                .for_each(|(key, value)| assert_within(value, &read[key], &format!("{place}.{key}")));
        }
        (Value::Array(stored), Value::Array(read)) if stored.len() == read.len() => {
            stored.iter().zip(read).for_each(|(stored, read)| assert_within(stored, read, place));
        }
        (Value::Number(stored), Value::Number(read)) => {
            assert_eq!(stored.as_f64().map(|x| x as f32), read.as_f64().map(|x| x as f32), "{place}");
        }
        _ => assert_eq!(stored, read, "{place}"),
    }
}

#[test]
fn records_and_the_validation_lose_nothing() {
    let folder = Folder::released();
    for dir in OUTPUTS {
        let run = folder.record(dir);
        assert_eq!(run.program_version, "0.1.0");
        assert_within(&json(folder.path(dir).join("run.json")), &to_value::<&RunRecord>(&run).unwrap(), dir);
        assert!(!run.periods.is_empty());
        for path in run.periods.iter().map(|path| folder.path(dir).join(path)) {
            let record: PeriodRecord = records::read(&path).unwrap();
            assert_within(&json(&path), &to_value(record).unwrap(), dir);
        }
    }
    let validation = records::read_validation(&folder.path("output")).unwrap();
    assert_within(&json(folder.path("output/validation.json")), &to_value(validation).unwrap(), "validation");
}

#[test]
fn maps_hold_what_their_records_say_and_make_a_report() {
    let folder = Folder::released();
    for dir in OUTPUTS {
        let (maps, steps) = (folder.maps(dir), folder.record(dir).steps);
        assert_eq!(maps.len(), steps.len());
        for ((span, map), step) in maps.iter().zip(steps) {
            assert_eq!((span.end, Some(map.depth.statistics().2)), (step.end, step.max.map(|max| max.0)));
            assert!(map.band.is_some() && map.sources.iter().any(|sources| !sources.is_empty()));
        }
        folder.isohyet(&format!("report {dir}")).exits(0);
    }
}

#[test]
fn products_serve_as_input() {
    let folder = Folder::released();
    let time = "[time]\nstep = '15min'\n";
    for (name, table) in [
        ("links", "[links]\nfiles = ['output/links/*.nc']"),
        ("radar", "[radar]\nfiles = ['output/rain_*.nc']\nvariable = 'precipitation'"),
    ] {
        folder.write("again.toml", format!("{time}{table}"));
        folder.isohyet(&format!("run again.toml --output from-{name}")).exits(0);
        let steps = folder.record(&format!("from-{name}")).steps;
        assert!(steps.len() == 4 && steps.iter().all(|step| step.max.unwrap().0 > 0.5), "{name}");
    }
    folder.isohyet("inspect xband/radar/20240601T150000Z.h5").exits(0).says("DBZH");
}

#[test]
fn calibration_files_are_read_whole_and_change_the_rain() {
    let folder = Folder::released();
    for (name, method) in [("wet-antenna", "network"), ("power-law", "network"), ("stft", "stft")] {
        let file = PathBuf::from(format!("calibration/{name}.toml"));
        let stored: Value = toml::from_str(&fs::read_to_string(folder.path(&file)).unwrap()).unwrap();
        let calibration = Calibration::read(&Files::default(), &folder.path(&file)).unwrap();
        assert_within(&stored, &to_value(calibration).unwrap(), name);
        let rain = |settings: &str| {
            let day = "--set time.start=2024-06-01T00:00:00Z --set time.end=2024-06-02T00:00:00Z --set time.step=6h";
            let links =
                format!("--set gauges.files=[] --set radar.files=[] --set links.wet_dry.method={method}");
            folder.isohyet(&format!("run run.toml --output {name} {day} {links} {settings}")).exits(0);
            folder.record(name).steps.iter().map(|step| step.mean.unwrap().0).sum::<f32>()
        };
        assert_ne!(rain(""), rain(&format!("--set links.calibration={}", file.display())), "{name}");
    }
}

#[test]
fn a_run_resumes_over_the_old_inventory_and_remakes_the_old_values() {
    let folder = Folder::released();
    for shard in ["0/2", "1/2"] {
        folder.isohyet(&format!("run run.toml --resume --shard {shard}")).exits(0).says("Made 2 steps");
    }
    folder.isohyet("join run.toml").exits(0);
    folder.isohyet("run run.toml --output fresh").exits(0);
    folder.assert_same_maps("output", "fresh");
}

#[test]
fn watch_takes_over_the_folder_and_keeps_every_member_of_the_status() {
    let folder = Folder::released();
    let path = folder.path("live/status.json");
    let mut stored = json(&path);
    let arguments = "watch run.toml --output live --set output.file_period=day --poll 1s";
    let watcher = Watcher(folder.command(arguments.split(' ')).spawn().unwrap());
    eventually("the same steps", || {
        let status = json(&path);
        status["state"] == "waiting" && status["newest_step"] == stored["newest_step"]
    });
    watcher.stop();
    let status = json(&path);
    assert!(status["updated"].is_string() && status["pid"].is_u64());
    (stored["updated"], stored["pid"]) = (status["updated"].clone(), status["pid"].clone());
    assert_within(&stored, &status, "status");
    assert!(stored.as_object().unwrap().keys().all(|key| status.get(key).is_some()));
}
