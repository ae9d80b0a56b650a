//! CfRadial 1: NetCDF in which the rays of all sweeps follow one another along `time`.
//!
//! Its one fill value stands for gates without an echo and for gates not measured. Nearly all are the first.

use std::ops::Range;

use isohyet_core::{NO_ECHO, Site, Sweep, Time};
use ndarray::{Array2, Ix2, s};

use super::catalogue::{Catalogue, Content, Header};
use super::polar;
use crate::cf::{Dataset, Variable};
use crate::limits::GRID_CELLS;
use crate::{Error, InFile, Result, units};

/// The usual names of a moment, the best first, and then its standard name.
type Names = (&'static [&'static str], &'static str);

const REFLECTIVITY: Names = (
    &["DBZH", "DBZ", "reflectivity", "reflectivity_horizontal", "DBZHC", "REF", "ZH", "TH", "total_power"],
    "equivalent_reflectivity_factor",
);
const PHASE: Names = (
    &["PHIDP", "differential_phase", "uncorrected_differential_phase", "UPHIDP", "dp_phase_shift"],
    "differential_phase_hv",
);
const CORRELATION: Names = (
    &["RHOHV", "cross_correlation_ratio", "uncorrected_cross_correlation_ratio", "URHOHV", "copol_coeff"],
    "cross_correlation_ratio_hv",
);

/// Whether `dataset` is laid out as CfRadial.
pub fn recognises(dataset: &Dataset) -> bool {
    ["sweep_start_ray_index", "azimuth", "range"].iter().all(|name| dataset.variable(name).is_some())
}

/// The radar and the time of a volume.
pub fn header(dataset: &Dataset, catalogue: &mut Catalogue) -> Result<Header> {
    let reflectivity = match &catalogue.options.variable {
        Some(name) => variable(dataset, name)?,
        None => moment(dataset, REFLECTIVITY).ok_or_else(|| {
            Error::ambiguous(dataset.path(), "no variable is named like reflectivity", "radar.variable")
        })?,
    };
    let volume = Volume::read(dataset)?;
    let range = polar::range(volume.first_gate, volume.gate_length, volume.gates).reading(dataset.path())?;
    catalogue.assume("gates that CfRadial leaves empty are taken as no echo");
    let content = Content::Sweeps { time: volume.time, lowest: volume.sweeps[0].0 };
    Ok(Header { variable: reflectivity.name.clone(), radar: catalogue.radar(volume.site, range), content })
}

/// The lowest sweeps, with the variable `reflectivity` as their reflectivity.
pub fn read(dataset: &Dataset, reflectivity: &str) -> Result<Vec<Sweep>> {
    let (volume, reflectivity) = (Volume::read(dataset)?, variable(dataset, reflectivity)?);
    let sweep = |(elevation, rays): &(f64, Range<usize>)| {
        let values = |moment| volume.values(dataset, moment, rays.clone());
        let mut dbzh = values(reflectivity)?;
        for (mut ray, gates) in dbzh.rows_mut().into_iter().zip(volume.gates_of(rays.clone())) {
            ray.slice_mut(s![..gates]).mapv_inplace(|dbz| if dbz.is_nan() { NO_ECHO } else { dbz });
        }
        Ok(Sweep {
            site: volume.site,
            time: volume.time,
            elevation: *elevation,
            azimuths: volume.azimuths[rays.clone()].iter().map(|azimuth| azimuth.rem_euclid(360.0)).collect(),
            first_gate: volume.first_gate,
            gate_length: volume.gate_length,
            frequency: first(dataset, "frequency").and_then(polar::frequency),
            beam_width: first(dataset, "radar_beam_width_v").and_then(polar::beam_width),
            dbzh,
            phidp: moment(dataset, PHASE).map(values).transpose()?,
            rhohv: moment(dataset, CORRELATION).map(values).transpose()?,
            quality: None,
        })
    };
    volume.sweeps.iter().map(sweep).collect()
}

