//! Telling wet from dry.
//!
//! The two mistakes are not alike. A dry spell called wet adds a little noise; a wet spell called dry
//! loses its rain and lifts the baseline of the spells around it.

pub(crate) mod along_path;
mod nearby_links;
mod network;
mod rolling_std;
mod stft;

use isohyet_core::Invalid;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub use along_path::{Gauges, Radar};
pub use nearby_links::NearbyLinks;
pub use rolling_std::RollingStd;
pub use stft::Stft;

use crate::{Context, Signals, blocks};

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

/// A way to tell wet from dry.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "method", rename_all = "kebab-case", deny_unknown_fields)]
pub enum WetDry {
    /// The link's own signal, weighed against its neighbours and any radar and gauges.
    Network {},
    /// A threshold on the standard deviation in a moving window.
    RollingStd(RollingStd),
    /// A threshold on the shape of the short-time spectrum.
    Stft(Stft),
    /// The median fade of the links around.
    NearbyLinks(NearbyLinks),
    /// Radar echo along the path.
    Radar(Radar),
    /// Gauges near the path.
    Gauges(Gauges),
}

impl Default for WetDry {
    fn default() -> WetDry {
        WetDry::Network {}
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

impl WetDry {
    /// Refuses settings that make no sense.
    pub fn check(&self) -> Result<(), Invalid> {
        match self {
            WetDry::Network {} => Ok(()),
            WetDry::RollingStd(method) => method.check(),
            WetDry::Stft(method) => method.check(),
            WetDry::NearbyLinks(method) => method.check(),
            WetDry::Radar(method) => method.check(),
            WetDry::Gauges(method) => method.check(),
        }
    }

    /// Classifies every sublink of a network.
    pub fn classify(&self, signals: &Signals, context: &Context) -> Vec<Verdict> {
        let states = match self {
            WetDry::Network {} => for_sublinks(signals, network::classify(signals, context)),
            WetDry::RollingStd(method) => method.classify_network(signals, context),
            WetDry::Stft(method) => return method.verdicts(signals, |_| None),
            WetDry::NearbyLinks(method) => return method.classify_network(signals),
            WetDry::Radar(method) => for_sublinks(signals, method.classify_network(signals, context)),
            WetDry::Gauges(method) => for_sublinks(signals, method.classify_network(signals, context)),
        };
        states.into_iter().map(Verdict::from).collect()
    }
}

/// Gives each sublink the states of its link.
fn for_sublinks(signals: &Signals, links: Vec<Vec<State>>) -> Vec<Vec<State>> {
    let copies = links.into_par_iter().zip(&signals.rows);
    copies.flat_map_iter(|(states, rows)| std::iter::repeat_n(states, rows.len())).collect()
}

/// Lengthens each wet spell by so many samples at its start and at its end.
pub(crate) fn spread_wet(states: &mut [State], before: usize, after: usize) {
    for spell in blocks::runs(states, |&state| state == State::Wet) {
        let end = states.len().min(spell.end + after);
        states[spell.start.saturating_sub(before)..end].fill(State::Wet);
    }
}
