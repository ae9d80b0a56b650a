//! What the run's record says about a scan.

use std::collections::BTreeMap;

use isohyet_core::{Db, Ghz, LonLat, Time};
use serde::{Deserialize, Serialize};

use super::{Method, Unusable};

/// Where the coefficient of a scan came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Origin {
    /// The method fits none.
    Fixed,
    /// Links constrained this scan.
    Links,
    /// Links constrained only other scans within the window.
    NearbyScans,
    /// No link did, but the sweeps within the window constrain it themselves.
    Radar,
    /// Nothing did: the usual value for the band, with a bound.
    Default,
}

/// One link against one scan.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LinkFit {
    /// The link.
    pub id: String,
    /// The alpha or `a` that explains this link alone.
    pub coefficient: f64,
    /// What it read.
    pub measured: Db,
    /// What the corrected sweep predicts for it.
    pub predicted: Db,
}

/// The links that were left out for one reason.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LeftOut {
    /// How many.
    pub count: usize,
    /// The first 50; a national network has thousands in every scan.
    pub ids: Vec<String>,
}

impl LeftOut {
    pub(super) fn add(&mut self, id: &str) {
        self.count += 1;
        if self.ids.len() < 50 {
            self.ids.push(id.to_owned());
        }
    }
}

/// How one sweep was corrected.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ScanRecord {
    /// Where the radar stands.
    pub radar: LonLat,
    /// Nominal time.
    pub time: Time,
    /// Degrees above the horizon.
    pub elevation: f64,
    /// The frequency that was stated or assumed.
    pub frequency: Ghz,
    /// The method used: `hitschfeld-bordan` where the one asked for lacked phase or links.
    pub method: Method,
    /// dB per degree, if the phase was used.
    pub alpha: Option<f64>,
    /// The `a` of A = a Z^b, if the phase was not used.
    pub a: Option<f64>,
    /// The exponent.
    pub b: f64,
    /// Where alpha or `a` came from.
    pub origin: Origin,
    /// Whether the rain reaches 40 dBZ.
    pub convective: bool,
    /// The links that constrained it.
    pub links: Vec<LinkFit>,
    /// The other links under the sweep.
    pub left_out: BTreeMap<Unusable, LeftOut>,
    /// The largest two-way path attenuation.
    pub max_pia: Db,
    /// Gates removed as not rain.
    pub clutter_gates: usize,
    /// Gates made missing because the signal was extinguished.
    pub extinguished_gates: usize,
}
