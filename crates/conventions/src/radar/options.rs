//! What a configuration can say about radar files.

use isohyet_core::{Duration, Invalid, TimeLabel};

use super::{Coding, name_time};
use crate::projection::Projection;
use crate::units::RainUnit;

/// Settings that override what radar files say, or supply what they leave out.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RadarOptions {
    /// The NetCDF variable, the ODIM quantity, the GAMIC moment or the raster band to read.
    pub variable: Option<String>,
    /// The unit of a grid's values.
    pub units: Option<RainUnit>,
    /// Which end of its interval the time of a grid names, where the file has no bounds.
    pub time_label: Option<TimeLabel>,
    /// The length of that interval.
    pub interval: Option<Duration>,
    /// How the names of rasters spell their time, by `strftime` rules.
    pub time_format: Option<String>,
    /// The coordinate reference system of a grid's axes.
    pub crs: Option<String>,
    /// How the counts of a raster or a NetCDF grid stand for values.
    pub coding: Coding,
}

impl RadarOptions {
    /// Refuses values that make no sense.
    pub fn check(&self, projection: &dyn Projection) -> Result<(), Invalid> {
        if self.interval == Some(Duration::ZERO) {
            return Err(Invalid::new("interval", "must be longer than zero"));
        }
        let offset = Coding { gain: None, ..self.coding };
        offset.check().map_err(|reason| Invalid::new("offset", reason))?;
        self.coding.check().map_err(|reason| Invalid::new("gain", reason))?;
        if let Some(format) = &self.time_format {
            name_time::check(format).map_err(|reason| Invalid::new("time_format", reason))?;
        }
        if let Some(crs) = &self.crs {
            projection.parse(crs).map_err(|error| Invalid::new("crs", error.to_string()))?;
        }
        Ok(())
    }
}
