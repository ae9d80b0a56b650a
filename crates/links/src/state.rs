//! The result of wet/dry classification, which the other steps read.

use crate::blocks;

/// Whether it rains on a sublink.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// It does not.
    Dry,
    /// It does, or the antennas are still wet.
    Wet,
    /// The method cannot tell, so the rain is missing.
    Unknown,
}

impl State {
    /// Wet if `value` is above `threshold`, and unknown if it is missing.
    pub(crate) fn above(value: f32, threshold: f32) -> State {
        match value.partial_cmp(&threshold) {
            Some(std::cmp::Ordering::Greater) => State::Wet,
            Some(_) => State::Dry,
            None => State::Unknown,
        }
    }
}

/// The verdict on one sublink.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Verdict {
    /// A state for each sample.
    pub states: Vec<State>,
    /// The samples that are unknown because the sublink is an outlier among its neighbours.
    pub outliers: Vec<std::ops::Range<usize>>,
}

impl From<Vec<State>> for Verdict {
    fn from(states: Vec<State>) -> Verdict {
        Verdict { states, outliers: Vec::new() }
    }
}

/// The loss in the dry samples; missing in the others.
pub(crate) fn dry_loss(loss: &[f32], states: &[State]) -> Vec<f32> {
    let mut dry = loss[..loss.len().min(states.len())].to_vec();
    blocks::runs(&states[..dry.len()], |&state| state != State::Dry)
        .into_iter()
        .for_each(|spell| dry[spell].fill(f32::NAN));
    dry
}

/// Lengthens each wet spell by so many samples at its start and at its end.
pub(crate) fn widen_wet_spells(states: &mut [State], before: usize, after: usize) {
    for spell in blocks::runs(states, |&state| state == State::Wet) {
        let end = states.len().min(spell.end + after);
        states[spell.start.saturating_sub(before)..end].fill(State::Wet);
    }
}
