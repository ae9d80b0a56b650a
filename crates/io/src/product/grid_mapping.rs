//! A projection in the terms of the CF conventions, appendix F.

use isohyet_conventions::projection::Crs;
use netcdf::AttributeValue;

use super::header::Written;
use crate::proj;

/// Pairs of a CF attribute and the WKT parameter that gives it.
type Parameters = &'static [(&'static str, &'static str)];

const CENTRE: Parameters = &[
    ("longitude_of_projection_origin", "longitude_of_center"),
    ("latitude_of_projection_origin", "latitude_of_center"),
];

/// The attributes of a grid mapping variable. A projection that CF does not name gets its ellipsoid alone,
/// and readers take it from `crs_wkt`.
pub fn attributes(crs: &Crs) -> Written<Vec<(&'static str, AttributeValue)>> {
    let reference = proj::to_gdal(crs)?;
    let parameter = |name: &str| reference.get_proj_param(name).ok().flatten();
    let (major, minor) = (reference.semi_major()?, reference.semi_minor()?);
    let mut attributes = if major == minor {
        vec![("earth_radius", major.into())]
    } else {
        vec![("semi_major_axis", major.into()), ("inverse_flattening", (major / (major - minor)).into())]
    };
    let projection = reference.get_attr_value("PROJECTION", 0)?.unwrap_or_default();
    let Some((name, parameters)) = equivalent(&projection) else { return Ok(attributes) };
    attributes.push(("grid_mapping_name", name.into()));
    let offsets = [("false_easting", "false_easting"), ("false_northing", "false_northing")];
    for (attribute, source) in parameters.iter().chain(&offsets) {
        attributes.push((attribute, parameter(source).unwrap_or(0.0).into()));
    }
    let parallels: Vec<f64> =
        ["standard_parallel_1", "standard_parallel_2"].into_iter().filter_map(parameter).collect();
    if !parallels.is_empty() {
        attributes.push(("standard_parallel", parallels.into()));
    }
    if name == "polar_stereographic" {
        let latitude = parameter("latitude_of_origin").unwrap_or(90.0);
        attributes.push(("latitude_of_projection_origin", 90f64.copysign(latitude).into()));
        attributes.push(match parameter("scale_factor") {
            Some(scale) if latitude.abs() == 90.0 => ("scale_factor_at_projection_origin", scale.into()),
            _ => ("standard_parallel", latitude.into()),
        });
    }
    Ok(attributes)
}

/// CF's name and parameters for a projection as GDAL's WKT names it.
fn equivalent(projection: &str) -> Option<(&'static str, Parameters)> {
    Some(match projection {
        "Transverse_Mercator" => (
            "transverse_mercator",
            &[
                ("longitude_of_central_meridian", "central_meridian"),
                ("latitude_of_projection_origin", "latitude_of_origin"),
                ("scale_factor_at_central_meridian", "scale_factor"),
            ],
        ),
        "Polar_Stereographic" => {
            ("polar_stereographic", &[("straight_vertical_longitude_from_pole", "central_meridian")])
        }
        // CF has one stereographic projection; `crs_wkt` tells the two variants apart.
        "Stereographic" | "Oblique_Stereographic" => (
            "stereographic",
            &[
                ("longitude_of_projection_origin", "central_meridian"),
                ("latitude_of_projection_origin", "latitude_of_origin"),
                ("scale_factor_at_projection_origin", "scale_factor"),
            ],
        ),
        "Lambert_Azimuthal_Equal_Area" => ("lambert_azimuthal_equal_area", CENTRE),
        "Azimuthal_Equidistant" => ("azimuthal_equidistant", CENTRE),
        "Lambert_Conformal_Conic_2SP" => (
            "lambert_conformal_conic",
            &[
                ("longitude_of_central_meridian", "central_meridian"),
                ("latitude_of_projection_origin", "latitude_of_origin"),
            ],
        ),
        "Albers_Conic_Equal_Area" => (
            "albers_conical_equal_area",
            &[
                ("longitude_of_central_meridian", "longitude_of_center"),
                ("latitude_of_projection_origin", "latitude_of_center"),
            ],
        ),
        "Mercator_1SP" => (
            "mercator",
            &[
                ("longitude_of_projection_origin", "central_meridian"),
                ("scale_factor_at_projection_origin", "scale_factor"),
            ],
        ),
        "Mercator_2SP" => ("mercator", &[("longitude_of_projection_origin", "central_meridian")]),
        "Hotine_Oblique_Mercator_Azimuth_Center" => (
            "oblique_mercator",
            &[
                ("azimuth_of_central_line", "azimuth"),
                ("longitude_of_projection_origin", "longitude_of_center"),
                ("latitude_of_projection_origin", "latitude_of_center"),
                ("scale_factor_at_projection_origin", "scale_factor"),
            ],
        ),
        _ => return None,
    })
}
