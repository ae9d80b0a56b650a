//! Telling which products are up to date, from a digest of what they depend on.

use std::path::PathBuf;
use std::time::UNIX_EPOCH;

use isohyet_conventions::InputFile;
use isohyet_core::{Duration, Span, Time};
use isohyet_io::records::{self, PeriodRecord};
use isohyet_links::weather::{Air, Weather};
use isohyet_pipeline::links::LinkStage;
use isohyet_pipeline::settings::TimeConfig;
use isohyet_pipeline::{Kinds, Pipeline};
use serde_json::value::RawValue;
use sha2::{Digest, Sha256};

use super::Period;
use crate::job::{FileList, Job, Version};
use crate::{Error, Result};

/// How the products of a period stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// They are absent or damaged, or were made from other settings or input.
    Outstanding,
    /// They are provisional, and no further data for their own steps have come.
    Provisional,
    /// They are what a run would make now.
    Current,
}

pub struct Manifest {
    dir: PathBuf,
    /// A digest of the program's version and of the settings that bear on values.
    pub identity: String,
    files: Kinds<Index>,
    /// One table holds all weather and may grow, so it counts by its readings and not by its state.
    weather: Weather,
}

/// The files of one kind, searchable by time.
struct Index {
    timeless: Vec<String>,
    /// In order of their start, each with the text that stands for its present state.
    timed: Vec<(Span, String)>,
    longest: Duration,
}

impl Manifest {
    pub fn new(Job { config, plan, .. }: &Job, files: &FileList) -> Result<Manifest> {
        // Which steps and files there are counts for each period separately, so a run can be extended.
        let (dir, mut config) = (config.output.dir.clone(), config.clone());
        config.settings.time = TimeConfig { start: None, end: None, ..config.settings.time };
        config.output.dir = PathBuf::new();
        // These are made from the maps, and see to their own freshness.
        (config.export.totals, config.export.catchments) = Default::default();
        for patterns in [
            &mut config.settings.links.files,
            &mut config.settings.gauges.files,
            &mut config.settings.radar.files,
        ] {
            patterns.truncate(1);
            patterns.fill(PathBuf::new());
        }
        let identity = digest([env!("CARGO_PKG_VERSION"), &config.to_toml()?]);
        let (table, weather) =
            plan.inputs.link_stages().find_map(LinkStage::weather).cloned().unwrap_or_default();
        let mut inputs = plan.inputs.files();
        inputs.links.retain(|file| file.span.is_some() || file.path != table);
        let files = inputs.map(|inputs| Index::new(inputs, files));
        Ok(Manifest { dir, identity, files, weather })
    }

    /// A digest of the settings, and of the files and the weather in the windows of `period`.
    pub fn fingerprint(&self, period: Period, pipeline: &Pipeline) -> String {
        let windows = pipeline.windows(period.steps);
        let kinds = self.files.each().into_iter().zip(windows.each());
        let files = kinds.flat_map(|((_, index), (_, &window))| {
            index.timeless.iter().chain(index.within(window).map(|file| &file.1))
        });
        let readings = self.weather.around(windows.links);
        let weather = (!readings.is_empty()).then(|| digest(readings.iter().map(reading_bytes)));
        digest([&self.identity, &period.steps.span().to_string()].into_iter().chain(files).chain(&weather))
    }

    /// A digest of the files that cover the steps of `period` themselves. One that has grown beyond them
    /// may go on growing without changing it.
    pub fn coverage(&self, period: Period) -> String {
        let span = period.steps.span();
        let parts = self.files.each().into_iter().flat_map(|(kind, index)| {
            index.within(span).map(move |(covered, state)| {
                if covered.end > span.end { format!("{kind} {}", covered.start) } else { state.clone() }
            })
        });
        digest([self.identity.clone(), span.to_string()].into_iter().chain(parts))
    }

    /// The record of `period`, with its steps unparsed.
    pub fn record(&self, period: Period) -> Result<PeriodRecord<Box<RawValue>>> {
        Ok(records::read(&self.dir.join(period.record_file()))?)
    }

    pub fn state(&self, period: Period, pipeline: &Pipeline) -> State {
        let Ok(record) = self.record(period) else { return State::Outstanding };
        let size = |path| Version::of(&self.dir.join(path)).map(|version| version.size);
        if record.products.iter().any(|product| size(&product.path) != Some(product.size)) {
            return State::Outstanding;
        }
        match record.provisional {
            Some(coverage) if coverage == self.coverage(period) => State::Provisional,
            None if record.fingerprint == self.fingerprint(period, pipeline) => State::Current,
            _ => State::Outstanding,
        }
    }

    /// Withdraws the record of `period`, which must not list products that are about to change.
    pub fn withdraw(&self, period: Period) -> Result<()> {
        let path = self.dir.join(period.record_file());
        match std::fs::remove_file(&path) {
            Err(cause) if cause.kind() != std::io::ErrorKind::NotFound => {
                Err(Error::Failed(format!("cannot remove {}: {cause}", path.display())))
            }
            _ => Ok(()),
        }
    }
}

impl Index {
    fn new(mut inputs: Vec<InputFile>, files: &FileList) -> Index {
        inputs.sort_by(|a, b| (a.span, &a.path).cmp(&(b.span, &b.path)));
        let mut index = Index { timeless: Vec::new(), timed: Vec::new(), longest: Duration::ZERO };
        for InputFile { path, span } in inputs {
            let state = files
                .version(&path)
                .map(|version| (version.size, version.modified.duration_since(UNIX_EPOCH).ok()));
            // Without the folder: the nodes of a cluster may reach the same file by different paths.
            let (size, modified) = state.unwrap_or_default();
            let text = format!(
                "{} {size} {}",
                path.file_name().unwrap_or_default().display(),
                modified.unwrap_or_default().as_nanos()
            );
            match span {
                Some(span) => {
                    index.longest = index.longest.max(span.duration());
                    index.timed.push((span, text));
                }
                None => index.timeless.push(text),
            }
        }
        index
    }

    /// The files that bear on `window`. One that holds a single instant bears on it if the instant is inside.
    fn within(&self, window: Span) -> impl Iterator<Item = &(Span, String)> {
        let first = self.timed.partition_point(|file| file.0.start < window.start - self.longest);
        let begun = self.timed[first..].iter().take_while(move |file| file.0.start < window.end);
        begun.filter(move |file| file.0.end > window.start || file.0.start >= window.start)
    }
}

fn reading_bytes((time, air): &(Time, Air)) -> Vec<u8> {
    let values = [Some(air.temperature.0), air.humidity, air.pressure].map(|value| value.unwrap_or(f32::NAN));
    time.0.to_le_bytes().into_iter().chain(values.into_iter().flat_map(f32::to_le_bytes)).collect()
}

fn digest(parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> String {
    let mut hasher = Sha256::new();
    for part in parts {
        hasher.update(part.as_ref());
        hasher.update([0]);
    }
    format!("{:.32x}", hasher.finalize())
}
