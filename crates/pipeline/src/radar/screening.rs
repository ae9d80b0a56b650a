//! What `radar.terrain` and `radar.calibration` say of each radar.

use std::path::Path;

use isohyet_conventions::projection::Projection;
use isohyet_conventions::radar::RadarGeometry;
use isohyet_core::{Notes, Site};
use isohyet_radar::screening::{Horizon, Screening};

use super::calibration::Calibration;
use super::{RadarInput, name};
use crate::Result;

/// Terrain further away than this many metres seldom reaches a beam, so its absence is not warned of (tuned by
/// judgement).
const NEAR: f64 = 20e3;

/// Looks up the surroundings of radars.
pub(super) struct Surveyor<'a> {
    input: &'a RadarInput,
    calibration: Option<Calibration>,
    projection: &'a dyn Projection,
    notes: &'a Notes,
}

impl<'a> Surveyor<'a> {
    pub fn new(
        input: &'a RadarInput,
        projection: &'a dyn Projection,
        notes: &'a Notes,
    ) -> Result<Surveyor<'a>> {
        let config = &input.config;
        if !input.radars().iter().any(|radar| matches!(radar, RadarGeometry::Polar { .. })) {
            for path in config.terrain.iter().chain(&config.calibration) {
                notes
                    .warn(path.display(), "it has no effect, since the radar files hold grids and no sweeps");
            }
        }
        let calibration =
            config.calibration.as_ref().map(|path| Calibration::read(input.reader.source(), path));
        Ok(Surveyor { input, calibration: calibration.transpose()?, projection, notes })
    }

    /// For the radar at `site` that sees `range` metres far.
    pub fn screening(&self, site: Site, range: f64) -> Result<Screening> {
        let standing = self.calibration.as_ref().map(|calibration| calibration.of(site.place));
        if standing.as_ref().is_some_and(Vec::is_empty) {
            self.notes.warn(name(site.place), "`radar.calibration` has nothing on it");
        }
        let horizon = match &self.input.config.terrain {
            Some(path) => self.horizon(path, site, range)?,
            None => None,
        };
        Ok(Screening { horizon, standing: standing.unwrap_or_default() })
    }

    fn horizon(&self, terrain: &Path, Site { place, altitude }: Site, range: f64) -> Result<Option<Horizon>> {
        let warn = |text: String| self.notes.warn(name(place), text);
        let around = format!("+proj=aeqd +lat_0={} +lon_0={} +datum=WGS84 +units=m", place.lat, place.lon);
        let points = Horizon::points(range);
        let mut places = self.projection.unproject(&self.projection.parse(&around)?, &points)?;
        places.push(place);
        let mut heights = self.input.reader.source().heights(terrain, &places)?;
        if let Some(ground) = heights.pop().filter(|&ground| f64::from(ground) > altitude) {
            warn(format!(
                "`radar.terrain` is not used for it: the ground is at {ground:.0} m there, above the antenna at \
                 {altitude:.0} m; the raster is too coarse, or the radar's files lack its height"
            ));
            return Ok(None);
        }
        let near = Vec::from_iter(points.iter().zip(&heights).filter(|(at, _)| at.x.hypot(at.y) <= NEAR));
        let unknown = 100 * near.iter().filter(|(_, height)| height.is_nan()).count() / near.len().max(1);
        if unknown > 0 {
            let km = NEAR / 1000.0;
            warn(format!(
                "`radar.terrain` has no height for {unknown} % of the rays' first {km} km; there they count as clear"
            ));
        }
        Ok(Some(Horizon::new(range, heights, altitude)))
    }
}
