//! Reading ODIM scans and volumes.

use hdf5::File;
use isohyet_conventions::Fallible;
use isohyet_conventions::radar::{Catalogue, Content, Header, polar};
use isohyet_core::{NO_ECHO, Site, Sweep};

use super::{Moment, REFLECTIVITY, nominal_time};
use crate::radar::hdf::{self, Attributes};

/// `rstart` was in km before version 2.4 and is in metres since. No first gate is this many km away.
const FARTHEST_START_KM: f64 = 20.0;

/// A dataset that holds a sweep of reflectivity.
struct Scan<'a> {
    elevation: f64,
    reflectivity: &'a Moment,
    moments: &'a [Moment],
}

/// The lowest sweeps that have `quantity`; at least one.
fn scans<'a>(datasets: &'a [Vec<Moment>], quantity: &str) -> Fallible<Vec<Scan<'a>>> {
    let scan = |moments: &'a Vec<Moment>| {
        let reflectivity = Moment::find(moments, &[quantity])?;
        Some(Scan { elevation: reflectivity.attributes("where").number("elangle")?, reflectivity, moments })
    };
    let scans = polar::lowest(datasets.iter().filter_map(scan).collect(), |scan| scan.elevation);
    if scans.is_empty() { Err(polar::NO_SWEEP.into()) } else { Ok(scans) }
}

pub(super) fn header(file: &File, catalogue: &mut Catalogue) -> Fallible<Header> {
    let datasets = Moment::all(file)?;
    let names = catalogue.options.variable.as_deref().map_or(REFLECTIVITY.to_vec(), |name| vec![name]);
    let held = |name: &&&str| datasets.iter().any(|moments| Moment::find(moments, &[name]).is_some());
    let variable =
        names.iter().find(held).ok_or_else(|| Moment::lacking(datasets.iter().flatten(), &names))?;
    let scans = scans(&datasets, variable)?;
    let mut range = 0.0;
    for Scan { reflectivity, .. } in &scans {
        let (first_gate, gate_length) = gates(file, reflectivity)?;
        range = polar::range(first_gate, gate_length, hdf::shape(&reflectivity.data()?)?.1)?.max(range);
    }
    let Scan { elevation: lowest, reflectivity, .. } = scans[0];
    reflectivity.note_shared_code(catalogue);
    let content = Content::Sweeps { time: nominal_time(reflectivity)?, lowest };
    Ok(Header { variable: variable.to_string(), radar: catalogue.radar(site(reflectivity)?, range), content })
}

pub(super) fn read(file: &File, quantity: &str) -> Fallible<Vec<Sweep>> {
    let sweep = |Scan { elevation, reflectivity, moments }| {
        let dbzh = reflectivity.read(NO_ECHO)?;
        let other = |names| Moment::find(moments, names).map(|moment| moment.read(f32::NAN)).transpose();
        let (how, (first_gate, gate_length)) = (reflectivity.attributes("how"), gates(file, reflectivity)?);
        let frequency = how.number("frequency").and_then(polar::frequency);
        Ok(Sweep {
            site: site(reflectivity)?,
            time: nominal_time(reflectivity)?,
            elevation,
            azimuths: azimuths(reflectivity, dbzh.nrows()),
            first_gate,
            gate_length,
            frequency: frequency.or_else(|| polar::frequency_of_wavelength(how.number("wavelength")?)),
            beam_width: ["beamwV", "beamwidth", "beamwH"]
                .iter()
                .find_map(|name| polar::beam_width(how.number(name)?)),
            dbzh,
            phidp: other(&["PHIDP", "UPHIDP"])?,
            rhohv: other(&["RHOHV", "URHOHV"])?,
            quality: None,
        })
    };
    scans(&Moment::all(file)?, quantity)?.into_iter().map(sweep).collect()
}

fn site(moment: &Moment) -> Fallible<Site> {
    let place = moment.attributes("where");
    Ok(polar::site(place.number("lon"), place.number("lat"), place.number("height"))?)
}

/// The centre of the first gate and the length of a gate, in metres.
fn gates(file: &File, moment: &Moment) -> Fallible<(f64, f64)> {
    let place = moment.attributes("where");
    let (start, length) = (place.number("rstart").unwrap_or(0.0), place.required("rscale")?);
    let recent =
        Attributes::of(file).text("Conventions").is_some_and(|version| version.as_str() >= "ODIM_H5/V2_4");
    let start = if recent || start > FARTHEST_START_KM { start } else { 1000.0 * start };
    Ok((start + length / 2.0, length))
}

/// The measured azimuths, or else rays of equal width from north. `a1gate` only says which came first in time.
fn azimuths(moment: &Moment, rays: usize) -> Vec<f64> {
    let (how, place) = (moment.attributes("how"), moment.attributes("where"));
    let measured = |name| how.numbers(name).filter(|angles| angles.len() == rays);
    match (measured("startazA"), measured("stopazA")) {
        (Some(starts), Some(stops)) => {
            starts.into_iter().zip(stops).map(|(a, b)| polar::between(a, b)).collect()
        }
        (Some(starts), None) => {
            let width = polar::ray_spacing(&starts);
            starts.into_iter().map(|start| polar::between(start, start + width)).collect()
        }
        _ => {
            let sector = place.number("startaz").zip(place.number("stopaz"));
            let sector = sector.map(|(start, stop)| (start, (stop - start).rem_euclid(360.0)));
            // Full turns are also given a start and a stop, a ray or less apart.
            let sector = sector.filter(|&(_, width)| (2.0..358.0).contains(&width));
            let (start, width) = sector.unwrap_or((how.number("astart").unwrap_or(0.0), 360.0));
            (0..rays)
                .map(|ray| (start + (ray as f64 + 0.5) * width / rays as f64).rem_euclid(360.0))
                .collect()
        }
    }
}
