//! The parts that all NetCDF files written here have in common.

use isohyet_conventions::projection::Crs;
use isohyet_core::{Axis, Grid, Link};
use netcdf::{FileMut, NcTypeDescriptor, VariableMut};

use super::{FORMAT_VERSION, Provenance, grid_mapping, status};

/// Any failure of netCDF, HDF5 or GDAL. The caller ties it to a file.
pub type Written<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Adds a variable with attributes that are text.
pub fn variable<'f, T: NcTypeDescriptor>(
    file: &'f mut FileMut,
    name: &str,
    dimensions: &[&str],
    attributes: &[(&str, &str)],
) -> Written<VariableMut<'f>> {
    let mut variable = file.add_variable::<T>(name, dimensions)?;
    for &(name, text) in attributes {
        variable.put_attribute(name, text)?;
    }
    Ok(variable)
}

/// Says what a product is and how it came about.
pub fn describe(file: &mut FileMut, title: &str, provenance: &Provenance) -> Written {
    let version = env!("CARGO_PKG_VERSION");
    for (name, text) in [
        ("Conventions", "CF-1.8"),
        ("title", title),
        ("source", &format!("isohyet {version}")),
        ("history", &format!("Made by isohyet {version}")),
        ("status", status(provenance.provisional)),
        ("isohyet_version", version),
        ("isohyet_configuration", &provenance.configuration),
    ] {
        file.add_attribute(name, text)?;
    }
    file.add_attribute("isohyet_format_version", FORMAT_VERSION)?;
    Ok(())
}

const TIME: [(&str, &str); 5] = [
    ("standard_name", "time"),
    ("long_name", "time"),
    ("units", "seconds since 1970-01-01 00:00:00"),
    ("calendar", "standard"),
    ("axis", "T"),
];

/// Adds `time` at the end of each step, and `time_bnds`.
pub fn steps(file: &mut FileMut, axis: Axis) -> Written {
    file.add_dimension("time", axis.len)?;
    file.add_dimension("nv", 2)?;
    let (ends, bounds) = step_times(axis);
    let mut time = variable::<f64>(file, "time", &["time"], &TIME)?;
    time.put_attribute("bounds", "time_bnds")?;
    time.put_values(&ends, ..)?;

    Ok(variable::<f64>(file, "time_bnds", &["time", "nv"], &[])?.put_values(&bounds, ..)?)
}

/// The values of `time` and of `time_bnds`.
pub fn step_times(axis: Axis) -> (Vec<f64>, Vec<f64>) {
    let bounds = axis.intervals().flat_map(|step| [step.start.0 as f64, step.end.0 as f64]);
    (axis.intervals().map(|step| step.end.0 as f64).collect(), bounds.collect())
}

/// Adds `time` as an instant at the start of each interval.
pub fn instants(file: &mut FileMut, axis: Axis) -> Written {
    file.add_dimension("time", axis.len)?;
    let starts: Vec<_> = axis.intervals().map(|interval| interval.start.0 as f64).collect();
    Ok(variable::<f64>(file, "time", &["time"], &TIME)?.put_values(&starts, ..)?)
}

/// Adds `y` and `x` at the cell centres, and the grid mapping `crs`.
pub fn grid(file: &mut FileMut, grid: &Grid, crs: &Crs) -> Written {
    let y: Vec<_> = (0..grid.rows).map(|row| grid.centre(row, 0).y).collect();
    let x: Vec<_> = (0..grid.columns).map(|column| grid.centre(0, column).x).collect();
    for (name, centres) in [("y", y), ("x", x)] {
        file.add_dimension(name, centres.len())?;
        let attributes = [
            ("standard_name", &*format!("projection_{name}_coordinate")),
            ("long_name", &format!("{name} of the cell centre")),
            ("units", "m"),
            ("axis", &name.to_uppercase()),
        ];
        variable::<f64>(file, name, &[name], &attributes)?.put_values(&centres, ..)?;
    }
    let size = grid.resolution;
    let transform = format!("{} {size} 0 {} 0 {}", grid.west, grid.north, -size);
    let mut mapping =
        variable::<i32>(file, "crs", &[], &[("crs_wkt", crs.wkt.as_str()), ("GeoTransform", &transform)])?;
    for (name, value) in grid_mapping::attributes(crs)? {
        mapping.put_attribute(name, value)?;
    }
    Ok(())
}

/// The variables that place a link, as a `coordinates` attribute lists them.
pub const LINK_COORDINATES: &str = "site_0_lon site_0_lat site_1_lon site_1_lat length";

/// Adds the links' geometry under the OpenSense names, and a `cml_id` for [`name_links`] to fill.
pub fn links(file: &mut FileMut, links: &[Link]) -> Written {
    file.add_dimension("cml_id", links.len())?;
    file.add_string_variable("cml_id", &["cml_id"])?.put_attribute("long_name", "link identifier")?;
    let mut column = |name: &str, meaning: &str, units: &str, value: &dyn Fn(&Link) -> f64| -> Written {
        let values: Vec<_> = links.iter().map(value).collect();
        let mut attributes = vec![("long_name", meaning), ("units", units)];
        attributes.extend(units.starts_with("degrees").then_some(("standard_name", meaning)));
        Ok(variable::<f64>(file, name, &["cml_id"], &attributes)?.put_values(&values, ..)?)
    };
    for end in 0..2 {
        column(&format!("site_{end}_lon"), "longitude", "degrees_east", &|link| link.sites[end].lon)?;
        column(&format!("site_{end}_lat"), "latitude", "degrees_north", &|link| link.sites[end].lat)?;
    }
    column("length", "path length", "m", &|link| f64::from(link.length.0 * 1000.0))
}

/// Fills `cml_id` through HDF5, in one call where netCDF would take one for each link.
pub fn name_links(file: &hdf5::File, links: &[Link]) -> Written {
    let ids = links.iter().map(|link| link.id.replace('\0', "").parse::<hdf5::types::VarLenUnicode>());
    Ok(file.dataset("cml_id")?.write_raw(&ids.collect::<Result<Vec<_>, _>>()?)?)
}

/// Opens a file that netCDF has created and closed, to write to it through HDF5.
pub fn reopen(path: &std::path::Path) -> Written<hdf5::File> {
    hdf5::silence_errors(true);
    Ok(hdf5::File::open_rw(path)?)
}
