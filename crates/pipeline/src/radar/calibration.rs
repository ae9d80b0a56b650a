//! The radar calibration file: standing clutter and blocked sectors, for each elevation of each radar.

use std::fmt;
use std::path::Path;

use isohyet_conventions::Source;
use isohyet_core::settings::within;
use isohyet_core::{Invalid, LonLat, Span, Time};
use isohyet_radar::screening::{BlockedSector, ClutterPatch, StandingFaults};
use serde::Deserialize;

use crate::versioned;
use crate::{Error, Result};

/// The format that this program writes, and the newest that it reads.
const VERSION: u32 = 1;
/// Positions within this many metres are those of one radar, as files round them (tuned by judgement).
const SAME_SITE: f64 = 200.0;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Calibration {
    version: u32,
    /// The time of the sweeps that it was learned from.
    start: Option<Time>,
    end: Option<Time>,
    #[serde(default, rename = "sweep")]
    sweeps: Vec<SweepEntry>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct SweepEntry {
    lon: f64,
    lat: f64,
    elevation: f64,
    #[serde(default)]
    blocked: Vec<BlockedSector>,
    #[serde(default)]
    clutter: Vec<ClutterPatch>,
}

impl Calibration {
    pub fn new(span: Span, faults: impl Iterator<Item = (LonLat, StandingFaults)>) -> Calibration {
        let entry = |(LonLat { lon, lat }, StandingFaults { elevation, blocked, clutter })| SweepEntry {
            lon,
            lat,
            elevation,
            blocked,
            clutter,
        };
        Calibration {
            version: VERSION,
            start: Some(span.start),
            end: Some(span.end),
            sweeps: faults.map(entry).collect(),
        }
    }

    /// Reads and checks a file.
    pub fn read(source: &dyn Source, path: &Path) -> Result<Calibration> {
        let calibration: Calibration = versioned::read(source, path, VERSION)?;
        for (number, sweep) in (1..).zip(&calibration.sweeps) {
            let refusal = |invalid| Error::Refused(format!("{}: sweep {number}: {invalid}", path.display()));
            sweep.check().map_err(refusal)?;
        }
        Ok(calibration)
    }

    /// The faults of the radar at `place`.
    pub fn of(&self, place: LonLat) -> Vec<StandingFaults> {
        let is_own =
            |&&SweepEntry { lon, lat, .. }: &&SweepEntry| place.distance(LonLat { lon, lat }) <= SAME_SITE;
        let faults = |sweep: &SweepEntry| StandingFaults {
            elevation: sweep.elevation,
            blocked: sweep.blocked.clone(),
            clutter: sweep.clutter.clone(),
        };
        self.sweeps.iter().filter(is_own).map(faults).collect()
    }
}

impl SweepEntry {
    fn check(&self) -> std::result::Result<(), Invalid> {
        within("lon", self.lon, -180.0..=360.0)?;
        within("lat", self.lat, -90.0..=90.0)?;
        within("elevation", self.elevation, -90.0..=90.0)?;
        for sector in &self.blocked {
            sector
                .azimuths
                .iter()
                .try_for_each(|&azimuth| within("blocked.azimuths", azimuth, 0.0..=360.0))?;
            within("blocked.from", sector.from, 0.0..=1e6)?;
            within("blocked.loss", sector.loss, 0.0..=200.0)?;
        }
        for patch in &self.clutter {
            patch
                .azimuths
                .iter()
                .try_for_each(|&azimuth| within("clutter.azimuths", azimuth, 0.0..=360.0))?;
            within("clutter.ranges", patch.ranges[1], 0.0..=1e6)?;
            within("clutter.ranges", patch.ranges[0], 0.0..=patch.ranges[1])?;
            within("clutter.dbz", patch.dbz, -50.0..=200.0)?;
        }
        Ok(())
    }
}

/// TOML with a line for each sector and patch, of which there can be thousands.
impl fmt::Display for Calibration {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "version = {}", self.version)?;
        for (key, time) in [("start", self.start), ("end", self.end)] {
            time.map_or(Ok(()), |time| writeln!(f, "{key} = \"{time}\""))?;
        }
        for SweepEntry { lon, lat, elevation, blocked, clutter } in &self.sweeps {
            writeln!(
                f,
                "\n[[sweep]]\nlon = {lon:.5}\nlat = {lat:.5}\nelevation = {elevation:.2}\nblocked = ["
            )?;
            for BlockedSector { azimuths: [left, right], from, loss } in blocked {
                writeln!(f, "  {{ azimuths = [{left}, {right}], from = {from}, loss = {loss} }},")?;
            }
            writeln!(f, "]\nclutter = [")?;
            for ClutterPatch { azimuths: [left, right], ranges: [near, far], dbz } in clutter {
                writeln!(f, "  {{ azimuths = [{left}, {right}], ranges = [{near}, {far}], dbz = {dbz} }},")?;
            }
            writeln!(f, "]")?;
        }
        Ok(())
    }
}
