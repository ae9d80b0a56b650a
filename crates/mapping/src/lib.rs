//! Interpolation and merging of links, gauges and radar.
//!
//! A [`Mapper`] is built once from a grid and the sensors, then called with values in three stages:
//! [`Mapper::sample`] reduces a step to its sensors, [`Mapper::fit`] learns from the samples of
//! neighbouring steps, and [`Mapper::map`] fills the grid. [`Mapper::map_alone`] does all three.
//!
//! ```
//! use isohyet_core::{Depth, Duration, Grid, Point};
//! use isohyet_mapping::{Mapper, Mapping, MappingMethod, Merging, Observation, Sensor};
//!
//! let grid = Grid { west: 0.0, north: 1000.0, resolution: 1000.0, columns: 5, rows: 1 };
//! let sensors = [500.0, 4500.0].map(|x| Sensor::gauge(Point { x, y: 500.0 })).to_vec();
//! let mapping = Mapping { method: MappingMethod::Idw, ..Mapping::default() };
//! let mapper = Mapper::new(grid, sensors, Duration::HOUR, false, &mapping, &Merging::default());
//!
//! let ground = [2.0, 4.0].map(|mm| Some(Observation { depth: Depth(mm), error: None })).to_vec();
//! let (map, _record) = mapper.map_alone(ground, None);
//! assert_eq!(map.depth.get(0, 2), Some(Depth(3.0)));
//! ```

mod advection;
mod checks;
mod footprint;
mod idw;
mod index;
mod interpolated;
mod interpolator;
mod kriging;
mod learn;
mod mapper;
mod merge;
mod network;
mod noise;
mod percentiles;
mod radar_error;
mod radar_filter;
mod record;
mod sample;
mod scale;
mod settings;
mod smoothing;
pub mod stations;
mod variogram;

pub use footprint::along;
pub use mapper::{Fit, Mapper, check_arguments};
pub use network::{MOST_NETWORKS, Observation, Sensor, SensorKind};
pub use record::{Fallback, Learned, LearnedRadar, MapRecord, NetworkFit, Reason};
pub use sample::Sample;
pub use settings::{Mapping, MappingMethod, Merging, MergingMethod, Radius};
pub use variogram::{Estimator, Lag, Model, Variogram, VariogramSettings};
