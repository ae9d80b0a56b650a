//! Where the cells of a NetCDF grid lie: on axes in a CRS if that can be found, else at their degrees.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::RangeInclusive;

use isohyet_core::LonLat;
use ndarray::{Array2, Ix2, Zip};

use super::grid_mapping;
use super::layout::{self, Direction, Layout};
use crate::cf::{Dataset, Variable};
use crate::projection::Crs;
use crate::radar::GridGeometry;
use crate::radar::catalogue::Catalogue;
use crate::units::{self, RainUnit};
use crate::{Error, InFile, Result};

/// The cells of radar grids in metres. They span less than the factor between metres and kilometres.
const CELL_SIZES: RangeInclusive<f64> = 20.0..=19_000.0;
/// How far, in cells, a coordinate may stray from even spacing. Single precision alone comes near this (tuned by
/// judgement).
const UNEVEN: f64 = 0.1;

/// The key of the grid of `variable` in the catalogue.
pub(super) fn grid(
    dataset: &Dataset,
    variable: &Variable,
    layout: &Layout,
    unit: RainUnit,
    catalogue: &mut Catalogue,
) -> Result<String> {
    let coordinate = |axis| layout::coordinate(dataset, variable, axis);
    if let Some((x, y)) = coordinate(layout.x).zip(coordinate(layout.y)) {
        let axes = Axes {
            x: dataset.read_f64(x)?.into_iter().collect(),
            y: dataset.read_f64(y)?.into_iter().collect(),
        };
        let metres = x.attributes.text("units").and_then(units::metres);
        let in_degrees = layout::degrees(x).and(layout::degrees(y)).is_some();
        let projection = match &catalogue.options.crs {
            _ if in_degrees => Some("EPSG:4326".to_owned()),
            Some(configured) => Some(configured.clone()),
            None => grid_mapping::find(dataset, variable, metres.unwrap_or(1.0), catalogue),
        };
        if let Some(projection) = projection {
            let definition =
                format!("{projection} {metres:?} {}", digest(axes.x.iter().chain(&axes.y).copied()));
            return catalogue.grid(unit, definition, |catalogue| {
                let unknown = |cause| Error::ambiguous(dataset.path(), cause, "radar.crs");
                let geometry = axes.geometry(
                    catalogue.projection.parse(&projection).map_err(unknown)?,
                    metres,
                    dataset,
                    catalogue,
                )?;
                if catalogue.options.crs.is_none() && !in_degrees {
                    compare(&geometry, places(dataset, variable, layout).ok().flatten(), dataset, catalogue);
                }
                Ok(geometry)
            });
        }
    }
    let cause =
        format!("variable `{}` has neither a known projection nor longitudes and latitudes", variable.name);
    let unplaced = || Error::ambiguous(dataset.path(), &cause, "radar.crs");
    // One line of cells tells grids apart, for a fraction of the cost of all of them in every file.
    let mut definition = format!("{:?}", layout.shape(variable));
    for direction in [Direction::East, Direction::North] {
        let degrees = layout::places(dataset, variable, direction).ok_or_else(unplaced)?;
        let (line, length) = (degrees.dimensions[0].len / 3, degrees.dimensions[1].len);
        let sample = dataset.read(degrees, &[line..line + 1, 0..length])?;
        definition += &format!(" {}", digest(sample.into_iter().map(f64::from)));
    }
    catalogue.grid(unit, definition, |_| {
        Ok(GridGeometry::Curvilinear { places: places(dataset, variable, layout)?.ok_or_else(unplaced)? })
    })
}

fn digest(numbers: impl Iterator<Item = f64>) -> u64 {
    let mut hasher = DefaultHasher::new();
    numbers.for_each(|number| number.to_bits().hash(&mut hasher));
    hasher.finish()
}

/// Coordinates as stored; two or more each.
struct Axes {
    x: Vec<f64>,
    y: Vec<f64>,
}

