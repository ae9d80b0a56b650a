//! Rain along links: what retrieval gives to radar correction and to mapping.

use ndarray::Array2;

use crate::{Db, Rate, Series};

bitflags::bitflags! {
    /// What is known about the quality of a link's value. The bits are stored in products.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct LinkFlags: u16 {
        /// Classified as wet.
        const WET = 1;
        /// A short gap was bridged.
        const GAP_FILLED = 1 << 1;
        /// The signal was lost in heavy rain; the value is a lower bound.
        const BLACKOUT = 1 << 2;
        /// No dry time within reach to take a baseline from.
        const NO_BASELINE = 1 << 3;
        /// A sublink stays constant, drops to a constant, or misses the rain that the others see.
        const DEAD = 1 << 4;
        /// The signal fluctuates strongly in dry weather.
        const NOISY = 1 << 5;
        /// The dry signal drifts through the day.
        const DRIFTING = 1 << 6;
        /// The dry level jumped.
        const LEVEL_JUMP = 1 << 7;
        /// The sublinks give different rain.
        const SUBLINKS_DISAGREE = 1 << 8;
        /// Too cold for the precipitation to be liquid.
        const FROZEN = 1 << 9;
        /// Persistently far from what neighbouring links see.
        const OUTLIER = 1 << 10;
        /// A sublink has a deep fade that no other sublink, neighbour, radar or gauge confirms.
        const UNSUPPORTED = 1 << 11;
    }
}

/// Retrieved rain of a network. All members share one time axis.
#[derive(Clone, Debug)]
pub struct PathRain {
    /// Path-averaged rain, a row for each link.
    pub rate: Series<Rate>,
    /// Standard error of `rate`, a row for each link.
    pub error: Series<Rate>,
    /// Quality, a row for each link.
    pub flags: Array2<LinkFlags>,
    /// One-way attenuation by rain alone, without the wet antennas, a row for each sublink.
    pub attenuation: Series<Db>,
}
