//! Every file format and projection of isohyet; the only user of GDAL, PROJ, netCDF and HDF5.

pub mod atomic;
pub mod cf;
pub mod crs;
mod error;
pub mod export;
pub mod gauges;
mod input;
pub mod inspect;
pub mod limits;
pub mod links;
pub mod product;
pub mod quicklook;
pub mod radar;
mod records;
pub mod sandbox;
pub mod simulated;
pub mod table;
pub mod units;

pub use error::{Error, InFile, Result};
pub use input::{InputFile, open_each};
