//! Gauges that log something other than the amount of every interval.

use isohyet_core::{Axis, Duration, NoteKind};

use crate::samples::*;

/// Gauge 101, with a value at each number of seconds.
fn log(records: impl IntoIterator<Item = (i64, f32)>) -> Files {
    let row = |(seconds, value)| format!("{},101,{value}\n", START + Duration(seconds));
    Files::of(format!("time,id,rain\n{}", records.into_iter().map(row).collect::<String>()))
}

fn every(minutes: i64, values: impl IntoIterator<Item = f32>) -> Files {
    log((1..).map(|index| 60 * minutes * index).zip(values))
}

fn running(values: &[f32]) -> Vec<f32> {
    (1..=values.len()).map(|count| values[..count].iter().sum()).collect()
}

/// Seconds. Two tips share one, and the last comes after three dry days.
const TIPS: [i64; 9] = [610, 1090, 1330, 1400, 1400, 1475, 2210, 5410, 3 * 86_400 + 30];

#[test]
fn totals_of_any_length_are_asked_about() {
    let one_shower = [[0.0; 12].as_slice(), &[0.2], &[0.4; 200], &[0.0; 50]].concat();
    let drizzle = [running(&SHOWER.map(|depth| depth / 10.0)), vec![0.56; 6]].concat();
    let hourly = [running(&[0.4; 6]), running(&[0.9; 6]), running(&[0.3; 6])].concat();
    for values in [one_shower, drizzle, hourly] {
        let mut files = every(10, values);
        asks_for(files.gauges(&files.of_101("")), "gauges.cumulative");
    }
    let mut named = Files::of(shower("time,id,Rain today", "%F %T,101,0.4", 0, 1.0));
    asks_for(named.gauges(&named.of_101("")), "gauges.cumulative");

    let mut short = every(10, [12.2, 12.2, 12.6, 13.0, 13.0]);
    short.gauges(&short.of_101("")).unwrap();
    short.assert_noted(NoteKind::Warning, "gauges.cumulative");
}

#[test]
fn each_tip_falls_in_its_step_and_the_time_between_is_dry() {
    let counts = TIPS.into_iter().zip(1..).map(|(seconds, count)| (seconds, count as f32));
    let bare = Files::of(format!(
        "time,id\n{}",
        TIPS.map(|seconds| format!("{},101\n", START + Duration(seconds))).concat()
    ));
    let dry = "omitted = 'dry'";
    for (mut files, toml) in [
        (log(TIPS.map(|seconds| (seconds, 0.2))), dry.to_owned()),
        (log(counts), format!("{dry}\ncumulative = true\nunits = '0.2 mm'")),
        (bare, format!("{dry}\nunits = '0.2 mm'")),
    ] {
        let gauges = files.gauges(&files.of_101(&toml)).unwrap();
        let read = |axis| gauges.depths(axis, &files.notes).values;
        assert_near(&read(steps(15, 8)), &[0.2, 1.0, 0.2, 0.0, 0.0, 0.0, 0.2, 0.0]);
        assert_near(&read(steps(1440, 5)), &[1.6, 0.0, 0.0, 0.2, NAN]);
        assert_near(&read(Axis { start: at(3 * 1440), ..steps(15, 1) }), &[0.2]);
    }
    let mut unasked = log(TIPS[..8].iter().map(|&seconds| (seconds, 0.2)));
    assert_near(&unasked.depths(&unasked.of_101(""), steps(60, 2)), &[1.4, 0.2]);
    unasked.assert_noted(NoteKind::Assumed, "gauges.omitted");
}

#[test]
fn omitted_rows_are_dry_only_if_the_user_says_so_and_a_listed_gap_stays_missing() {
    let table = shower("time,id,rain", "%F %T,101,{}", 0, 1.0);
    let wet: String =
        table.lines().filter(|line| !line.ends_with(",0")).map(|line| format!("{line}\n")).collect();
    let mut files = Files::of(&wet);
    assert!(files.depths(&files.of_101(""), steps(10, 9))[(0, 6)].is_nan());
    files.assert_noted(NoteKind::Warning, "gauges.omitted");
    files.assert_shower("omitted = 'dry'");

    let mut files = Files::of(wet.replace("1.4", "NA").replace("2.2", "-5"));
    assert_near(
        &files.depths(&files.of_101("omitted = 'dry'"), steps(10, 7)),
        &[0.0, 0.2, 0.6, NAN, NAN, 1.0, 0.0],
    );
}

#[test]
fn a_clock_that_drifts_leaves_no_step_missing_and_keeps_the_total() {
    let mut files = log((0..80).map(|index| (304 * index + index % 3 * 4, (index % 4) as f32 / 10.0)));
    for minutes in [5, 30] {
        let depths = files.depths(&files.of_101(""), steps(minutes, (360 / minutes) as usize));
        // Record 71 ends at 21,592 s, and the one after it is dry.
        assert!((depths.sum() - 10.8).abs() < 1e-3, "{depths}");
    }
}

#[test]
fn overlapping_reports_count_once() {
    // Routine reports at seven minutes to the hour, and special ones with the rain so far.
    let reports =
        [(53, 0.0), (80, 0.5), (111, 1.0), (113, 1.2), (140, 2.0), (173, 3.0), (233, 0.0), (293, 0.0)];
    let mut files = log(reports.map(|(minute, depth)| (60 * minute, depth)));
    asks_for(files.gauges(&files.of_101("")), "gauges.interval");
    let axis = Axis { start: at(53), ..steps(60, 3) };
    assert_near(&files.depths(&files.of_101("interval = '1h'"), axis), &[1.2, 3.0, 0.0]);

    let rain = [SHOWER.as_slice(), &[0.0; 9]].concat();
    let sums = (0..18usize).map(|index| rain[index.saturating_sub(5)..=index].iter().sum());
    let mut moving = every(10, sums);
    asks_for(moving.gauges(&moving.of_101("")), "gauges.interval");
    assert_near(&moving.depths(&moving.of_101("interval = '1h'"), steps(60, 3)), &[5.4, 0.2, 0.0]);
    let mut named = Files::of(std::fs::read_to_string(&moving.paths[0]).unwrap().replace("rain", "rain_1h"));
    assert_near(&named.depths(&named.of_101(""), steps(60, 3)), &[5.4, 0.2, 0.0]);
}

#[test]
fn a_dry_spell_in_one_record_is_dry_in_every_step() {
    let spans = [(1, 37, 0.0), (38, 38, 0.1), (39, 39, 0.3), (40, 2880, 0.0)];
    let rows = spans.map(|(first, last, depth)| format!("{},{},101,{depth}\n", at(first), at(last)));
    let mut files = Files::of(format!("from,to,id,rain\n{}", rows.concat()));
    assert_near(&files.depths(&files.of_101(""), steps(15, 4)), &[0.0, 0.0, 0.4, 0.0]);
    assert_near(&files.depths(&files.of_101(""), steps(1440, 3)), &[0.4, 0.0, NAN]);
}
