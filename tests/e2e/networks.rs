//! Several networks in one run, and gauges whose records are longer than the step. All input is simulated.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::process::Stdio;

use isohyet_conventions::projection::Projection;
use isohyet_core::{Axis, Duration, LonLat, Span, Time};
use isohyet_io::{Proj, records};

use crate::harness::{Folder, Watcher, eventually};

/// 2020-06-01T00:00:00Z.
const START: Time = Time(1_590_969_600);
const STEP: Duration = Duration::from_minutes(30);
/// The middle of the grid.
const CENTRE: LonLat = LonLat { lon: 9.0, lat: 50.012_316 };
const HEAD: &str = r#"
time.step = "30min"
grid = { crs = "EPSG:32632", resolution = 1000, bounds = [490000, 5530000, 510000, 5550000] }
output = { dir = "out", formats = ["netcdf"] }
"#;

/// The mm of a step anywhere: showers of three hours, twice a day.
fn rain(step: Span) -> f32 {
    let number = ((step.start - START).0 / STEP.0).rem_euclid(24) as usize;
    [0.5, 2.0, 1.0, 3.0, 0.0, 0.5].get(number).copied().unwrap_or(0.0)
}

/// The place of gauge `number` of `count` on a circle.
fn place(number: usize, count: usize, km: f64) -> LonLat {
    CENTRE.towards(360.0 * (number as f64 + 0.3) / count as f64, 1000.0 * km)
}

/// A table of `count` gauges, `km` from the centre, that catch `catch(gauge)` of the rain between two `hours`.
fn table(
    (count, km): (usize, f64),
    hours: [i64; 2],
    interval: Duration,
    catch: impl Fn(usize) -> f32,
) -> String {
    let mut text = "id,lon,lat,time,rain_mm\n".to_owned();
    let [start, end] = hours.map(|hours| START + Duration::from_hours(hours));
    for record in (Axis { start, step: interval, len: ((end - start).0 / interval.0) as usize }).intervals() {
        let depth: f32 = Axis::covering(record, STEP).intervals().map(rain).sum();
        for gauge in 0..count {
            let LonLat { lon, lat } = place(gauge, count, km);
            writeln!(text, "{gauge},{lon},{lat},{},{}", record.end, catch(gauge) * depth).unwrap();
        }
    }
    text
}

fn network(name: &str, more: &str) -> String {
    format!("[[gauges]]\nname = \"{name}\"\nfiles = [\"{name}*.csv\"]\n{more}\n")
}

/// Four fine gauges, and three that are read at 6 in the morning and catch half as much again.
fn with_daily_gauges(hours: i64) -> Folder {
    let folder = Folder::new();
    folder
        .write("run.toml", HEAD.to_owned() + &network("fine", "") + &network("daily", "cumulative = false"));
    folder.write("fine.csv", table((4, 8.0), [-18, hours], STEP, |_| 1.0));
    folder.write("daily.csv", table((3, 3.0), [-18, 30], Duration::DAY, |_| 1.5));
    folder
}

/// The mm of each step at the first daily gauge.
fn at_daily_gauge(folder: &Folder, dir: &str) -> BTreeMap<Time, f32> {
    let run = folder.record(dir);
    let point = Proj.project(&Proj.parse(&run.crs).unwrap(), &[place(0, 3, 3.0)]).unwrap()[0];
    let cell = run.grid.cell(point).unwrap();
    folder.maps(dir).into_iter().map(|(span, map)| (span.start, map.depth.values[cell])).collect()
}

