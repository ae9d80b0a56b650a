//! The names and attributes of the products, which NetCDF files and xarray's Datasets share.

use isohyet_core::{Grid, Link, LinkFlags, Sources};
use serde::Serialize;

/// The version of the products' layout. Every later release reads every earlier one.
pub const FORMAT_VERSION: i32 = 1;
/// What a missing value is stored as.
pub const NO_DATA: f32 = -9999.0;

/// The title of maps.
pub const MAP_TITLE: &str = "Rain map";
/// Name and meaning of a map's best estimate and of the two ends of its band.
pub const DEPTHS: [(&str, &str); 3] = [
    ("precipitation", "rain in the step"),
    ("precipitation_p10", "10th percentile of the rain in the step"),
    ("precipitation_p90", "90th percentile of the rain in the step"),
];
/// The name of a map's flags.
pub const SOURCES: &str = "sources";

/// The title of rain along links.
pub const LINK_TITLE: &str = "Rain along microwave links";
/// The name of a link's depth.
pub const LINK_AMOUNT: &str = "rainfall_amount";
/// The name of its standard error.
pub const LINK_ERROR: &str = "rainfall_error";
/// The name of its flags.
pub const QUALITY: &str = "quality";
/// The variables that place a link, as a `coordinates` attribute lists them.
pub const LINK_COORDINATES: &str = "site_0_lon site_0_lat site_1_lon site_1_lat length";

const RAIN: &str = "lwe_thickness_of_precipitation_amount";
const OF_MAPS: &[&str] = &["time", "y", "x"];
const OF_LINKS: &[&str] = &["time", "cml_id"];

/// A variable without its values.
#[derive(Clone, Debug, Serialize)]
pub struct Description {
    /// Its name.
    pub name: &'static str,
    /// Its axes, the slowest first.
    pub dimensions: &'static [&'static str],
    /// Those of its attributes that are text.
    pub attributes: Vec<(&'static str, String)>,
}

impl Description {
    fn new(name: &'static str, dimensions: &'static [&'static str], texts: &[(&'static str, &str)]) -> Self {
        let attributes = texts.iter().map(|&(name, text)| (name, text.to_owned())).collect();
        Description { name, dimensions, attributes }
    }
}

/// The global attributes that are text.
pub fn globals(title: &str, status: &str, configuration: &str) -> [(&'static str, String); 7] {
    let version = env!("CARGO_PKG_VERSION");
    [
        ("Conventions", "CF-1.8".into()),
        ("title", title.into()),
        ("source", format!("isohyet {version}")),
        ("history", format!("Made by isohyet {version}")),
        ("status", status.into()),
        ("isohyet_version", version.into()),
        ("isohyet_configuration", configuration.into()),
    ]
}

/// The time coordinate.
pub fn time() -> Description {
    let attributes = [
        ("standard_name", "time"),
        ("long_name", "time"),
        ("units", "seconds since 1970-01-01 00:00:00"),
        ("calendar", "standard"),
        ("axis", "T"),
    ];
    Description::new("time", &["time"], &attributes)
}

/// `y` and `x`, each with the centres of the cells.
pub fn grid_axes(grid: &Grid) -> [(Description, Vec<f64>); 2] {
    let axis = |dimensions: &'static [&'static str; 1]| {
        let [name] = *dimensions;
        let attributes = [
            ("standard_name", &*format!("projection_{name}_coordinate")),
            ("long_name", &format!("{name} of the cell centre")),
            ("units", "m"),
            ("axis", &name.to_uppercase()),
        ];
        Description::new(name, dimensions, &attributes)
    };
    [
        (axis(&["y"]), (0..grid.rows).map(|row| grid.centre(row, 0).y).collect()),
        (axis(&["x"]), (0..grid.columns).map(|column| grid.centre(0, column).x).collect()),
    ]
}

/// The attribute `GeoTransform` of the grid mapping, by which GDAL places a grid.
pub fn geo_transform(grid: &Grid) -> String {
    let size = grid.resolution;
    format!("{} {size} 0 {} 0 {}", grid.west, grid.north, -size)
}

/// The best estimate of a map, and then the ends of its band if it has one.
pub fn map_depths(has_band: bool) -> Vec<Description> {
    let describe = |(index, &(name, meaning)): (usize, &(&'static str, &str))| {
        let mut attributes = vec![
            ("long_name", meaning),
            ("units", "mm"),
            ("cell_methods", "time: sum"),
            ("grid_mapping", "crs"),
        ];
        // Programs that look rain up by its standard name must find one variable only.
        if index == 0 {
            attributes.extend([("standard_name", RAIN), ("ancillary_variables", SOURCES)]);
        }
        Description::new(name, OF_MAPS, &attributes)
    };
    DEPTHS[..if has_band { 3 } else { 1 }].iter().enumerate().map(describe).collect()
}

/// The flags of a map, and their `flag_masks`.
pub fn map_sources() -> (Description, Vec<i8>) {
    let meanings = meanings(Sources::all().iter_names());
    let attributes =
        [("long_name", "kinds of sensor used"), ("flag_meanings", &meanings), ("grid_mapping", "crs")];
    let masks = Sources::all().iter().map(|flag| flag.bits() as i8);
    (Description::new(SOURCES, OF_MAPS, &attributes), masks.collect())
}

/// The depth along links, and its standard error.
pub fn link_depths() -> [Description; 2] {
    [(LINK_AMOUNT, "rain along the path", ""), (LINK_ERROR, "standard error of the rain", " standard_error")]
        .map(|(name, meaning, modifier)| {
            let attributes = [
                ("long_name", meaning),
                ("standard_name", &format!("{RAIN}{modifier}")),
                ("units", "mm"),
                ("cell_methods", "time: sum"),
                ("coordinates", LINK_COORDINATES),
            ];
            Description::new(name, OF_LINKS, &attributes)
        })
}

/// The flags of links, and their `flag_masks`.
pub fn link_quality() -> (Description, Vec<i16>) {
    let meanings = meanings(LinkFlags::all().iter_names());
    let attributes =
        [("long_name", "quality flags"), ("flag_meanings", &meanings), ("coordinates", LINK_COORDINATES)];
    let masks = LinkFlags::all().iter().map(|flag| flag.bits() as i16);
    (Description::new(QUALITY, OF_LINKS, &attributes), masks.collect())
}

/// The sites and lengths of `links`, under the OpenSense names.
pub fn link_geometry(links: &[Link]) -> [(Description, Vec<f64>); 5] {
    let column = |name, meaning, units: &str, value: fn(&Link) -> f64| {
        let mut attributes = vec![("long_name", meaning), ("units", units)];
        attributes.extend(units.starts_with("degrees").then_some(("standard_name", meaning)));
        (Description::new(name, &["cml_id"], &attributes), links.iter().map(value).collect())
    };
    [
        column("site_0_lon", "longitude", "degrees_east", |link| link.sites[0].lon),
        column("site_0_lat", "latitude", "degrees_north", |link| link.sites[0].lat),
        column("site_1_lon", "longitude", "degrees_east", |link| link.sites[1].lon),
        column("site_1_lat", "latitude", "degrees_north", |link| link.sites[1].lat),
        column("length", "path length", "m", |link| f64::from(link.length.0 * 1000.0)),
    ]
}

fn meanings<T>(flags: impl Iterator<Item = (&'static str, T)>) -> String {
    Vec::from_iter(flags.map(|(name, _)| name.to_lowercase())).join(" ")
}
