//! Reading NetCDF files.
//!
//! The netCDF library reads the missing part of a truncated classic file as zeros, does not survive all
//! damage, and inflates under a lock that the whole process shares.

mod attributes;
mod cache;
mod chunks;
mod damage;
mod file;
mod groups;
mod handle;
#[cfg(test)]
mod tests;

pub use cache::Cache;
pub(crate) use damage::check_heaps;
pub(crate) use file::{begins_like_netcdf, open_entered, open_with_groups};
pub use file::{is_netcdf, open};
