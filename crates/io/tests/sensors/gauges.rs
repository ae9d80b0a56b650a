//! Gauges: what their values and times mean.

use isohyet_conventions::gauges::GaugeConfig;
use isohyet_core::{Duration, NoteKind, Span, TimeLabel};

use crate::samples::*;

/// One gauge with a value every `minutes`, the first at `first`. NaN leaves the row out.
fn gauge(heading: &str, first: i64, minutes: i64, values: &[f32]) -> Files {
    Files::of(format!("time,id,lon,lat,{heading}\n{}", rows("A", first, minutes, values)))
}

fn rows(id: &str, first: i64, minutes: i64, values: &[f32]) -> String {
    let known = values.iter().zip(0..).filter(|(value, _)| !value.is_nan());
    known.map(|(value, index)| format!("{},{id},10,50,{value}\n", at(first + minutes * index))).collect()
}

fn plain() -> GaugeConfig {
    GaugeConfig::default()
}

fn totals() -> GaugeConfig {
    GaugeConfig { cumulative: Some(true), ..plain() }
}

#[test]
fn amounts_rates_and_totals_with_either_label_give_the_same_depths() {
    let start = GaugeConfig { time_label: Some(TimeLabel::Start), ..plain() };
    let tenths = GaugeConfig { units: "0.1 mm".parse().ok(), ..plain() };
    for (mut files, config) in [
        (gauge("rain", 5, 5, &[0.0, 1.0, 2.0, 0.5]), plain()),
        (gauge("rain", 0, 5, &[0.0, 1.0, 2.0, 0.5]), start),
        (gauge("rain (mm)", 5, 5, &[0.0, 10.0, 20.0, 5.0]), tenths),
        (gauge("rain_rate", 5, 5, &[0.0, 12.0, 24.0, 6.0]), plain()),
        (gauge("Rain [mm/min]", 5, 5, &[0.0, 0.2, 0.4, 0.1]), plain()),
        (gauge("rain", 0, 5, &[310.0, 310.0, 311.0, 313.0, 313.5]), totals()),
    ] {
        assert_near(&files.depths(&config, steps(10, 3)), &[1.0, 2.5, NAN]);
        assert_eq!(files.gauges(&config).unwrap().span(), Span::new(START, at(20)));
    }
}

#[test]
fn a_running_total_invents_no_rain() {
    for (values, expected) in [
        // Reset, in dry weather and in rain.
        (&[0.6, 0.6, 0.0, 0.2][..], &[0.0, 0.0, 0.2][..]),
        (&[48.0, 49.0, 0.5, 1.5], &[1.0, 0.5, 1.0]),
        // Wobble and evaporation.
        (&[80.0, 79.9, 80.0, 79.8, 80.3], &[0.0, 0.0, 0.0, 0.3]),
        // A bucket emptied down to its antifreeze, and one that is partly drained.
        (&[400.0, 400.0, 35.0, 35.5], &[0.0, NAN, 0.5]),
        (&[400.0, 380.0, 381.0], &[NAN, 1.0]),
        // A logger that drops out, and one that spikes.
        (&[20.0, 20.0, 0.0, 0.0, 20.1, 20.3], &[0.0, NAN, NAN, NAN, 0.2]),
        (&[20.0, 60.0, 20.0, 21.0], &[NAN, NAN, 1.0]),
        // A real downpour stays.
        (&[20.0, 35.0, 35.0, 35.0], &[15.0, 0.0, 0.0]),
    ] {
        assert_near(&gauge("rain", 0, 10, values).depths(&totals(), steps(10, expected.len())), expected);
    }
}

#[test]
fn a_running_total_keeps_the_rain_of_a_gap_for_steps_that_hold_it() {
    let mut files = gauge("rain", 0, 10, &[5.0, 6.0, NAN, NAN, 9.0, 9.0, 9.5]);
    assert_near(&files.depths(&totals(), steps(60, 1)), &[4.5]);
    assert_near(&files.depths(&totals(), steps(10, 6)), &[1.0, NAN, NAN, NAN, 0.0, 0.5]);
}

