//! Writing sweeps and composites as ODIM_H5 2.2.

use std::path::Path;

use hdf5::{File, Group};
use isohyet_conventions::Fallible;
use isohyet_conventions::frames::Lineage;
use isohyet_conventions::projection::{Crs, Projection};
use isohyet_conventions::radar::{Identity, polar};
use isohyet_core::{Depth, Field, Grid, NO_ECHO, Span, Sweep, Time};
use ndarray::{Array2, Axis};

use super::composite::degrees_of;
use super::image::{self, numbers, texts};
use crate::proj::Proj;
use crate::{InFile, Result, atomic};

/// How a moment is packed into 16 bits. Gains are powers of two, so that input in half decibels stays exact.
struct Packing {
    quantity: &'static str,
    gain: f64,
    offset: f64,
}

const DBZH: Packing = Packing { quantity: "DBZH", gain: 1.0 / 128.0, offset: -128.0 };
const PIA: Packing = Packing { quantity: "PIA", gain: 1.0 / 128.0, offset: -1.0 };
const PHIDP: Packing = Packing { quantity: "PHIDP", gain: 1.0 / 64.0, offset: -256.0 };
const RHOHV: Packing = Packing { quantity: "RHOHV", gain: 1.0 / 4096.0, offset: -1.0 };
const QIND: Packing = Packing { quantity: "QIND", gain: 1.0 / 4096.0, offset: -1.0 };
const UNDETECT: u16 = 0;
const NODATA: u16 = u16::MAX;
/// Marks a missing cell of a composite, as in OPERA's own.
const NO_RAIN_DATA: f32 = -9_999_000.0;

/// Writes a sweep with all its moments, and the path-integrated attenuation in dB if given.
pub fn write_sweep(path: &Path, sweep: &Sweep, pia: Option<&Array2<f32>>) -> Result<()> {
    let lineage = Lineage { identity: Identity { nominal: sweep.time, source: None }, first_ray: 0 };
    write_corrected_sweep(path, sweep, pia, &lineage)
}

/// The same, under the nominal time and the name of the radar that the sweep came with.
pub fn write_corrected_sweep(
    path: &Path,
    sweep: &Sweep,
    pia: Option<&Array2<f32>>,
    lineage: &Lineage,
) -> Result<()> {
    atomic::write(path, sweep_image(sweep, pia, lineage).writing(path)?)
}

/// Writes the rain of `span` as a composite of `ACRR`, in single precision.
pub fn write_composite(path: &Path, depth: &Field<Depth>, span: Span, grid: &Grid, crs: &Crs) -> Result<()> {
    atomic::write(path, composite_image(depth, span, grid, crs).writing(path)?)
}

/// The rays clockwise from north, as readers assume that ignore `startazA`. A ray that is centred on north comes
/// first, also if the antenna was a little short of it.
fn from_north(azimuths: &[f64], half_width: f64) -> Vec<usize> {
    let angle = |ray: &usize| (azimuths[*ray] + half_width / 2.0).rem_euclid(360.0);
    let mut rays = Vec::from_iter(0..azimuths.len());
    rays.sort_by(|a, b| angle(a).total_cmp(&angle(b)));
    rays
}

fn sweep_image(sweep: &Sweep, pia: Option<&Array2<f32>>, lineage: &Lineage) -> Fallible<Vec<u8>> {
    polar::check(sweep)?;
    let (file, dataset) = begin("SCAN", &lineage.identity, Span::new(sweep.time, sweep.time))?;
    let half_width = polar::ray_spacing(&sweep.azimuths).abs().min(90.0) / 2.0;
    let order = from_north(&sweep.azimuths, half_width);
    let first_ray = order.iter().position(|&ray| ray == lineage.first_ray).unwrap_or(0);
    let (place, (rays, gates)) = (sweep.site.place, sweep.dbzh.dim());
    numbers(
        &*file.create_group("where")?,
        &[("lon", place.lon), ("lat", place.lat), ("height", sweep.site.altitude)],
    )?;
    let how = file.group("how")?;
    numbers(&how, sweep.frequency.map(|frequency| ("wavelength", polar::wavelength(frequency))).as_slice())?;
    numbers(&how, sweep.beam_width.map(|width| ("beamwidth", width)).as_slice())?;

    let geometry = dataset.create_group("where")?;
    let start_km = (sweep.first_gate - sweep.gate_length / 2.0) / 1000.0;
    numbers(&geometry, &[("elangle", sweep.elevation), ("rscale", sweep.gate_length), ("rstart", start_km)])?;
    numbers(&geometry, &[("nrays", rays as i64), ("nbins", gates as i64), ("a1gate", first_ray as i64)])?;
    let how = dataset.create_group("how")?;
    for (name, shift) in [("startazA", -half_width), ("stopazA", half_width)] {
        let angles: Vec<f64> =
            order.iter().map(|&ray| (sweep.azimuths[ray] + shift).rem_euclid(360.0)).collect();
        how.new_attr_builder().with_data(&angles).create(name)?;
    }

    let moments = [
        (DBZH, Some(&sweep.dbzh)),
        (PIA, pia),
        (PHIDP, sweep.phidp.as_ref()),
        (RHOHV, sweep.rhohv.as_ref()),
        (QIND, sweep.quality.as_ref()),
    ];
    let present = moments.into_iter().filter_map(|(packing, values)| Some((packing, values?)));
    for (number, (packing, values)) in (1..).zip(present) {
        let values = values.select(Axis(0), &order);
        let bytes: Vec<u8> = values.iter().flat_map(|&value| packing.pack(value).to_ne_bytes()).collect();
        let group = dataset.create_group(&format!("data{number}"))?;
        image::data::<u16>(&group, values.dim(), &bytes)?;
        packing.describe(&group, NODATA.into())?;
    }
    image::into_bytes(file)
}

