//! Named arrays with attributes, by the CF conventions: packing, fill values and time coordinates.

mod attributes;
mod dataset;
mod packing;
mod time;

pub use attributes::{Attributes, Value};
pub use dataset::{Dataset, Dimension, Store, ValueType, Variable};
pub use packing::{Float, Packing};
pub(crate) use time::PLAUSIBLE_TIMES;
pub use time::{Stamp, TimeUnits};
