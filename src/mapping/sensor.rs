//! Sensors and their values. Programs build and match these whole, so they gain no field or variant.

use isohyet_core::{Depth, Path, Point};

/// A link or a gauge on the map.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sensor {
    /// What it averages over, in the projection of the grid.
    pub path: Path,
    /// What it is.
    pub kind: SensorKind,
}

impl Sensor {
    /// A gauge at `point`.
    pub fn gauge(point: Point) -> Sensor {
        Sensor { path: Path::at(point), kind: SensorKind::Gauge }
    }

    /// A link from `a` to `b`.
    pub fn link(a: Point, b: Point) -> Sensor {
        Sensor { path: Path { a, b }, kind: SensorKind::Link }
    }

    pub(super) fn inner(self) -> isohyet_mapping::Sensor {
        let of_kind = match self.kind {
            SensorKind::Link => isohyet_mapping::Sensor::link(self.path.a, self.path.b),
            SensorKind::Gauge => isohyet_mapping::Sensor::gauge(self.path.a),
        };
        isohyet_mapping::Sensor { path: self.path, ..of_kind }
    }
}

/// The kinds of ground sensor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SensorKind {
    /// A microwave link.
    Link,
    /// A rain gauge.
    Gauge,
}

/// What one sensor measured in one step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Observation {
    /// The rain, averaged along the path.
    pub depth: Depth,
    /// Its standard error, by which links are weighed against each other.
    pub error: Option<Depth>,
}

impl Observation {
    pub(super) fn inner(self) -> isohyet_mapping::Observation {
        isohyet_mapping::Observation { depth: self.depth, error: self.error }
    }
}
