//! Time series of sensors, from NetCDF files and text tables alike.
//!
//! Opening reads who measured what and when; values are fetched a window at a time. A *channel* is one
//! series as a file describes it. The readers of links and gauges turn channels into sensors.

mod archive;
mod block;
mod cadence;
mod description;
mod metadata;
mod netcdf;
mod opening;
mod places;
mod request;
mod spool;
mod tables;

pub(crate) use archive::Archive;
pub(crate) use block::Block;
pub(crate) use cadence::{Lattice, regular_step, usual_step};
pub(crate) use description::Description;
pub(crate) use netcdf::find as find_variable;
pub(crate) use opening::Recording;
pub(crate) use places::{SAME_PLACE, Territory, set_aside, variant};
pub(crate) use request::{Kind, Request};
pub(crate) use tables::{LEVELS, split_quantity};
