//! Signal levels of microwave links to path attenuation and rain.
//!
//! Rain fades a link, but so do dew, vapour, multipath, warm electronics and the water on its antennas.
//! Retrieval takes these away in turn, with a family of methods for each step:
//!
//! 1. [`checks`] mend the record, and [`weather`] removes the drifts that weather data explain;
//! 2. [`wet_dry`] tells when it rains;
//! 3. [`baseline`] estimates what the loss would have been without the rain;
//! 4. [`wet_antenna`] takes off the loss on the antennas;
//! 5. a power law, ITU's or one from [`power_law`], turns the rest into rain.
//!
//! [`Retriever`] runs them all, and each works alone on slices, in which NaN is missing.
//! Every statistic comes from the record that is passed in, so pass a day or two at a time.
//!
//! The types that `isohyet::links` re-exports are released: only the settings among them may gain public members.

pub mod baseline;
mod blocks;
pub mod calibration;
mod channel;
pub mod checks;
mod context;
mod cross_checks;
mod min_max;
mod neighbours;
pub mod power_law;
mod retriever;
mod rolling;
mod signals;
#[cfg(test)]
mod simulated;
mod state;
#[cfg(test)]
mod tests;
mod uncertainty;
pub mod weather;
pub mod wet_antenna;
pub mod wet_dry;

pub use baseline::Baseline;
pub use channel::Channel;
pub use checks::Checks;
pub use context::Context;
pub use min_max::MinMax;
pub use retriever::{Classified, Retrieval, Retriever, Trace, Tuning};
pub use signals::Signals;
pub use state::State;
pub use wet_antenna::WetAntenna;
pub use wet_dry::WetDry;