#[test]
fn what_looks_like_a_running_total_is_not_summed_unasked() {
    for total in [[0.0, 0.0, 1.2, 2.0, 2.0, 2.0, 3.5, 3.5, 3.5, 3.5], [612.0; 10]] {
        asks_for(gauge("rain", 0, 10, &total).gauges(&plain()), "gauges.cumulative");
        assert!(
            gauge("rain", 0, 10, &total).gauges(&GaugeConfig { cumulative: Some(false), ..plain() }).is_ok()
        );
    }
    for rain in [
        [0.0, 1.0, 2.0, 4.0, 4.0, 9.0, 3.0, 1.0, 1.0, 0.0],
        [2.0; 10],
        [1.0, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9],
    ] {
        assert!(gauge("rain", 0, 10, &rain).gauges(&plain()).is_ok(), "{rain:?}");
    }
}

#[test]
fn a_coarser_gauge_is_never_passed_off_as_a_finer_one() {
    let long = format!(
        "time,id,lon,lat,rain\n{}{}",
        rows("A", 10, 10, &[0.5; 24]),
        rows("B", 60, 60, &[6.0, 0.0, 3.0, 1.2])
    );
    let mut padded = Files::new();
    let hourly = |index: usize| if index % 6 == 5 { [6.0, 0.0, 3.0, 1.2][index / 6] } else { NAN };
    padded
        .netcdf(&[("id", 2), ("time", 24)])
        .times(&Vec::from_iter((1..=24).map(|index| 600 * index)))
        .numbers("lon", "id", &[10.0, 10.1], &[])
        .numbers("lat", "id", &[50.0; 2], &[])
        .numbers(
            "rainfall_amount",
            "id time",
            &Vec::from_iter([0.5; 24].into_iter().chain((0..24).map(hourly))),
            &[],
        );
    for mut files in [Files::of(long), padded] {
        assert_near(&files.depths(&plain(), steps(60, 2)), &[3.0, 3.0, 6.0, 0.0]);
        assert_near(&files.depths(&plain(), steps(10, 6)), [[0.5; 6], [NAN; 6]].as_flattened());
        files.assert_noted(NoteKind::Warning, "longer than the step of 10min");
        assert_near(
            files.gauges(&plain()).unwrap().rates(steps(30, 3), &files.notes).row(1),
            &[6.0, 6.0, 0.0],
        );
    }
}

#[test]
fn a_gauge_may_change_its_interval() {
    let table =
        rows("A", 10, 10, &[1.0; 36]) + &rows("A", 420, 60, &[2.0; 5]) + &rows("A", 665, 5, &[0.25; 12]);
    let mut files = Files::of(format!("time,id,lon,lat,rain\n{table}"));
    assert_near(
        &files.depths(&plain(), steps(60, 12)),
        &[6.0, 6.0, 6.0, 6.0, 6.0, 6.0, 2.0, 2.0, 2.0, 2.0, 2.0, 3.0],
    );
    assert!(files.depths(&plain(), steps(10, 66)).iter().skip(36).all(|depth| depth.is_nan()));
}

#[test]
fn gaps_spikes_and_contradictions_are_missing_not_dry() {
    let table =
        rows("A", 5, 5, &[0.2, NAN, 0.2, 999.9, -1.0, 0.4, 0.0, 0.3]) + &rows("A", 30, 5, &[0.4, 0.1]);
    let mut files = Files::of(format!("time,id,lon,lat,rain\n{table}"));
    assert_near(&files.depths(&plain(), steps(5, 8)), &[0.2, NAN, 0.2, NAN, NAN, 0.4, NAN, 0.3]);
    files.assert_noted(NoteKind::Warning, "gauge A: 999.9 mm in 5min is beyond the world record");
    files.assert_noted(NoteKind::Warning, "gauge A: different values for one time on 2024-06-01");
    assert_near(&files.depths(&plain(), steps(15, 1)), &[NAN]);
}