fn composite_image(depth: &Field<Depth>, span: Span, grid: &Grid, crs: &Crs) -> Fallible<Vec<u8>> {
    let (file, dataset) = begin("COMP", &Identity { nominal: span.end, source: None }, span)?;
    let geometry = file.create_group("where")?;
    texts(&geometry, &[("projdef", &Proj.proj_string(crs)?)])?;
    numbers(&geometry, &[("xsize", grid.columns as i64), ("ysize", grid.rows as i64)])?;
    numbers(&geometry, &[("xscale", grid.resolution), ("yscale", grid.resolution)])?;
    let [west, south, east, north] = grid.bounds();
    let corners = Proj.transform(
        crs,
        &degrees_of(crs)?,
        vec![[west, south], [west, north], [east, north], [east, south]],
    )?;
    for (name, [lon, lat]) in ["LL", "UL", "UR", "LR"].into_iter().zip(corners) {
        numbers(&geometry, &[(&format!("{name}_lon"), lon), (&format!("{name}_lat"), lat)])?;
    }

    let stored = |&value: &f32| if value.is_nan() { NO_RAIN_DATA } else { value }.to_ne_bytes();
    let bytes: Vec<u8> = depth.cells().iter().flat_map(stored).collect();
    let group = dataset.create_group("data1")?;
    image::data::<f32>(&group, grid.shape(), &bytes)?;
    // pysteps reads `undetect` as the offset, and wants all of these in one group.
    Packing { quantity: "ACRR", gain: 1.0, offset: 0.0 }.describe(&group, NO_RAIN_DATA.into())?;
    image::into_bytes(file)
}

/// A file with what every object has, and its one dataset.
fn begin(object: &str, identity: &Identity, span: Span) -> Fallible<(File, Group)> {
    let file = image::create()?;
    let stamp = |what: &Group, prefix: &str, time: Time| {
        texts(what, &[(&format!("{prefix}date"), &time.format("%Y%m%d"))])?;
        texts(what, &[(&format!("{prefix}time"), &time.format("%H%M%S"))])
    };
    texts(&file, &[("Conventions", "ODIM_H5/V2_2")])?;
    let what = file.create_group("what")?;
    texts(
        &what,
        &[
            ("object", object),
            ("version", "H5rad 2.2"),
            ("source", identity.source.as_deref().unwrap_or("CMT:isohyet")),
        ],
    )?;
    stamp(&what, "", identity.nominal)?;
    texts(
        &*file.create_group("how")?,
        &[("software", "isohyet"), ("sw_version", env!("CARGO_PKG_VERSION"))],
    )?;
    let dataset = file.create_group("dataset1")?;
    let what = dataset.create_group("what")?;
    texts(&what, &[("product", object)])?;
    stamp(&what, "start", span.start)?;
    stamp(&what, "end", span.end)?;
    Ok((file, dataset))
}

impl Packing {
    fn pack(&self, value: f32) -> u16 {
        match value {
            NO_ECHO => UNDETECT,
            _ if value.is_nan() => NODATA,
            _ => {
                (((f64::from(value) - self.offset) / self.gain + 0.5) as u16).clamp(UNDETECT + 1, NODATA - 1)
            }
        }
    }

    fn describe(&self, group: &Group, nodata: f64) -> Fallible<()> {
        let what = group.create_group("what")?;
        texts(&what, &[("quantity", self.quantity)])?;
        numbers(
            &what,
            &[
                ("gain", self.gain),
                ("offset", self.offset),
                ("nodata", nodata),
                ("undetect", UNDETECT.into()),
            ],
        )
    }
}
