//! First steps with unknown files: a description of each, and a configuration for all.

mod describe;
mod draft;
mod networks;
mod trial;

pub use describe::{Description, describe};
pub use draft::{Draft, draft};
