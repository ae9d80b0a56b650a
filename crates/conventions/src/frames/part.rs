//! Where a frame is stored.

use std::collections::BTreeMap;

use isohyet_core::Span;
use serde::{Deserialize, Serialize};

use crate::radar::moments::Moment;

/// A field, a sweep or one moment of a sweep in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Part {
    pub file: usize,
    pub index: usize,
    /// Reflectivity stands for a whole field or sweep. Any other moment is added to the sweep before it.
    pub moment: Moment,
}

/// The frames of one radar, each with its parts.
pub(super) type Frames = BTreeMap<Span, Vec<Part>>;
