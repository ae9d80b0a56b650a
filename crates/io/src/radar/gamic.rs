//! The HDF5 files of GAMIC signal processors: groups `scanN`, each with datasets `moment_M`.
//!
//! Moments are unsigned integers. Zero is no echo, and 1 to the largest span the stated dynamic range.

use hdf5::types::{IntSize, TypeDescriptor};
use hdf5::{Dataset, File, Group, H5Type};
use isohyet_conventions::Fallible;
use isohyet_conventions::radar::moments::{Moments, Quantity};
use isohyet_conventions::radar::volume::{Outline, Volume};
use isohyet_conventions::radar::{Catalogue, Header, Identity, polar};
use isohyet_core::{Site, Sweep, Time};
use ndarray::Array2;

use super::hdf::{self, Attributes};
use super::{Format, RadarFile};
use crate::{InFile, Result};

pub(super) struct Gamic;

impl Format for Gamic {
    fn name(&self) -> &'static str {
        "GAMIC HDF5"
    }

    fn recognises(&self, start: &[u8], file: &mut RadarFile) -> Result<bool> {
        Ok(start.starts_with(hdf::SIGNATURE) && file.hdf()?.link_exists("scan0"))
    }

    fn header(&self, file: &mut RadarFile, catalogue: &mut Catalogue) -> Result<Header> {
        volume(file.hdf()?).reading(file.path)?.header(file.path, catalogue)
    }

    fn sweeps(&self, file: &mut RadarFile, variable: &str, indices: &[usize]) -> Result<Vec<Sweep>> {
        read(file.hdf()?, variable, indices).reading(file.path)
    }
}

/// The members of a row of `ray_header` that are needed. HDF5 picks them out by name.
#[derive(Clone, Copy, H5Type)]
#[repr(C)]
struct Ray {
    azimuth_start: f64,
    azimuth_stop: f64,
}

struct Scan {
    group: Group,
    how: Attributes,
    elevation: f64,
    moments: Vec<(String, Dataset)>,
}

impl Scan {
    /// The scans at constant elevation.
    fn all(file: &File) -> Fallible<Vec<Scan>> {
        let mut scans = Vec::new();
        for name in hdf::numbered(file, "scan")? {
            let group = file.group(&name)?;
            let how = Attributes::inherited("how", &[&group, file]);
            let is_rhi = Attributes::inherited("what", &[&group]).text("scan_type").as_deref() == Some("RHI");
            let Some(elevation) = how.number("elevation").filter(|_| !is_rhi) else { continue };
            let moment = |name: &String| {
                let dataset = group.dataset(name)?;
                Ok((Attributes::of(&dataset).text("moment").unwrap_or_default(), dataset))
            };
            let moments = hdf::numbered(&group, "moment_")?.iter().map(moment).collect::<Fallible<_>>()?;
            scans.push(Scan { group, how, elevation, moments });
        }
        Ok(scans)
    }

    fn quantities(&self) -> Vec<Quantity> {
        self.moments.iter().map(|(name, _)| Quantity::named(name)).collect()
    }

    /// The centre of the first gate and the length of a gate, in metres.
    fn gates(&self) -> Fallible<(f64, f64)> {
        let length = self.how.required("range_step")? * self.how.number("range_samples").unwrap_or(1.0);
        Ok((self.how.number("range_start").unwrap_or(0.0) + length / 2.0, length))
    }

    fn time(&self) -> Fallible<Time> {
        let missing = || format!("{}/how: `timestamp` is missing", self.group.name());
        Ok(self.how.text("timestamp").ok_or_else(missing)?.parse()?)
    }

    fn azimuths(&self, rays: usize) -> Fallible<Vec<f64>> {
        let fault = || format!("{}/ray_header does not describe {rays} rays", self.group.name());
        let header = self.group.dataset("ray_header").ok().filter(|header| header.shape() == [rays]);
        let header = header.ok_or_else(fault)?;
        hdf::check_chunks(&header)?;
        // The library leaves a member that the file lacks as it finds it.
        let mut read = vec![Ray { azimuth_start: f64::NAN, azimuth_stop: f64::NAN }; rays];
        header.read_into_raw(&mut read).map_err(|_| fault())?;
        Ok(read.iter().map(|ray| polar::between(ray.azimuth_start, ray.azimuth_stop)).collect())
    }
}

fn volume(file: &File) -> Fallible<Volume> {
    let mut sweeps = Vec::new();
    for (index, scan) in Scan::all(file)?.iter().enumerate() {
        let Some((_, moment)) = scan.moments.first() else { continue };
        let ((first_gate, gate_length), (_, gates)) = (scan.gates()?, hdf::shape(moment)?);
        let (time, elevation, quantities) = (scan.time()?, scan.elevation, scan.quantities());
        sweeps.push(Outline {
            index,
            time,
            elevation,
            gates: (first_gate, gate_length, gates),
            first_ray: 0,
            quantities,
        });
    }
    let lowest = sweeps.iter().min_by(|a, b| a.elevation.total_cmp(&b.elevation)).ok_or(polar::NO_SWEEP)?;
    let place = Attributes::inherited("how", &[file]).text("site_name");
    Ok(Volume { site: site(file)?, identity: Identity::of_place(lowest.time, place.as_deref()), sweeps })
}

fn read(file: &File, variable: &str, indices: &[usize]) -> Fallible<Vec<Sweep>> {
    let scans = Scan::all(file)?;
    let sweep = |&index: &usize| {
        let scan = scans.get(index).ok_or(polar::CHANGED)?;
        let read = |position: usize, no_echo| unpack(&scan.moments[position].1, no_echo);
        let Moments { dbzh, phidp, rhohv, quality } = Moments::read(&scan.quantities(), variable, read)?;
        let (first_gate, gate_length) = scan.gates()?;
        Ok(Sweep {
            site: site(file)?,
            time: scan.time()?,
            elevation: scan.elevation,
            azimuths: scan.azimuths(dbzh.nrows())?,
            first_gate,
            gate_length,
            frequency: scan.how.number("radar_wave_length").and_then(polar::frequency_of_wavelength),
            beam_width: scan.how.number("elevation_beam").and_then(polar::beam_width),
            dbzh,
            phidp,
            rhohv,
            quality,
        })
    };
    indices.iter().map(sweep).collect()
}

fn site(file: &File) -> Fallible<Site> {
    let place = Attributes::inherited("where", &[file]);
    Ok(polar::site(place.number("lon"), place.number("lat"), place.number("height"))?)
}

fn unpack(moment: &Dataset, no_echo: f32) -> Fallible<Array2<f32>> {
    let largest = match moment.dtype()?.to_descriptor()? {
        TypeDescriptor::Unsigned(IntSize::U1) => f64::from(u8::MAX),
        TypeDescriptor::Unsigned(IntSize::U2) => f64::from(u16::MAX),
        TypeDescriptor::Float(_) => {
            return Ok(hdf::read(moment)?.mapv_into(|value| if value.is_nan() { no_echo } else { value }));
        }
        other => return Err(format!("{}: moments of type {other} are unknown", moment.name()).into()),
    };
    let attributes = Attributes::of(moment);
    let least = attributes.required("dyn_range_min")?;
    let gain = (attributes.required("dyn_range_max")? - least) / (largest - 1.0);
    let physical =
        |stored| if stored == 0.0 { no_echo } else { (least + f64::from(stored - 1.0) * gain) as f32 };
    Ok(hdf::read(moment)?.mapv_into(physical))
}
