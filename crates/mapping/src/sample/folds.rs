//! Choosing the sensors of a step to leave out.
//!
//! A trial is a cluster of sensors, so that one factorisation predicts each of its inner members from
//! the others. Trials are drawn where it rains, and their number is bounded, so learning costs the same
//! on any network.

use std::collections::BTreeMap;

use super::Sample;
use crate::network::Network;
use crate::radar_filter::Window;
use crate::scale::Scale;

/// Clusters that a pool of steps is given in all.
pub const TRIALS: usize = 140;
const MEMBERS: usize = 28;
/// The members nearest the centre, which have neighbours all around.
const INNER: usize = 13;
/// With fewer there is nothing to learn.
const FEWEST_MEMBERS: usize = 3;
/// Neighbours that tell how much it rains around a sensor.
const AROUND: usize = 5;

#[derive(Clone, Debug, Default)]
pub struct Trials {
    pub clusters: Vec<Cluster>,
    /// The radar around the members of the clusters that have it.
    pub windows: BTreeMap<usize, Box<Window>>,
}

#[derive(Clone, Debug)]
pub struct Cluster {
    pub members: Vec<usize>,
    /// Positions among the members. No sensor is left out twice in a step.
    pub left_out: Vec<usize>,
    /// Whether every member has radar.
    pub paired: bool,
}

impl Trials {
    /// At most `count` clusters. `window` is None where the radar plays no part.
    pub fn draw(
        network: &Network,
        sample: &Sample,
        count: usize,
        scale: Scale,
        window: Option<&dyn Fn(usize) -> Box<Window>>,
    ) -> Trials {
        let differences = sample.differences(1.0);
        let (all, pairs) = (network.present(&sample.ground), network.present(&differences));
        let rain = |sensor: usize| {
            sample.ground[sensor].max(if window.is_some() { sample.radar[sensor] } else { 0.0 })
        };
        // A sensor's own value has no say, or the trials would favour sensors that read too high.
        let chance = |sensor: usize| {
            let mut around = 0.0;
            all.visit_around(sensor, AROUND, |near| around += rain(near.sensor) / AROUND as f32);
            if around >= scale.wet { f64::from(around.sqrt()) } else { 0.0 }
        };
        let chances: Vec<(usize, f64)> = all.sensors().map(|sensor| (sensor, chance(sensor))).collect();
        let interval = chances.iter().map(|&(_, chance)| chance).sum::<f64>() / count as f64;
        let (mut trials, mut taken, mut due) =
            (Trials::default(), vec![false; sample.ground.len()], interval / 2.0);
        for (centre, chance) in chances {
            due -= chance;
            if due >= 0.0 || chance == 0.0 || taken[centre] || trials.clusters.len() == count {
                continue;
            }
            due += interval;
            let window = window.filter(|_| pairs.has(centre));
            let others = if window.is_some() { &pairs } else { &all }.around(centre, MEMBERS - 1);
            let mut members = vec![centre];
            for near in &others {
                // The other direction of a link would predict it all but exactly, as no cell can be.
                let is_twin =
                    |&member: &usize| network.sensors[member].is_beside(&network.sensors[near.sensor]);
                if !members.iter().any(is_twin) {
                    members.push(near.sensor);
                }
            }
            if members.len() < FEWEST_MEMBERS {
                continue;
            }
            let inner = if others.len() + 1 < MEMBERS { members.len() } else { INNER.min(members.len()) };
            let left_out =
                (0..inner).filter(|&at| !std::mem::replace(&mut taken[members[at]], true)).collect();
            if let Some(window) = window {
                for &member in &members {
                    trials.windows.entry(member).or_insert_with(|| window(member));
                }
            }
            trials.clusters.push(Cluster { members, left_out, paired: window.is_some() });
        }
        trials
    }
}
