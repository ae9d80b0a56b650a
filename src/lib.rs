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
//! `tracing`.
//!
//! # Single stages
//!
//! [`links`], [`radar`] and [`mapping`] work on arrays in memory, in the terms of [`types`], where NaN is
//! missing and zero is dry. `examples/stages.rs` takes levels to a map.
//!
//! Settings gain fields and methods over time, so build them with `..Default::default()` and match them with
//! a wildcard arm.

use std::path::Path;

pub use isohyet_engine::run::{Options, Progress, Shard, Summary};
pub use isohyet_engine::{Error, Result};
pub use ndarray;

/// Units, times, places, sensors and arrays of values.
pub mod types {
    pub use isohyet_core::itu::PowerLaw;
    pub use isohyet_core::scores::{Contingency, Scores};
    pub use isohyet_core::units::Celsius;
    pub use isohyet_core::{
        Axis, Db, Dbz, Depth, Duration, Field, Gauge, Ghz, Grid, Invalid, Km, Link, LinkFlags, LinkSignal,
        LonLat, NO_ECHO, Note, NoteKind, Path, PathRain, Point, Polarization, RainMap, Rate, Series, Site,
        Sources, Span, Sublink, Sweep, Time, Unit,
    };
}

/// Signal levels to rain along each link. [`Retriever`](links::Retriever) runs all steps, and each family of
/// methods also works alone.
pub mod links {
    pub use isohyet_links::{
        Baseline, Channel, Checks, Context, MinMax, Retrieval, Retriever, Signals, State, Trace, Tuning,
        WetAntenna, WetDry, baseline, checks, power_law, weather, wet_antenna, wet_dry,
    };
}

/// Radar sweeps corrected for attenuation by [`Attenuation::correct`](radar::Attenuation::correct), and turned
/// into rain by [`Surface`](radar::Surface).
pub mod radar {
    pub use isohyet_radar::{Attenuation, Corrected, LinkReading, Method, ScanRecord, Surface, ZR};
}

/// Links, gauges and a radar field to a map, by a [`Mapper`](mapping::Mapper).
pub mod mapping {
    pub use isohyet_mapping::{
        Estimator, Fit, MapRecord, Mapper, Mapping, MappingMethod, Merging, MergingMethod, Model,
        Observation, Radius, Sample, Sensor, SensorKind, Variogram, VariogramSettings,
    };
}

/// The checked settings of a run.
#[derive(Clone, Debug)]
pub struct Config(isohyet_engine::config::Config);

impl Config {
    /// Reads a TOML file, whose paths are relative to it.
    pub fn load(path: impl AsRef<Path>) -> Result<Config> {
        isohyet_engine::config::Config::load(path.as_ref(), &[]).map(Config)
    }

    /// Reads TOML `text` whose paths are relative to `folder`.
    ///
    /// ```
    /// let refusal = isohyet::Config::parse("[mapping]\nneighbors = 8", ".").unwrap_err();
    /// assert!(refusal.to_string().starts_with("configuration:2:1: mapping.neighbors: unknown key"));
    /// ```
    pub fn parse(text: &str, folder: impl AsRef<Path>) -> Result<Config> {
        isohyet_engine::config::Config::parse(text, folder.as_ref()).map(Config)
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
    isohyet_engine::run::run(config.0.clone(), options)
}
