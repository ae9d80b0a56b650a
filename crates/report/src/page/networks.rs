//! The bias that was learned of each network, over a whole run.

use std::collections::BTreeMap;

use isohyet_pipeline::step::StepRecord;
use serde_json::{Value, json};

/// By the name of a network.
#[derive(Default)]
pub(super) struct NetworkTotals(BTreeMap<String, Totals>);

#[derive(Default)]
struct Totals {
    most_sensors: Option<usize>,
    /// The mean rain of the maps, and the same before the network's factor was applied.
    mapped: f64,
    as_measured: f64,
}

impl NetworkTotals {
    pub fn add(&mut self, step: &StepRecord) {
        let rain = f64::from(step.mean.unwrap_or_default().0);
        let on_the_ground =
            step.networks.iter().map(|network| (&*network.name, Some(network.sensors), network.factor));
        let radar = step.map.radar_factor.filter(|_| step.radar).map(|factor| ("radar", None, factor));
        for (name, sensors, factor) in
            on_the_ground.chain(radar).filter(|(_, sensors, _)| *sensors != Some(0))
        {
            let totals = self.0.entry(name.to_owned()).or_default();
            totals.most_sensors = totals.most_sensors.max(sensors);
            totals.mapped += rain;
            totals.as_measured += rain / f64::from(factor);
        }
    }

    /// Each network with its most sensors in a step, and the share by which it read high.
    pub fn describe(&self) -> Vec<Value> {
        let describe = |(name, totals): (&String, &Totals)| {
            let bias = (totals.mapped > 0.0).then(|| totals.as_measured / totals.mapped - 1.0);
            json!({"name": name, "sensors": totals.most_sensors, "bias": bias})
        };
        self.0.iter().map(describe).collect()
    }
}
