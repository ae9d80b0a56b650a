//! Which dimensions of a variable are time, rows and columns.

use crate::cf::{Dataset, Variable};
use crate::limits::GRID_CELLS;

/// A horizontal direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    East,
    North,
}

/// Positions among the dimensions of a variable. Any other dimension has length one.
pub(super) struct Layout {
    pub time: Option<usize>,
    pub y: usize,
    pub x: usize,
}

impl Layout {
    /// The layout of `variable`, or why it is not a grid.
    pub fn of(dataset: &Dataset, variable: &Variable) -> Result<Layout, String> {
        let dimensions = &variable.dimensions;
        let time = dataset.time_of(variable).and_then(|time| variable.axis(&time.dimensions.first()?.name));
        let along = |wanted| {
            let runs =
                |axis: &usize| coordinate(dataset, variable, *axis).and_then(direction) == Some(wanted);
            (0..dimensions.len()).find(runs)
        };
        let by_places = || {
            let [first, second] = &places(dataset, variable, Direction::East)?.dimensions[..] else {
                return None;
            };
            let (first, second) = (variable.axis(&first.name)?, variable.axis(&second.name)?);
            Some((first.min(second), first.max(second)))
        };
        let found = along(Direction::North).zip(along(Direction::East)).or_else(by_places);
        let found =
            found.filter(|&(y, x)| variable.is_numeric() && y != x && time != Some(y) && time != Some(x));
        let (y, x) = found.ok_or("it has neither x and y axes nor longitudes and latitudes")?;
        let is_extra =
            |axis: &usize| ![time, Some(y), Some(x)].contains(&Some(*axis)) && dimensions[*axis].len != 1;
        if let Some(extra) = (0..dimensions.len()).find(is_extra).map(|axis| &dimensions[axis]) {
            return Err(format!("it has {} fields along `{}`, which is not a time", extra.len, extra.name));
        }
        let layout = Layout { time, y, x };
        let (rows, columns) = layout.shape(variable);
        GRID_CELLS.check_shape([rows, columns]).map_err(|cause| cause.to_string())?;
        if rows < 2 || columns < 2 {
            return Err(format!("{rows} by {columns} cells do not tell how large a cell is"));
        }
        Ok(layout)
    }

    /// Rows and columns.
    pub fn shape(&self, variable: &Variable) -> (usize, usize) {
        (variable.dimensions[self.y].len, variable.dimensions[self.x].len)
    }
}

/// The horizontal coordinate along one axis of `variable`: the one named like the dimension, or any other.
pub(super) fn coordinate<'a>(dataset: &'a Dataset, variable: &Variable, axis: usize) -> Option<&'a Variable> {
    let dimension = &variable.dimensions[axis];
    let fits =
        |one: &&Variable| one.dimensions == std::slice::from_ref(dimension) && direction(one).is_some();
    dataset.variable(&dimension.name).filter(fits).or_else(|| dataset.variables().iter().find(fits))
}

/// The longitudes or latitudes of all cells of `variable`.
pub(super) fn places<'a>(
    dataset: &'a Dataset,
    variable: &Variable,
    wanted: Direction,
) -> Option<&'a Variable> {
    let fits = |one: &&Variable| {
        let shared = one.dimensions.iter().all(|dimension| variable.dimensions.contains(dimension));
        one.dimensions.len() == 2 && shared && degrees(one) == Some(wanted)
    };
    let named = variable.attributes.text("coordinates").unwrap_or_default().split_whitespace();
    named.filter_map(|name| dataset.variable(name)).chain(dataset.variables()).find(fits)
}

/// East for a longitude, north for a latitude.
pub(super) fn degrees(variable: &Variable) -> Option<Direction> {
    labels(variable).find_map(|label| match label.as_str() {
        "lon" | "lons" | "long" | "longitude" | "longitudes" | "degrees_east" | "degree_east" => {
            Some(Direction::East)
        }
        "lat" | "lats" | "latitude" | "latitudes" | "degrees_north" | "degree_north" => {
            Some(Direction::North)
        }
        _ => None,
    })
}

fn direction(variable: &Variable) -> Option<Direction> {
    let projected = labels(variable).find_map(|label| match label.as_str() {
        "x" | "xc" | "easting" | "projection_x_coordinate" | "grid_longitude" => Some(Direction::East),
        "y" | "yc" | "northing" | "projection_y_coordinate" | "grid_latitude" => Some(Direction::North),
        _ => None,
    });
    projected.or_else(|| degrees(variable))
}

/// All that can tell what a coordinate is, the most reliable first.
fn labels(variable: &Variable) -> impl Iterator<Item = String> {
    let attributes =
        ["standard_name", "axis", "units"].into_iter().filter_map(|key| variable.attributes.text(key));
    attributes.chain([variable.name.as_str()]).map(str::to_lowercase)
}
