//! NetCDF grids and CfRadial.

use isohyet_conventions::projection::Projection;
use isohyet_conventions::units::RainUnit;
use isohyet_core::{Duration, NO_ECHO, TimeLabel};
use tempfile::TempPath;

use super::*;
use crate::Files;
use crate::proj::Proj;

const UTM: &str = "+proj=utm +zone=32 +datum=WGS84";
const X: [f64; 3] = [500_500.0, 501_500.0, 502_500.0];
const Y: [f64; 2] = [5_600_500.0, 5_601_500.0];
/// The north-eastern cell is wet.
const RAIN: [f64; 6] = [0.0, 0.0, 0.0, 0.0, 0.0, 2.0];
const TIME: Variable = ("time", "time", &[5.0], "units=minutes since 2015-08-27");

/// Name, dimensions, values, and `name=value` attributes with `;` between them.
type Variable<'a> = (&'a str, &'a str, &'a [f64], &'a str);

fn build(dimensions: &[(&str, usize)], variables: &[Variable]) -> TempPath {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let mut file = ::netcdf::create(&path).unwrap();
    for (name, len) in dimensions {
        file.add_dimension(name, *len).unwrap();
    }
    for (name, dimensions, values, attributes) in variables {
        let mut variable =
            file.add_variable::<f64>(name, &dimensions.split_whitespace().collect::<Vec<_>>()).unwrap();
        for (key, value) in attributes.split(';').filter_map(|attribute| attribute.trim().split_once('=')) {
            match value.parse::<f64>() {
                Ok(number) => variable.put_attribute(key, number).unwrap(),
                Err(_) => variable.put_attribute(key, value).unwrap(),
            };
        }
        variable.put_values(values, ..).unwrap();
    }
    path
}

fn grid(variables: &[Variable]) -> TempPath {
    build(&[("time", 1), ("z", 1), ("y", 2), ("x", 3)], &[variables, &[TIME]].concat())
}

/// A tidy grid with a field at each of `minutes`.
fn series(minutes: &[f64], rain: &[f64], attributes: &str) -> TempPath {
    let attributes = format!("proj4={UTM};{attributes}");
    let variables = [
        ("x", "x", &X[..], ""),
        ("y", "y", &Y, ""),
        ("time", "time", minutes, TIME.3),
        ("rain", "time y x", rain, &attributes),
    ];
    build(&[("time", minutes.len()), ("y", 2), ("x", 3)], &variables)
}

#[test]
fn one_wet_cell_is_in_the_same_place_however_the_grid_is_laid_out() {
    let points: Vec<_> = Y.iter().flat_map(|&y| X.map(|x| Point { x, y })).collect();
    let places = Proj.unproject(&Proj.parse(UTM).unwrap(), &points).unwrap();
    let (lon, lat): (Vec<_>, Vec<_>) = places.iter().map(|place| (place.lon, place.lat)).unzip();
    let (x, y, rain): (Variable, Variable, Variable) =
        (("x", "x", &X, ""), ("y", "y", &Y, ""), ("rain", "time y x", &RAIN, "units=mm/h;grid_mapping=crs"));
    let crs: Variable = ("crs", "", &[0.0], "epsg_code=EPSG:32632");
    let (x_km, y_km) = (X.map(|x| x / 1000.0), Y.map(|y| y / 1000.0));
    let parameters =
        "grid_mapping_name=transverse_mercator;longitude_of_central_meridian=9;false_easting=500;
        scale_factor_at_central_meridian=0.9996;semi_major_axis=6378137;inverse_flattening=298.257223563";
    let wet = places[5];
    let (lons, lats) = ([wet.lon - 0.02, wet.lon - 0.01, wet.lon], [wet.lat - 0.01, wet.lat]);
    let uneven = [490_000.0, X[1], X[2]];
    let layouts: [(&str, &[Variable]); 9] = [
        ("tidy", &[x, y, crs, rain]),
        (
            "y down",
            &[
                x,
                ("y", "y", &[Y[1], Y[0]], ""),
                crs,
                ("rain", rain.1, &[0.0, 0.0, 2.0, 0.0, 0.0, 0.0], rain.3),
            ],
        ),
        ("transposed", &[x, y, crs, ("rain", "x z time y", &RAIN, rain.3)]),
        ("unlabelled km", &[("x", "x", &x_km, ""), ("y", "y", &y_km, ""), crs, rain]),
        (
            "CF in km",
            &[
                ("x", "x", &x_km, "units=km"),
                ("y", "y", &y_km, "units=km"),
                ("crs", "", &[0.0], parameters),
                rain,
            ],
        ),
        ("orphan crs", &[x, y, crs, ("rain", rain.1, &RAIN, "units=mm/h")]),
        ("1-D degrees", &[("lon", "x", &lons, ""), ("lat", "y", &lats, ""), rain]),
        ("2-D degrees", &[("lon", "y x", &lon, ""), ("lat", "y x", &lat, ""), rain]),
        ("uneven", &[("x", "x", &uneven, ""), y, crs, rain]),
    ];
    for (name, variables) in layouts {
        let error =
            read(&[&grid(variables)], RadarOptions::default()).map(|read| read.wet_place().distance(wet));
        assert!(matches!(error, Ok(..0.01)), "{name}: {error:?}");
    }

    let elsewhere: Vec<f64> = lon.iter().map(|lon| lon + 0.1).collect();
    let read =
        read_plain(&grid(&[x, y, crs, rain, ("lon", "y x", &elsewhere, ""), ("lat", "y x", &lat, "")]));
    assert!(read.noted(NoteKind::Warning)[0].contains("7.1 cells apart"));
}

