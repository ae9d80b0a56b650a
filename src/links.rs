//! Signal levels to rain along each link. [`Retriever`] runs all steps, and each family of
//! methods also works alone.

pub use isohyet_links::{
    Baseline, Channel, Checks, Context, MinMax, Retrieval, Retriever, Signals, State, Trace, Tuning,
    WetAntenna, WetDry, baseline, checks, power_law, weather, wet_antenna, wet_dry,
};
