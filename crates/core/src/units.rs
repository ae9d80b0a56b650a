//! Quantities that must not be mistaken for one another.

use serde::{Deserialize, Serialize};

use crate::Duration;

/// A quantity stored as one `f32`.
pub trait Unit: Copy + Send + Sync {
    /// Gives a bare number this unit.
    fn new(value: f32) -> Self;
    /// The bare number.
    fn value(self) -> f32;
}

macro_rules! units {
    ($($(#[$doc:meta])* $name:ident),* $(,)?) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(pub f32);

        impl Unit for $name {
            fn new(value: f32) -> Self {
                Self(value)
            }
            fn value(self) -> f32 {
                self.0
            }
        }
    )*};
}

units! {
    /// Rain rate in mm/h.
    Rate,
    /// Rain depth in mm.
    Depth,
    /// Loss or attenuation in dB.
    Db,
    /// Reflectivity in dBZ.
    Dbz,
    /// Frequency in GHz.
    Ghz,
    /// Path length in km.
    Km,
    /// Air temperature in degrees Celsius.
    Celsius,
}

impl Rate {
    /// The depth that falls when this rate lasts for `duration`.
    pub fn over(self, duration: Duration) -> Depth {
        Depth(self.0 * duration.hours() as f32)
    }
}

impl Depth {
    /// The mean rate at which this depth falls in `duration`.
    pub fn per(self, duration: Duration) -> Rate {
        Rate(self.0 / duration.hours() as f32)
    }
}

impl Dbz {
    /// Linear reflectivity in mm⁶/m³.
    pub fn linear(self) -> f32 {
        (self.0 * (std::f32::consts::LN_10 / 10.0)).exp()
    }
}
