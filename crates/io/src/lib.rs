//! Every file format, and projections; the only user of GDAL, PROJ, netCDF and HDF5.

pub mod atomic;
pub mod container;
pub mod export;
mod files;
mod foreign;
pub mod netcdf;
pub mod product;
mod proj;
pub mod quarantine;
pub mod radar;
pub mod read_through;
pub mod records;
pub mod sandbox;
pub mod simulated;
mod tables;
pub mod text;

pub use files::Files;
pub use isohyet_conventions::{Error, InFile, Result};
pub use proj::Proj;
