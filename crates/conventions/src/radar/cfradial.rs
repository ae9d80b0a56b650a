//! CfRadial: sweeps in NetCDF. In version 1 the rays of all sweeps follow one another along `time`. In version 2
//! each sweep has a group, whose variables a dataset names like `sweep_0/DBZH`.
//!
//! Its one fill value stands for gates without an echo and for gates not measured. Nearly all are the first.
//! What xradar converts from ODIM tells them apart by `_Undetect`.

use std::ops::Range;

use isohyet_core::{Site, Sweep, Time};
use ndarray::{Array2, Ix2, s};

use super::catalogue::{Catalogue, Header, Identity};
use super::moments::{Moment, Moments, Quantity};
use super::polar;
use super::volume::{Outline, Volume};
use crate::cf::{Dataset, Variable};
use crate::limits::GRID_CELLS;
use crate::{Error, InFile, Result, units};

/// Whether `dataset` is laid out as CfRadial.
pub fn recognises(dataset: &Dataset) -> bool {
    !prefixes(dataset).is_empty()
}

/// The radar and the sweeps of a volume.
pub fn header(dataset: &Dataset, catalogue: &mut Catalogue) -> Result<Header> {
    let (groups, mut sweeps) = (Group::all(dataset)?, Vec::new());
    for (index, (group, turn)) in turns(&groups).enumerate() {
        let (gates, quantities) = ((group.first_gate, group.gate_length, group.gates), group.quantities());
        let Turn { time, elevation, first_ray, .. } = *turn;
        sweeps.push(Outline { index, time, elevation, gates, first_ray, quantities });
    }
    let moments = || groups.iter().flat_map(|group| &group.moments);
    let is_known = |quantity: &Quantity| Moment::Reflectivity.rank(quantity).is_some();
    let is_in_dbz = |units: &str| units.eq_ignore_ascii_case("dbz");
    if catalogue.options.variable.is_none()
        && !sweeps.iter().flat_map(|sweep| &sweep.quantities).any(is_known)
        && moments().any(|moment| moment.attributes.text("units").is_some_and(is_in_dbz))
    {
        return Err(Error::ambiguous(
            dataset.path(),
            "no variable is named like reflectivity",
            "radar.variable",
        ));
    }
    if moments().all(|moment| undetect(moment).is_none()) {
        catalogue.assume("gates that CfRadial leaves empty are taken as no echo");
    }
    let first = groups.first().ok_or(polar::NO_SWEEP).reading(dataset.path())?;
    let nominal = groups.iter().fold(first.start, |start, group| start.min(group.start));
    let mut names =
        ["site_name", "instrument_name"].into_iter().filter_map(|key| dataset.attributes().text(key));
    let identity = Identity::of_place(nominal, names.find(|&name| name != "None"));
    Volume { site: first.site, identity, sweeps }.header(dataset.path(), catalogue)
}

/// The sweeps with these `indices`, with the variable `reflectivity` as their reflectivity.
pub fn read(dataset: &Dataset, reflectivity: &str, indices: &[usize]) -> Result<Vec<Sweep>> {
    let groups = Group::all(dataset)?;
    let sweep = |&index: &usize| {
        let (group, turn) = turns(&groups).nth(index).ok_or(polar::CHANGED).reading(dataset.path())?;
        let read =
            |position: usize, no_echo| group.moment(group.moments[position], turn.rays.clone(), no_echo);
        let Moments { dbzh, phidp, rhohv, quality } = Moments::read(&group.quantities(), reflectivity, read)?;
        let beam_width = ["radar_beam_width_v", "radar_parameters/radar_beam_width_v"];
        Ok(Sweep {
            site: group.site,
            time: turn.time,
            elevation: turn.elevation,
            azimuths: group.azimuths[turn.rays.clone()]
                .iter()
                .map(|azimuth| azimuth.rem_euclid(360.0))
                .collect(),
            first_gate: group.first_gate,
            gate_length: group.gate_length,
            frequency: group.scope.first("frequency").and_then(polar::frequency),
            beam_width: beam_width.iter().find_map(|name| polar::beam_width(group.scope.first(name)?)),
            dbzh,
            phidp,
            rhohv,
            quality,
        })
    };
    indices.iter().map(sweep).collect()
}

/// What the names of variables begin with in each group that holds rays: nothing in version 1.
fn prefixes(dataset: &Dataset) -> Vec<&str> {
    let has = |prefix: &str, name: &str| dataset.variable(&format!("{prefix}{name}")).is_some();
    if ["sweep_start_ray_index", "azimuth", "range"].iter().all(|name| has("", name)) {
        return vec![""];
    }
    let groups = dataset.variables().iter().filter_map(|variable| variable.name.strip_suffix("azimuth"));
    groups.filter(|prefix| prefix.ends_with('/') && has(prefix, "range")).collect()
}

