//! Reading ODIM composites: grids with row 0 in the north, placed by the degrees of their corners.

use std::path::Path;

use hdf5::File;
use isohyet_conventions::Fallible;
use isohyet_conventions::cf::Stamp;
use isohyet_conventions::projection::{Crs, CrsError, Projection};
use isohyet_conventions::radar::{Catalogue, Content, GridGeometry, Header, centres};
use isohyet_conventions::units::RainUnit;
use isohyet_core::{NO_ECHO, Span};
use ndarray::Array2;

use super::{Moment, REFLECTIVITY, nominal_time, time};
use crate::proj::{self, Proj};
use crate::radar::hdf;
use crate::{Error, InFile, Result};

pub(super) fn header(path: &Path, file: &File, catalogue: &mut Catalogue) -> Result<Header> {
    let options = catalogue.options;
    let usual = || [&["ACRR", "RATE"][..], &REFLECTIVITY].concat();
    let moment =
        find(file, &options.variable.as_deref().map_or_else(usual, |name| vec![name])).reading(path)?;
    let unit = match (options.units, moment.quantity.as_str()) {
        (Some(unit), _) => unit,
        (None, "ACRR") => RainUnit::MM,
        (None, "RATE") => RainUnit::MM_PER_HOUR,
        (None, name) if REFLECTIVITY.contains(&name) => RainUnit::Dbz,
        (None, name) => {
            return Err(Error::ambiguous(path, format!("the unit of {name} is unknown"), "radar.units"));
        }
    };
    moment.note_shared_code(catalogue);
    // For anything but an amount, start and end only say when the radars scanned.
    let what = moment.attributes("what");
    let bounds = time(&what, "start").zip(time(&what, "end")).filter(|_| matches!(unit, RainUnit::Depth(_)));
    let bounds = bounds.map(|(start, end)| Span::new(start, end));
    let stamps = vec![Some(Stamp { time: nominal_time(&moment).reading(path)?, bounds })];

    let projection = options.crs.clone().or_else(|| moment.attributes("where").text("projdef"));
    let projection =
        projection.ok_or_else(|| Error::ambiguous(path, "/where has no `projdef`", "radar.crs"))?;
    let outline = Outline::read(&moment, projection).reading(path)?;
    let radar = catalogue.grid(unit, format!("{outline:?}"), |_| outline.geometry().reading(path))?;
    Ok(Header { variable: moment.quantity, radar, content: Content::Grids { unit, stamps } })
}

pub(super) fn read(file: &File, quantity: &str) -> Fallible<Array2<f32>> {
    find(file, &[quantity])?.read(NO_ECHO)
}

fn find(file: &File, names: &[&str]) -> Fallible<Moment> {
    let moments: Vec<Moment> = Moment::all(file)?.into_iter().flatten().collect();
    let found = Moment::find(&moments, names).ok_or_else(|| Moment::lacking(moments.iter(), names))?;
    Ok(Moment { quantity: found.quantity.clone(), levels: found.levels.clone() })
}

/// The degrees that a projection is defined on. ODIM's corners are in these, with no datum shift.
pub(super) fn degrees_of(crs: &Crs) -> std::result::Result<Crs, CrsError> {
    proj::from_gdal(&proj::to_gdal(crs)?.geog_cs().map_err(proj::failed)?)
}

/// Where a composite says that it lies.
#[derive(Debug)]
struct Outline {
    projection: String,
    /// Longitude and latitude of two opposite corners.
    corners: [[f64; 2]; 2],
    /// Columns and rows.
    counts: [usize; 2],
    scales: [Option<f64>; 2],
}

impl Outline {
    fn read(moment: &Moment, projection: String) -> Fallible<Outline> {
        let place = moment.attributes("where");
        let corner = |name: &str| -> Fallible<_> {
            Ok([place.required(&format!("{name}_lon"))?, place.required(&format!("{name}_lat"))?])
        };
        let pair = |first, second| -> Fallible<_> { Ok([corner(first)?, corner(second)?]) };
        let corners = pair("UL", "LR").or_else(|_| pair("LL", "UR"))?;
        let (rows, columns) = hdf::shape(&moment.data()?)?;
        let scales = ["xscale", "yscale"].map(|name| place.number(name));
        Ok(Outline { projection, corners, counts: [columns, rows], scales })
    }

    /// Corners should be outer ones, but some services give the centres of the corner cells. The middle
    /// of the grid is the same either way, so the cells are laid out from there.
    fn geometry(&self) -> Fallible<GridGeometry> {
        let crs = Proj.parse(&self.projection)?;
        let corners = Proj.transform(&degrees_of(&crs)?, &crs, self.corners.into())?;
        let axis = |axis: usize, direction: f64| {
            let (first, second, count) = (corners[0][axis], corners[1][axis], self.counts[axis] as f64);
            let extent = (second - first).abs();
            if !extent.is_normal() {
                return Err("/where: the corners do not span a grid in this projection");
            }
            let stated = self.scales[axis].map(|scale| scale / crs.metres_per_unit.unwrap_or(1.0));
            let step = stated.filter(|step| (extent / step - count).abs() < 1.5).unwrap_or(extent / count);
            let step = direction * step;
            Ok(centres((first + second - count * step) / 2.0, step, self.counts[axis]))
        };
        Ok(GridGeometry::Regular { x: axis(0, 1.0)?, y: axis(1, -1.0)?, crs })
    }
}
