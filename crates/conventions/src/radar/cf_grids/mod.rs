//! Grids of reflectivity, rain rate or rain amount in a dataset, by the CF conventions or near them.

mod geometry;
mod grid_mapping;
mod layout;

use std::path::Path;

use ndarray::{Array2, Axis};
use rayon::prelude::*;

use self::layout::Layout;
use super::catalogue::{Catalogue, Content, Header};
use super::{Coding, StoredField, name_time};
use crate::cf::{Dataset, Variable};
use crate::units::RainUnit;
use crate::{Error, InFile, Result};

/// Cells that are read in one piece and then split into fields: 32 MB.
const CELLS_AT_ONCE: usize = 8 << 20;
/// The attributes that hold gain and offset.
const SCALING: [&str; 2] = ["scale_factor", "add_offset"];

/// The variable, the unit, the times and the grid of the fields in `dataset`.
pub fn header(dataset: &Dataset, catalogue: &mut Catalogue) -> Result<Header> {
    let (variable, layout) = choose(dataset, catalogue)?;
    let unit = match (catalogue.options.units, stated_unit(variable), implied_unit(variable)) {
        (Some(unit), ..) | (None, Some(unit), _) => unit,
        (None, None, Some(unit)) => {
            catalogue.assume(format!("`{}` is in {unit}, going by its name", variable.name));
            unit
        }
        (None, None, None) => {
            let stated = variable
                .attributes
                .text("units")
                .map_or("no".into(), |text| format!("the unknown `{text}` as"));
            let cause =
                format!("variable `{}` has {stated} units, and could be in mm, mm/h or dBZ", variable.name);
            return Err(Error::ambiguous(dataset.path(), cause, "radar.units"));
        }
    };
    let stamps = match dataset.time_of(variable) {
        Some(time) => dataset.stamps(time)?,
        None => {
            let name = dataset.path().file_name().unwrap_or_default().to_string_lossy();
            vec![name_time::find(&name, catalogue.options.time_format.as_deref())]
        }
    };
    if stamps.iter().all(Option::is_none) {
        return Err(dataset.fault(variable, "no field has a time"));
    }
    let radar = geometry::grid(dataset, variable, &layout, unit, catalogue)?;
    let [gain, offset] = SCALING.map(|name| variable.attributes.number(name));
    let configured = Some(catalogue.options.coding).filter(|coding| *coding != Coding::default());
    let coding = configured.map(|coding| coding.or(Coding { gain, offset, ..Coding::default() }));
    Ok(Header { coding, ..Header::new(variable.name.clone(), radar, Content::Grids { unit, stamps }) })
}

/// The variable that the configuration names, or else the only one that can be meant.
fn choose<'a>(dataset: &'a Dataset, catalogue: &Catalogue) -> Result<(&'a Variable, Layout)> {
    let with_layout = |variable| Some((variable, Layout::of(dataset, variable).ok()?));
    let is_data = |variable: &&Variable| layout::degrees(variable).is_none();
    let mut grids: Vec<_> = dataset.variables().iter().filter(is_data).filter_map(with_layout).collect();
    let names = grids.iter().map(|(grid, _)| format!("`{}`", grid.name)).collect::<Vec<_>>().join(", ");
    if let Some(name) = &catalogue.options.variable {
        let cause = || format!("no variable `{name}`; the grids in the file are: {names}");
        let variable = dataset.variable(name).ok_or_else(|| Error::unreadable(dataset.path(), cause()))?;
        return Ok((
            variable,
            Layout::of(dataset, variable).map_err(|cause| dataset.fault(variable, cause))?,
        ));
    }
    if grids.is_empty() {
        return Err(Error::unreadable(dataset.path(), "no variable is a grid with coordinates"));
    }
    if grids.len() > 1 {
        // Error bands and quality fields share the unit of the variable that points to them.
        let ancillary =
            dataset.variables().iter().filter_map(|one| one.attributes.text("ancillary_variables"));
        let ancillary: Vec<&str> = ancillary.flat_map(str::split_whitespace).collect();
        let is_rain = |grid: &Variable| stated_unit(grid).or(implied_unit(grid)).is_some();
        grids.retain(|(grid, _)| is_rain(grid) && !ancillary.contains(&grid.name.as_str()));
        let [(only, _)] = &grids[..] else {
            let cause = format!("any of {names} could be meant");
            return Err(Error::ambiguous(dataset.path(), cause, "radar.variable"));
        };
        catalogue.assume(format!("of {names}, `{}` is read", only.name));
    }
    Ok(grids.swap_remove(0))
}

