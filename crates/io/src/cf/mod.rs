//! NetCDF files by the CF conventions: the one place where packing, fill values and time units are decoded.
//!
//! The netCDF library applies neither `scale_factor` nor fill values, reads the missing part of a
//! truncated classic file as zeros, and inflates under a lock that the whole process shares.

mod attributes;
mod cache;
mod chunks;
mod damage;
mod dataset;
mod packing;
#[cfg(test)]
mod tests;
mod time;

pub use attributes::Attributes;
pub use cache::Cache;
pub(crate) use damage::check_heaps;
pub use dataset::{Dataset, Dimension, Variable, is_netcdf};
pub(crate) use time::PLAUSIBLE_TIMES;
pub use time::{Stamp, TimeUnits};