#[test]
fn what_cannot_be_told_names_the_setting_that_settles_it() {
    let (x, y): (Variable, Variable) = (("x", "x", &X, ""), ("y", "y", &Y, ""));
    let path = grid(&[x, y, ("a", "time y x", &RAIN, ""), ("b", "time y x", &RAIN, "")]);
    let mut options = RadarOptions::default();
    type Change = fn(&mut RadarOptions);
    let settle: [(&str, Change); 4] = [
        ("variable", |options| options.variable = Some("b".into())),
        ("units", |options| options.units = Some(RainUnit::MM)),
        ("crs", |options| options.crs = Some(UTM.into())),
        ("interval", |options| options.interval = Some(Duration::HOUR)),
    ];
    for (key, set) in settle {
        assert!(refusal(&path, options.clone()).ends_with(&format!("set `radar.{key}`")), "{key}");
        set(&mut options);
    }
    assert_eq!(read(&[&path], options).unwrap().minutes(), [[-55, 5]]);
}

#[test]
fn amounts_have_intervals_and_rates_are_instants_unless_labelled() {
    let (minutes, rain) = ([20.0, 5.0, 10.0, 10.0], [1.0, 2.0, 3.0, 4.0].map(|rain| [rain; 6]).concat());
    let start = RadarOptions { time_label: Some(TimeLabel::Start), ..RadarOptions::default() };
    let (amounts, rates) = (series(&minutes, &rain, "units=0.1 mm"), series(&minutes, &rain, "units=mm/h"));
    let ended = read_plain(&amounts);
    assert_eq!(ended.minutes(), [[0, 5], [5, 10], [15, 20]]);
    assert_eq!([0, 1, 2].map(|frame| ended.field(frame)[(0, 0)]), [0.2, 0.3, 0.1]);
    assert!(ended.noted(NoteKind::Warning)[0].contains("repeats times"));
    assert_eq!(read_plain(&rates).minutes(), [[5, 5], [10, 10], [20, 20]]);
    for path in [amounts, rates] {
        assert_eq!(read(&[&path], start.clone()).unwrap().minutes(), [[5, 10], [10, 15], [20, 25]]);
    }
}

#[test]
fn files_of_one_time_each_take_their_interval_from_one_another() {
    let files = [10.0, 20.0, 50.0].map(|minute| series(&[minute], &RAIN, "units=mm"));
    let read = read(&[&files[2], &files[0], &files[1]], RadarOptions::default()).unwrap();
    assert_eq!((read.minutes(), read.files.radars().len()), (vec![[0, 10], [10, 20], [40, 50]], 1));
}

