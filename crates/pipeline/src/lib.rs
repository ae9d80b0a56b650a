//! The whole chain from sources to a sink. It knows no file format and changes nothing process-wide.
//!
//! [`Settings`] and opened [`Inputs`] are resolved into a [`Plan`], whose [`Pipeline`] hands each finished step to
//! a [`Sink`]. [`validate`] and [`calibrate`] run the same stages for other ends.

pub mod calibrate;
mod error;
mod ground;
mod inputs;
mod kinds;
mod link_rain;
pub mod links;
mod long_records;
mod opening;
mod plan;
pub mod radar;
pub mod settings;
mod sink;
mod stages;
pub mod step;
mod timings;
pub mod validate;
mod versioned;

pub use error::{Error, Result};
pub use inputs::{Inputs, Network, Progress, Sensors};
pub use kinds::Kinds;
pub use link_rain::{LinkRain, link_rain};
pub use opening::{KnownInputs, Opener, ReaderOrigin, refuse_unreadable};
pub use plan::Plan;
pub use settings::Settings;
pub use sink::Sink;
pub use stages::Pipeline;
pub use timings::Timings;
