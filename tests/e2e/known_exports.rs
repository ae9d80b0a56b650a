//! Each block of settings in docs/known-exports.md, run on simulated files of that layout.

use std::io::Write;

use isohyet_core::{Duration, Time};

use crate::harness::Folder;

/// 2024-06-13T00:00:00Z.
const START: Time = Time(1_718_236_800);
/// In tenths of a millimetre an hour.
const HOURS: [i64; 6] = [0, 2, 14, 6, 0, 0];

/// The loss of a link in dB, in the quarter hour of this number.
fn loss(quarter: i64) -> f32 {
    let fade = [6.0, 13.0, 19.0, 16.0, 9.0, 4.0].get((quarter - 24) as usize).unwrap_or(&0.0);
    60.0 + fade + (quarter % 3) as f32 / 4.0
}

/// A row for each hour. The codes of `strftime` stand for its end, `late` hours after UTC; `{mm}` and `{tenths}`
/// for its rain.
fn hours(row: &str, late: i64) -> String {
    let row = |(&tenths, hour): (&i64, i64)| {
        let row = (START + Duration::from_hours(hour + late)).format(row);
        row.replace("{mm}", &(tenths as f32 / 10.0).to_string()).replace("{tenths}", &tenths.to_string())
            + "\n"
    };
    HOURS.iter().zip(1..).map(row).collect()
}

/// Runs the block under `heading`, and gives the greatest depth of each hourly map. It must warn of nothing.
fn run(folder: &Folder, heading: &str) -> Vec<f32> {
    let manual = include_str!("../../docs/known-exports.md");
    let block = manual.split_once(&format!("## {heading}\n")).unwrap().1.split("```").nth(1).unwrap();
    folder.write("sites.csv", "id,lon,lat\n101,10,50\n");
    folder.write("run.toml", block.replace("toml\n", "time.step = '1h'\ngrid.resolution = 2000\n"));
    let outcome = folder.isohyet("run run.toml").exits(0);
    assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
    folder.maps("output").iter().map(|(_, map)| map.depth.statistics().2).collect()
}

#[track_caller]
fn assert_hours(folder: &Folder, heading: &str) {
    assert_eq!(Vec::from_iter(run(folder, heading).iter().map(|depth| (10.0 * depth).round() as i64)), HOURS);
    assert_eq!(folder.maps("output")[0].0.start, START);
}

fn with_file(name: &str, content: impl AsRef<[u8]>) -> Folder {
    let folder = Folder::new();
    folder.write(name, content);
    folder
}

#[test]
fn dwd() {
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    zip.start_file("produkt_zehn_min_rr_00101.txt", zip::write::SimpleFileOptions::default()).unwrap();
    let rows = hours("        101;%Y%m%d%H%M;    3;   {mm};eor", 0);
    write!(zip, "STATIONS_ID;MESS_DATUM;  QN;RWS_10;eor\n{rows}").unwrap();
    let folder = with_file("10minutenwerte_nieder_00101_akt.zip", zip.finish().unwrap().into_inner());
    let stations = "Stations_id von_datum bis_datum Stationshoehe geoBreite geoLaenge Stationsname Bundesland Abgabe\n\
        ----------- --------- --------- ------------- --------- --------- ------------ ---------- ------\n\
        00101 20040101 20240614            120     50.0000   10.0000 Bad Musterau          Hessen        Frei\n\
        00102 20040101 20240614             80     51.0000   10.0000 Testheim              Bayern\n";
    folder.write("zehn_min_rr_Beschreibung_Stationen.txt", stations);
    assert_hours(&folder, "DWD");
}

#[test]
fn knmi() {
    let rows = hours("  101,%Y%m%d,    %-H,    0,    {tenths}", 0).replacen(",    0\n", ",   -1\n", 1);
    let above = "# STN   LON(east)   LAT(north)  NAME\n# 101   10.000      50.000      Proef\n";
    assert_hours(
        &with_file("uurgeg_101.txt", format!("{above}# STN,YYYYMMDD,   HH,   DR,   RH\n\n{rows}")),
        "KNMI",
    );
}

#[test]
fn smhi() {
    let above = "Stationsnamn;Stationsnummer;Stationsnät\nProvby;101;Provnät\n\n\
        Parameternamn;Beskrivning;Enhet\nNederbördsmängd;summa 1 timme;millimeter\n\n\
        Tidsperiod (fr.o.m);Tidsperiod (t.o.m);Latitud (decimalgrader);Longitud (decimalgrader)\n\
        2000-01-01 00:00:00;2024-07-01 00:00:00;50.0;10.0\n\n\
        Datum;Tid (UTC);Nederbördsmängd;Kvalitet;;Tidsutsnitt:\n";
    assert_hours(&with_file("smhi-opendata_7_101.csv", above.to_owned() + &hours("%F;%T;{mm};G", 0)), "SMHI");
}

