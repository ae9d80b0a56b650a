//! What the prepared days hold of one step.

use std::iter;

use isohyet_conventions::gauges::LongRecord;
use isohyet_core::{Depth, Duration, Span};
use isohyet_mapping::Observation;
use isohyet_mapping::stations::{Fault, Stations};

use super::gauges::GaugeDay;
use super::{Ground, NetworkDay, days};
use crate::links::LinkValue;

impl Ground {
    /// What the links measured in a prepared `step`, and what all sensors did.
    pub fn observe(&self, step: Span) -> (Vec<LinkValue>, Vec<Option<Observation>>) {
        let parts: Vec<_> = days(step)
            .map(|day| &self.days[&day.start])
            .map(|day| (&day.networks, day.steps.range(step).start))
            .collect();
        let (mut links, mut ground, (first, index)) = (Vec::new(), Vec::new(), parts[0]);
        for (number, network) in self.networks.iter().enumerate() {
            match &first[number] {
                NetworkDay::Links(_) => {
                    let missing = || vec![LinkValue::default(); network.links().len()];
                    let part = |(day, index): &(&Vec<NetworkDay>, usize)| {
                        day[number]
                            .as_links()
                            .and_then(|day| day.values.get(*index))
                            .cloned()
                            .unwrap_or_else(missing)
                    };
                    let joined = |before, after| {
                        iter::zip(before, after).map(|(a, b)| across_midnight(a, b)).collect()
                    };
                    let values: Vec<LinkValue> = parts.iter().map(part).reduce(joined).unwrap_or_default();
                    assert_eq!(values.len(), network.links().len(), "the step was forgotten");
                    let observation = |(depth, error)| Observation { depth, error: Some(error) };
                    ground.extend(values.iter().map(|value| value.rain.map(observation)));
                    links.extend(values);
                }
                NetworkDay::Gauges(gauges) => ground.extend(gauges.observe(index)),
            }
        }
        (links, ground)
    }

    /// What is left of the `ground` of a step without the sensors that are withheld.
    pub fn taking_part(&self, ground: Vec<Option<Observation>>) -> Vec<Option<Observation>> {
        let ground = ground.into_iter().zip(self.withheld.iter().flatten());
        ground.map(|(observation, withheld)| observation.filter(|_| !withheld)).collect()
    }

    /// The day of a network of gauges that holds a prepared `step`, and the number of the step in it.
    fn gauge_day(&self, network: usize, step: Span) -> Option<(&GaugeDay, usize)> {
        let day = &self.days[&step.start.floor(Duration::DAY)];
        Some((day.networks[network].as_gauges()?, day.steps.range(step).start))
    }

    /// The records of a gauge that overlap a prepared `step` and are longer than it.
    pub fn long_records(&self, network: usize, gauge: usize, step: Span) -> impl Iterator<Item = LongRecord> {
        self.gauge_day(network, step).into_iter().flat_map(move |(day, _)| day.long_records(gauge, step))
    }

    /// What the day of a prepared `step` shows of the stations of a network, if it is of untrusted gauges.
    pub fn stations(&self, network: usize, step: Span) -> Option<&Stations> {
        self.gauge_day(network, step)?.0.stations.as_ref()
    }

    /// The stations that are faulty in a prepared `step`, numbered through the networks in turn.
    pub fn faults(&self, step: Span) -> Vec<(usize, Fault)> {
        let (mut faults, mut first) = (Vec::new(), 0);
        for (network, sensors) in self.withheld.iter().enumerate() {
            if let Some((day, index)) = self.gauge_day(network, step) {
                faults.extend(day.faults(index).map(|(gauge, fault)| (first + gauge, fault)));
            }
            first += sensors.len();
        }
        faults
    }
}

/// The two parts of a step as one. Their errors add, since most of a link's error persists.
pub fn across_midnight(before: LinkValue, after: LinkValue) -> LinkValue {
    let add = |(a, b): ((Depth, Depth), (Depth, Depth))| (Depth(a.0.0 + b.0.0), Depth(a.1.0 + b.1.0));
    LinkValue { rain: before.rain.zip(after.rain).map(add), flags: before.flags | after.flags }
}
