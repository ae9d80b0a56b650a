//! Refusing a setting whose value makes no sense.

use std::fmt::Display;
use std::ops::RangeInclusive;

/// A setting that cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{key}: {reason}")]
pub struct Invalid {
    /// The dotted key.
    pub key: String,
    /// What is wrong, and what would be right.
    pub reason: String,
}

impl Invalid {
    /// Refuses `key` for `reason`.
    pub fn new(key: &str, reason: impl Into<String>) -> Invalid {
        Invalid { key: key.to_owned(), reason: reason.into() }
    }

    /// The same refusal, seen from outside the table that holds the key.
    pub fn under(self, table: &str) -> Invalid {
        Invalid { key: format!("{table}.{}", self.key), ..self }
    }
}

/// Refuses `value` unless it lies in `range`. NaN never does.
pub fn within<T: PartialOrd + Display>(key: &str, value: T, range: RangeInclusive<T>) -> Result<(), Invalid> {
    if range.contains(&value) {
        return Ok(());
    }
    Err(Invalid::new(
        key,
        format!("{value} is out of range; use a value from {} to {}", range.start(), range.end()),
    ))
}

/// Panics with the refusal, for a function whose signature has no room for an error.
#[track_caller]
pub fn require<T>(checked: Result<T, Invalid>) -> T {
    match checked {
        Ok(value) => value,
        Err(invalid) => panic!("{invalid}"),
    }
}
