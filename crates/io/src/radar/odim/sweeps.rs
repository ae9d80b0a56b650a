//! Reading ODIM scans and volumes.

use std::path::Path;

use hdf5::File;
use isohyet_conventions::Fallible;
use isohyet_conventions::radar::moments::{Moments, Quantity};
use isohyet_conventions::radar::volume::{Outline, Volume};
use isohyet_conventions::radar::{Catalogue, Header, Identity, polar};
use isohyet_core::{Duration, Site, Sweep, Time};

use super::{Moment, nominal_time, quality, time};
use crate::radar::hdf::{self, Attributes};
use crate::{InFile, Result};

/// `rstart` was in km before version 2.4 and is in metres since. No first gate is this many km away.
const FARTHEST_START_KM: f64 = 20.0;
/// No sweep starts this far from the nominal time of its volume: twice the slowest usual cycle (tuned by judgement).
const FARTHEST_FROM_NOMINAL: Duration = Duration::from_minutes(30);

/// A dataset that holds a sweep. Its moments share their geometry, so the first speaks for all.
struct Scan<'a> {
    elevation: f64,
    first: &'a Moment,
    moments: &'a [Moment],
}

impl<'a> Scan<'a> {
    fn of(moments: &'a [Moment]) -> Option<Scan<'a>> {
        let first = moments.first()?;
        Some(Scan { elevation: first.attributes("where").number("elangle")?, first, moments })
    }

    fn quantities(&self) -> Vec<Quantity> {
        self.moments.iter().map(|moment| Quantity::named(&moment.quantity)).collect()
    }

    fn stated_start(&self) -> Option<Time> {
        time(&self.first.attributes("what"), "start")
    }

    /// When it began, or the nominal time if the file does not say or cannot be believed.
    fn start(&self) -> Fallible<Time> {
        let nominal = nominal_time(self.first)?;
        Ok(self
            .stated_start()
            .filter(|&start| (start - nominal).0.abs() <= FARTHEST_FROM_NOMINAL.0)
            .unwrap_or(nominal))
    }

    fn outline(&self, index: usize, file: &File) -> Fallible<Outline> {
        let ((first_gate, gate_length), (_, count)) =
            (gates(file, self.first)?, hdf::shape(&self.first.data()?)?);
        let first_ray = self.first.attributes("where").number("a1gate").unwrap_or(0.0) as usize;
        let (gates, quantities) = ((first_gate, gate_length, count), self.quantities());
        Ok(Outline { index, time: self.start()?, elevation: self.elevation, gates, first_ray, quantities })
    }
}

pub(super) fn header(path: &Path, file: &File, catalogue: &mut Catalogue) -> Result<Header> {
    let datasets = Moment::all(file).reading(path)?;
    let scans = Vec::from_iter(
        datasets.iter().enumerate().filter_map(|(index, moments)| Some((index, Scan::of(moments)?))),
    );
    let any = scans.first().ok_or(polar::NO_SWEEP).reading(path)?.1.first;
    let (site, mut sweeps) = (site(any).reading(path)?, Vec::new());
    let ceiling = polar::ceiling(scans.iter().map(|(_, scan)| scan.elevation));
    for (index, scan) in &scans {
        if scan.moments.iter().any(|moment| moment.attributes("how").flag("malfunc")) {
            catalogue.set_aside(
                site,
                format!("the sweeps in {} that report a malfunction (`how/malfunc`)", path.display()),
            );
            continue;
        }
        let outline = match scan.outline(*index, file) {
            // A fault in a sweep that is too high to be read does no harm.
            Err(_) if scan.elevation >= ceiling => continue,
            outline => outline.reading(path)?,
        };
        if scan.stated_start().is_some_and(|start| start != outline.time) {
            let text = format!(
                "sweeps start more than {FARTHEST_FROM_NOMINAL} from the nominal time, which is used instead"
            );
            catalogue.warn(path, text);
        }
        sweeps.push(outline);
    }
    if sweeps.is_empty() {
        return Ok(Header::passed_over("the radar reports a malfunction (`how/malfunc`) in every sweep"));
    }
    let source = Attributes::inherited("what", &[file]).text("source").filter(|source| !source.is_empty());
    let identity = Identity { nominal: nominal_time(any).reading(path)?, source };
    let header = Volume { site, identity, sweeps }.header(path, catalogue)?;
    datasets
        .iter()
        .flatten()
        .find(|moment| moment.is(&header.variable))
        .inspect(|moment| moment.note_shared_code(catalogue));
    Ok(header)
}

pub(super) fn read(file: &File, quantity: &str, indices: &[usize]) -> Fallible<Vec<Sweep>> {
    let datasets = Moment::all(file)?;
    let sweep = |&index: &usize| {
        let scan = datasets.get(index).and_then(|moments| Scan::of(moments)).ok_or(polar::CHANGED)?;
        let read = |position: usize, no_echo| scan.moments[position].read(no_echo);
        let Moments { dbzh, phidp, rhohv, quality } = Moments::read(&scan.quantities(), quantity, read)?;
        let main = scan.moments.iter().find(|moment| moment.is(quantity)).unwrap_or(scan.first);
        let (how, (first_gate, gate_length)) = (main.attributes("how"), gates(file, main)?);
        let frequency = how.number("frequency").and_then(polar::frequency);
        Ok(Sweep {
            site: site(main)?,
            time: scan.start()?,
            elevation: scan.elevation,
            azimuths: azimuths(main, dbzh.nrows()),
            first_gate,
            gate_length,
            frequency: frequency.or_else(|| polar::frequency_of_wavelength(how.number("wavelength")?)),
            beam_width: ["beamwV", "beamwidth", "beamwH"]
                .iter()
                .find_map(|name| polar::beam_width(how.number(name)?)),
            quality: if quality.is_some() { quality } else { quality::read(main, dbzh.dim())? },
            dbzh,
            phidp,
            rhohv,
        })
    };
    indices.iter().map(sweep).collect()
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
