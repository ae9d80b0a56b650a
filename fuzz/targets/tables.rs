//! Any bytes as a table of gauges, of links, of sites, of weather and of numbers.

#![no_main]

use std::sync::LazyLock;

use isohyet_conventions::RecordOptions;
use isohyet_conventions::gauges::{GaugeConfig, Omitted};
use isohyet_conventions::inspect;
use isohyet_conventions::numbers::read_numbers;
use isohyet_conventions::table::TableOptions;
use isohyet_conventions::weather::read_weather;
use isohyet_core::{Axis, Duration, LinkRecords, Notes, Span};
use isohyet_io::Files;
use tempfile::TempDir;

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // A letter chooses the settings, and a form feed parts the records from their table of sites.
    let Some((&choice, bytes)) = bytes.split_first() else { return };
    let mut parts = bytes.splitn(2, |&byte| byte == 0x0c).zip(["records", "sites"]).map(|(bytes, name)| {
        let path = FOLDER.path().join(name);
        std::fs::write(&path, bytes).unwrap();
        path
    });
    let (paths, metadata, notes) = (Vec::from_iter(parts.next()), parts.next(), Notes::default());
    let chosen = |bit: u8| choice >> bit & 1 == 1;
    let csv =
        TableOptions { time_zone: chosen(2).then(|| "Europe/Berlin".into()), ..TableOptions::default() };

    match choice & 3 {
        0 => drop((
            inspect::contents(&Files::default(), &paths[0]),
            read_weather(&Files::default(), &paths[0], &csv, &notes),
            read_numbers(&Files::default(), &paths[0], &notes),
        )),
        1 => {
            let options = RecordOptions { metadata, csv, ..RecordOptions::default() };
            let Ok(files) = Files::links(&paths, &options, &notes) else { return };
            let window = Span::block(files.span().start, Duration::from_hours(2));
            let signal = files.read(window, &notes);
            // The axis is off the clock if the records are.
            assert_eq!(signal.axis().over(window), signal.axis());
            let sublinks: usize = files.links().iter().map(|link| link.sublinks.len()).sum();
            match signal {
                LinkRecords::Samples(loss)
                | LinkRecords::Means(loss)
                | LinkRecords::Extremes { max: loss, .. } => {
                    assert_eq!(loss.sensors(), sublinks)
                }
                LinkRecords::Rain(rain) => assert!(rain.values.iter().all(is_rain)),
            }
        }
        _ => {
            let config = GaugeConfig {
                metadata,
                csv,
                cumulative: chosen(0).then_some(true),
                omitted: chosen(3).then_some(Omitted::Dry),
                interval: chosen(4).then_some(Duration::HOUR),
                ..GaugeConfig::default()
            };
            let Ok(files) = Files::gauges(&paths, &config, &notes) else { return };
            let axis = Axis { start: files.span().start, step: Duration::from_minutes(15), len: 8 };
            assert!(files.depths(axis, &notes).values.iter().all(is_rain));
            assert!(files.rates(axis, &notes).values.iter().all(is_rain));
        }
    }
});

fn is_rain(value: &f32) -> bool {
    value.is_nan() || (0.0..1e5).contains(value)
}
