//! The links and gauges of the page, with why any were set aside.

use std::collections::BTreeMap;

use isohyet_conventions::projection::Projection;
use isohyet_core::{NoteKind, Point};
use isohyet_io::Proj;
use isohyet_pipeline::Result;
use serde::Serialize;

use super::Run;
use super::history::History;
use crate::quicklook::place_sensors;

#[derive(Serialize)]
pub(super) struct Sensor {
    /// As notes and records call it: `link 17`.
    name: String,
    detail: String,
    /// Column and row of one point or two. Empty for a sensor that has no place.
    ends: Vec<[f64; 2]>,
    /// Each reason, with the steps that it held for if it was the maps that left the sensor out.
    reasons: Vec<(String, Option<usize>)>,
}

/// Those that were set aside come first.
pub(super) fn list(run: &Run, history: &History) -> Result<Vec<Sensor>> {
    let mut reasons: BTreeMap<&str, Vec<(String, Option<usize>)>> = BTreeMap::new();
    for note in run.notes.iter().filter(|note| note.kind == NoteKind::SetAside) {
        reasons.entry(&note.subject).or_default().push((note.text.clone(), None));
    }
    for (name, counts) in &history.set_aside {
        reasons
            .entry(name)
            .or_default()
            .extend(counts.iter().map(|(reason, &steps)| (reason.clone(), Some(steps))));
    }

    let (paths, points) = place_sensors(&run.links, &run.gauges, &Proj.parse(&run.crs)?)?;
    let in_cells = |point: Point| {
        let metres = [point.x - run.grid.west, run.grid.north - point.y];
        metres.map(|metres| (100.0 * metres / run.grid.resolution).round() / 100.0)
    };
    let links = run.links.iter().zip(paths).map(|(link, path)| {
        let frequency = link.sublinks.first().map(|sublink| format!(", {:.1} GHz", sublink.frequency.0));
        let detail = format!("{:.2} km{}", link.length.0, frequency.unwrap_or_default());
        (format!("link {}", link.id), detail, vec![in_cells(path.a), in_cells(path.b)])
    });
    let gauges = run.gauges.iter().zip(points).map(|(gauge, point)| {
        let detail = format!("{:.4}° N, {:.4}° E", gauge.place.lat, gauge.place.lon);
        (format!("gauge {}", gauge.id), detail, vec![in_cells(point)])
    });
    let sensor = |(name, detail, ends): (String, _, Vec<[f64; 2]>)| {
        let ends = if ends.iter().flatten().all(|cells| cells.is_finite()) { ends } else { Vec::new() };
        Sensor { reasons: reasons.remove(name.as_str()).unwrap_or_default(), name, detail, ends }
    };
    let mut sensors: Vec<Sensor> = links.chain(gauges).map(sensor).collect();
    let refused = |(name, reasons): (&str, _)| Sensor {
        name: name.into(),
        detail: String::new(),
        ends: Vec::new(),
        reasons,
    };
    sensors.extend(reasons.into_iter().map(refused));
    sensors.sort_by_key(|sensor| sensor.reasons.is_empty());
    Ok(sensors)
}
