//! The links and gauges of all networks, placed in the projection of the grid.

use isohyet_conventions::projection::{Crs, Projection};
use isohyet_core::{NoteKind, Notes, Path, Point};
use isohyet_mapping::{Sensor, SensorKind};

use crate::Result;
use crate::inputs::{Inputs, Sensors};

/// A link or a gauge of any network.
pub struct GroundSensor {
    /// What notes and records call it, like `link 17`.
    pub name: String,
    /// Its path in the projection of the grid.
    pub placed: Sensor,
    /// Whether the projection has no place for it, so that it never takes part.
    pub is_unplaced: bool,
}

/// The sensors of each network.
pub fn place(
    inputs: &Inputs,
    projection: &dyn Projection,
    crs: &Crs,
    notes: &Notes,
) -> Result<Vec<Vec<GroundSensor>>> {
    let (links, gauges) = inputs.with_distinct_ids();
    let mut links = links.into_iter().map(|link| (format!("link {}", link.id), link.sites));
    let mut gauges = gauges.into_iter().map(|gauge| (format!("gauge {}", gauge.id), [gauge.place; 2]));
    let mut placed = Vec::new();
    for (number, network) in inputs.networks.iter().enumerate() {
        let (kind, sensors): (_, Vec<_>) = match &network.sensors {
            Sensors::Links(stage) => (SensorKind::Link, links.by_ref().take(stage.links().len()).collect()),
            Sensors::Gauges(reader) => {
                (SensorKind::Gauge, gauges.by_ref().take(reader.gauges().len()).collect())
            }
        };
        let ends = projection.project(crs, &Vec::from_iter(sensors.iter().flat_map(|sensor| sensor.1)))?;
        let place = |((name, _), &[a, b]): ((String, _), &[Point; 2])| {
            let mut path = Path { a, b };
            let is_unplaced = !path.length().is_finite();
            if is_unplaced {
                notes.add(NoteKind::SetAside, &name, "it has no place in the projection of the grid");
                path = Path::at(Point { x: 0.0, y: 0.0 });
            }
            let placed = Sensor {
                path,
                kind,
                network: number,
                is_trusted: network.is_trusted,
                has_long_records: false,
            };
            GroundSensor { name, placed, is_unplaced }
        };
        placed.push(sensors.into_iter().zip(ends.as_chunks().0).map(place).collect());
    }
    Ok(placed)
}
