//! Telling wet from dry.
//!
//! The two mistakes are not alike. A dry spell called wet adds a little noise; a wet spell called dry
//! loses its rain and lifts the baseline of the spells around it.

mod along_path;
mod nearby_links;
mod network;
mod rolling_std;
mod stft;

use isohyet_core::Invalid;
use isohyet_core::settings::require;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub use along_path::{Gauges, Radar};
pub use nearby_links::NearbyLinks;
pub use rolling_std::RollingStd;
pub use stft::Stft;

use crate::state::widen_wet_spells;
pub use crate::state::{State, Verdict};
use crate::{Context, Signals};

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

    /// Whether this is the classifier of Overeem et al. (2016). It is defined on the minimum and maximum
    /// alone, and its own outlier filter must see the heavy rain that the cross-checks would remove.
    pub(crate) fn is_rainlink(&self) -> bool {
        use WetDry::*;
        match self {
            NearbyLinks(_) => true,
            Network {} | RollingStd(_) | Stft(_) | Radar(_) | Gauges(_) => false,
        }
    }

    /// Classifies every sublink of a network.
    ///
    /// # Panics
    /// If the settings fail [`WetDry::check`], or the rows of `context` are not those of the links and gauges.
    pub fn classify(&self, signals: &Signals, context: &Context) -> Vec<Verdict> {
        require(self.check().and(context.check(signals.links.len())));
        self.classify_tuned(signals, context, |_| None)
    }

    /// The same where some links have their own `stft_threshold`.
    pub(crate) fn classify_tuned(
        &self,
        signals: &Signals,
        context: &Context,
        stft_threshold: impl Fn(usize) -> Option<f32> + Sync,
    ) -> Vec<Verdict> {
        let states = match self {
            WetDry::Network {} => for_sublinks(signals, network::classify(signals, context)),
            WetDry::RollingStd(method) => method.classify_network(signals, context),
            WetDry::Stft(method) => method.classify_network(signals, stft_threshold),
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
