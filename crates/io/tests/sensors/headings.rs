//! What headings, cells and the lines above a table say is used, or named with the setting that uses it.

use isohyet_core::NoteKind;

use crate::samples::*;

const ROW: &str = "%F %T,101,{}";

#[test]
fn the_unit_of_rain_is_found_wherever_it_is_written() {
    let inch = 1.0 / 25.4;
    for (header, row, scale) in [
        ("time,id,RainIn", ROW, inch),
        ("time,id,Rain_in_Tot", ROW, inch),
        ("time,id,\"Rain, in (S/N: 4)\"", ROW, inch),
        ("time,id,precipRate", ROW, 6.0),
        ("time,id,Precip. Rate (in/hr)", ROW, 6.0 * inch),
        ("time,id,rain (tenths of mm)", ROW, 10.0),
        ("time,id,rain", "%F %T,101,{} in", inch),
        ("time,id,rain,unit", "%F %T,101,{},inch", inch),
        ("Units: mm/h\ntime,id,rain", ROW, 6.0),
        ("Rainfall in inches\ntime,id,rain", ROW, inch),
        ("# rain : sum (in 0.1 mm), 0 for <0.05 mm\ntime,id,rain", ROW, 10.0),
    ] {
        assert!(!Files::of(shower(header, row, 0, scale)).assert_shower("").has_noted(NoteKind::Warning, ""));
    }
    for heading in ["tips", "rain (tips)", "rain rate (mm)", "rain_tenths_mm"] {
        let mut files = Files::of(shower(&format!("time,id,{heading}"), ROW, 0, 10.0));
        asks_for(files.gauges(&files.of_101("")), "gauges.units");
        files.assert_shower("units = '0.1 mm'");
    }
}

#[test]
fn a_zone_is_applied_wherever_it_is_written_unless_it_has_several_offsets() {
    for (header, row, late) in [
        ("\"Date Time, GMT+02:00\",id,rain", ROW, 120),
        ("time UTC-5,id,rain", ROW, -300),
        ("time (Asia/Kolkata),id,rain", ROW, 330),
        ("time,id,rain", "%F %T CEST,101,{}", 120),
        ("time,id,rain,tz_cd", "%F %T,101,{},EDT", -240),
        ("time,id,rain,utc_offset_seconds", "%F %T,101,{},7200", 120),
        ("time_utc,id,rain,timezone", "%F %T,101,{},Europe/Berlin", 0),
        ("Time zone: Europe/Berlin\ntime,id,rain", ROW, 120),
        ("# All times are UTC+1\ntime,id,rain", ROW, 60),
    ] {
        Files::of(shower(header, row, late, 1.0)).assert_shower("");
    }
    for (header, row) in [
        ("time_cet,id,rain", ROW),
        ("time,id,rain", "%F %T CET,101,{}"),
        ("time,id,rain,timezone", "%F %T,101,{},CET"),
        ("Times are local\ntime,id,rain", ROW),
    ] {
        let mut files = Files::of(shower(header, row, 120, 1.0));
        asks_for(files.gauges(&files.of_101("")), "gauges.csv.time_zone");
        files.assert_shower("csv.time_zone = 'Europe/Berlin'");
    }
}

#[test]
fn a_time_may_be_spread_over_columns_or_be_a_start() {
    for (header, row, late) in [
        ("Year,Month,Day,Hour,Minute", "%Y,%-m,%-d,%-H,%-M", 0),
        ("YY,MM,DD,HH,MM", "%y,%m,%d,%H,%M", 0),
        ("Year,DOY,Hour", "%Y,%j,%-H%M", 0),
        ("Jahr,Monat,Tag,Uhrzeit", "%Y,%m,%d,%R", 0),
        ("date,hour,minute", "%d.%m.%Y,%-H,%-M", 0),
        ("date,time,half", "%F,%I:%M,%p", 0),
        ("valid", "%F %R", 0),
        ("PERIOD_START_TIME", "%F %R", -10),
        ("Start Date,Start Time", "%F,%R", -10),
    ] {
        Files::of(shower(&format!("id,{header},rain"), &format!("101,{row},{{}}"), late, 1.0))
            .assert_shower("");
    }
    let mut files = Files::of(shower("date,ora,id,rain", "%F,%R,101,{}", 0, 1.0));
    assert!(asks_for(files.gauges(&files.of_101("")), "gauges.csv.columns.time").contains("`ora`"));
    files.assert_shower("csv.columns.time = 'ora'");

    let mut mixed = Files::of(shower("start,id,rain", ROW, -10, 1.0));
    mixed.add("other.csv", shower("time,id,rain", ROW, 0, 1.0));
    asks_for(mixed.gauges(&mixed.of_101("")), "gauges.time_label");
}

