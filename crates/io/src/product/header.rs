//! The parts that all NetCDF files written here have in common.

use isohyet_conventions::product::{self, Description};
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

/// Adds a variable of a product.
pub fn described<'f, T: NcTypeDescriptor>(
    file: &'f mut FileMut,
    Description { name, dimensions, attributes }: &Description,
) -> Written<VariableMut<'f>> {
    let attributes = Vec::from_iter(attributes.iter().map(|(name, text)| (*name, text.as_str())));
    variable::<T>(file, name, dimensions, &attributes)
}

/// Says what a product is and how it came about.
pub fn describe(file: &mut FileMut, title: &str, provenance: &Provenance) -> Written {
    for (name, text) in product::globals(title, status(provenance.provisional), &provenance.configuration) {
        file.add_attribute(name, text)?;
    }
    file.add_attribute("isohyet_format_version", FORMAT_VERSION)?;
    Ok(())
}

/// Adds `time` at the end of each step, and `time_bnds`.
pub fn steps(file: &mut FileMut, axis: Axis) -> Written {
    file.add_dimension("time", axis.len)?;
    file.add_dimension("nv", 2)?;
    let (ends, bounds) = step_times(axis);
    let mut time = described::<f64>(file, &product::time())?;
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
    Ok(described::<f64>(file, &product::time())?.put_values(&starts, ..)?)
}

/// Adds `y` and `x` at the cell centres, and the grid mapping `crs`.
pub fn grid(file: &mut FileMut, grid: &Grid, crs: &Crs) -> Written {
    for (axis, centres) in product::grid_axes(grid) {
        file.add_dimension(axis.name, centres.len())?;
        described::<f64>(file, &axis)?.put_values(&centres, ..)?;
    }
    let transform = product::geo_transform(grid);
    let mut mapping =
        variable::<i32>(file, "crs", &[], &[("crs_wkt", crs.wkt.as_str()), ("GeoTransform", &transform)])?;
    for (name, value) in grid_mapping::attributes(crs)? {
        mapping.put_attribute(name, value)?;
    }
    Ok(())
}

/// Adds the links' geometry under the OpenSense names, and a `cml_id` for [`name_links`] to fill.
pub fn links(file: &mut FileMut, links: &[Link]) -> Written {
    file.add_dimension("cml_id", links.len())?;
    file.add_string_variable("cml_id", &["cml_id"])?.put_attribute("long_name", "link identifier")?;
    for (column, values) in product::link_geometry(links) {
        described::<f64>(file, &column)?.put_values(&values, ..)?;
    }
    Ok(())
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
