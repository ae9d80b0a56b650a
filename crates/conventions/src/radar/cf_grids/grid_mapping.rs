//! The projection of a NetCDF grid, from wherever the file keeps it.

use std::fmt::Write;

use crate::cf::{Attributes, Dataset, Variable};
use crate::radar::catalogue::Catalogue;

/// Attributes that hold a whole description, the most exact first.
const DESCRIPTIONS: [&str; 11] = [
    "crs_wkt",
    "spatial_ref",
    "proj4",
    "proj4_params",
    "proj4string",
    "proj4_string",
    "proj_string",
    "projdef",
    "epsg_code",
    "projection",
    "crs",
];

/// CF's names of projections, and PROJ's.
const PROJECTIONS: [(&str, &str); 9] = [
    ("albers_conical_equal_area", "aea"),
    ("azimuthal_equidistant", "aeqd"),
    ("lambert_azimuthal_equal_area", "laea"),
    ("lambert_conformal_conic", "lcc"),
    ("latitude_longitude", "longlat"),
    ("mercator", "merc"),
    ("polar_stereographic", "stere"),
    ("stereographic", "stere"),
    ("transverse_mercator", "tmerc"),
];

/// CF's names of parameters, and PROJ's.
const PARAMETERS: [(&str, &str); 11] = [
    ("latitude_of_projection_origin", "lat_0"),
    ("longitude_of_projection_origin", "lon_0"),
    ("longitude_of_central_meridian", "lon_0"),
    ("straight_vertical_longitude_from_pole", "lon_0"),
    ("scale_factor_at_projection_origin", "k_0"),
    ("scale_factor_at_central_meridian", "k_0"),
    ("longitude_of_prime_meridian", "pm"),
    ("earth_radius", "R"),
    ("semi_major_axis", "a"),
    ("semi_minor_axis", "b"),
    ("inverse_flattening", "rf"),
];

/// A description that `Projection::parse` should read. `metres` is the length of the unit of the axes.
pub(super) fn find(
    dataset: &Dataset,
    variable: &Variable,
    metres: f64,
    catalogue: &Catalogue,
) -> Option<String> {
    let of = |mapping: &Variable| {
        described(&mapping.attributes).or_else(|| from_parameters(&mapping.attributes, metres))
    };
    // The long form is `crs: x y`.
    let name = variable.attributes.text("grid_mapping").and_then(|text| text.split([':', ' ']).next());
    if let Some(mapping) = name.and_then(|name| dataset.variable(name)) {
        return of(mapping).or_else(|| described(dataset.attributes()));
    }
    if let Some(description) = described(&variable.attributes) {
        return Some(description);
    }
    let is_single = |one: &&Variable| one.text_dimensions().iter().all(|dimension| dimension.len <= 1);
    let mappings: Vec<_> =
        dataset.variables().iter().filter(is_single).filter_map(|one| Some((one, of(one)?))).collect();
    if let [(only, description)] = &mappings[..] {
        catalogue.assume(format!("the projection is that of `{}`, although nothing points to it", only.name));
        return Some(description.clone());
    }
    described(dataset.attributes())
}

fn described(attributes: &Attributes) -> Option<String> {
    let is_crs = |text: &&str| {
        text.contains("proj=") || text.contains('[') || text.to_uppercase().starts_with("EPSG:")
    };
    DESCRIPTIONS.iter().filter_map(|key| attributes.text(key)).find(is_crs).map(str::to_owned)
}

/// A PROJ string from the parameters of CF's appendix F.
fn from_parameters(attributes: &Attributes, metres: f64) -> Option<String> {
    let name = attributes.text("grid_mapping_name")?;
    let (_, projection) = PROJECTIONS.iter().find(|(cf, _)| *cf == name)?;
    let given = PARAMETERS.iter().filter_map(|&(cf, proj)| Some((proj, attributes.number(cf)?)));
    // A flattening of zero stands for a sphere.
    let mut parameters: Vec<_> = given.filter(|&pair| pair != ("rf", 0.0) && pair != ("pm", 0.0)).collect();
    // No Earth is a few kilometres wide, so such a figure is in km.
    for (_, length) in
        parameters.iter_mut().filter(|(key, length)| matches!(*key, "R" | "a" | "b") && *length < 1e4)
    {
        *length *= 1000.0;
    }
    let parallels: &[&str] =
        if matches!(*projection, "aea" | "lcc") { &["lat_1", "lat_2"] } else { &["lat_ts"] };
    let given = attributes.numbers("standard_parallel");
    parameters.extend(parallels.iter().copied().zip(given.into_iter().cycle()));
    // CF gives these in the unit of the axes.
    for (cf, proj) in [("false_easting", "x_0"), ("false_northing", "y_0")] {
        parameters.extend(attributes.number(cf).map(|offset| (proj, offset * metres)));
    }
    let has_figure = parameters.iter().any(|(key, _)| matches!(*key, "R" | "a"));
    let mut text = format!("+proj={projection}{}", if has_figure { "" } else { " +datum=WGS84" });
    for (key, value) in parameters {
        write!(text, " +{key}={value}").ok()?;
    }
    let shift: Vec<String> = attributes.numbers("towgs84").iter().map(f64::to_string).collect();
    Some(if shift.is_empty() { text } else { format!("{text} +towgs84={}", shift.join(",")) })
}
