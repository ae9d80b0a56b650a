//! Text tables as they are saved and typed.

use std::io::Write;

use isohyet_conventions::gauges::GaugeConfig;
use isohyet_conventions::limits::LINE_BYTES;
use isohyet_conventions::numbers::read_numbers;
use isohyet_conventions::table::TableOptions;
use isohyet_conventions::weather::read_weather;
use isohyet_core::{Axis, Duration, NoteKind, Notes};
use isohyet_io::text::read_text;

use crate::samples::*;

const TIDY: &str = "\
time,station_id,lon,lat,rain
2024-06-01 00:10,Köln,6.9,50.9,0.5
2024-06-01 00:10,Bonn,7.1,50.7,0
2024-06-01 00:20,Köln,6.9,50.9,1.25
2024-06-01 00:20,Bonn,7.1,50.7,
";

#[track_caller]
fn assert_tidy(mut files: Files, config: &GaugeConfig) -> Files {
    let gauges = files.gauges(config).unwrap();
    let places = gauges.gauges().iter().map(|gauge| (&*gauge.id, gauge.place.lon, gauge.place.lat));
    assert_eq!(Vec::from_iter(places), [("Bonn", 7.1, 50.7), ("Köln", 6.9, 50.9)]);
    assert_near(&gauges.depths(steps(10, 2), &files.notes).values, &[0.0, NAN, 0.5, 1.25]);
    files
}

fn with(csv: TableOptions) -> GaugeConfig {
    GaugeConfig { csv, ..GaugeConfig::default() }
}

fn formatted(time_format: &str) -> GaugeConfig {
    with(TableOptions { time_format: Some(time_format.into()), ..TableOptions::default() })
}

fn zoned(time_zone: &str) -> GaugeConfig {
    with(TableOptions { time_zone: Some(time_zone.into()), ..TableOptions::default() })
}

#[test]
fn every_way_of_saving_a_table_gives_the_same() {
    let german = TIDY.replace(',', ";").replace('.', ",");
    let quoted =
        TIDY.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\",\"").replace('.', ","))).collect();
    let texts: [String; 16] = [
        TIDY.into(),
        TIDY.replace(',', "\t"),
        TIDY.replace(',', " | "),
        TIDY.replace('\n', "\r\n"),
        TIDY.replace('\n', "\r"),
        TIDY.trim_end().into(),
        TIDY.replace('\n', ",,\n,,,,,,\n\n"),
        format!("\u{feff}{TIDY}"),
        format!("sep=;\nRain by station, time and date;;;;\n\nExported;01.07.2024\n{german}"),
        german,
        quoted,
        TIDY.replace(
            "time,station_id,lon,lat,rain",
            "# Date Time , STATION,Longitude (°),LAT,Precipitation [mm]",
        ),
        TIDY.replace("time,", "Date,Time,").replace("01 00", "01,00"),
        TIDY.replace("rain\n", "rain\nUTC,,deg,deg,0.01 mm\n")
            .replace("0.5\n", "50\n")
            .replace("1.25", "125"),
        TIDY.replace(",\n", ",NA\n") + "# end of data\n",
        TIDY.replace(",\n", ",-9999\n") + TIDY,
    ];
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        (mark.to_owned() + TIDY).encode_utf16().flat_map(bytes).collect()
    };
    let mut gzipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzipped.write_all(TIDY.as_bytes()).unwrap();
    let encoded: [Vec<u8>; 5] = [
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        TIDY.chars().map(|letter| letter as u8).collect(),
        gzipped.finish().unwrap(),
    ];
    for bytes in &encoded {
        assert_eq!(read_text(&Files::of(bytes).paths[0]).unwrap(), TIDY);
    }
    for bytes in texts.map(String::into_bytes).into_iter().chain(encoded) {
        println!("{}", String::from_utf8_lossy(&bytes));
        assert!(!assert_tidy(Files::of(bytes), &GaugeConfig::default()).has_noted(NoteKind::Warning, ""));
    }
}

