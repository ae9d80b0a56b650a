//! The largest input that is accepted.
//!
//! Each limit lies well above what a national service brings. Sizes are checked as declared, before
//! anything is allocated, so that a damaged header is refused at once.

/// An upper bound on a count.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    /// The largest count that passes.
    pub most: usize,
    /// What is counted, in the plural.
    pub what: &'static str,
}

/// Cells of a product or radar grid. Europe at 1 km has 17 million.
pub const GRID_CELLS: Limit = Limit { most: 100_000_000, what: "grid cells" };
/// Steps of a run, and times in a file. Ten years have 5 million minutes.
pub const STEPS: Limit = Limit { most: 10_000_000, what: "time steps" };
/// Sublinks or gauges of a run. A large operator has 100,000 sublinks.
pub const SENSORS: Limit = Limit { most: 500_000, what: "sensors" };
/// Ways in which files describe one sensor. A link is retuned or moved a few times in its life.
pub const DESCRIPTIONS: Limit = Limit { most: 1000, what: "different descriptions of one sensor" };
/// Columns of a text table, which may have one for each sensor.
pub const COLUMNS: Limit = Limit { most: SENSORS.most, what: "columns" };
/// Length of a line of a text table. A wide table of 200,000 columns fits.
pub const LINE_BYTES: Limit = Limit { most: 4 << 20, what: "bytes in a line" };
/// Length of a configuration. A list of 100,000 paths fits.
pub const SETTINGS_BYTES: Limit = Limit { most: 16 << 20, what: "bytes of settings" };
/// Values that are read in one piece: a sweep, some radar frames, a coordinate.
pub const ARRAY_VALUES: Limit = Limit { most: 1 << 28, what: "values in an array" };
/// What a compressed file or chunk may expand to.
pub const INFLATED_BYTES: Limit = Limit { most: 1 << 30, what: "bytes after decompression" };
/// Files in an archive. A year of scans every minute has half as many.
pub const MEMBERS: Limit = Limit { most: 1_000_000, what: "files in an archive" };
/// Archives around a file, or layers of compression on it. Services go to a tar of days, each a tar of scans.
pub const NESTING: Limit = Limit { most: 4, what: "containers inside each other" };

/// A count beyond its [`Limit`].
#[derive(Debug, thiserror::Error)]
#[error("too many {}: {count}, and the limit is {}", limit.what, limit.most)]
pub struct Exceeded {
    count: usize,
    limit: Limit,
}

impl Limit {
    /// `count`, if it is within the limit.
    pub fn check(self, count: usize) -> Result<usize, Exceeded> {
        if count <= self.most { Ok(count) } else { Err(Exceeded { count, limit: self }) }
    }

    /// The product of `lengths`, if it and each of them are within the limit.
    pub fn check_shape(self, lengths: impl IntoIterator<Item = usize>) -> Result<usize, Exceeded> {
        let product = |so_far: usize, length| Ok(so_far.saturating_mul(self.check(length)?));
        self.check(lengths.into_iter().try_fold(1, product)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shape_cannot_overflow_or_hide_behind_an_empty_dimension() {
        assert_eq!(GRID_CELLS.check_shape([900, 900]).unwrap(), 810_000);
        assert!(GRID_CELLS.check_shape([1 << 16; 4]).is_err());
        assert!(GRID_CELLS.check_shape([0, usize::MAX]).is_err());
    }
}