fn turns<'a>(groups: &'a [Group<'a>]) -> impl Iterator<Item = (&'a Group<'a>, &'a Turn)> {
    groups.iter().flat_map(|group| group.turns.iter().map(move |turn| (group, turn)))
}

/// The value that stands for no echo, if `moment` has one besides its fill value.
fn undetect(moment: &Variable) -> Option<f32> {
    let number = |name| moment.attributes.number(name);
    let stored = number("_Undetect").filter(|&stored| Some(stored) != number("_FillValue"))?;
    Some((stored * number("scale_factor").unwrap_or(1.0) + number("add_offset").unwrap_or(0.0)) as f32)
}

/// The variables of one group.
#[derive(Clone, Copy)]
struct Scope<'a> {
    dataset: &'a Dataset,
    prefix: &'a str,
}

impl<'a> Scope<'a> {
    fn find(self, name: &str) -> Option<&'a Variable> {
        self.dataset.variable(&format!("{}{name}", self.prefix))
    }

    fn variable(self, name: &str) -> Result<&'a Variable> {
        self.find(name).ok_or_else(|| {
            Error::unreadable(self.dataset.path(), format!("no variable `{}{name}`", self.prefix))
        })
    }

    fn numbers(self, name: &str) -> Result<Vec<f64>> {
        Ok(self.dataset.read_f64(self.variable(name)?)?.into_iter().collect())
    }

    /// The first number of a variable in this group, or else in the root.
    fn first(self, name: &str) -> Option<f64> {
        let numbers = self.numbers(name).or_else(|_| Scope { prefix: "", ..self }.numbers(name));
        numbers.ok()?.into_iter().find(|number| number.is_finite())
    }
}

/// A sweep at constant elevation.
struct Turn {
    elevation: f64,
    rays: Range<usize>,
    /// The time of its earliest ray, and which of its rays that is.
    time: Time,
    first_ray: usize,
}

/// Rays that share their gates: all of a file in version 1, and one sweep in version 2.
struct Group<'a> {
    scope: Scope<'a>,
    site: Site,
    /// The time of its earliest ray.
    start: Time,
    azimuths: Vec<f64>,
    first_gate: f64,
    gate_length: f64,
    gates: usize,
    turns: Vec<Turn>,
    moments: Vec<&'a Variable>,
    /// Where each ray lies in a moment, if rays differ in length and so are stored end to end.
    ragged: Option<Vec<Range<usize>>>,
}

