//! Levels and facts of links under the names and in the units that operators have.

use isohyet_conventions::RecordOptions;
use isohyet_core::NoteKind;

use crate::samples::*;

const SITES: &str = "id,lon0,lat0,lon1,lat1,frequency\nA,10,50,10,50.03,38\n";
const LOSS: [f32; 8] = [85.0, 85.0, 92.0, 99.0, 104.0, 109.0, 95.0, 85.0];

/// Reads quarter hours whose rows `row` makes from each time and loss.
fn read(header: &str, row: impl Fn(&str, f32) -> String, sites: &str, csv: &str) -> (Signal, Files) {
    let rows = LOSS.iter().zip(1..).map(|(&loss, index)| row(&format!("{},A", at(15 * index)), loss) + "\n");
    let mut files = Files::of(format!("time,id,{header}\n{}", rows.collect::<String>()));
    let metadata = Some(files.beside("sites.csv", sites));
    (
        files.signal(&RecordOptions {
            metadata,
            csv: toml::from_str(csv).unwrap(),
            ..RecordOptions::default()
        }),
        files,
    )
}

#[test]
fn the_loss_is_the_same_however_it_is_exported() {
    type Row = fn(&str, f32) -> String;
    let forms: [(&str, Row, &str); 7] = [
        ("tl_avg", |key, loss| format!("{key},{loss}"), ""),
        ("rsl_avg", |key, loss| format!("{key},-{loss}"), ""),
        ("Diff", |key, loss| format!("{key},-{loss}"), "columns.loss_avg = 'Diff'"),
        ("Mean Rx Level (dBm),Output Power (dBm)", |key, loss| format!("{key},-75,{}", loss - 75.0), ""),
        ("RSL avg (0.1 dBm),TSL (dBm x 10)", |key, loss| format!("{key},{},200", 200.0 - 10.0 * loss), ""),
        ("rsl_avg,tsl", |key, loss| format!("{key},{} dBm,20 dBm", 20.0 - loss), ""),
        (
            "Event,Value",
            |key, loss| format!("{key},ES,3\n{key},RSL_AVG,-75\n{key},TSL_AVG,{}", loss - 75.0),
            "",
        ),
    ];
    for (header, row, csv) in forms {
        let (signal, files) = read(header, row, SITES, csv);
        assert_near(&signal.layers[0], &LOSS);
        assert!(!files.has_noted(NoteKind::Warning, ""), "{header}: {:?}", files.notes.list());
    }
}

#[test]
fn a_mark_among_differences_is_missing_and_deep_fades_of_levels_are_warned_of() {
    let marked =
        |key: &str, loss: f32| format!("{key},-{}", if loss > 100.0 { 128.0 } else { loss.min(85.0) });
    assert_near(
        &read("rsl_avg", marked, SITES, "").0.layers[0],
        &[85.0, 85.0, 85.0, 85.0, NAN, NAN, 85.0, 85.0],
    );
    let deep = |key: &str, loss: f32| format!("{key},-{}", if loss > 85.0 { loss + 7.5 } else { 60.0 });
    read("rsl_avg", deep, SITES, "").1.assert_noted(NoteKind::Warning, "links.csv.columns.loss_avg");
}

#[test]
fn a_column_that_may_be_a_level_or_a_fact_is_named_with_its_setting() {
    for (header, cell, key) in [
        (
            "Sendepegel (dBm)",
            "12",
            "`Sendepegel (dBm)` is not read; if it is the transmitted level, set `links.csv.columns.tsl`",
        ),
        ("Sende", "12", "links.csv.columns.tsl"),
        ("Far end (dBm)", "-47", "links.csv.columns.rsl"),
    ] {
        let row = |key: &str, _| format!("{key},-50,{cell}");
        read(&format!("rsl,{header}"), row, SITES, "").1.assert_noted(NoteKind::Warning, key);
    }
    let sites = SITES.replace("frequency", "frequency,Ebene").replace("38", "38,H");
    read("rsl", |key, _| format!("{key},-50"), &sites, "")
        .1
        .assert_noted(NoteKind::Warning, "columns.polarization");
}

#[test]
fn lengths_and_frequencies_take_the_unit_of_their_heading_or_cell() {
    for (heading, cells) in
        [("length (mi)", "38 GHz,2"), ("length_ft", "38000MHz,10560"), ("length", "38,2 miles")]
    {
        let sites = SITES.replace("frequency", &format!("frequency,{heading}")).replace("38", cells);
        let link = &read("rsl", |key, _| format!("{key},-50"), &sites, "").0.links[0];
        assert_near(&[link.length.0, link.sublinks[0].frequency.0], &[3.218_688, 38.0]);
    }
}
