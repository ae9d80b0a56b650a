//! Units, times, places, sensors and arrays of values.

pub use isohyet_core::itu::PowerLaw;
pub use isohyet_core::scores::{Contingency, Scores};
pub use isohyet_core::units::Celsius;
pub use isohyet_core::{
    Axis, Db, Dbz, Depth, Duration, Field, Gauge, Ghz, Grid, Invalid, Km, Link, LinkFlags, LinkSignal,
    LonLat, NO_ECHO, Note, NoteKind, Path, PathRain, Point, Polarization, RainMap, Rate, Series, Site,
    Sources, Span, Sublink, Sweep, Time, Unit,
};