#[test]
fn a_wide_table_takes_its_gauges_from_a_table_of_sites() {
    let mut files = Files::of("Date;Köln;Bonn (mm)\n01.06.2024 00:10;0,5;0\n01.06.2024 00:20;1,25;\n");
    asks_for(files.gauges(&GaugeConfig::default()), "gauges.metadata");
    let sites = files.beside("sites.csv", "name,lat,lon\nBonn,50.7,7.1\nMainz,50,8.3\nKöln,50.9,6.9\n");
    assert_tidy(files, &GaugeConfig { metadata: Some(sites), ..GaugeConfig::default() });
}

#[test]
fn day_and_month_that_could_be_either_are_asked_for() {
    let slashed = TIDY.replace("2024-06-01", "01/06/2024");
    let cause = asks_for(Files::of(&slashed).gauges(&GaugeConfig::default()), "gauges.csv.time_format");
    assert!(cause.contains("line 2: `01/06/2024 00:10`"), "{cause}");
    assert_tidy(Files::of(&slashed), &formatted("%d/%m/%Y %H:%M"));
    // One later row settles it, either way.
    assert_tidy(Files::of(slashed + "13/06/2024 00:10,Bonn,7.1,50.7,0\n"), &GaugeConfig::default());
    assert_tidy(
        Files::of(TIDY.replace("2024-06-01", "6/1/2024") + "6/13/2024 00:10,Bonn,7.1,50.7,0\n"),
        &GaugeConfig::default(),
    );

    let serial =
        TIDY.replace("2024-06-01 00:10", "45444.0069444").replace("2024-06-01 00:20", "45444.0138889");
    asks_for(Files::of(&serial).gauges(&GaugeConfig::default()), "gauges.csv.time_format");
    assert_tidy(Files::of(serial), &formatted("days since 1899-12-30"));
}

#[test]
fn an_offset_in_the_table_overrides_the_zone() {
    let local = TIDY.replace(" 00:", " 02:");
    assert_tidy(Files::of(&local), &zoned("Europe/Berlin"));
    assert_tidy(Files::of(&local), &zoned("UTC+2"));
    assert_tidy(Files::of(local.replace("time,", "time (UTC+02:00),")), &GaugeConfig::default());
    assert_tidy(
        Files::of(local.replace("0,K", "0+02:00,K").replace("0,B", "0+0200,B")),
        &zoned("Asia/Seoul"),
    );
    asks_for(
        Files::of(local.replace("time,", "time (CET),")).gauges(&GaugeConfig::default()),
        "gauges.csv.time_zone",
    );
    assert_eq!(zoned("Mars/Olympus").check().unwrap_err().key, "csv.time_zone");
}

#[test]
fn local_times_are_followed_through_both_clock_changes() {
    let berlin = jiff::tz::TimeZone::get("Europe/Berlin").unwrap();
    for (night, minutes, backwards) in [
        ("2024-10-26", 60, false),
        ("2024-10-26", 20, false),
        ("2024-10-26", 20, true),
        ("2024-03-30", 20, false),
    ] {
        let axis = Axis {
            start: format!("{night}T21:00Z").parse().unwrap(),
            step: Duration::from_minutes(minutes),
            len: 18,
        };
        let row = |(index, step): (usize, isohyet_core::Span)| {
            let local = jiff::Timestamp::from_second(step.end.0).unwrap().to_zoned(berlin.clone()).datetime();
            format!("{local},A,10,50,{0}\n{local},B,11,50,{0}\n", index as f32 / 100.0)
        };
        let mut rows: Vec<_> = axis.intervals().enumerate().map(row).collect();
        if backwards {
            rows.reverse();
        }
        let depths = Files::of(format!("time,id,lon,lat,rain\n{}", rows.concat()))
            .depths(&zoned("Europe/Berlin"), axis);
        assert_near(&depths, &Vec::from_iter((0..36).map(|index| (index % 18) as f32 / 100.0)));
    }
}

