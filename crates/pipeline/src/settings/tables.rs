//! The tables `[time]` and `[grid]`. The others live beside the stages that they steer.

use isohyet_conventions::ExpectedTimes;
use isohyet_conventions::projection::{Crs, Projection};
use isohyet_core::settings::within;
use isohyet_core::{Duration, Invalid, Time};
use serde::{Deserialize, Serialize};

/// The steps.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TimeConfig {
    /// The length of a step.
    pub step: Duration,
    /// Where the first step begins; by default with the input, counting from midnight UTC.
    pub start: Option<Time>,
    /// Where the last step ends; by default with the input.
    pub end: Option<Time>,
}

impl Default for TimeConfig {
    fn default() -> Self {
        TimeConfig { step: Duration::from_minutes(15), start: None, end: None }
    }
}

impl TimeConfig {
    /// The times that are asked for, with the clock of the system.
    pub fn expected(&self) -> ExpectedTimes {
        ExpectedTimes { start: self.start, end: self.end, ..ExpectedTimes::default() }
    }

    pub(super) fn check(&self) -> Result<(), Invalid> {
        within("step", self.step, Duration(10)..=Duration::DAY)?;
        match (self.start, self.end) {
            (Some(start), Some(end)) if end <= start => {
                Err(Invalid::new("end", format!("{end} is not after the start, {start}")))
            }
            _ => Ok(()),
        }
    }
}

/// The cells. What is not given is taken from the radar's grid or fitted to the sensors.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct GridConfig {
    /// A projection measured in metres.
    pub crs: Option<String>,
    /// The side of a cell in metres.
    pub resolution: Option<f64>,
    /// The outer edges: xmin, ymin, xmax, ymax.
    pub bounds: Option<Vec<f64>>,
}

impl GridConfig {
    /// The projection, if one is given.
    pub fn crs(&self, projection: &dyn Projection) -> Result<Option<Crs>, Invalid> {
        let Some(text) = &self.crs else { return Ok(None) };
        let crs = projection.parse(text).map_err(|cause| Invalid::new("crs", cause.to_string()))?;
        if crs.metres_per_unit != Some(1.0) {
            let advice =
                "use a projection in metres, such as a UTM zone, or leave `crs` out to have one chosen";
            return Err(Invalid::new("crs", format!("`{text}` is not measured in metres; {advice}")));
        }
        Ok(Some(crs))
    }

    pub(super) fn check(&self, projection: &dyn Projection) -> Result<(), Invalid> {
        self.crs(projection)?;
        if let Some(resolution) = self.resolution {
            within("resolution", resolution, 1.0..=100_000.0)?;
        }
        let Some(bounds) = &self.bounds else { return Ok(()) };
        let ordered = matches!(bounds[..], [west, south, east, north] if west < east && south < north);
        if !ordered || bounds.iter().any(|edge| edge.abs() > 1e9) {
            let cause = "give [xmin, ymin, xmax, ymax] in metres, each minimum below its maximum";
            return Err(Invalid::new("bounds", cause));
        }
        if self.crs.is_none() {
            return Err(Invalid::new("bounds", "bounds need `grid.crs`, the projection that they are in"));
        }
        Ok(())
    }
}
