//! What keeps a folder of products right: records, resuming, shards, Slurm, live runs and exports.
//!
//! A [`config::Config`] is opened into a [`job::Job`], whose plan [`run`] takes through the pipeline into files.
//! The other modules are commands built on those.

pub mod allocator;
pub mod calibrate;
pub mod config;
mod export;
pub mod init;
pub mod job;
pub mod run;
pub mod simulate;
pub mod submit;
pub mod validate;
pub mod watch;

pub use isohyet_pipeline::{Error, Result};