impl<'a> Group<'a> {
    fn all(dataset: &'a Dataset) -> Result<Vec<Group<'a>>> {
        prefixes(dataset).into_iter().map(|prefix| Group::read(Scope { dataset, prefix })).collect()
    }

    fn read(scope: Scope<'a>) -> Result<Group<'a>> {
        let (dataset, path, azimuths) = (scope.dataset, scope.dataset.path(), scope.numbers("azimuth")?);
        let [lon, lat, altitude] = ["longitude", "latitude", "altitude"].map(|name| scope.first(name));
        let clock = scope.variable("time")?;
        let times = Vec::from_iter(dataset.stamps(clock)?.into_iter().map(|stamp| Some(stamp?.time)));
        let start = *times.iter().flatten().min().ok_or_else(|| dataset.fault(clock, "no ray has a time"))?;
        let (first_gate, gate_length, gates) = gates(scope)?;
        GRID_CELLS.check_shape([azimuths.len(), gates]).reading(path)?;
        let ragged = match scope.find("ray_start_index").and(scope.find("ray_n_gates")) {
            None => None,
            Some(_) => {
                let rays = scope.numbers("ray_start_index")?.into_iter().zip(scope.numbers("ray_n_gates")?);
                let ray = |(start, len): (f64, f64)| {
                    start as usize..(start as usize).saturating_add(gates.min(len as usize))
                };
                Some(rays.map(ray).collect::<Vec<_>>()).filter(|rays| rays.len() == azimuths.len())
            }
        };
        let turn = |(elevation, rays): (f64, Range<usize>)| {
            let timed = rays.clone().filter_map(|ray| Some(((*times.get(ray)?)?, ray - rays.start)));
            let (time, first_ray) = timed.min().unwrap_or((start, 0));
            Turn { elevation, rays, time, first_ray }
        };
        let is_moment = |variable: &&Variable| {
            let has_gates = match &variable.dimensions[..] {
                [rays, own] => (rays.len, own.len) == (azimuths.len(), gates),
                [points] => ragged.is_some() && points.name == "n_points",
                _ => false,
            };
            // `z` is the height of each gate, which xradar can add, and no reflectivity.
            has_gates
                && variable.is_numeric()
                && variable.name.strip_prefix(scope.prefix).is_some_and(|name| name != "z")
        };
        Ok(Group {
            scope,
            site: polar::site(lon, lat, altitude).reading(path)?,
            start,
            turns: level_sweeps(scope, azimuths.len())?.into_iter().map(turn).collect(),
            moments: dataset.variables().iter().filter(is_moment).collect(),
            azimuths,
            first_gate,
            gate_length,
            gates,
            ragged,
        })
    }

    fn quantities(&self) -> Vec<Quantity> {
        let quantity = |moment: &&Variable| Quantity {
            name: moment.name[self.scope.prefix.len()..].to_owned(),
            standard_name: moment.attributes.text("standard_name").map(str::to_owned),
        };
        self.moments.iter().map(quantity).collect()
    }

    /// The values of some `rays`, with `no_echo` in the gates that have none.
    fn moment(&self, moment: &Variable, rays: Range<usize>, no_echo: f32) -> Result<Array2<f32>> {
        let (mut values, undetect) =
            (self.values(self.scope.dataset, moment, rays.clone())?, undetect(moment));
        let is_empty = |value: f32| undetect.map_or(value.is_nan(), |undetect| value == undetect);
        for (mut ray, gates) in values.rows_mut().into_iter().zip(self.gates_of(rays)) {
            ray.slice_mut(s![..gates]).mapv_inplace(|value| if is_empty(value) { no_echo } else { value });
        }
        Ok(values)
    }

    /// How many gates each of `rays` has.
    fn gates_of(&self, rays: Range<usize>) -> impl Iterator<Item = usize> {
        rays.map(|ray| self.ragged.as_ref().map_or(self.gates, |stored| stored[ray].len()))
    }

    fn values(&self, dataset: &Dataset, moment: &Variable, rays: Range<usize>) -> Result<Array2<f32>> {
        let Some(stored) = self.ragged.as_ref().filter(|_| moment.dimensions.len() == 1) else {
            let values = dataset.read(moment, &[rays, 0..self.gates])?;
            return values.into_dimensionality::<Ix2>().reading(dataset.path());
        };
        let stored = &stored[rays];
        let all =
            stored.iter().fold(stored[0].clone(), |all, ray| all.start.min(ray.start)..all.end.max(ray.end));
        let points = dataset.read(moment, std::slice::from_ref(&all))?;
        Ok(Array2::from_shape_fn((stored.len(), self.gates), |(ray, gate)| {
            if gate < stored[ray].len() { points[stored[ray].start - all.start + gate] } else { f32::NAN }
        }))
    }
}

/// The first gate's centre and a gate's length in metres, and the number of gates. They are taken from the
/// coordinate itself, because tools that thin a file leave its attributes as they were.
fn gates(scope: Scope) -> Result<(f64, f64, usize)> {
    let (dataset, coordinate, ranges) = (scope.dataset, scope.variable("range")?, scope.numbers("range")?);
    let [first, .., last] = ranges[..] else { return Err(dataset.fault(coordinate, "fewer than two gates")) };
    let length = (last - first) / (ranges.len() - 1) as f64;
    if !ranges
        .iter()
        .zip(0..)
        .all(|(range, gate)| (range - first - f64::from(gate) * length).abs() <= length / 2.0)
    {
        return Err(dataset.fault(coordinate, "the gates are not evenly spaced"));
    }
    let metres = coordinate.attributes.text("units").and_then(units::metres).unwrap_or(1.0);
    Ok((first * metres, length * metres, ranges.len()))
}

/// The elevation and the rays of each sweep at constant elevation.
fn level_sweeps(scope: Scope, rays: usize) -> Result<Vec<(f64, Range<usize>)>> {
    let modes = scope.find("sweep_mode").map(|modes| scope.dataset.read_text(modes)).transpose()?;
    let modes: Vec<String> = modes.into_iter().flatten().collect();
    let is_level = |sweep: usize| {
        modes
            .get(sweep)
            .is_none_or(|mode| !["rhi", "elevation", "pointing"].iter().any(|word| mode.contains(word)))
    };
    let all: Vec<(f64, Range<usize>)> = if scope.prefix.is_empty() {
        let (starts, ends) = (scope.numbers("sweep_start_ray_index")?, scope.numbers("sweep_end_ray_index")?);
        // The last index, too, outlives thinning.
        let ranges =
            starts.into_iter().zip(ends).map(|(start, end)| start as usize..((end + 1.0) as usize).min(rays));
        scope.numbers("fixed_angle")?.into_iter().zip(ranges).collect()
    } else {
        let fixed = scope.numbers("sweep_fixed_angle").or_else(|_| scope.numbers("fixed_angle"));
        let angles = fixed.or_else(|_| scope.numbers("elevation"))?;
        Vec::from_iter(angles.get(angles.len() / 2).map(|&elevation| (elevation, 0..rays)))
    };
    let level = all.into_iter().enumerate().filter(|(sweep, (_, rays))| is_level(*sweep) && !rays.is_empty());
    Ok(level.map(|(_, sweep)| sweep).collect())
}
