//! Links in text tables.

use isohyet_conventions::RecordOptions;
use isohyet_conventions::names::Column;
use isohyet_conventions::table::TableOptions;
use isohyet_core::{NoteKind, Polarization};

use crate::links::loss;
use crate::samples::*;

const SITES: &str = "\
Link ID;Sublink;Site A lat;Site A lon;Site B lat;Site B lon;Frequency (MHz);Pol;Length_km
007;up;50;10;50,02;10;23000;H;2,3
007;down;50;10;50,02;10;24000;H;2,3
8;up;50;10,1;50,04;10,1;38000;V;4,5
";
/// Id, sublink and the link whose loss it has, in the order of the rows read.
const CHANNELS: [(&str, &str, usize); 3] = [("7", "down", 0), ("7", "up", 1), ("8", "up", 2)];

/// A wide table with the columns that `cell` makes for each channel, headed at minute -1.
fn wide(cell: impl Fn(&str, &str, f32, bool) -> String) -> String {
    let row = |minute: i64| {
        let cells = CHANNELS.map(|(id, sublink, link)| cell(id, sublink, loss(link, minute), minute < 0));
        format!("{},{}\n", if minute < 0 { String::new() } else { at(minute).to_string() }, cells.join(","))
    };
    (-1..120).map(row).collect()
}

fn assert_tidy(mut files: Files, csv: TableOptions) {
    let options =
        RecordOptions { metadata: Some(files.beside("sites.csv", SITES)), csv, ..RecordOptions::default() };
    files.paths.extend(options.metadata.clone());
    let Signal { links, layers, .. } = files.signal(&options);
    let radios = links
        .iter()
        .flat_map(|link| link.sublinks.iter().map(|one| (link.length.0, one.frequency.0, one.polarization)));
    let (h, v) = (Polarization::Horizontal, Polarization::Vertical);
    assert_eq!(Vec::from_iter(radios), [(2.3, 24.0, h), (2.3, 23.0, h), (4.5, 38.0, v)]);
    assert_near(
        &layers[0],
        &Vec::from_iter((0..3).flat_map(|link| (0..120).map(move |minute| loss(link, minute)))),
    );
}

#[test]
fn a_long_table_takes_its_links_from_a_table_of_sites() {
    let row = |(id, sublink, link): (&str, &str, usize), minute| {
        // Each sublink is polled at its own second.
        format!(
            "{},{id},{sublink},12,{}\n",
            at(minute) + isohyet_core::Duration(19 * link as i64),
            12.0 - loss(link, minute)
        )
    };
    let rows: String =
        (0..120).rev().flat_map(|minute| CHANNELS.map(|channel| row(channel, minute))).collect();
    let usual = format!("time,cml_id,sublink_id,TSL (dBm),RSL (dBm)\n{rows}");
    asks_for(Files::of(&usual).links(&RecordOptions::default()), "links.metadata");
    assert_tidy(Files::of(usual), TableOptions::default());

    let foreign = format!("time,cml_id,sublink_id,Sende,Empfang\n{rows}");
    assert!(
        asks_for(Files::of(&foreign).links(&RecordOptions::default()), "links.csv.columns.rsl")
            .contains("`Empfang`")
    );
    let mut files = Files::of(&foreign);
    let columns = [(Column::Rsl, "Empfang".into()), (Column::Tsl, "Senden".into())].into();
    let (metadata, csv) =
        (Some(files.beside("sites.csv", SITES)), TableOptions { columns, ..TableOptions::default() });
    asks_for(
        files.links(&RecordOptions { metadata, csv, ..RecordOptions::default() }),
        "links.csv.columns.tsl",
    );
    let columns = [(Column::Rsl, "empfang".into()), (Column::Tsl, "Sende".into())].into();
    assert_tidy(Files::of(foreign), TableOptions { columns, ..TableOptions::default() });
}

