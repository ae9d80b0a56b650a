//! What files hold, what would be assumed of them and which settings they need, found by the readers of a run.

mod kind;
mod summary;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use isohyet_core::{Duration, Note, Notes, TimeLabel};

pub use self::kind::{Kind, Sorted, contents, sort};
pub use self::summary::Summary;
use crate::frames::RadarReader;
use crate::gauges::{GaugeConfig, GaugeReader};
use crate::links::LinkReader;
use crate::projection::Projection;
use crate::radar::RadarOptions;
use crate::units::RainUnit;
use crate::{Error, RecordOptions, Result, Source};

/// A setting without which files cannot be read.
#[derive(Clone, Debug, PartialEq)]
pub struct Need {
    /// Its dotted key.
    pub setting: String,
    /// The file, and what it leaves open.
    pub cause: String,
    /// The value, as TOML, that was tried in order to read on. It is an example, not a finding.
    pub example: Option<&'static str>,
}

/// What some files of one kind turn out to be.
#[derive(Clone, Debug)]
pub struct Finding {
    /// The settings that they need.
    pub needs: Vec<Need>,
    /// Their content, unless a need stands in the way.
    pub summary: Option<Summary>,
    /// What a run would assume, doubt or leave out.
    pub notes: Vec<Note>,
}

/// The settings of all readers, as far as examples have filled them in.
#[derive(Default)]
struct Examples {
    links: RecordOptions,
    gauges: GaugeConfig,
    radar: RadarOptions,
}

impl Examples {
    /// Sets `setting` to a common value, where there is one, and gives that as TOML.
    fn suppose(&mut self, setting: &str) -> Option<&'static str> {
        fn set<T>(slot: &mut Option<T>, value: T, toml: &'static str) -> Option<&'static str> {
            slot.replace(value).is_none().then_some(toml)
        }
        match setting {
            "links.units" => set(&mut self.links.units, RainUnit::MM_PER_HOUR, "\"mm/h\""),
            "links.time_label" => set(&mut self.links.time_label, TimeLabel::Start, "\"start\""),
            "gauges.units" => set(&mut self.gauges.units, RainUnit::MM, "\"mm\""),
            "gauges.time_label" => set(&mut self.gauges.time_label, TimeLabel::Start, "\"start\""),
            "gauges.interval" => set(&mut self.gauges.interval, Duration::HOUR, "\"1h\""),
            "gauges.cumulative" => set(&mut self.gauges.cumulative, true, "true"),
            "radar.units" => set(&mut self.radar.units, RainUnit::MM, "\"mm\""),
            "radar.interval" => set(&mut self.radar.interval, Duration::from_minutes(5), "\"5min\""),
            _ => None,
        }
    }

    fn read(
        &self,
        source: Arc<dyn Source>,
        projection: &dyn Projection,
        kind: Kind,
        paths: &[PathBuf],
        notes: &Notes,
    ) -> Result<Summary> {
        Ok(match kind {
            Kind::Links => Summary::of_links(&LinkReader::open(source, paths, &self.links, notes)?, notes),
            Kind::Gauges => {
                Summary::of_gauges(&GaugeReader::open(source, paths, &self.gauges, notes)?, notes)
            }
            Kind::Radar => Summary::of_radar(
                &RadarReader::open(source, projection, paths, &self.radar, notes)?,
                projection,
                notes,
            ),
        })
    }
}

/// Reads `paths` together as a run would, with `sites` as their table of sites.
pub fn examine(
    source: &Arc<dyn Source>,
    projection: &dyn Projection,
    kind: Kind,
    paths: &[PathBuf],
    sites: Option<&PathBuf>,
) -> Result<Finding> {
    let (mut examples, mut needs) = (Examples::default(), Vec::new());
    (examples.links.metadata, examples.gauges.metadata) = (sites.cloned(), sites.cloned());
    loop {
        let notes = Notes::silent();
        let summary = match examples.read(source.clone(), projection, kind, paths, &notes) {
            Ok(summary) => Some(summary),
            Err(Error::Ambiguous { path, cause, setting }) => {
                let example = examples.suppose(&setting);
                needs.push(Need { cause: format!("{}: {cause}", path.display()), setting, example });
                if example.is_some() {
                    continue;
                }
                None
            }
            Err(other) => return Err(other),
        };
        let mut seen = BTreeSet::new();
        needs.retain(|need| seen.insert(need.setting.clone()));
        return Ok(Finding { needs, summary, notes: notes.list() });
    }
}
