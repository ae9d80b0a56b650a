//! Drawing the folds of the leave-one-out cross-validation from one step.
//!
//! A fold is a cluster of sensors, so that one factorisation predicts each of its inner members from the others.
//! Folds are drawn where it rains, and their number is bounded, so the fit costs the same on any network.

use std::collections::BTreeMap;

use super::Sample;
use crate::network::Network;
use crate::radar_filter::RadarStencil;
use crate::scale::DepthScale;

/// The most folds in a pool of steps (tuned by judgement).
pub const FOLDS: usize = 140;
/// The most sensors in a fold (tuned by judgement).
const MEMBERS: usize = 28;
/// The members nearest the centre, which have neighbours all around (tuned by judgement).
const INNER: usize = 13;
/// A smaller fold is dropped (tuned by judgement).
const FEWEST_MEMBERS: usize = 3;
/// Neighbours that tell how much it rains around a sensor (tuned by judgement).
const AROUND: usize = 5;

#[derive(Clone, Debug, Default)]
pub struct Folds {
    pub clusters: Vec<Cluster>,
    /// The radar around the members of the clusters that have it.
    pub stencils: BTreeMap<usize, Box<RadarStencil>>,
}

#[derive(Clone, Debug)]
pub struct Cluster {
    pub members: Vec<usize>,
    /// Positions among the members. No sensor is left out twice in a step.
    pub left_out: Vec<usize>,
    /// Whether every member has radar.
    pub paired: bool,
}

impl Folds {
    /// At most `count` clusters. `stencil` is None where the radar plays no part.
    pub fn draw(
        network: &Network,
        sample: &Sample,
        count: usize,
        scale: DepthScale,
        stencil: Option<&dyn Fn(usize) -> Box<RadarStencil>>,
    ) -> Folds {
        let differences = sample.differences(1.0);
        let (all, pairs) = (network.present(&sample.ground), network.present(&differences));
        let rain = |sensor: usize| {
            sample.ground[sensor].max(if stencil.is_some() { sample.radar[sensor] } else { 0.0 })
        };
        // Systematic sampling by √(rain at the neighbours). A sensor's own value would favour those that read
        // too high.
        let draw_weight = |sensor: usize| {
            let mut around = 0.0;
            all.visit_around(sensor, AROUND, |near| around += rain(near.sensor) / AROUND as f32);
            if around >= scale.wet { f64::from(around.sqrt()) } else { 0.0 }
        };
        let draw_weights: Vec<(usize, f64)> =
            all.sensors().map(|sensor| (sensor, draw_weight(sensor))).collect();
        let interval = draw_weights.iter().map(|&(_, draw_weight)| draw_weight).sum::<f64>() / count as f64;
        let (mut folds, mut taken, mut due) =
            (Folds::default(), vec![false; sample.ground.len()], interval / 2.0);
        for (centre, draw_weight) in draw_weights {
            due -= draw_weight;
            if due >= 0.0 || draw_weight == 0.0 || taken[centre] || folds.clusters.len() == count {
                continue;
            }
            due += interval;
            let stencil = stencil.filter(|_| pairs.has(centre));
            let others = if stencil.is_some() { &pairs } else { &all }.around(centre, MEMBERS - 1);
            let mut members = vec![centre];
            for near in &others {
                // The other direction of a link would predict it all but exactly, as no cell can be.
                let is_same_link =
                    |&member: &usize| network.sensors[member].shares_masts(&network.sensors[near.sensor]);
                if !members.iter().any(is_same_link) {
                    members.push(near.sensor);
                }
            }
            if members.len() < FEWEST_MEMBERS {
                continue;
            }
            let inner = if others.len() + 1 < MEMBERS { members.len() } else { INNER.min(members.len()) };
            let left_out =
                (0..inner).filter(|&at| !std::mem::replace(&mut taken[members[at]], true)).collect();
            if let Some(stencil) = stencil {
                for &member in &members {
                    folds.stencils.entry(member).or_insert_with(|| stencil(member));
                }
            }
            folds.clusters.push(Cluster { members, left_out, paired: stencil.is_some() });
        }
        folds
    }
}
