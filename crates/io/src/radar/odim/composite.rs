//! Reading ODIM composites: grids with row 0 in the north, placed by the degrees of their corners.

use std::collections::BTreeSet;
use std::path::Path;

use hdf5::File;
use isohyet_conventions::Fallible;
use isohyet_conventions::cf::Stamp;
use isohyet_conventions::projection::{Crs, CrsError, Projection};
use isohyet_conventions::radar::moments::REFLECTIVITY;
use isohyet_conventions::radar::{Catalogue, Content, GridGeometry, Header, StoredField, centres};
use isohyet_conventions::units::RainUnit;
use isohyet_core::{Duration, NO_ECHO, Span};

use super::{Moment, QUALITY, nominal_time, quality, time};
use crate::proj::{self, Proj};
use crate::radar::hdf;
use crate::{Error, InFile, Result};

/// The scans of a composite run on after its nominal time, but for less than this; a forecast lies at least this
/// far ahead (tuned by judgement).
const SHORTEST_LEAD: Duration = Duration::from_minutes(5);
/// How many cells the corners of a grid may be off its stated size: one if they are centres, and some rounding.
const MISFIT: f64 = 1.5;
/// In metres: what corners in single precision can be off.
const CORNER_ROUNDING: f64 = 2.0;

pub(super) fn header(path: &Path, file: &File, catalogue: &mut Catalogue) -> Result<Header> {
    let options = catalogue.options;
    let usual = || [&["ACRR", "RATE"][..], REFLECTIVITY].concat();
    let moments = Moment::all(file).reading(path)?.concat();
    let moment =
        find(&moments, &options.variable.as_deref().map_or_else(usual, |name| vec![name])).reading(path)?;
    if is_forecast(moment) {
        return Ok(catalogue.forecast());
    }
    if moment.attributes("how").flag("malfunc") {
        let cause = "the radar reports a malfunction (`how/malfunc`)";
        catalogue.warn(path, format!("not used: {cause}"));
        return Ok(Header::passed_over(cause));
    }
    let unit = match (options.units, moment.quantity.as_str()) {
        (Some(unit), _) => unit,
        (None, "ACRR") => RainUnit::MM,
        (None, "RATE") => RainUnit::MM_PER_HOUR,
        (None, _) if REFLECTIVITY.iter().any(|name| moment.is(name)) => RainUnit::Dbz,
        (None, name) => {
            return Err(Error::ambiguous(path, format!("the unit of {name} is unknown"), "radar.units"));
        }
    };
    moment.note_shared_code(catalogue);
    // For anything but an amount, start and end only say when the radars scanned.
    let what = moment.attributes("what");
    let bounds = time(&what, "start").zip(time(&what, "end")).filter(|_| matches!(unit, RainUnit::Depth(_)));
    let bounds = bounds.map(|(start, end)| Span::new(start, end));
    let nominal = nominal_time(moment).reading(path)?;
    let ends_late = bounds.is_some_and(|bounds| bounds.end >= nominal + SHORTEST_LEAD);
    let stamps = vec![Some(Stamp { time: nominal, bounds })];

    let projection = options.crs.clone().or_else(|| moment.attributes("where").text("projdef"));
    let projection =
        projection.ok_or_else(|| Error::ambiguous(path, "/where has no `projdef`", "radar.crs"))?;
    let outline = Outline::read(moment, projection).reading(path)?;
    let radar = catalogue.grid(unit, format!("{outline:?}"), |catalogue| {
        let (geometry, fits) = outline.geometry().reading(path)?;
        if !fits {
            catalogue.warn(
                path,
                "/where: `xscale` and `yscale` do not fit the corners, which are taken as outer ones",
            );
        }
        Ok(geometry)
    })?;
    Ok(Header { ends_late, ..Header::new(moment.quantity.clone(), radar, Content::Grids { unit, stamps }) })
}

