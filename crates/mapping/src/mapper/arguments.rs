//! Refusing arguments from which no right map can be made.

use std::fmt::Debug;
use std::hash::{DefaultHasher, Hash, Hasher};

use isohyet_core::settings::within;
use isohyet_core::{Duration, Grid, Invalid};

use crate::network::Sensor;
use crate::settings::{Mapping, Merging};

/// A century, which keeps the arithmetic of times far from overflow.
const LONGEST_STEP: Duration = Duration::from_hours(24 * 36_525);

/// Refuses an empty or non-finite grid, a step that is not positive, and settings that fail their checks.
pub fn check_arguments(
    grid: &Grid,
    step: Duration,
    mapping: &Mapping,
    merging: &Merging,
) -> Result<(), Invalid> {
    if !(grid.resolution > 0.0 && grid.resolution.is_finite()) {
        return Err(Invalid::new("grid.resolution", "use a positive number of metres"));
    }
    within("grid.columns", grid.columns, 1..=u32::MAX as usize)?;
    within("grid.rows", grid.rows, 1..=u32::MAX as usize / grid.columns)?;
    if !grid.bounds().iter().all(|edge| edge.is_finite()) {
        return Err(Invalid::new("grid.bounds", "the edges must be finite"));
    }
    within("time.step", step, Duration(1)..=LONGEST_STEP)?;
    mapping.check().map_err(|invalid| invalid.under("mapping"))?;
    merging.check().map_err(|invalid| invalid.under("merging"))
}

/// The same for mappers that can exchange their samples and fits. It is never stored.
pub fn fingerprint(sensors: &[Sensor], other_arguments: impl Debug) -> u64 {
    let mut hasher = DefaultHasher::new();
    format!("{other_arguments:?}").hash(&mut hasher);
    for Sensor { path, kind, network, is_trusted, has_long_records } in sensors {
        (
            [path.a.x, path.a.y, path.b.x, path.b.y].map(f64::to_bits),
            *kind as u8,
            network,
            is_trusted,
            has_long_records,
        )
            .hash(&mut hasher);
    }
    hasher.finish()
}
