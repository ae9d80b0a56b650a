//! The library on arrays in memory, beside the program on files.

use std::path::Path;

use isohyet::memory::{self, Dataset, Input};
use isohyet::ndarray::{Array1, Array2, ArrayD, array};
use isohyet::types::{RainMap, Sweep};
use isohyet_conventions::radar::RadarData;
use isohyet_core::Notes;
use isohyet_io::Files;
use isohyet_operations::simulate::Country;
use netcdf::AttributeValue;
use netcdf::types::NcVariableType;

use crate::harness::Folder;

/// The variables of a NetCDF file as they are stored, with their packing still to be applied.
fn stored(path: &Path) -> Dataset {
    let file = netcdf::open(path).unwrap();
    file.variables().fold(Dataset::default(), |dataset, variable| {
        let (axes, shape): (Vec<_>, Vec<_>) =
            variable.dimensions().iter().map(|one| (one.name(), one.len())).unzip();
        let text = |attribute: netcdf::Attribute| match attribute.value().unwrap() {
            AttributeValue::Str(text) => (attribute.name().to_owned(), text),
            AttributeValue::Float(number) => (attribute.name().to_owned(), number.to_string()),
            other => (attribute.name().to_owned(), f64::try_from(other).unwrap_or(f64::NAN).to_string()),
        };
        let attributes: Vec<_> = variable.attributes().map(text).collect();
        let attributes: Vec<_> = attributes.iter().map(|(key, text)| (&key[..], &text[..])).collect();
        let (name, axes) = (variable.name(), Vec::from_iter(axes.iter().map(String::as_str)));
        if variable.vartype() == NcVariableType::String {
            let texts = ArrayD::from_shape_fn(shape, |at| {
                variable.get_string(ndarray::Dimension::slice(&at)).unwrap()
            });
            return dataset.with(&name, &axes, texts, &attributes).unwrap();
        }
        let numbers = ArrayD::from_shape_vec(shape, variable.get_values::<f64, _>(..).unwrap()).unwrap();
        dataset.with(&name, &axes, numbers, &attributes).unwrap()
    })
}

/// A long table of simulated gauges, which lists all of them at each time, as arrays.
fn gauges(path: &Path) -> Dataset {
    let text = std::fs::read_to_string(path).unwrap();
    let rows: Vec<Vec<&str>> = text.lines().skip(1).map(|line| line.split(',').collect()).collect();
    let times: Vec<_> = rows.chunk_by(|a, b| a[0] == b[0]).collect();
    let number = |field: &str| field.parse().unwrap_or(f64::NAN);
    let degrees = |column: usize| Array1::from_iter(times[0].iter().map(|row| number(row[column])));
    let rain =
        Array2::from_shape_fn((times.len(), times[0].len()), |(at, gauge)| number(times[at][gauge][4]));
    let ids = Array1::from_iter(times[0].iter().map(|row| row[1].to_owned()));
    Dataset::default()
        .with("time", &["time"], Array1::from_iter(times.iter().map(|rows| rows[0][0].to_owned())), &[])
        .and_then(|all| all.with("id", &["id"], ids, &[]))
        .and_then(|all| all.with("lon", &["id"], degrees(2), &[]))
        .and_then(|all| all.with("lat", &["id"], degrees(3), &[]))
        .and_then(|all| all.with("rainfall_amount", &["time", "id"], rain, &[]))
        .unwrap()
}

fn sweeps(folder: &Folder) -> Vec<Sweep> {
    let notes = Notes::default();
    let reader = Files::radars(&folder.files("input/sweeps", ".h5"), &Default::default(), &notes).unwrap();
    let public = |one| {
        let isohyet_core::Sweep { site, time, elevation, azimuths, first_gate, gate_length, .. } = one;
        let isohyet_core::Sweep { frequency, beam_width, dbzh, phidp, rhohv, .. } = one;
        Sweep {
            site,
            time,
            elevation,
            azimuths,
            first_gate,
            gate_length,
            frequency,
            beam_width,
            dbzh,
            phidp,
            rhohv,
        }
    };
    let of_volume =
        |data| if let Some(RadarData::Volume(sweeps)) = data { sweeps } else { panic!("{notes:?}") };
    reader.read(reader.frames(), &notes).into_iter().flat_map(of_volume).map(public).collect()
}

/// The tables of the folder's `run.toml` that a run in memory takes.
fn settings(folder: &Folder) -> String {
    let mut tables: toml::Table = std::fs::read_to_string(folder.path("run.toml")).unwrap().parse().unwrap();
    tables.remove("output");
    let sections = tables.iter_mut().filter_map(|(_, table)| table.as_table_mut());
    sections.for_each(|table| drop(table.remove("files")));
    tables.to_string()
}

