//! A radar sweep before and after its correction, seen from above.

use isohyet_conventions::radar::{RadarData, RadarGeometry, RadarOptions};
use isohyet_core::{Notes, Sweep};
use isohyet_io::Files;
use isohyet_pipeline::{Error, Result};
use ndarray::Array2;
use serde_json::{Value, json};

use super::history::Scan;
use super::picture::Picture;
use crate::quicklook::MISSING_LEVEL;

/// Pixels across a sweep.
const SIDE: usize = 480;
/// Directions in which the nearest ray is looked up.
const DIRECTIONS: usize = 3600;
/// In degrees. A direction this far from every ray was not scanned.
const WIDEST_HALF_RAY: f64 = 5.0;
/// In metres. Sites this near are the same radar.
const SAME_SITE: f64 = 200.0;

pub(super) fn draw(scan: &Scan) -> Result<Value> {
    let (corrected, attenuation) = (read(scan, "DBZH")?, read(scan, "PIA")?);
    let measured = &corrected.dbzh - &attenuation.dbzh;
    let (gates, range) = gates_of_pixels(&corrected);
    let picture = |values: &Array2<f32>| {
        let from_above = gates.map(|gate| gate.map_or(0.0, |gate| values[gate]));
        // A level is a whole decibel.
        Picture::new(&from_above, 1, |db| {
            if db.is_nan() { MISSING_LEVEL } else { (db as u8).min(MISSING_LEVEL - 1) }
        })
    };
    let record = &scan.record;
    Ok(json!({
        "time": record.time, "elevation": record.elevation, "method": record.method, "alpha": record.alpha,
        "links": record.links.len(), "largest": record.max_pia, "range": range,
        "before": picture(&measured), "after": picture(&corrected.dbzh), "attenuation": picture(&attenuation.dbzh),
    }))
}

/// The sweep of `scan` with `quantity` in place of its reflectivity.
fn read(scan: &Scan, quantity: &str) -> Result<Sweep> {
    let (notes, record) = (Notes::default(), &scan.record);
    let options = RadarOptions { variable: Some(quantity.into()), ..RadarOptions::default() };
    let files = Files::radars(&scan.files, &options, &notes)?;
    let is_site = |radar: &RadarGeometry| matches!(radar, RadarGeometry::Polar { site, .. } if site.place.distance(record.radar) < SAME_SITE);
    let frame = files
        .frames()
        .iter()
        .find(|frame| frame.span.start == record.time && is_site(&files.radars()[frame.radar]));
    let off = |sweep: &Sweep| (sweep.elevation - record.elevation).abs();
    let sweep = match frame.and_then(|frame| files.read(&[*frame], &notes).pop()?) {
        Some(RadarData::Volume(sweeps)) => sweeps.into_iter().min_by(|a, b| off(a).total_cmp(&off(b))),
        _ => None,
    };
    sweep.ok_or_else(|| {
        Error::Refused(format!("the corrected sweep of {} is missing or damaged", record.time))
    })
}

/// The ray and gate under each pixel, and the range in metres that the picture reaches.
fn gates_of_pixels(sweep: &Sweep) -> (Array2<Option<(usize, usize)>>, f64) {
    let nearest_ray = |direction: usize| {
        let azimuth = (direction as f64 + 0.5) * 360.0 / DIRECTIONS as f64;
        let off = |ray: usize| ((sweep.azimuths[ray] - azimuth + 180.0).rem_euclid(360.0) - 180.0).abs();
        (0..sweep.azimuths.len())
            .filter(|&ray| off(ray) < WIDEST_HALF_RAY)
            .min_by(|&a, &b| off(a).total_cmp(&off(b)))
    };
    let rays: Vec<Option<usize>> = (0..DIRECTIONS).map(nearest_ray).collect();
    let (start, gates) = (sweep.first_gate - sweep.gate_length / 2.0, sweep.dbzh.ncols() as f64);
    let range = start + gates * sweep.gate_length;
    let gate = |(row, column): (usize, usize)| {
        let [east, south] = [column, row].map(|pixel| ((2 * pixel + 1) as f64 / SIDE as f64 - 1.0) * range);
        let turn = east.atan2(-south).to_degrees().rem_euclid(360.0) / 360.0;
        let gate = (east.hypot(south) - start) / sweep.gate_length;
        rays[(turn * DIRECTIONS as f64) as usize % DIRECTIONS]
            .zip((0.0..gates).contains(&gate).then_some(gate as usize))
    };
    (Array2::from_shape_fn((SIDE, SIDE), gate), range)
}
