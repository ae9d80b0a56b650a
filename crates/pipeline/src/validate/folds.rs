//! Dealing sensors into groups to withhold.

use std::collections::BTreeMap;

use isohyet_core::Grid;
use isohyet_mapping::{Sensor, SensorKind};

use super::Scheme;
use crate::inputs::Network;
use crate::{Error, Result};

/// Sensors whose centres round to the same multiple of this many metres go together: the link from B to A would
/// give away the one from A to B (tuned by judgement).
const SITE: f64 = 50.0;

fn is_on(grid: &Grid, sensor: &Sensor) -> bool {
    grid.cell(sensor.path.along(0.5)).is_some()
}

/// The numbers of the networks to withhold, and what to call their sensors. `asked` is a kind or the name of a network.
/// Without it they are the best on the grid: trusted gauges, else any gauges, else links.
pub fn choose(
    networks: &[Network],
    sensors: &[Sensor],
    grid: &Grid,
    asked: Option<&str>,
) -> Result<(Vec<usize>, String)> {
    let rank = |sensor: &Sensor| (sensor.kind == SensorKind::Gauge, sensor.is_trusted);
    let best = sensors.iter().filter(|sensor| is_on(grid, sensor)).map(rank).max();
    let is_chosen = |network: &Network| match asked {
        Some(asked) => network.label == asked || network.label.split('.').any(|part| part == asked),
        None => best == Some((network.as_gauges().is_some(), network.is_trusted)),
    };
    let chosen = Vec::from_iter((0..networks.len()).filter(|&number| is_chosen(&networks[number])));
    let labels =
        |numbers: &mut dyn Iterator<Item = usize>| Vec::from_iter(numbers.map(|at| &*networks[at].label));
    let noun = match (&chosen[..], asked) {
        ([], None) => "links",
        ([], Some(kind @ ("links" | "gauges"))) => kind,
        ([], Some(name)) => {
            let known = labels(&mut (0..networks.len())).join(", ");
            return Err(Error::Refused(format!("--withhold {name}: no such network; there are {known}")));
        }
        ([first, ..], _) if networks[*first].as_gauges().is_some() => "gauges",
        _ => "links",
    };
    let names = Vec::from_iter(
        labels(&mut chosen.iter().copied()).into_iter().filter_map(|label| Some(label.split_once('.')?.1)),
    );
    Ok((
        chosen,
        if names.is_empty() { noun.to_owned() } else { format!("{noun} of {}", names.join(" and ")) },
    ))
}

/// The groups of the `chosen` networks' sensors, and a phrase that describes them. Sites are dealt in turn from south to north, so every
/// group is spread over the whole network and no seed is needed.
pub fn deal(
    sensors: &[Sensor],
    grid: &Grid,
    scheme: &Scheme,
    chosen: &[usize],
    noun: &str,
) -> Result<(Vec<Vec<usize>>, String)> {
    let mut sites: BTreeMap<[i64; 2], Vec<usize>> = BTreeMap::new();
    for (number, sensor) in sensors
        .iter()
        .enumerate()
        .filter(|(_, sensor)| chosen.contains(&sensor.network) && is_on(grid, sensor))
    {
        let centre = sensor.path.along(0.5);
        sites
            .entry([centre.y, centre.x].map(|metres| (metres / SITE).round() as i64))
            .or_default()
            .push(number);
    }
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
    fn both_directions_of_a_link_go_together_and_sensors_off_the_grid_stay() {
        let grid = Grid { west: 0.0, north: 9e3, resolution: 1e3, columns: 9, rows: 9 };
        let [a, b, c, off] = [1e3, 3e3, 8e3, 2e4].map(|x| Point { x, y: x });
        let sensors = [
            Sensor::link(a, b),
            Sensor::link(b, c),
            Sensor::link(b, a),
            Sensor::gauge(c),
            Sensor::gauge(off),
        ];
        let folds =
            |sensor: Sensor| deal(&sensors, &grid, &Scheme::LeaveOneOut, &[sensor.network], "").unwrap().0;
        assert_eq!(folds(sensors[0]), [vec![0, 2], vec![1]]);
        assert_eq!(folds(sensors[3]), [vec![3]]);
    }
}