#[test]
fn a_daily_gauge_gives_the_amount_and_finer_ones_the_timing() {
    let folder = with_daily_gauges(40);
    let run = "run run.toml --set time.start=2020-06-01T00:00:00Z";
    folder.isohyet(run).exits(0);
    let last_reading = START + Duration::from_hours(30);
    for (&start, depth) in &at_daily_gauge(&folder, "out") {
        let catch = if start < last_reading { 1.5 } else { 1.0 };
        assert!((depth - catch * rain(Span::new(start, start + STEP))).abs() < 0.01, "{start}: {depth}");
    }
    let record = folder.record("out");
    let ids = Vec::from_iter(record.gauges.iter().map(|gauge| &*gauge.id));
    assert_eq!(ids, ["fine/0", "fine/1", "fine/2", "3", "daily/0", "daily/1", "daily/2"]);
    let networks =
        Vec::from_iter(record.steps[0].networks.iter().map(|network| (&*network.name, network.sensors)));
    assert_eq!(networks, [("gauges.fine", 4), ("gauges.daily", 3)]);

    for shard in 0..3 {
        folder.isohyet(&format!("{run} --output parts --threads 1 --shard {shard}/3")).exits(0);
    }
    folder.assert_same_maps("out", "parts");
}

#[test]
fn daily_gauges_alone_are_not_passed_off_as_finer_data() {
    let folder = with_daily_gauges(40);
    let run = folder.isohyet("run run.toml --set gauges.fine.files=[]").exits(3);
    run.says("gauges.daily: some records longer than the step of 30min are left out");
    assert!(folder.record("out").steps.iter().all(|step| step.max.is_none()));
}

#[test]
fn a_daily_reading_that_comes_next_morning_revises_a_live_day() {
    let folder = with_daily_gauges(56);
    let set_clock = |hours: i64| folder.write("clock", (START + Duration::from_hours(hours)).to_string());
    set_clock(56);
    let mut command = folder.command("watch run.toml --poll 1s --clock clock".split(' '));
    let watcher = Watcher(command.stderr(Stdio::null()).spawn().unwrap());
    // The second step of a shower in the day that has not been read yet.
    let step = START + Duration::from_hours(36) + STEP;
    let daily_gauges = || {
        let run: records::RunRecord = records::read(&folder.path("out/run.json")).ok()?;
        let own = run.steps.iter().find(|own| own.start == step)?;
        Some((own.networks.get(1)?.sensors, own.provisional))
    };
    eventually("the day without its daily gauges", || daily_gauges() == Some((0, true)));
    folder.write("daily-2.csv", table((3, 3.0), [30, 54], Duration::DAY, |_| 1.5));
    eventually("the day with them", || daily_gauges() == Some((3, true)));
    set_clock(90);
    folder.write("fine-2.csv", table((4, 8.0), [56, 90], STEP, |_| 1.0));
    eventually("the final day", || daily_gauges() == Some((3, false)));
    watcher.stop();
    folder.isohyet("run run.toml --output batch").exits(0);
    let [live, batch] = ["out", "batch"].map(|dir| at_daily_gauge(&folder, dir)[&step]);
    assert!(live == batch && (live - 3.0).abs() < 0.01, "{live} {batch}");
}

/// Three trusted gauges, and twelve stations that catch 70 %, but for one that catches 40 % and one that is stuck.
fn with_stations() -> Folder {
    let folder = Folder::new();
    folder.write(
        "run.toml",
        HEAD.to_owned() + &network("official", "") + &network("private", "trusted = false"),
    );
    folder.write("official.csv", table((3, 8.0), [0, 72], STEP, |_| 1.0));
    let catch = |station| [0.4, 0.0].get(station).copied().unwrap_or(0.7);
    folder.write("private.csv", table((12, 3.0), [0, 72], STEP, catch));
    folder
}

