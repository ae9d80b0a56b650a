//! Units, times, places, sensors and arrays of values.

#[cfg(test)]
mod tests;

use isohyet_core::LinkRecords;
pub use isohyet_core::itu::PowerLaw;
pub use isohyet_core::scores::{Contingency, Scores};
pub use isohyet_core::units::Celsius;
pub use isohyet_core::{
    Axis, Db, Dbz, Depth, Duration, Field, Gauge, Ghz, Grid, Invalid, Km, Link, LinkFlags, LonLat, NO_ECHO,
    Note, NoteKind, Path, PathRain, Point, Polarization, RainMap, Rate, Series, Site, Sources, Span, Sublink,
    Time, TimeLabel, Unit,
};
use ndarray::Array2;

/// Builds the struct `$to` from the fields of the same names in `$from`.
macro_rules! convert {
    ($from:ident => $($to:ident)::+ { $($field:ident),* }) => {
        $($to)::+ { $($field: $from.$field,)* }
    };
}
pub(crate) use convert;

/// What a network of links delivers. Loss is transmitted minus received level.
#[derive(Clone, Debug)]
pub enum LinkSignal {
    /// Sampled loss, a row for each sublink (see [`Link::sublink_rows`]).
    Loss(Series<Db>),
    /// The extremes of the loss in each interval, a row for each sublink.
    MinMax {
        /// The smallest loss.
        min: Series<Db>,
        /// The largest loss.
        max: Series<Db>,
    },
    /// Rain that was retrieved elsewhere, a row for each link.
    Rain(Series<Rate>),
}

impl LinkSignal {
    /// The intervals of the signal.
    pub fn axis(&self) -> Axis {
        match self {
            LinkSignal::Loss(loss) | LinkSignal::MinMax { max: loss, .. } => loss.axis,
            LinkSignal::Rain(rain) => rain.axis,
        }
    }
}

impl From<LinkSignal> for LinkRecords {
    fn from(signal: LinkSignal) -> LinkRecords {
        match signal {
            LinkSignal::Loss(loss) => LinkRecords::Samples(loss),
            LinkSignal::MinMax { min, max } => LinkRecords::Extremes { min, max, mean: None },
            LinkSignal::Rain(rain) => LinkRecords::Rain(rain),
        }
    }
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
}

impl Sweep {
    /// The sweep as the inner crates take it, unless its shapes or its geometry are wrong.
    pub(crate) fn checked(self) -> Result<isohyet_core::Sweep, Invalid> {
        let sweep = self.into_inner();
        sweep.check().map(|()| sweep)
    }

    pub(crate) fn into_inner(self) -> isohyet_core::Sweep {
        let Sweep { site, time, elevation, azimuths, first_gate, gate_length, frequency, beam_width, .. } =
            self;
        let (dbzh, phidp, rhohv, quality) = (self.dbzh, self.phidp, self.rhohv, None);
        isohyet_core::Sweep {
            site,
            time,
            elevation,
            azimuths,
            first_gate,
            gate_length,
            frequency,
            beam_width,
            dbzh,
            phidp,
            rhohv,
            quality,
        }
    }

    pub(crate) fn from_inner(sweep: isohyet_core::Sweep) -> Sweep {
        convert!(sweep => Sweep {
            site, time, elevation, azimuths, first_gate, gate_length, frequency, beam_width, dbzh, phidp, rhohv
        })
    }
}