#[test]
fn one_file_that_needs_a_setting_does_not_stop_many_that_do_not() {
    let files = [(0.0, "units=dBZ"), (5.0, ""), (10.0, "units=dBZ")]
        .map(|(minute, units)| series(&[minute], &RAIN, units));
    let most = read(&[&files[0], &files[1], &files[2]], RadarOptions::default()).unwrap();
    assert_eq!((most.minutes(), most.noted(NoteKind::Unreadable).len()), (vec![[0, 0], [10, 10]], 1));
    assert!(matches!(read(&[&files[0], &files[1]], RadarOptions::default()), Err(Error::Ambiguous { .. })));
}

#[test]
fn grids_of_one_shape_at_other_degrees_are_other_sources() {
    let at = |south: f64| {
        let (lon, lat) = ([9.0, 9.1, 9.2, 9.0, 9.1, 9.2], [[south; 3], [south + 0.1; 3]].concat());
        grid(&[("lon", "y x", &lon, ""), ("lat", "y x", &lat, ""), ("rain", "time y x", &RAIN, "units=dBZ")])
    };
    assert_eq!(
        read(&[&at(50.0), &at(50.2), &at(50.0)], RadarOptions::default()).unwrap().files.radars().len(),
        2
    );
}

#[test]
fn undeclared_sentinels_are_missing_and_never_rain() {
    let values = [-1.0, -9999.0, 65535.0, -1e-6, 3.0, f64::NAN];
    let rates = read_plain(&series(&[0.0], &values, "units=mm/h"));
    assert_eq!(format!("{:?}", rates.field(0).flatten().to_vec()), "[NaN, NaN, NaN, 0.0, 3.0, NaN]");
    assert!(rates.noted(NoteKind::Warning)[0].contains("impossible in mm/h"));
    let echo = read_plain(&series(&[0.0], &values, "units=dBZ"));
    assert_eq!(format!("{:?}", echo.field(0).row(0).to_vec()), "[-1.0, NaN, NaN]");
}

#[test]
fn a_file_that_fails_after_it_was_opened_gives_missing_frames() {
    let (path, notes) = (series(&[0.0], &RAIN, "units=mm/h"), Notes::default());
    let files = Files::radars(&[path.to_path_buf()], &RadarOptions::default(), &notes).unwrap();
    std::fs::write(&path, "").unwrap();
    assert!(files.read(files.frames(), &notes)[0].is_none());
    assert_eq!(notes.list()[0].kind, NoteKind::Unreadable);
}

#[test]
fn damage_never_causes_a_panic() {
    assert_survives_damage(&series(&[0.0], &RAIN, "units=mm/h"), RadarOptions::default());
}

#[test]
fn cfradial_rays_of_unequal_length_end_in_missing_gates() {
    let variables: [Variable; 11] = [
        ("time", "time", &[0.0, 1.0, 2.0], TIME.3),
        ("range", "range", &[0.5, 1.5, 2.5], "units=km"),
        ("azimuth", "time", &[10.0, -90.0, 90.0], ""),
        ("fixed_angle", "sweep", &[3.0, 0.5], ""),
        ("sweep_start_ray_index", "sweep", &[0.0, 1.0], ""),
        ("sweep_end_ray_index", "sweep", &[0.0, 2.0], ""),
        ("ray_start_index", "time", &[0.0, 1.0, 4.0], ""),
        ("ray_n_gates", "time", &[1.0, 3.0, 2.0], ""),
        ("longitude", "", &[262.0], ""),
        ("latitude", "", &[36.0], ""),
        (
            "Z",
            "n_points",
            &[1.0, 2.0, 3.0, 4.0, 5.0, -9.0],
            "_FillValue=-9;standard_name=equivalent_reflectivity_factor",
        ),
    ];
    let read = read_plain(&build(&[("time", 3), ("range", 3), ("sweep", 2), ("n_points", 6)], &variables));
    let low = &read.sweeps(0)[0];
    assert_eq!(
        format!("{:?}", low.dbzh.flatten().to_vec()),
        format!("{:?}", [2.0, 3.0, 4.0, 5.0, NO_ECHO, f32::NAN])
    );
    assert_eq!((&low.azimuths[..], low.first_gate, low.gate_length), (&[270.0, 90.0][..], 500.0, 1000.0));
    assert_eq!((low.elevation, low.site.place.lon, read.sweeps(0).len()), (0.5, -98.0, 2));
}