#[test]
fn an_interval_may_be_given_by_its_edges_or_its_first_and_last_minute() {
    for (header, start, end, [after, before]) in [
        ("date,from,to", "%F,%R", "%R", [0, 0]),
        ("time,end_time", "%F %R", "%F %R", [0, 0]),
        ("start,end", "%F %T", "%F %T", [0, 60]),
        ("start,end", "%F %T", "%F %T", [0, 1]),
        ("start,end", "%F %T", "%F %T", [60, 0]),
    ] {
        // The shower passes midnight.
        let row = |(depth, index): (&f32, i64)| {
            let [from, to] = [(-40, after), (-30, -before)]
                .map(|(minutes, seconds)| at(10 * index + minutes) + isohyet_core::Duration(seconds));
            format!("{},{},101,{depth}\n", from.format(start), to.format(end))
        };
        let mut files =
            Files::of(format!("{header},id,rain\n{}", SHOWER.iter().zip(1..).map(row).collect::<String>()));
        let axis = isohyet_core::Axis { start: at(-30), ..steps(10, 9) };
        assert_near(&files.depths(&files.of_101(""), axis), &SHOWER);
    }
}

#[test]
fn columns_may_be_aligned_with_spaces_and_have_more_header_rows() {
    let remarks =
        "Date        Time   Station  Rain (mm)  Remark\n----------  -----  -------  ---------  ------";
    for (header, row) in [
        ("time id rain", "%F %R 101 {}"),
        ("time              id   rain  remark", "%F %R  101  {}     no drift seen"),
        (remarks, "%F  %R  101      {}"),
        ("time\tid\train\n20d\t5s\t14n", "%F %R\t101\t{}"),
        ("time,id,rain\nTS,,mm\n,Smp,Tot", ROW),
    ] {
        assert!(!Files::of(shower(header, row, 0, 1.0)).assert_shower("").has_noted(NoteKind::Warning, ""));
    }
}

#[test]
fn rows_may_name_their_parameter() {
    let rows = |rain: &str| format!("%F %T,101,temperature,15,C\n%F %T,101,{rain},{{}},cm");
    Files::of(shower("time,id,what,value,unit", &rows("precipitation"), 0, 0.1)).assert_shower("");
    let mut coded = Files::of(shower("time,id,element,value,unit", &rows("RR"), 0, 0.1));
    assert!(asks_for(coded.gauges(&coded.of_101("")), "gauges.variable").contains("`RR`"));
    assert_eq!(coded.gauges(&coded.of_101("variable = 'RR'")).unwrap().unused()[0], ["temperature"]);
    coded.assert_shower("variable = 'RR'");

    let mut unknown = Files::of(shower("time,id,kind,amount", "%F %T,101,TT,15\n%F %T,101,RR,{}", 0, 1.0));
    asks_for(unknown.gauges(&unknown.of_101("")), "gauges.csv.columns.parameter");
    unknown.assert_shower("variable = 'RR'\ncsv.columns = { parameter = 'kind', value = 'amount' }");
}

/// The shower with `cells` in place of its wettest record, and the depth that this gives.
fn wettest(header: &str, row: &str, cells: &str, toml: &str) -> (f32, Files) {
    let table = shower(header, row, 0, 1.0);
    let line = table.lines().find(|line| line.contains("2.2")).unwrap();
    let mut files = Files::of(table.replace(line, &format!("{}{cells}", &line[..line.find("2.2").unwrap()])));
    (files.depths(&files.of_101(toml), steps(10, 9))[(0, 4)], files)
}

#[test]
fn flags_and_codes_are_never_mapped_as_rain_in_silence() {
    let (flagged, wide) = ("%F %T,101,{},good", "%F %T,{},good");
    for (header, row, cells, toml, depth, warning) in [
        (
            "time,id,rain,quality",
            flagged,
            "25,Suspect",
            "",
            NAN,
            "`Suspect` under `quality` are taken as missing",
        ),
        ("time,id,rain,quality", flagged, "25,Suspect", "csv.bad_flags = []", 25.0, ""),
        ("time,id,rain,rain_qc", flagged, "25,4", "", 25.0, "`4` under `rain_qc` are used"),
        ("time,id,rain,rain_qc", flagged, "25,4", "csv.bad_flags = [4]", NAN, ""),
        ("time,101,101_flag", wide, "25,bad", "", NAN, "`bad` under `101_flag`"),
        ("time,id,rain,Data QC Level", flagged, "25,bad", "", 25.0, "gauges.csv.columns.quality"),
        ("time,id,rain", ROW, "99.9", "", NAN, "99.9 looks like a code"),
        ("time,id,rain", ROW, "88.80", "csv.missing = [88.8]", NAN, ""),
        ("Missing value: 77\ntime,id,rain", ROW, "77", "", NAN, ""),
        ("time,id,rain", ROW, "T", "", 0.0, ""),
        ("time,id,rain", ROW, "<0.1", "", 0.0, ""),
        ("time,id,rain", ROW, "-1", "", NAN, "gauges.csv.trace"),
        ("time,id,rain", ROW, "-1", "csv.trace = [-1]", 0.0, ""),
        ("Scale factor: 0.1\ntime,id,rain", ROW, "2", "", 2.0, "gauges.units"),
        ("Time stamps mark the start of each interval\ntime,id,rain", ROW, "2", "", 2.0, "gauges.time_label"),
    ] {
        let (found, files) = wettest(header, row, cells, toml);
        assert_near(&[found], &[depth]);
        assert_eq!(
            files.has_noted(NoteKind::Warning, warning),
            !warning.is_empty(),
            "{cells}: {:?}",
            files.notes.list()
        );
    }
}