pub(super) fn read(file: &File, quantity: &str) -> Fallible<StoredField> {
    let moments = Moment::all(file)?.concat();
    let moment = find(&moments, &[quantity])?;
    let values = moment.read(NO_ECHO)?;
    let quality = match find(&moments, &[QUALITY]) {
        Ok(index) => Some(index.read(f32::NAN)?),
        Err(_) => quality::read(moment, values.dim())?,
    };
    Ok(StoredField { values, quality })
}

/// The moment with the first of these names that any has. A measurement goes before a forecast.
fn find<'a>(moments: &'a [Moment], names: &[&str]) -> Fallible<&'a Moment> {
    let named = names.iter().flat_map(|name| moments.iter().filter(|moment| moment.is(name)));
    let lacking = || {
        let held = Vec::from_iter(BTreeSet::from_iter(moments.iter().map(|moment| moment.quantity.as_str())));
        let wanted = if let [only] = names { only } else { "ACRR, RATE or reflectivity" };
        format!("no usable {wanted}; the file holds {}", held.join(", "))
    };
    Ok(named.min_by_key(|moment| is_forecast(moment)).ok_or_else(lacking)?)
}

fn is_forecast(moment: &Moment) -> bool {
    let times = time(&moment.attributes("what"), "start").zip(nominal_time(moment).ok());
    moment.attributes("how").flag("simulated")
        || times.is_some_and(|(start, nominal)| start >= nominal + SHORTEST_LEAD)
}

/// The degrees that a projection is defined on. ODIM's corners should be in these, with no datum shift.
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

    /// The cells, and whether the stated scales fit the corners.
    ///
    /// Corners should be outer ones, but some services give the centres of the corner cells. The middle
    /// of the grid is the same either way, so the cells are laid out from there.
    fn geometry(&self) -> Fallible<(GridGeometry, bool)> {
        let crs = Proj.parse(&self.projection)?;
        let project = |degrees: Crs| Proj.transform(&degrees, &crs, self.corners.into());
        let (mut corners, unit) = (project(degrees_of(&crs)?)?, crs.metres_per_unit.unwrap_or(1.0));
        // MeteoSwiss gives the corners on WGS 84, which shows in that only then they span whole cells.
        if let Ok(shifted) = project(Proj.wgs84()?) {
            let remainder = |corners: &[[f64; 2]]| -> Option<f64> {
                let metres = |axis| {
                    let (extent, step) = (extent(corners, axis), self.step(corners, axis, unit)?);
                    Some(unit * (extent - step * (extent / step).round()).abs())
                };
                Some(metres(0)? + metres(1)?)
            };
            if remainder(&corners)
                .zip(remainder(&shifted))
                .is_some_and(|(own, shifted)| own > CORNER_ROUNDING && shifted < own / 2.0)
            {
                corners = shifted;
            }
        }
        let axis = |axis: usize, direction: f64| {
            let (extent, count) = (extent(&corners, axis), self.counts[axis] as f64);
            if !extent.is_normal() {
                return Err("/where: the corners do not span a grid in this projection");
            }
            let step = direction * self.step(&corners, axis, unit).unwrap_or(extent / count);
            Ok(centres((corners[0][axis] + corners[1][axis] - count * step) / 2.0, step, self.counts[axis]))
        };
        // On axes of degrees, scales in metres are only rough.
        let fits = |axis: usize| {
            crs.metres_per_unit.is_none()
                || self.scales[axis].is_none()
                || self.step(&corners, axis, unit).is_some()
        };
        let (x, y, fits) = (axis(0, 1.0)?, axis(1, -1.0)?, fits(0) && fits(1));
        Ok((GridGeometry::Regular { x, y, crs }, fits))
    }

    /// The stated size of a cell in the `unit` of the axes, if it fits the corners as metres or as km.
    fn step(&self, corners: &[[f64; 2]], axis: usize, unit: f64) -> Option<f64> {
        let scale = self.scales[axis]?.abs() / unit;
        let fits = |step: &f64| (extent(corners, axis) / step - self.counts[axis] as f64).abs() < MISFIT;
        [scale, 1000.0 * scale].into_iter().find(fits)
    }
}

fn extent(corners: &[[f64; 2]], axis: usize) -> f64 {
    (corners[1][axis] - corners[0][axis]).abs()
}