#[test]
fn untrusted_stations_are_brought_to_the_trusted_gauges() {
    let folder = with_stations();
    folder.isohyet("run run.toml").exits(0);
    let (wet, steps) = (2 * 48 + 1, folder.record("out").steps);
    let stations = &steps[2 * 48].networks[1].stations;
    let factor = |id: &str| stations.iter().find(|station| station.id == id).unwrap().factor;
    assert!((factor("5") * 0.7 - 1.0).abs() < 0.03 && (factor("0") * 0.4 - 1.0).abs() < 0.1, "{stations:?}");
    assert!((steps[wet].networks[1].factor * 0.7 - 1.0).abs() < 0.03);
    assert_eq!(steps[wet].set_aside[0].0, "gauge private/1");
    assert!(folder.maps("out")[wet].1.depth.cells().iter().all(|depth| (depth - 2.0).abs() < 0.15));
    for shard in 0..2 {
        folder.isohyet(&format!("run run.toml --output parts --shard {shard}/2")).exits(0);
    }
    folder.assert_same_maps("out", "parts");

    folder.isohyet("run run.toml --set gauges.private.trusted=true").exits(0);
    assert!(folder.maps("out")[wet].1.depth.values[(10, 10)] < 1.6);
    folder.isohyet("run run.toml --set gauges.trusted=false").exits(0).says("no trusted gauge");
}

#[test]
fn validation_withholds_a_network_sums_the_maps_and_tells_what_each_network_adds() {
    let folder = with_daily_gauges(40);
    let validate = "validate run.toml --methods idw/ground-only --folds 3";
    folder.isohyet(validate).exits(0).says("7 gauges of fine and daily").says("errors in mm per 1d");
    folder.isohyet(&format!("{validate} --withhold daily")).exits(0);
    let validation = records::read_validation(&folder.path("out")).unwrap().unwrap();
    assert_eq!((validation.step, validation.rows[0].scores.count), (Duration::DAY, 6));
    let [fine, daily] = &validation.networks[..] else { panic!("{validation:?}") };
    // Without the fine gauges nothing times the others, and without the daily ones the maps are a third too low.
    assert_eq!((&*fine.name, fine.uncovered, daily.uncovered), ("gauges.fine", 1.0, 0.0));
    assert!((daily.without.relative_bias.unwrap() + 1.0 / 3.0).abs() < 0.01 && daily.gain().unwrap() > 0.1);
    folder
        .isohyet(&format!("{validate} --withhold hourly"))
        .exits(2)
        .says("there are gauges.fine, gauges.daily");
}

#[test]
fn a_fault_in_the_tables_of_networks_is_refused_at_its_place() {
    let folder = with_daily_gauges(40);
    let refused = |settings: &str, words: &str| {
        folder.isohyet(&format!("run run.toml {settings}")).exits(2).says(words)
    };
    refused("--set gauges.files=fine.csv", "as in gauges.NAME.files; there are fine, daily");
    refused("--set gauges.daily.files=absent.csv", "gauges.daily.files: ");
    refused("--set gauges.daily.interval=90d", "--set gauges.daily.interval=90d: gauges.daily.interval: ");
    refused("--set gauges.unit=mm", "--set gauges.unit=mm: gauges.fine.unit: unknown key");
    for (second, words) in [
        (network("fine", ""), "run.toml:10:1: gauges.1.name: another network"),
        ("[[gauges]]\nfiles = \"daily.csv\"".into(), "run.toml:9:1: gauges.1.name: each of several"),
        (network("daily", "csv.delimeter = \";\""), "run.toml:12:5: gauges.daily.csv.delimeter: unknown key"),
    ] {
        folder.write("run.toml", HEAD.to_owned() + &network("fine", "") + &second);
        refused("", words);
    }
}

#[test]
fn init_finds_the_networks_and_takes_its_step_from_the_finest() {
    let folder = with_daily_gauges(40);
    folder.write("fine-2.csv", table((4, 8.0), [40, 50], STEP, |_| 1.0));
    folder.write("daily.csv", table((3, 3.0), [-18, 30], Duration::HOUR * 3, |_| 1.5));
    folder.isohyet("init fine.csv fine-2.csv daily.csv --output found.toml").exits(0);
    folder.isohyet("run found.toml --output found").exits(0);
    let record = folder.record("found");
    let networks =
        Vec::from_iter(record.steps[0].networks.iter().map(|network| (&*network.name, network.sensors)));
    assert_eq!((networks, record.time.step), (vec![("gauges.daily", 3), ("gauges.fine", 4)], STEP));
}
