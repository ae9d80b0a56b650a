//! Rain maps from microwave links, rain gauges and radar.
//!
//! # A whole run
//!
//! [`run`] does what `isohyet run` does. The manual's page on configuration lists the keys.
//!
//! ```no_run
//! use isohyet::{Config, Options};
//!
//! let config = Config::load("run.toml")?.with("time.step=5min")?.with_output("maps")?;
//! let summary = isohyet::run(&config, &Options::default())?;
//! println!("{} steps are in {}", summary.made, summary.dir.display());
//! # Ok::<(), isohyet::Error>(())
//! ```
//!
//! It runs on the `rayon` pool that it is called in, and logs through
//! `tracing`. [`memory::run`] takes the same chain from arrays to maps, without files.
//!
//! # Single stages
//!
//! [`links`], [`radar`] and [`mapping`] work on arrays in memory, in the terms of [`types`], where NaN is
//! missing and zero is dry. `examples/stages.rs` takes levels to a map.
//!
//! Settings gain fields and methods over time, so build them with `..Default::default()` and match them with
//! a wildcard arm.

pub mod links;
pub mod mapping;
pub mod memory;
pub mod radar;
pub mod types;

pub use isohyet_operations::run::{Options, Progress, Shard, Summary};
pub use isohyet_operations::{Error, Result};
pub use ndarray;
use std::path::Path;

/// The checked settings of a run.
#[derive(Clone, Debug)]
pub struct Config(isohyet_operations::config::Config);

impl Config {
    /// Reads a TOML file, whose paths are relative to it.
    pub fn load(path: impl AsRef<Path>) -> Result<Config> {
        isohyet_operations::config::Config::load(path.as_ref(), &[]).map(Config)
    }

    /// Reads TOML `text` whose paths are relative to `folder`.
    ///
    /// ```
    /// let refusal = isohyet::Config::parse("[mapping]\nneighbors = 8", ".").unwrap_err();
    /// assert!(refusal.to_string().starts_with("configuration:2:1: mapping.neighbors: unknown key"));
    /// ```
    pub fn parse(text: &str, folder: impl AsRef<Path>) -> Result<Config> {
        isohyet_operations::config::Config::parse(text, folder.as_ref()).map(Config)
    }

    /// These settings with one `KEY=VALUE` more, as `--set` takes it.
    pub fn with(&self, setting: &str) -> Result<Config> {
        self.0.with(setting).map(Config)
    }

    /// These settings with the products in `dir`, which is relative to the working directory.
    pub fn with_output(&self, dir: impl AsRef<Path>) -> Result<Config> {
        self.0.with_output(dir.as_ref()).map(Config)
    }
}

/// Makes the products that `config` describes.
///
/// Inputs are local files: from this call on, GDAL and PROJ are kept off the network in the whole process.
pub fn run(config: &Config, options: &Options) -> Result<Summary> {
    isohyet_io::sandbox::confine();
    isohyet_operations::run::run(config.0.clone(), options)
}
