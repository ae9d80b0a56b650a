//! The three kinds of input.

use serde::{Deserialize, Serialize};

/// One `T` for each kind of input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Kinds<T> {
    /// For the links.
    pub links: T,
    /// For the gauges.
    pub gauges: T,
    /// For the radar.
    pub radar: T,
}

impl<T> Kinds<T> {
    /// Each with the name of its kind.
    pub fn each(&self) -> [(&'static str, &T); 3] {
        [("links", &self.links), ("gauges", &self.gauges), ("radar", &self.radar)]
    }

    /// A reference to each.
    pub fn as_ref(&self) -> Kinds<&T> {
        Kinds { links: &self.links, gauges: &self.gauges, radar: &self.radar }
    }

    /// Each with the same kind of `other`.
    pub fn zip<U>(self, other: Kinds<U>) -> Kinds<(T, U)> {
        Kinds {
            links: (self.links, other.links),
            gauges: (self.gauges, other.gauges),
            radar: (self.radar, other.radar),
        }
    }

    /// Applies `change` to each.
    pub fn map<U>(self, mut change: impl FnMut(T) -> U) -> Kinds<U> {
        Kinds { links: change(self.links), gauges: change(self.gauges), radar: change(self.radar) }
    }
}
