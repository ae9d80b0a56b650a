//! The radar stage: from sweeps or grids to the rain of each step on the product grid.
//!
//! Each radar is summed over the step on its own, since radars do not scan together. The sums are then joined.

mod calibration;
mod config;
mod grids;
mod learning;
mod placement;
mod screening;
mod stage;
mod summing;
mod summing_grid;
mod sweeps;
mod timeline;

pub use config::RadarConfig;
pub use learning::LearnedFaults;
use std::collections::BTreeSet;
use std::sync::Arc;

use isohyet_conventions::InputFile;
use isohyet_conventions::frames::{Lineage, RadarReader};
use isohyet_conventions::radar::RadarGeometry;
use isohyet_core::{Depth, Duration, Field, LonLat, RadarQuality, Span, Sweep};
use ndarray::Array2;

use self::timeline::Timeline;
pub use isohyet_radar::ScanRecord;
pub(crate) use stage::RadarStage;

/// The opened input of a network of radars, before the grid is known.
#[derive(Clone)]
pub struct RadarInput {
    config: RadarConfig,
    reader: Arc<RadarReader>,
}

impl RadarInput {
    /// The frames of `reader`, to be processed as `config` says.
    pub fn new(reader: RadarReader, config: &RadarConfig) -> RadarInput {
        RadarInput { config: config.clone(), reader: Arc::new(reader) }
    }

    /// Like `radar.city`, or `radar` if it has no name.
    pub fn label(&self) -> String {
        self.config.name.as_ref().map_or_else(|| "radar".into(), |name| format!("radar.{name}"))
    }

    /// From the first frame to the last. A lone scan counts as a second.
    pub fn span(&self) -> Span {
        let Span { start, end } = self.reader.span();
        Span::new(start, end.max(start + Duration(1)))
    }

    /// Whether `other` has the same radars, each with or without scans as here.
    pub(crate) fn has_radars_of(&self, other: &RadarInput) -> bool {
        let scanning = |input: &RadarInput| -> BTreeSet<_> {
            let scans = input.reader.frames().iter().filter(|frame| frame.span.duration() == Duration::ZERO);
            scans.map(|frame| frame.radar).collect()
        };
        self.label() == other.label()
            && self.reader.has_radars_of(&other.reader)
            && scanning(self) == scanning(other)
    }

    fn timeline(&self, radar: usize) -> Timeline {
        let frames = self.reader.frames().iter().copied().filter(|frame| frame.radar == radar);
        Timeline::new(frames.collect(), self.config.max_gap)
    }

    /// The files in use.
    pub fn files(&self) -> Vec<InputFile> {
        let timeless = self.config.terrain.iter().chain(&self.config.calibration).cloned();
        self.reader.files().into_iter().chain(timeless.map(InputFile::timeless)).collect()
    }

    /// The radars and grids in them.
    pub fn radars(&self) -> &[RadarGeometry] {
        self.reader.radars()
    }
}

/// The radar's part in one step.
#[derive(Clone, Debug, Default)]
pub struct RadarStep {
    /// The rain on the product grid. None if no radar saw any of it.
    pub depth: Option<Field<Depth>>,
    /// That of the cells that have rain, if the radars say anything of it.
    pub quality: Option<RadarQuality>,
    /// How each scan whose time is in the step was corrected, radar by radar.
    pub scans: Vec<ScanRecord>,
    /// The lowest sweep of the same scans, if they are to be kept.
    pub sweeps: Vec<CorrectedSweep>,
}

/// A corrected sweep, to be written.
#[derive(Clone, Debug)]
pub struct CorrectedSweep {
    /// The stem of its file: its nominal time and, among several radars, its latitude and longitude.
    pub name: String,
    /// The sweep.
    pub sweep: Sweep,
    /// Two-way path attenuation in dB.
    pub pia: Array2<f32>,
    /// What it keeps of the file that it came from.
    pub lineage: Lineage,
}

/// What notes call the radar at `place`.
fn name(place: LonLat) -> String {
    format!("radar at {:.4}, {:.4}", place.lat, place.lon)
}
