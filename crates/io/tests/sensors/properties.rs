//! What must hold for any record. The cases are random, but the same in every run.

use isohyet_conventions::RecordOptions;
use isohyet_conventions::gauges::GaugeConfig;
use isohyet_core::{Axis, Duration, TimeLabel};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::samples::*;

/// Minutes that divide each other or, as 10 and 15 do, not.
const INTERVALS: [i64; 6] = [1, 5, 10, 15, 30, 60];

fn bits<'a>(values: impl IntoIterator<Item = &'a f32>) -> Vec<Option<u32>> {
    values.into_iter().map(|value| (!value.is_nan()).then_some(value.to_bits())).collect()
}

/// The rows, in the order of `keys`, dealt out to `count` files.
fn dealt(header: &str, rows: &[String], keys: &[u16], count: usize) -> Files {
    let mut keyed: Vec<_> = keys.iter().cycle().zip(rows).collect();
    keyed.sort_by_key(|(key, _)| **key);
    let mut files = Files::new();
    for (number, part) in keyed.chunks(rows.len().div_ceil(count)).enumerate() {
        let rows: String = part.iter().map(|(_, row)| row.as_str()).collect();
        files.add(&format!("{}.csv", keys[number] as usize * 8 + number), format!("{header}\n{rows}"));
    }
    files
}

/// Tenths of a millimetre, mostly none.
fn tips(count: usize) -> impl Strategy<Value = Vec<u16>> {
    vec(prop_oneof![3 => Just(0u16), 2 => 0..90u16], count)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn gauges_do_not_depend_on_the_order_of_rows_and_files(tips in tips(72), keys in vec(any::<u16>(), 72), count in 1..5usize) {
        let row = |(index, tips): (usize, &u16)| format!("{},g{},10.{1},50,{}\n", at(5 * (index / 3) as i64), index % 3, f32::from(*tips) / 10.0);
        let rows: Vec<_> = tips.iter().enumerate().map(row).collect();
        let config = GaugeConfig { cumulative: Some(false), ..GaugeConfig::default() };
        let read = |keys: &[u16], count| dealt("time,id,lon,lat,rain", &rows, keys, count).depths(&config, steps(15, 7));
        prop_assert!(read(&[0], 1).iter().all(|depth| *depth >= 0.0));
        prop_assert_eq!(bits(&read(&keys, count)), bits(&read(&[0], 1)));
    }

    #[test]
    fn links_do_not_depend_on_the_order_of_rows_and_files(levels in vec(400..700u16, 240), keys in vec(any::<u16>(), 240), count in 1..4usize) {
        let row = |(index, level): (usize, &u16)| {
            let (time, link, way) = (START + Duration(20 * (index / 4) as i64), index % 2, index / 2 % 2);
            format!("{time},{link},{way},10.{link},50,10.{link},50.02,{},-{}\n", 23 + way, f32::from(*level) / 10.0)
        };
        let rows: Vec<_> = levels.iter().enumerate().map(row).collect();
        let header = "time,id,sublink,site_0_lon,site_0_lat,site_1_lon,site_1_lat,frequency,rsl";
        let read = |keys: &[u16], count| dealt(header, &rows, keys, count).signal(&RecordOptions::default());
        let (tidy, shuffled) = (read(&[0], 1), read(&keys, count));
        prop_assert_eq!(tidy.layers[0].iter().filter(|loss| !loss.is_nan()).count(), 80);
        prop_assert_eq!((tidy.links, bits(&tidy.layers[0])), (shuffled.links, bits(&shuffled.layers[0])));
    }

    #[test]
    fn totals_are_kept_across_steps_labels_and_forms(
        tips in tips(60),
        interval in select(&INTERVALS[..]),
        step in select(&INTERVALS[..]),
        form in 0..4,
    ) {
        let (mut table, mut total) = (String::from("time,id,lon,lat,rain\n"), 0.0);
        if form == 3 {
            table += &format!("{START},A,10,50,0\n");
        }
        for (index, tips) in (0..).zip(&tips) {
            let depth = f64::from(*tips) / 10.0;
            total += depth;
            let value = [depth, depth, depth * 60.0 / interval as f64, total][form as usize];
            table += &format!("{},A,10,50,{value}\n", at(interval * (index + i64::from(form != 1))));
        }
        let config = GaugeConfig {
            time_label: (form == 1).then_some(TimeLabel::Start),
            units: if form == 2 { "mm/h" } else { "mm" }.parse().ok(),
            cumulative: Some(form == 3),
            ..GaugeConfig::default()
        };
        let depths = Files::of(table).depths(&config, steps(step, (60 * interval / step) as usize));
        if step < interval {
            prop_assert!(depths.iter().all(|depth| depth.is_nan()));
        } else {
            prop_assert!(depths.iter().all(|depth| depth.is_finite() && *depth >= 0.0));
            prop_assert!((f64::from(depths.sum()) - total).abs() < 1e-3, "{} of {total}", depths.sum());
        }
    }

    #[test]
    fn a_depth_does_not_depend_on_the_axis_that_it_is_asked_in(
        changes in vec(prop_oneof![6 => Just(0i32), 6 => -3..30i32, 1 => -900..900i32], 300),
        gaps in vec(prop_oneof![12 => Just(1i64), 1 => 2..9i64], 300),
        cumulative in any::<bool>(),
    ) {
        let (mut table, mut minute, mut total) = (String::from("time,id,lon,lat,rain\n"), 0, 0);
        for (change, gap) in changes.iter().zip(gaps) {
            (minute, total) = (minute + 10 * gap, (total + change).max(0));
            table += &format!("{},A,10,50,{}\n", at(minute), (if cumulative { total } else { *change }) as f32 / 10.0);
        }
        let mut files = Files::of(table);
        let gauges = files.gauges(&GaugeConfig { cumulative: Some(cumulative), ..GaugeConfig::default() }).unwrap();
        let (all, read) = (steps(60, 72), |axis: Axis| gauges.depths(axis, &files.notes).values);
        let one_by_one: Vec<_> = (0..all.len).flat_map(|step| read(all.slice(step..step + 1))).collect();
        prop_assert!(one_by_one.iter().any(|depth| *depth > 0.0) && !one_by_one.iter().any(|depth| *depth < 0.0));
        prop_assert_eq!(bits(&read(all)), bits(&one_by_one));
    }
}