#[test]
fn campbell() {
    let above = "\"TOA5\",\"101\",\"CR300\",\"4711\",\"CR300.Std.10\",\"CPU:farm.CR300\",\"2340\",\"Rain\"\n\
        \"TIMESTAMP\",\"RECORD\",\"BattV_Min\",\"Rain_mm_Tot\"\n\"TS\",\"RN\",\"Volts\",\"mm\"\n\"\",\"\",\"Min\",\"Tot\"\n";
    assert_hours(
        &with_file("Farm_Rain.dat", above.to_owned() + &hours("\"%F %T\",%-H,12.5,{mm}", 1)),
        "Campbell",
    );
}

#[test]
fn hobo() {
    let tips = [5000, 7300, 7420, 7900, 7960, 8800, 9100, 10_400, 11_000, 11_700, 13_900];
    let records = [(0, 0)].into_iter().chain(tips.into_iter().zip(1..)).chain([(21_600, 11)]);
    let row = |(seconds, count): (i64, i64)| {
        format!(
            "{count},{},{:.2}\n",
            (START + Duration(seconds + 7200)).format("%m/%d/%y %I:%M:%S %p"),
            count as f32 / 5.0
        )
    };
    let above = "\"Plot Title: 101\"\n\"#\",\"Date Time, GMT+02:00\",\"Rain, mm (LGR S/N: 1, SEN S/N: 1)\"\n";
    assert_hours(
        &with_file("hobo_farm.csv", above.to_owned() + &records.map(row).collect::<String>()),
        "HOBO",
    );
}

#[test]
fn netatmo() {
    let above = "Name;Long;Lat;ModuleName;ModuleType\n\"Home\";10.0;50.0;\"Garden\";\"Rain gauge\"\n\
        Timestamp;\"Timezone : Europe/London\";sum_rain\n";
    assert_hours(
        &with_file("netatmo_home.csv", above.to_owned() + &hours("%s;\"%Y/%m/%d %T\";{mm}", 0)),
        "Netatmo",
    );
}

/// Checks that the maps are those of the same link in a plain table, which has `columns` that `row` fills up to the `last` quarter hour.
fn assert_plain(folder: &Folder, heading: &str, columns: &str, last: i64, row: impl Fn(i64) -> String) {
    run(folder, heading);
    let rows: String =
        (1..=last).map(|quarter| format!("{},1,10,50,10,50.03,38,{}\n", at(quarter), row(quarter))).collect();
    folder.write("plain.csv", format!("time,id,lon0,lat0,lon1,lat1,frequency,{columns}\n{rows}"));
    folder.write("plain.toml", "time.step = '1h'\ngrid.resolution = 2000\nlinks.files = ['plain.csv']");
    folder.isohyet("run plain.toml --output plain").exits(0);
    folder.assert_same_maps("output", "plain");
}

fn at(quarter: i64) -> Time {
    START + Duration::from_minutes(15 * quarter)
}

#[test]
fn openmrg() {
    let folder = with_file(
        "cml_metadata.csv",
        "Link,Direction,Sublink,NearLatitude_DecDeg,NearLongitude_DecDeg,FarLatitude_DecDeg,FarLongitude_DecDeg,\
         Frequency_GHz,Polarization\n1,A,2,50,10,50.03,10,38,Vertical\n2,A,1,51,10,51.03,10,18,Vertical\n",
    );
    let mut file = netcdf::create(folder.path("draft")).unwrap();
    file.add_dimension("time", 47).unwrap();
    file.add_dimension("sublink", 1).unwrap();
    let mut time = file.add_variable::<i64>("time", &["time"]).unwrap();
    time.put_attribute("units", "seconds since 1970-01-01").unwrap();
    time.put_values(&Vec::from_iter((1..=47).map(|quarter| at(quarter).0)), ..).unwrap();
    file.add_variable::<i32>("sublink", &["sublink"]).unwrap().put_values(&[2], ..).unwrap();
    let levels = Vec::from_iter((1..=47).map(|quarter| -loss(quarter)));
    file.add_variable::<f32>("rsl", &["time", "sublink"]).unwrap().put_values(&levels, ..).unwrap();
    drop(file);
    // A program that another test has just started may have inherited the lock on the original.
    folder.write("cml.nc", std::fs::read(folder.path("draft")).unwrap());
    assert_plain(&folder, "OpenMRG", "rsl", 47, |quarter| format!("-{}", loss(quarter)));
}

#[test]
fn rainlink() {
    let extremes = |quarter| [loss(quarter) * 1.5 - 4.5, loss(quarter) + 25.0];
    let row = |quarter| {
        let [most, least] = extremes(quarter);
        format!("\"{quarter}\" 38 {} -{most} -{least} 10 50 10 50.03 1\n", at(quarter).format("%Y%m%d%H%M"))
    };
    let rows: String = (1..=48).map(row).collect();
    let folder =
        with_file("Linkdata.dat", format!("Frequency DateTime Pmin Pmax XStart YStart XEnd YEnd ID\n{rows}"));
    let plain = |quarter| extremes(quarter).map(|loss| format!("{}", 32.0 - loss)).join(",") + ",32";
    assert_plain(&folder, "RAINLINK", "rsl_min,rsl_max,tsl", 48, plain);
}
