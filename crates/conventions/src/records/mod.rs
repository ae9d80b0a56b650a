//! Time series of sensors, from datasets and tables alike.
//!
//! Opening reads who measured what and when; values are fetched a window at a time. A *channel* is one
//! series as a file describes it. The readers of links and gauges turn channels into sensors.

mod archive;
mod arrays;
mod block;
mod cells;
mod clashes;
mod crs;
mod describing;
mod description;
mod flags;
mod identity;
mod known;
mod measured;
mod metadata;
mod opening;
mod parts;
mod places;
mod request;
mod sampling;
mod sorting;
mod spool;
mod tables;
mod unused;
mod variables;
mod wide;

pub(crate) use archive::Archive;
pub(crate) use block::Block;
pub(crate) use description::Description;
pub use known::KnownRecords;
pub(crate) use measured::LEVELS;
pub(crate) use opening::Recording;
pub(crate) use places::{SAME_PLACE, Territory, numbered_name, set_aside};
pub use request::RecordOptions;
pub(crate) use request::{Kind, Request};
pub(crate) use sampling::{Lattice, regular_step, usual_step};
pub(crate) use sorting::{has_series, lists_levels, parts_of, sites_of};
pub(crate) use variables::find as find_variable;
pub(crate) use wide::split_quantity;