fn stated_unit(variable: &Variable) -> Option<RainUnit> {
    let text = ["units", "unit"].iter().find_map(|key| variable.attributes.text(key))?;
    // Metres are the unit of heights far more often than of rain.
    let is_rain = variable.attributes.text("standard_name").is_some_and(|name| name.contains("amount"));
    text.parse().ok().filter(|_| is_rain || !matches!(text, "m" | "km" | "meters" | "metres"))
}

fn implied_unit(variable: &Variable) -> Option<RainUnit> {
    // A unit that is stated and not understood is no licence to guess; only `kg` is a known slip for kg m-2.
    if variable.attributes.text("units").is_some_and(|units| units != "kg") {
        return None;
    }
    let by_name = |name: &str| match name.to_lowercase().as_str() {
        "dbz" | "dbzh" | "equivalent_reflectivity_factor" => Some(RainUnit::Dbz),
        "rainfall_amount" | "precipitation_amount" => Some(RainUnit::MM),
        _ => None,
    };
    variable.attributes.text("standard_name").and_then(by_name).or_else(|| by_name(&variable.name))
}

/// The fields with these sorted `indices` in time, of what opening `path` gave.
pub fn read(
    dataset: Result<Dataset>,
    path: &Path,
    Header { variable: name, coding, .. }: &Header,
    indices: &[usize],
) -> Vec<Result<StoredField>> {
    let failed = |error: Error, count: usize| {
        let cause = if let Error::Unreadable { cause, .. } = error { cause } else { error.to_string() };
        (0..count).map(|_| Err(Error::unreadable(path, &cause))).collect::<Vec<_>>()
    };
    let all = || {
        let dataset = dataset?;
        let variable = dataset.variable(name).ok_or(format!("no variable `{name}`")).reading(path)?;
        // With a coding in the header, the counts are wanted as they are stored.
        let mut variable = variable.clone();
        let is_scaling = |key: &str| SCALING.iter().any(|name| name.eq_ignore_ascii_case(key));
        variable.attributes.0.retain(|(key, _)| coding.is_none() || !is_scaling(key));
        let variable = &variable;
        let layout = Layout::of(&dataset, variable).map_err(|cause| dataset.fault(variable, cause))?;
        // Runs end where chunks do, so that none is inflated twice and a damaged one spoils only its own.
        let depth = layout.time.zip(variable.chunk.as_deref()).map_or(1, |(axis, chunk)| chunk[axis].max(1));
        let (rows, columns) = layout.shape(variable);
        let runs = indices.chunk_by(|a, b| a + 1 == *b && a / depth == b / depth);
        let mut fields = Vec::new();
        for run in runs.flat_map(|run| run.chunks((CELLS_AT_ONCE / (rows * columns)).max(1))) {
            match read_run(&dataset, variable, &layout, run) {
                Ok(read) => fields.extend(read.into_iter().map(|field| Ok(field.into()))),
                Err(error) => fields.extend(failed(error, run.len())),
            }
        }
        Ok(fields)
    };
    all().unwrap_or_else(|error| failed(error, indices.len()))
}

fn read_run(
    dataset: &Dataset,
    variable: &Variable,
    layout: &Layout,
    run: &[usize],
) -> Result<Vec<Array2<f32>>> {
    let mut ranges: Vec<_> = variable.shape().into_iter().map(|len| 0..len).collect();
    if let Some(axis) = layout.time {
        ranges[axis] = run[0]..run[0] + run.len();
    }
    let others = (0..ranges.len()).filter(|axis| ![layout.y, layout.x].contains(axis));
    let order: Vec<usize> = others.chain([layout.y, layout.x]).collect();
    let block = dataset.read(variable, &ranges)?.permuted_axes(order);
    let block = if block.is_standard_layout() { block } else { block.as_standard_layout().into_owned() };
    let (rows, columns) = layout.shape(variable);
    if run.len() == 1 {
        return Ok(vec![block.into_shape_with_order((rows, columns)).reading(dataset.path())?]);
    }
    let block = block.into_shape_with_order((run.len(), rows, columns)).reading(dataset.path())?;
    Ok(block.axis_iter(Axis(0)).into_par_iter().map(|field| field.to_owned()).collect())
}
