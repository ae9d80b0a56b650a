//! One turn of a radar antenna.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::settings::within;
use crate::{Ghz, Invalid, LonLat, Time};

/// Reflectivity of a gate that was measured and holds no echo: dry, where NaN is missing.
pub const NO_ECHO: f32 = f32::NEG_INFINITY;

/// Where a radar stands.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Site {
    /// Position.
    pub place: LonLat,
    /// Height of the antenna above sea level, in metres.
    pub altitude: f64,
}

/// A sweep at constant elevation. Moments are rays by gates, in the ray order of the file.
#[derive(Clone, Debug)]
pub struct Sweep {
    /// The radar.
    pub site: Site,
    /// Nominal time.
    pub time: Time,
    /// Degrees above the horizon.
    pub elevation: f64,
    /// The centre of each ray, in degrees clockwise from north.
    pub azimuths: Vec<f64>,
    /// Slant range of the centre of the first gate, in metres.
    pub first_gate: f64,
    /// Length of a gate, in metres.
    pub gate_length: f64,
    /// Carrier frequency, if the file gives it.
    pub frequency: Option<Ghz>,
    /// Half-power beam width in degrees, if the file gives it.
    pub beam_width: Option<f64>,
    /// Horizontal reflectivity in dBZ, [`NO_ECHO`] or NaN.
    pub dbzh: Array2<f32>,
    /// Differential phase in degrees, as recorded; NaN where there is none.
    pub phidp: Option<Array2<f32>>,
    /// Co-polar correlation; NaN where there is none.
    pub rhohv: Option<Array2<f32>>,
    /// The file's own quality index, from 0 (worthless) to 1; NaN where there is none.
    pub quality: Option<Array2<f32>>,
}

impl Sweep {
    /// Refuses azimuths or moments that do not match the reflectivity, and a geometry that no radar has.
    pub fn check(&self) -> Result<(), Invalid> {
        let shape = self.dbzh.dim();
        if self.azimuths.len() != shape.0 {
            return Err(Invalid::new("azimuths", format!("give one for each row of `dbzh` ({})", shape.0)));
        }
        for (key, moment) in [("phidp", &self.phidp), ("rhohv", &self.rhohv), ("quality", &self.quality)] {
            if moment.as_ref().is_some_and(|moment| moment.dim() != shape) {
                return Err(Invalid::new(key, format!("its shape must be that of `dbzh`, {shape:?}")));
            }
        }
        within("elevation", self.elevation, -90.0..=90.0)?;
        within("first_gate", self.first_gate, -1e6..=1e6)?;
        within("gate_length", self.gate_length, 0.01..=1e6)
    }
}