#[test]
fn a_bad_row_is_named_and_the_others_are_kept() {
    for (row, warning) in [
        ("2024-06-01 00:30,Bonn,7.1,50.7,wet\n", "line 7: `wet` in column 5 is not a number"),
        ("2024-06-01 00:30,Bonn,7.1,50.7,0,5\n", "line 7: 6 fields under 5 headings"),
        ("Total,,,,1.75\n", "line 7: the id is empty"),
        ("2024-06-31 00:30,Bonn,7.1,50.7,0\n", "line 7: `2024-06-31 00:30` is not a time"),
        ("2024-06-01 00:30,Bonn,7.1,5", "line 7: 4 fields"),
    ] {
        for ending in ["\n", "\r\n"] {
            let table = format!("{TIDY}\n{row}").replace('\n', ending);
            assert_tidy(Files::of(table), &GaugeConfig::default()).assert_noted(NoteKind::Warning, warning);
        }
    }
}

#[test]
fn what_is_no_table_is_refused_with_the_cause() {
    for (content, cause) in [
        (String::new(), "the file is empty"),
        ("time,id,lon,lat,rain\n".into(), "no rows"),
        ("rain\n1\n2\n".into(), "no line has two columns"),
        ("PK\x03\x04".into(), "truncated or damaged zip"),
        ("II*\0\x08\0\0\0".into(), "neither NetCDF nor a text table"),
        (TIDY.replacen("Bonn", "\"Bonn", 1), "line 3: a quote is not closed"),
        ("x".repeat(LINE_BYTES.most + 1), "bytes in a line"),
        (TIDY.repeat(1000) + &"x".repeat(2 * LINE_BYTES.most), "line 5001: too many bytes in a line"),
    ] {
        assert_unreadable(Files::of(content).gauges(&GaugeConfig::default()), cause);
    }
}

#[test]
fn a_table_that_fails_half_way_leaves_nothing_behind() {
    let mut files = Files::of(TIDY);
    files.add("broken.csv", TIDY.replace("0.5", "9").replace("Bonn", "Kiel") + "\"\n" + TIDY);
    assert_tidy(files, &GaugeConfig::default()).assert_noted(NoteKind::Unreadable, "broken.csv");
}

#[test]
fn weather_comes_in_celsius_percent_and_hectopascals() {
    let files = Files::of(
        "time;T2m;RH;pressure\n2024-06-01 01:00;274,15;0,5;101300\n2024-06-01 00:00;NA;0,8;101200\n",
    );
    let weather = read_weather(
        &isohyet_io::Files::default(),
        &files.paths[0],
        &TableOptions::default(),
        &Notes::default(),
    )
    .unwrap();
    assert_eq!(weather.times, [START, at(60)]);
    let all = [weather.temperature, weather.humidity.unwrap(), weather.pressure.unwrap()].concat();
    assert_near(&all, &[NAN, 1.0, 80.0, 50.0, 1012.0, 1013.0]);
}

#[test]
fn a_table_of_numbers_holds_nothing_else() {
    let read = |text: &str| {
        read_numbers(&isohyet_io::Files::default(), &Files::of(text).paths[0], &Notes::default())
    };
    let numbers = read("Drops\nsize;count\n0,5;12\n1;3e2\n").unwrap();
    assert_eq!(
        (numbers.columns, numbers.rows),
        (vec!["size".into(), "count".into()], vec![vec![0.5, 12.0], vec![1.0, 300.0]])
    );
    assert_unreadable(read("size,count\n0.5,12\n1,many\n"), "line 3: `many`");
}

#[test]
fn only_a_table_of_one_sensor_can_do_without_ids() {
    let unnamed = TIDY.replace("station_id", "Ort");
    asks_for(Files::of(&unnamed).gauges(&GaugeConfig::default()), "gauges.csv.columns.id");
    let one = Vec::from_iter(unnamed.lines().filter(|line| !line.contains("Bonn"))).join("\n");
    assert_eq!(Files::of(one).gauges(&GaugeConfig::default()).unwrap().gauges()[0].id, "table");
}

#[test]
fn one_id_at_endless_places_is_refused() {
    let rows: String = (0..1001).map(|row| format!("{},A,10.{row:04},50,0\n", at(row))).collect();
    assert_unreadable(
        Files::of(format!("time,id,lon,lat,rain\n{rows}")).gauges(&GaugeConfig::default()),
        "`A`: too many",
    );
}
