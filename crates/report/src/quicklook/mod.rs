//! Pictures of rain: PNG quick looks, and the compact fields that the report draws.

mod canvas;
mod levels;
mod picture;
mod scale;

pub use levels::{MISSING_LEVEL, deflate, level, level_floors};
pub use picture::{QuickLook, place_sensors};
pub use scale::{CLASSES, DRY, GAUGE, LINK, MISSING, scale_unit};
