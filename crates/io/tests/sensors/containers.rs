//! Tables in workbooks, Parquet and archives, and series in groups.

use std::io::{Cursor, Write};

use isohyet_core::{Axis, NoteKind};
use zip::write::SimpleFileOptions;

use crate::samples::*;

/// Three simulated gauges, as pandas saves them.
const SAVED: [&[u8]; 2] = [include_bytes!("data/gauges.xlsx"), include_bytes!("data/gauges.parquet")];

fn zipped(members: &[(&str, &str)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        zip.start_file(*name, SimpleFileOptions::default()).unwrap();
        zip.write_all(content.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// A workbook whose sheets hold these tables, as text.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let (mut listed, mut related, mut members) = (String::new(), String::new(), Vec::new());
    for (number, (name, table)) in sheets.iter().enumerate() {
        listed += &format!("<sheet name='{name}' sheetId='{number}' r:id='s{number}'/>");
        related += &format!(
            "<Relationship Id='s{number}' Type='{RELATIONS}/worksheet' Target='worksheets/{number}.xml'/>"
        );
        let cells = |line: &str| {
            String::from_iter(
                line.split(',').map(|cell| format!("<c t='inlineStr'><is><t>{cell}</t></is></c>")),
            )
        };
        let rows = String::from_iter(table.lines().map(|line| format!("<row>{}</row>", cells(line))));
        members.push((
            format!("xl/worksheets/{number}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ));
    }
    let root = format!("<Relationship Id='w' Type='{RELATIONS}/officeDocument' Target='xl/workbook.xml'/>");
    members.extend([
        ("[Content_Types].xml".into(), "<Types/>".into()),
        ("_rels/.rels".into(), format!("<Relationships>{root}</Relationships>")),
        (
            "xl/workbook.xml".into(),
            format!("<workbook xmlns:r='{RELATIONS}'><sheets>{listed}</sheets></workbook>"),
        ),
        ("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{related}</Relationships>")),
    ]);
    zipped(&Vec::from_iter(members.iter().map(|(name, content)| (name.as_str(), content.as_str()))))
}

#[test]
fn a_workbook_and_parquet_give_their_typed_times_and_numbers() {
    for bytes in SAVED {
        let mut files = Files::of(bytes);
        let axis = Axis { start: "2024-06-13T00:00Z".parse().unwrap(), ..steps(30, 6) };
        assert_near(&files.depths(&files.of_101(""), axis), &[0.0, 2.2, 3.6, 0.0, 0.2, 0.0]);
        let mut cut = Files::of(&bytes[..bytes.len() / 2]);
        assert_unreadable(cut.gauges(&cut.of_101("")), "truncated or damaged");
    }
}

#[test]
fn every_sheet_or_member_that_holds_records_is_read() {
    let table = shower("Rain at the farm\n\ntime,id,rain", "%F %T,101,{}", 0, 1.0);
    let (early, late) = table.split_at(table.find("2024-06-01 00:50").unwrap());
    let late = format!("time,id,rain\n{late}");
    let parts =
        [("README", "Nothing to see"), ("sites", "id,lon,lat\n101,10,50\n"), ("a", early), ("b", &late)];
    for bytes in [workbook(&parts), zipped(&parts)] {
        let mut files = Files::of(bytes);
        assert!(!files.assert_shower("").has_noted(NoteKind::Unreadable, ""));
        let mut config = settings("");
        config.metadata = Some(files.paths[0].join("sites"));
        assert_near(&files.depths(&config, steps(10, 9)), &SHOWER);
        files.paths[0].push("b");
        assert_near(&files.depths(&config, steps(30, 3)), &[NAN, NAN, 0.2]);
    }
    let mut both = Files::of(workbook(&parts));
    let mut config = settings("");
    config.metadata = Some(both.paths[0].clone());
    assert_near(&both.depths(&config, steps(10, 9)), &SHOWER);

    let mut damaged = Files::of(zipped(&[("a.csv", &table), ("b.csv", "time,id,rain\n\"")]));
    damaged.assert_shower("").assert_noted(NoteKind::Unreadable, "b.csv");
}

#[test]
fn an_intact_file_of_another_format_is_named_as_that() {
    for (bytes, format) in [
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0".to_vec(), "Excel 97"),
        (zipped(&[("mimetype", "application/vnd.oasis.opendocument.spreadsheet")]), "OpenDocument"),
        (b"[{\"time\": 1, \"rain\": 2},\n{\"time\": 2, \"rain\": 2}]".to_vec(), "JSON"),
    ] {
        let refusal = Files::of(bytes).gauges(&settings("")).unwrap_err().to_string();
        assert!(refusal.contains(format) && !refusal.contains("damaged"), "{refusal}");
    }
}

#[test]
fn each_group_of_a_dataset_may_be_a_station() {
    let mut files = Files::new();
    let mut file = files.netcdf(&[("time", 9)]);
    file.times(&Vec::from_iter((1..=9).map(|index| 600 * index)));
    for (name, scale) in [("a", 1.0), ("b", 2.0)] {
        let mut group = file.0.add_group(name).unwrap();
        group.add_attribute("longitude", 9.0 + scale).unwrap();
        group.add_attribute("latitude", 50.0).unwrap();
        let mut rain = group.add_variable::<f32>("rainfall_amount", &["time"]).unwrap();
        rain.put_values(&SHOWER.map(|depth| depth * scale), ..).unwrap();
    }
    drop(file);
    assert_near(&files.depths(&settings(""), steps(30, 3)), &[0.8, 4.6, 0.2, 1.6, 9.2, 0.4]);
    assert_eq!(files.gauges(&settings("")).unwrap().gauges()[1].id, "b");
}
