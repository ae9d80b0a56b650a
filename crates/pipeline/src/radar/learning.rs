//! Learning the standing clutter and blocked sectors of every radar of a run.

use std::fmt;

use isohyet_conventions::radar::RadarGeometry;
use isohyet_core::{Duration, LonLat, Notes, Span};
use isohyet_radar::{Climatology, Learned};

use super::calibration::Calibration;
use super::sweeps::usable;
use super::{RadarInput, name};
use crate::{Error, Result};

/// What the sweeps of some days show. It prints as a table.
pub struct LearnedFaults {
    span: Span,
    elevations: Vec<(LonLat, Learned)>,
}

impl LearnedFaults {
    /// From the sweeps of `input` in `span`, as they were measured. It is refused if they are too few to show anything.
    pub fn new(input: &RadarInput, span: Span, notes: &Notes) -> Result<LearnedFaults> {
        let mut elevations = Vec::new();
        for (index, radar) in input.radars().iter().enumerate() {
            let RadarGeometry::Polar { site, .. } = radar else { continue };
            let (timeline, mut climatology) = (input.timeline(index), Climatology::default());
            let frames = timeline.starting_in(span);
            let mut gaps =
                Vec::from_iter(frames.windows(2).map(|pair| pair[1].span.start - pair[0].span.start));
            gaps.sort_unstable();
            let usual_gap = gaps.get(gaps.len() / 2).copied().unwrap_or(Duration::ZERO);
            for frames in frames.chunks(rayon::current_num_threads()) {
                for volume in input.reader.read(frames, notes).into_iter().flatten() {
                    climatology.add(&usable(volume, &input.config), usual_gap);
                }
            }
            elevations.extend(climatology.learned().into_iter().map(|learned| (site.place, learned)));
        }
        let refusal = if elevations.is_empty() {
            "the radar files hold no sweeps in the time of the run; clutter and blockage cannot be learned from grids"
        } else if elevations.iter().all(|(_, learned)| learned.dry_enough + learned.wet_enough == 0.0) {
            "the sweeps are too few: clutter shows after 12 dry hours of at least 24 sweeps, and blockage after \
             6 hours of rain; give days or weeks of them"
        } else {
            return Ok(LearnedFaults { span, elevations });
        };
        Err(Error::Refused(refusal.into()))
    }

    /// The text of the file that `radar.calibration` takes.
    pub fn to_toml(&self) -> String {
        let faults = self.elevations.iter().map(|(place, learned)| (*place, learned.faults.clone()));
        Calibration::new(self.span, faults).to_string()
    }
}

impl fmt::Display for LearnedFaults {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for radar in self.elevations.chunk_by(|a, b| a.0 == b.0) {
            writeln!(f, "The {}, {}", name(radar[0].0), self.span)?;
            writeln!(f, "  Elevation  Sweeps  Dry enough  Clutter patches  Wet enough  Blocked rays")?;
            for (_, Learned { faults, sweeps, dry_enough, wet_enough }) in radar {
                let (elevation, patches, rays) =
                    (faults.elevation, faults.clutter.len(), faults.blocked.len());
                let [dry, wet] = [dry_enough, wet_enough].map(|share| 100.0 * share);
                writeln!(f, "  {elevation:8.1}° {sweeps:7} {dry:9.0} % {patches:16} {wet:9.0} % {rays:13}")?;
            }
        }
        writeln!(
            f,
            "Clutter shows only in the share of the circle that was dry enough, and blockage in what was wet enough."
        )
    }
}
