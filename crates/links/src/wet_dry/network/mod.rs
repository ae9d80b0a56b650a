//! The default classifier: a link's own evidence of rain, weighed against the support of all around it.
//!
//! Rain both raises the loss and makes it fluctuate, and it falls on neighbours too. Dew and drift raise
//! the loss smoothly; multipath and faults strike one link alone. Every threshold is in units of the
//! link's own dry-weather noise, so that the same rules serve any hardware and sampling interval.
//! Unmarked constants are tuned on `germany-links`, `gothenburg`, `douala` and simulations.

mod evidence;
mod radar_gauges;

use isohyet_core::{Axis, Duration};
use rayon::prelude::*;

use self::evidence::{BlockSignal, Evidence};
use self::radar_gauges::RadarAndGauges;
use super::{State, widen_wet_spells};
use crate::rolling::{RollingWindow, RowMean};
use crate::{Context, Signals, blocks};

/// The first pass finds the dry time; the second measures level and noise in it.
const PASSES: usize = 2;
/// A neighbour this many km away counts half.
const HALF_WEIGHT_DISTANCE: f32 = 8.0;
/// The weight of a link's own clear evidence in its support, which decides where it has few neighbours.
const OWN_WEIGHT: f32 = 0.3;
/// A block is wet when (own evidence + `EVIDENCE_OFFSET`) × support exceeds `THRESHOLD`. So under strong
/// support it is wet with no evidence of its own, and light rain stays out of the baseline.
const EVIDENCE_OFFSET: f32 = 0.5;
const THRESHOLD: f32 = 0.38;
/// Clear evidence needs only this much support.
const WEAK_SUPPORT: f32 = 0.1;
/// Rain reaches a neighbour within about this time, and a spell's faint edges last as long.
const LAG: Duration = Duration::from_minutes(5);

/// A state for each sample of each link.
pub(super) fn classify(signals: &Signals, context: &Context) -> Vec<Vec<State>> {
    let (axis, links) = (blocks::axis(signals.axis()), || (0..signals.links.len()).into_par_iter());
    let inputs: Vec<BlockSignal> = links().map(|link| BlockSignal::new(signals, link)).collect();
    let radar_and_gauges = RadarAndGauges::new(signals, context, axis);
    let mut states: Vec<Vec<State>> = vec![Vec::new(); inputs.len()];
    for _ in 0..PASSES {
        let evidence: Vec<Evidence> =
            inputs.par_iter().zip(&states).map(|(signal, states)| signal.evidence(states)).collect();
        let votes: Vec<Vec<f32>> = evidence.par_iter().map(|evidence| vote(evidence, axis)).collect();
        let decide = |link: usize| {
            let mut support = RowMean::new(axis.len);
            support.add(&evidence[link].clear, OWN_WEIGHT);
            for near in &signals.neighbours[link] {
                support.add(&votes[near.index], distance_weight(near.km) * inputs[near.index].sensitivity);
            }
            let seen = radar_and_gauges.add_to(&mut support, link);
            decide(&evidence[link], &support.finish(), seen.as_deref(), axis)
        };
        states = links().map(decide).collect();
    }
    let (size, len) = (blocks::size(signals.axis().step), signals.axis().len);
    let samples = |blocks: Vec<State>| {
        let mut states = vec![State::Unknown; len];
        states.chunks_mut(size).zip(blocks).for_each(|(samples, state)| samples.fill(state));
        states
    };
    states.into_par_iter().map(samples).collect()
}

fn distance_weight(km: f32) -> f32 {
    1.0 / (1.0 + (km / HALF_WEIGHT_DISTANCE).powi(2))
}

/// [`LAG`] in blocks; none if a block is much longer.
fn lag(axis: Axis) -> usize {
    ((LAG.0 + axis.step.0 / 2) / axis.step.0) as usize
}

/// A link's vote on its neighbours: the maximum of its evidence within the lag.
fn vote(evidence: &Evidence, axis: Axis) -> Vec<f32> {
    let mut vote = RollingWindow::around(lag(axis)).max(&evidence.own);
    vote.iter_mut().for_each(|vote| *vote = if *vote < 0.0 { f32::NAN } else { *vote });
    vote
}

/// `seen` is how surely radar and gauges see rain, if there are any.
fn decide(evidence: &Evidence, support: &[f32], seen: Option<&[f32]>, axis: Axis) -> Vec<State> {
    let state = |at: usize| {
        // Steady rain hardly fluctuates, but if other instruments see it, a raised loss is enough.
        let steady = seen.map_or(0.0, |seen| seen[at] * evidence.raised[at]);
        let supported = (evidence.own[at].max(steady) + EVIDENCE_OFFSET) * support[at] > THRESHOLD;
        let clear = (evidence.clear[at] >= 1.0) & (support[at] > WEAK_SUPPORT);
        if supported | clear | evidence.downpour[at] { State::Wet } else { State::Dry }
    };
    let mut states: Vec<State> = (0..axis.len).map(state).collect();
    // Between two wet blocks it has not stopped raining unless the loss came back down.
    for fade in blocks::runs(&evidence.faded, |&faded| faded) {
        let inside = &mut states[fade];
        let wet = |state: &State| *state == State::Wet;
        if let (Some(first), Some(last)) = (inside.iter().position(wet), inside.iter().rposition(wet)) {
            inside[first..last].fill(State::Wet);
        }
    }
    widen_wet_spells(&mut states, lag(axis), lag(axis));
    states
}