impl Axes {
    /// `stated` is the length of the axes' unit in metres, if they have one.
    fn geometry(
        &self,
        crs: Crs,
        stated: Option<f64>,
        dataset: &Dataset,
        catalogue: &Catalogue,
    ) -> Result<GridGeometry> {
        let fault = |cause: &str| Error::unreadable(dataset.path(), cause);
        let rises_or_falls =
            |axis: &[f64]| axis.windows(2).all(|pair| (pair[1] - pair[0]) * step(axis) > 0.0);
        if !rises_or_falls(&self.x) || !rises_or_falls(&self.y) {
            return Err(fault("x and y must each rise or fall throughout, with no value missing"));
        }
        let mut scale = 1.0;
        if let Some(own) = crs.metres_per_unit {
            // A configured CRS overrides the label of the axes, as all configuration overrides files.
            let labelled = stated.filter(|_| catalogue.options.crs.is_none()).unwrap_or(own);
            let fits = |metres: &f64| CELL_SIZES.contains(&(step(&self.x).abs() * metres));
            let metres = [labelled, 1.0, 1000.0].into_iter().find(fits).unwrap_or(labelled);
            if metres != labelled && Some(metres) != stated {
                let unit = if metres == 1.0 { "m" } else { "km" };
                catalogue.assume(format!("x and y are in {unit}, going by the size of the cells"));
            }
            scale = metres / own;
        } else if self.x.iter().any(|x| x.abs() > 360.0) || self.y.iter().any(|y| y.abs() > 90.0) {
            let cause = "x and y are not the degrees that the CRS is in";
            return Err(Error::ambiguous(dataset.path(), cause, "radar.crs"));
        }
        if let (Some(x), Some(y)) = (evened(&self.x, scale), evened(&self.y, scale)) {
            return Ok(GridGeometry::Regular { crs, x, y });
        }
        let point = |x: f64, y: f64| isohyet_core::Point { x: x * scale, y: y * scale };
        let points: Vec<_> = self.y.iter().flat_map(|&y| self.x.iter().map(move |&x| point(x, y))).collect();
        let places = catalogue.projection.unproject(&crs, &points).reading(dataset.path())?;
        let places = Array2::from_shape_vec((self.y.len(), self.x.len()), places).reading(dataset.path())?;
        Ok(GridGeometry::Curvilinear { places })
    }
}

fn step(axis: &[f64]) -> f64 {
    (axis[axis.len() - 1] - axis[0]) / (axis.len() - 1) as f64
}

/// The axis, scaled and without its rounding errors, if it is evenly spaced.
fn evened(axis: &[f64], scale: f64) -> Option<Vec<f64>> {
    let step = step(axis);
    let even = |(cell, stored): (usize, &f64)| {
        let even = axis[0] + cell as f64 * step;
        ((stored - even).abs() <= UNEVEN * step.abs()).then_some(even * scale)
    };
    axis.iter().enumerate().map(even).collect()
}

/// The longitude and latitude of each cell, if the file has them.
fn places(dataset: &Dataset, variable: &Variable, layout: &Layout) -> Result<Option<Array2<LonLat>>> {
    let find = |direction| layout::places(dataset, variable, direction);
    let Some((lon, lat)) = find(Direction::East).zip(find(Direction::North)) else { return Ok(None) };
    let read = |degrees: &Variable| {
        let values = dataset.read_f64(degrees)?.into_dimensionality::<Ix2>().reading(dataset.path())?;
        let rows_first = degrees.dimensions[0] == variable.dimensions[layout.y];
        let values =
            if rows_first { values } else { values.reversed_axes().as_standard_layout().into_owned() };
        let fits = values.dim() == layout.shape(variable);
        if fits { Ok(values) } else { Err(dataset.fault(degrees, "it does not have the shape of the grid")) }
    };
    let place = |&lon: &f64, &lat: &f64| match lon.abs() <= 360.0 && lat.abs() <= 90.0 {
        true => LonLat { lon: if lon > 180.0 { lon - 360.0 } else { lon }, lat },
        false => LonLat { lon: f64::NAN, lat: f64::NAN },
    };
    let places = Zip::from(&read(lon)?).and(&read(lat)?).map_collect(place);
    if places.iter().all(|place| place.lon.is_nan()) {
        return Err(dataset.fault(lon, "no cell has a place on the globe"));
    }
    Ok(Some(places))
}

/// Warns if a file's projection and its own degrees put the middle cell in different cells.
fn compare(
    geometry: &GridGeometry,
    places: Option<Array2<LonLat>>,
    dataset: &Dataset,
    catalogue: &Catalogue,
) {
    let (GridGeometry::Regular { crs, x, y }, Some(places)) = (geometry, places) else { return };
    let (row, column) = (y.len() / 2, x.len() / 2);
    let Ok(points) = catalogue.projection.project(crs, &[places[(row, column)]]) else { return };
    let cells = ((points[0].x - x[column]) / step(x)).hypot((points[0].y - y[row]) / step(y));
    if cells > 1.0 {
        let text =
            format!("its projection and its degrees are {cells:.1} cells apart; the projection is used");
        catalogue.notes.warn(dataset.path().display(), text);
    }
}