#[test]
fn wide_tables_name_the_level_in_their_headings_or_their_own_name() {
    let both = |id: &str, sublink: &str, loss: f32, heading| match heading {
        true => format!("{id}_{sublink}_rsl,tsl.{id}.{sublink}"),
        false => format!("{},9", 9.0 - loss),
    };
    assert_tidy(Files::of(wide(both)), TableOptions::default());

    let one = |level: fn(f32) -> f32| {
        wide(
            |id, sublink, loss, heading| {
                if heading { format!("{id}-{sublink}") } else { level(loss).to_string() }
            },
        )
    };
    assert_tidy(Files::of(one(|loss| -loss)), TableOptions::default());
    let mut apart = Files::new();
    apart.add("june_rsl.csv", one(|_| -50.0));
    apart.add("june_tsl.csv", one(|loss| loss - 50.0));
    assert_tidy(apart, TableOptions::default());
}

#[test]
fn rainlinks_table_is_read_with_or_without_the_row_names_of_r() {
    let header = "Frequency DateTime Pmin Pmax PathLength XStart YStart XEnd YEnd ID Polarization\n";
    let rows = [
        "38.2 202406010015 -52 -50 2.3 10 50 10 50.02 a V",
        "38.2 202406010030 -61 -51 2.3 10 50 10 50.02 a V",
        "37.0 202406010030 -48 -47 2.3 10 50.02 10 50 b NA",
        "38.2 202406010100 NA NA 2.3 10 50 10 50.02 a V",
    ];
    for named in [false, true] {
        let line = |(number, row)| if named { format!("\"{number}\"  {row}\n") } else { format!("{row}\n") };
        let mut files =
            Files::of(header.to_owned() + &rows.into_iter().enumerate().map(line).collect::<String>());
        let Signal { links, axis, layers } = files.signal(&RecordOptions::default());
        assert_eq!((links.len(), axis), (2, steps(15, 8)));
        assert_near(layers[0].slice(ndarray::s![.., ..4]), &[50.0, 51.0, NAN, NAN, NAN, 47.0, NAN, NAN]);
        assert_near(layers[1].slice(ndarray::s![.., ..4]), &[52.0, 61.0, NAN, NAN, NAN, 48.0, NAN, NAN]);
    }
}

/// A table of links given as id, both sites with longitude first, length and frequency.
fn network(links: &[&str]) -> Files {
    let rows = links.iter().flat_map(|link| [0, 1].map(|minute| format!("{link},{},-50\n", at(minute))));
    Files::of(
        "id,site_0_lon,site_0_lat,site_1_lon,site_1_lat,length,frequency,time,rsl\n".to_owned()
            + &rows.collect::<String>(),
    )
}

#[test]
fn a_link_that_cannot_be_as_described_is_named() {
    let mut files = network(&[
        "good,10,50,10,50.02,2.2,23",
        "other,10.1,50,10.1,50.02,2200,23",
        "doubtful,10.2,50,10.2,50.02,3.2,23",
        "wrong,10,50,10,50.02,9,23",
        "swapped,50,10,50.02,10,2.2,23",
        "nowhere,0,0,10,50,2.2,23",
        "metres,570000,5500000,571000,5500000,1,23",
        "point,10,50,10,50,2,23",
        "mute,10,50,10,50.02,2.2,0",
    ]);
    let links = files.signal(&RecordOptions::default()).links;
    assert_eq!(Vec::from_iter(links.iter().map(|link| &*link.id)), ["doubtful", "good", "other"]);
    files.assert_noted(
        NoteKind::Warning,
        "link doubtful: its length is 3.20 km, but its sites are 2.22 km apart",
    );
    files.assert_noted(NoteKind::Warning, "6 of 9 cannot be used");
    for cause in [
        "wrong: set aside: its length is 9.00 km",
        "swapped: set aside: latitude 10 and longitude 50 seem to be swapped",
        "nowhere: set aside: its coordinates are 0, 0",
        "are not degrees",
        "point: set aside: both its ends",
        "mute: set aside: its frequency",
    ] {
        files.assert_noted(NoteKind::SetAside, cause);
    }
}

