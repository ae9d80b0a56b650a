//! From a configuration to products.

pub mod calibrate;
mod error;
pub mod export;
pub mod init;
pub mod links;
pub mod radar;
pub mod report;
pub mod validate;

pub use error::{Error, Result};
