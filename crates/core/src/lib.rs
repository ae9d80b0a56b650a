//! The vocabulary of isohyet: units, time, places, sensors, series and sweeps.
//!
//! Bulk data are `f32` arrays in which NaN means *missing*. Zero rain means *dry*; the two never mix.

pub mod coarse;
pub mod field;
pub mod geo;
pub mod grid;
pub mod itu;
pub mod notes;
pub mod path_rain;
pub mod scores;
pub mod search;
pub mod sensor;
pub mod series;
pub mod settings;
pub mod stats;
pub mod sweep;
pub mod time;
pub mod units;
pub mod vector;

pub use field::{Field, RadarQuality, RainMap, Sources};
pub use geo::{LonLat, Path, Point};
pub use grid::Grid;
pub use notes::{Note, NoteKind, Notes};
pub use path_rain::{LinkFlags, PathRain};
pub use sensor::{Gauge, Link, LinkRecords, Polarization, Sublink};
pub use series::Series;
pub use settings::Invalid;
pub use sweep::{NO_ECHO, Site, Sweep};
pub use time::{Axis, Duration, Span, Time, TimeLabel};
pub use units::{Db, Dbz, Depth, Ghz, Km, Rate, Unit};
