//! From a configuration to products.
//!
//! A [`config::Config`] is resolved into a [`plan::Plan`], whose [`pipeline::Pipeline`] yields steps that
//! [`run`] maps and writes. The other modules are commands built on those.

pub mod allocator;
pub mod calibrate;
pub mod config;
mod error;
pub mod export;
pub mod init;
pub mod links;
pub mod pipeline;
pub mod plan;
pub mod radar;
pub mod record;
pub mod report;
pub mod run;
pub mod simulate;
pub mod submit;
pub mod validate;
pub mod watch;

pub use error::{Error, Result};