/// All of a file but its moments.
struct Volume {
    site: Site,
    time: Time,
    azimuths: Vec<f64>,
    first_gate: f64,
    gate_length: f64,
    gates: usize,
    /// Elevation and rays of the lowest sweeps; at least one.
    sweeps: Vec<(f64, Range<usize>)>,
    /// Where each ray lies in a moment, if rays differ in length and so are stored end to end.
    ragged: Option<Vec<Range<usize>>>,
}

impl Volume {
    fn read(dataset: &Dataset) -> Result<Volume> {
        let (path, azimuths) = (dataset.path(), numbers(dataset, "azimuth")?);
        let [lon, lat, altitude] = ["longitude", "latitude", "altitude"].map(|name| first(dataset, name));
        let times = variable(dataset, "time")?;
        let time = dataset.stamps(times)?.into_iter().flatten().map(|stamp| stamp.time).min();
        let (first_gate, gate_length, gates) = gates(dataset)?;
        GRID_CELLS.check_shape([azimuths.len(), gates]).reading(path)?;
        let ragged = match dataset.variable("ray_start_index").and(dataset.variable("ray_n_gates")) {
            None => None,
            Some(_) => {
                let rays =
                    numbers(dataset, "ray_start_index")?.into_iter().zip(numbers(dataset, "ray_n_gates")?);
                let ray = |(start, len): (f64, f64)| {
                    start as usize..(start as usize).saturating_add(gates.min(len as usize))
                };
                Some(rays.map(ray).collect::<Vec<_>>()).filter(|rays| rays.len() == azimuths.len())
            }
        };
        Ok(Volume {
            site: polar::site(lon, lat, altitude).reading(path)?,
            time: time.ok_or_else(|| dataset.fault(times, "no ray has a time"))?,
            sweeps: sweeps(dataset, azimuths.len())?,
            azimuths,
            first_gate,
            gate_length,
            gates,
            ragged,
        })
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
fn gates(dataset: &Dataset) -> Result<(f64, f64, usize)> {
    let (coordinate, ranges) = (variable(dataset, "range")?, numbers(dataset, "range")?);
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

fn sweeps(dataset: &Dataset, rays: usize) -> Result<Vec<(f64, Range<usize>)>> {
    let modes = dataset.variable("sweep_mode").map(|modes| dataset.read_text(modes)).transpose()?;
    let modes: Vec<String> = modes.into_iter().flatten().collect();
    let is_level = |sweep: usize| {
        modes
            .get(sweep)
            .is_none_or(|mode| !["rhi", "elevation", "pointing"].iter().any(|word| mode.contains(word)))
    };
    let (starts, ends) =
        (numbers(dataset, "sweep_start_ray_index")?, numbers(dataset, "sweep_end_ray_index")?);
    // The last index, too, outlives thinning.
    let ranges =
        starts.into_iter().zip(ends).map(|(start, end)| start as usize..((end + 1.0) as usize).min(rays));
    let all = numbers(dataset, "fixed_angle")?.into_iter().zip(ranges).enumerate();
    let level = all.filter(|(sweep, (_, rays))| is_level(*sweep) && !rays.is_empty()).map(|(_, sweep)| sweep);
    let lowest = polar::lowest(level.collect(), |&(elevation, _)| elevation);
    if lowest.is_empty() { Err(Error::unreadable(dataset.path(), polar::NO_SWEEP)) } else { Ok(lowest) }
}

fn moment(dataset: &Dataset, (names, standard_name): Names) -> Option<&Variable> {
    let is_standard = |one: &&Variable| one.attributes.text("standard_name") == Some(standard_name);
    dataset.find(names).or_else(|| dataset.variables().iter().find(is_standard))
}

fn variable<'a>(dataset: &'a Dataset, name: &str) -> Result<&'a Variable> {
    dataset.variable(name).ok_or_else(|| Error::unreadable(dataset.path(), format!("no variable `{name}`")))
}

fn numbers(dataset: &Dataset, name: &str) -> Result<Vec<f64>> {
    Ok(dataset.read_f64(variable(dataset, name)?)?.into_iter().collect())
}

fn first(dataset: &Dataset, name: &str) -> Option<f64> {
    numbers(dataset, name).ok()?.into_iter().find(|number| number.is_finite())
}