#[test]
fn late_stamps_and_records_across_an_edge_keep_the_total() {
    let row = |(index, late): (i64, i64)| format!("{},A,10,50,{index}\n", at(10 * index) + Duration(late));
    let mut files = Files::of(
        "time,id,lon,lat,rain\n".to_owned() + &(1..).zip([3, -8, 20, 0, 11, -2]).map(row).collect::<String>(),
    );
    assert_near(&files.depths(&plain(), steps(15, 4)), &[2.0, 4.0, 6.5, 8.5]);
    files.assert_noted(NoteKind::Assumed, "shared between them");
}

#[test]
fn an_interval_is_asked_for_when_the_times_cannot_show_it_or_contradict_it() {
    let hourly = GaugeConfig { interval: Some(Duration::HOUR), ..plain() };
    asks_for(gauge("rain", 60, 60, &[2.0]).gauges(&plain()), "gauges.interval");
    assert_near(&gauge("rain", 60, 60, &[2.0]).depths(&hourly, steps(60, 1)), &[2.0]);
    assert!(
        asks_for(gauge("rain", 60, 10, &[2.0; 5]).gauges(&hourly), "gauges.interval").contains("every 10min")
    );

    let mut bounded = Files::of(format!("from,to,id,lon,lat,rain\n{START},{},A,10,50,2\n", at(30)));
    assert_near(&bounded.depths(&plain(), steps(30, 2)), &[2.0, NAN]);
    let mut headed = Files::of(format!("start,id,lon,lat,rain\n{START},A,10,50,2\n"));
    assert_near(&headed.depths(&hourly, steps(60, 1)), &[2.0]);
}

#[test]
fn a_netcdf_file_may_hold_one_station_and_name_its_rain_otherwise() {
    let mut files = Files::new();
    files
        .netcdf(&[("time", 2)])
        .times(&[600, 1200])
        .numbers("longitude", "", &[350.0], &[])
        .numbers("latitude", "", &[50.0], &[])
        .numbers("RR", "time", &[1e-3, 2e-3], &[("units", "kg m-2 s-1".into())]);
    assert!(asks_for(files.gauges(&plain()), "gauges.variable").contains("RR"));
    let named = GaugeConfig { variable: Some("RR".into()), ..plain() };
    assert_near(&files.depths(&named, steps(10, 2)), &[0.6, 1.2]);
    assert_eq!(files.gauges(&named).unwrap().gauges()[0].place.lon, -10.0);
}

#[test]
fn a_gauge_in_an_impossible_place_is_set_aside_and_two_may_share_one() {
    let places = ["A,10,50", "B,10,50", "C,11,51", "D,50.5,10.5", "E,0,0", "F,,"];
    let rows: String = places
        .iter()
        .flat_map(|place| [10, 20].map(|minute| format!("{},{place},0\n", at(minute))))
        .collect();
    let mut files = Files::of(format!("time,id,lon,lat,rain\n{rows}"));
    assert_near(&files.depths(&plain(), steps(20, 1)), &[0.0; 3]);
    for cause in
        ["D: set aside: latitude 10.5", "E: set aside: its coordinates are 0, 0", "F: set aside: it has no"]
    {
        files.assert_noted(NoteKind::SetAside, cause);
    }
}

#[test]
fn two_whole_hours_are_enough_to_show_a_coarser_gauge() {
    let table = rows("A", 10, 10, &[0.5; 12]) + &rows("B", 60, 60, &[6.0, 3.0]);
    let mut files = Files::of(format!("time,id,lon,lat,rain\n{table}"));
    assert_near(files.depths(&plain(), steps(60, 2)).row(1), &[6.0, 3.0]);
    assert_near(files.depths(&plain(), steps(10, 6)).row(1), &[NAN; 6]);
    files.gauges(&GaugeConfig { interval: Some(Duration::from_minutes(10)), ..plain() }).unwrap();
    files.assert_noted(NoteKind::Warning, "gauge B: it has a record only every 1h");
}
