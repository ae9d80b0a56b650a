//! From named arrays and tables to sensors, sweeps and grids: the one place that decides what a name, a unit,
//! a packing or a time stamp means.
//!
//! A [`Source`] hands over what is stored and interprets nothing. The readers in [`links`], [`gauges`] and
//! [`frames`] describe its sensors and read a window of time, in the same way for files and for [`memory`].

pub mod cf;
mod error;
pub mod frames;
pub mod gauges;
mod input;
pub mod inspect;
pub mod limits;
pub mod links;
pub mod memory;
pub mod names;
pub mod numbers;
pub mod product;
pub mod projection;
pub mod radar;
mod records;
mod source;
mod stray_times;
pub mod table;
pub mod units;
pub mod weather;

pub use error::{Error, Fallible, InFile, Result};
pub use input::InputFile;
pub use records::{KnownRecords, RecordOptions};
pub use source::Source;
pub use stray_times::ExpectedTimes;