#[test]
fn a_network_that_is_swapped_as_a_whole_is_refused() {
    let mut files = network(&[
        "a,50,10,50,10.03,2.14,23",
        "b,50.1,10,50.11,10.05,3.74,23",
        "c,50.2,10,50.22,10.04,3.61,23",
    ]);
    assert_unreadable(files.links(&RecordOptions::default()), "swapped");
}

#[test]
fn different_levels_for_one_time_are_averaged_with_a_warning() {
    let mut files = network(&["a,10,50,10,50.02,2.2,23"]);
    files.add("again.csv", std::fs::read_to_string(&files.paths[0]).unwrap().replacen("-50", "-53", 1));
    assert_near(files.signal(&RecordOptions::default()).layers[0].iter().take(2), &[51.5, 50.0]);
    files.assert_noted(NoteKind::Warning, "share a time");
}

#[test]
fn a_sublink_without_coordinates_takes_those_of_its_link() {
    let rows = ["up,10,50,10,50.02", "down,,,,"]
        .map(|way| [0, 1].map(|minute| format!("a,{way},23,{},-50\n", at(minute))).concat());
    let header = "id,sublink,site_0_lon,site_0_lat,site_1_lon,site_1_lat,frequency,time,rsl";
    let signal = Files::of(format!("{header}\n{}", rows.concat())).signal(&RecordOptions::default());
    assert_near(signal.layers[0].column(0), &[50.0; 2]);
}

/// Quarter hours of one link that end 5 minutes past the clock's, with the same `values` in each.
fn quarter_hours(headings: &str, values: &str) -> Signal {
    let mut files = Files::new();
    let row = |quarter: i64| format!("{},A,10,50,10,50.02,23,{values}\n", at(5 + 15 * quarter));
    let rows: String = (0..9).map(row).collect();
    files.add("l.csv", format!("time,id,lon0,lat0,lon1,lat1,frequency,{headings}\n{rows}"));
    files.signal(&RecordOptions::default())
}

#[test]
fn means_and_extremes_take_whatever_transmitted_level_there_is() {
    for (headings, values, losses) in [
        ("rsl_avg", "-50", &[50.0][..]),
        ("rsl_avg,tsl_avg", "-50,10", &[60.0]),
        ("rsl_avg,tsl_min,tsl_max", "-50,8,14", &[61.0]),
        ("rsl_min,rsl_max,tsl_avg", "-53,-48,10", &[58.0, 63.0]),
        ("rsl_min,rsl_max,tsl_max", "-53,-48,10", &[58.0, 63.0]),
        ("rsl_min,rsl_max,rsl_mean,tsl_min,tsl_max,tsl_mean", "-53,-48,-50,8,14,10", &[56.0, 67.0, 60.0]),
    ] {
        let Signal { axis, layers, .. } = quarter_hours(headings, values);
        assert_eq!(Vec::from_iter(layers.iter().map(|layer| layer[(0, 2)])), losses, "{headings}");
        assert_eq!((axis.interval(1).start, axis.interval(1).end), (at(5), at(20)), "{headings}");
    }
    assert_eq!(quarter_hours("rsl,tsl_avg", "-50,10").layers[0][(0, 2)], 60.0);
}

#[test]
fn a_sublink_without_a_frequency_is_noted_only_if_it_has_levels() {
    for (level, is_noted) in [("", false), ("-50", true)] {
        let mut files = Files::new();
        let rows =
            |minute| format!("{0},A,1,10,50,10,50.02,23,-50\n{0},A,2,10,50,10,50.02,,{level}\n", at(minute));
        files.add(
            "l.csv",
            format!(
                "time,id,sublink,lon0,lat0,lon1,lat1,frequency,rsl\n{}",
                (0..9).map(rows).collect::<String>()
            ),
        );
        files.signal(&RecordOptions::default());
        assert_eq!(files.has_noted(NoteKind::SetAside, "sublink 2 of link A"), is_noted);
    }
}
