//! Dealing sensors into groups to withhold.

use std::collections::BTreeMap;

use isohyet_core::Grid;
use isohyet_mapping::{Sensor, SensorKind};

use super::Scheme;
use crate::{Error, Result};

/// Sensors whose centres round to the same multiple of this many metres go together: the link from B to A would
/// give away the one from A to B (tuned by judgement).
const SITE: f64 = 50.0;

/// The groups, and a phrase that describes them. Sites are dealt in turn from south to north, so every
/// group is spread over the whole network and no seed is needed.
pub fn deal(
    sensors: &[Sensor],
    grid: &Grid,
    scheme: &Scheme,
    kind: Option<SensorKind>,
) -> Result<(Vec<Vec<usize>>, String)> {
    let on_grid =
        || sensors.iter().enumerate().filter(|(_, sensor)| grid.cell(sensor.path.along(0.5)).is_some());
    let has_gauges = on_grid().any(|(_, sensor)| sensor.kind == SensorKind::Gauge);
    let kind = kind.unwrap_or(if has_gauges { SensorKind::Gauge } else { SensorKind::Link });
    let mut sites: BTreeMap<[i64; 2], Vec<usize>> = BTreeMap::new();
    for (number, sensor) in on_grid().filter(|(_, sensor)| sensor.kind == kind) {
        let centre = sensor.path.along(0.5);
        sites
            .entry([centre.y, centre.x].map(|metres| (metres / SITE).round() as i64))
            .or_default()
            .push(number);
    }
    let noun = if kind == SensorKind::Gauge { "gauges" } else { "links" };
    if sites.is_empty() {
        return Err(Error::Refused(format!(
            "there are no {noun} on the grid to withhold; name other gauges with --gauges"
        )));
    }
    let wanted = if let Scheme::Folds(count) = scheme { (*count).max(1) } else { usize::MAX };
    let mut folds = vec![Vec::new(); wanted.min(sites.len())];
    let (count, withheld) = (folds.len(), sites.values().map(Vec::len).sum::<usize>());
    let how =
        if count == sites.len() { "one site at a time".to_owned() } else { format!("in {count} folds") };
    sites.into_values().enumerate().for_each(|(turn, site)| folds[turn % count].extend(site));
    Ok((folds, format!("{withheld} {noun}, withheld {how}")))
}

#[cfg(test)]
mod tests {
    use isohyet_core::Point;

    use super::*;

    #[test]
    fn both_directions_of_a_link_go_together_and_gauges_come_first() {
        let grid = Grid { west: 0.0, north: 9e3, resolution: 1e3, columns: 9, rows: 9 };
        let [a, b, c, off] = [1e3, 3e3, 8e3, 2e4].map(|x| Point { x, y: x });
        let sensors = [
            Sensor::link(a, b),
            Sensor::link(b, c),
            Sensor::link(b, a),
            Sensor::gauge(c),
            Sensor::gauge(off),
        ];
        let folds = |kind| deal(&sensors, &grid, &Scheme::LeaveOneOut, kind).unwrap().0;
        assert_eq!(folds(Some(SensorKind::Link)), [vec![0, 2], vec![1]]);
        assert_eq!(folds(None), [vec![3]]);
    }
}