fn assert_equals_the_files(folder: &Folder, input: Input) {
    let bits = |map: &RainMap| {
        let fields = map.band.iter().flatten().chain([&map.depth]);
        let bits = |value: &f32| (!value.is_nan()).then_some(value.to_bits());
        (Vec::from_iter(fields.flat_map(|field| field.cells()).map(bits)), map.sources.clone())
    };
    let (made, (spans, written)) =
        (memory::run(&settings(folder), input).unwrap(), folder.maps("output").into_iter().unzip());
    let (spans, written): (Vec<_>, Vec<_>) = (spans, written);
    assert_eq!(Vec::from_iter(made.steps.intervals()), spans);
    assert!(made.maps.iter().map(bits).eq(written.iter().map(bits)));
    assert!(made.maps.iter().any(|map| map.sources.iter().any(|sources| sources.is_all())));
    assert!(made.maps.iter().any(|map| map.depth.statistics().2 > 0.5));
}

#[test]
fn links_gauges_and_sweeps_in_memory_give_the_maps_of_their_files() {
    let folder = Folder::new();
    folder.isohyet("demo .").exits(0);
    let input = Input::default().links(stored(&folder.path("input/links.nc")));
    let input = input.gauges(gauges(&folder.path("input/gauges.csv")));
    assert_equals_the_files(&folder, sweeps(&folder).into_iter().fold(input, Input::sweep));
}

#[test]
fn so_do_radar_grids() {
    let folder = Folder::simulated(Country { days: 1, links: 30, gauges: 8, size: 40, seed: 1 });
    folder.isohyet("run run.toml").exits(0);
    let mut input = Input::default();
    for path in folder.files("links", ".nc") {
        input = input.links(stored(&path));
    }
    for path in folder.files("gauges", ".csv") {
        input = input.gauges(gauges(&path));
    }
    for path in folder.files("radar", ".nc") {
        input = input.radar(stored(&path));
    }
    assert_equals_the_files(&folder, input);
}

#[test]
fn each_of_several_networks_takes_the_input_under_its_name() {
    let gauge = |lon: f64, rain: f64| {
        Dataset::default()
            .with("time", &["time"], array![1, 2], &[("units", "hours since 2024-06-01")])
            .and_then(|one| one.with("lon", &["id"], array![lon], &[]))
            .and_then(|one| one.with("lat", &["id"], array![57.7], &[]))
            .and_then(|one| one.with("rainfall_amount", &["id", "time"], array![[rain, rain]], &[]))
            .unwrap()
    };
    let settings = "time.step = '1h'
        gauges = [{ name = 'west', units = 'mm' }, { name = 'east', units = 'cm' }]";
    let input =
        Input::default().network("east").gauges(gauge(12.0, 0.2)).network("west").gauges(gauge(11.9, 2.0));
    let run = memory::run(settings, input).unwrap();
    assert_eq!(run.maps[0].depth.values[[run.grid.rows / 2, run.grid.columns / 2]], 2.0);

    for (input, cause) in
        [(Input::default(), "several networks"), (Input::default().network("north"), "`north`")]
    {
        let refusal = memory::run(settings, input.gauges(gauge(12.0, 0.0))).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn wrong_shapes_and_settings_are_refused() {
    let times = Dataset::default().with("time", &["time"], array![0, 60], &[]).unwrap();
    let refusal = |name, axes: &[&str]| {
        times.clone().with(name, axes, array![1.0, 2.0, 3.0], &[]).unwrap_err().to_string()
    };
    assert_eq!(refusal("rain", &["time"]), "`time` has the length 3 in `rain` and 2 in `time`");
    assert_eq!(refusal("rain", &["id", "time"]), "`rain` has 1 axes, but 2 are named");
    assert_eq!(refusal("time", &["other"]), "there are two arrays named `time`");

    let folder = Folder::new();
    isohyet_operations::simulate::write_demo(&folder.path("")).unwrap();
    let mut sweeps = sweeps(&folder);
    sweeps.truncate(3);
    sweeps[1].azimuths.pop();
    let radar = || sweeps.iter().cloned().fold(Input::default(), Input::sweep);
    for (settings, input, cause) in [
        ("", radar(), "radar input 2: the sweep at"),
        ("", Input::default().gauges(times), "gauges input 1: not a file of gauges"),
        ("", Input::default(), "there is no input"),
        ("mapping.neighbours = 0", radar(), "settings:1:9: mapping.neighbours"),
        ("gauges.files = 'a.csv'", radar(), "a run in memory reads no files"),
    ] {
        let refusal = memory::run(settings, input).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{refusal}");
    }
}
