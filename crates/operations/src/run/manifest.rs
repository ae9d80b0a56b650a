//! Telling which products are up to date, from a digest of what they depend on.

use std::path::PathBuf;
use std::sync::OnceLock;

use isohyet_conventions::InputFile;
use isohyet_core::{Span, Time};
use isohyet_io::records::{self, PeriodRecord, Product};
use isohyet_links::weather::{Air, Weather};
use isohyet_pipeline::links::LinkStage;
use isohyet_pipeline::settings::TimeConfig;
use isohyet_pipeline::{Kinds, Pipeline, Settings};
use serde_json::value::RawValue;
use sha2::{Digest, Sha256};

use super::Period;
use super::file_index::{FileIndex, TimedFile};
use crate::job::{FileList, Job, Version};
use crate::{Error, Result};

/// Far more than the years that any input may have.
pub const ALL_TIME: Span = Span { start: Time(-1 << 40), end: Time(1 << 40) };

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
    pub(super) dir: PathBuf,
    /// A digest of the program's version and of the settings that bear on values.
    pub identity: String,
    pub(super) files: Kinds<FileIndex>,
    /// One table holds all weather and may grow, so it counts by its readings and not by its state.
    weather: Weather,
    /// The input of the release before, as its `run.json` lists it, once that has been looked for.
    pub(super) former_input: OnceLock<Option<Kinds<Vec<InputFile>>>>,
}

impl Manifest {
    pub fn new(Job { config, plan, .. }: &Job, files: &FileList) -> Result<Manifest> {
        // Which steps and files there are counts for each period separately, so a run can be extended.
        let (dir, mut config) = (config.output.dir.clone(), config.clone());
        config.settings.time = TimeConfig { start: None, end: None, ..config.settings.time };
        config.output.dir = PathBuf::new();
        // These are made from the maps, and see to their own freshness.
        (config.export.totals, config.export.catchments) = Default::default();
        let Settings { links, gauges, radar, .. } = &mut config.settings;
        let on_the_ground =
            links.iter_mut().map(|one| &mut one.files).chain(gauges.iter_mut().map(|one| &mut one.files));
        for patterns in on_the_ground.chain(radar.iter_mut().map(|one| &mut one.files)) {
            patterns.truncate(1);
            patterns.fill(PathBuf::new());
        }
        let identity = digest([env!("CARGO_PKG_VERSION"), &config.to_toml()?]);
        let (table, weather) =
            plan.inputs.link_stages().find_map(LinkStage::weather).cloned().unwrap_or_default();
        let mut inputs = plan.inputs.files();
        inputs.links.retain(|file| file.span.is_some() || file.path != table);
        let files = inputs.map(|inputs| FileIndex::new(inputs, files));
        Ok(Manifest { dir, identity, files, weather, former_input: OnceLock::new() })
    }

    /// A digest of the settings, and of the files and the weather in the windows of `period`.
    pub fn fingerprint(&self, period: Period, pipeline: &Pipeline) -> String {
        let windows = pipeline.windows(period.steps);
        let kinds = self.files.each().into_iter().zip(windows.each());
        let files = kinds.flat_map(|((_, index), (_, &window))| {
            index.timeless.iter().chain(index.within(window).map(|file| &file.state))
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
            index.within(span).map(move |TimedFile { span: covered, state, .. }| {
                if covered.end > span.end { format!("{kind} {}", covered.start) } else { state.clone() }
            })
        });
        digest([self.identity.clone(), span.to_string()].into_iter().chain(parts))
    }

    /// The record of `period`, with its steps unparsed.
    pub fn record(&self, period: Period) -> Result<PeriodRecord<Box<RawValue>>> {
        Ok(records::read(&self.dir.join(period.record_file()))?)
    }

    /// Whether the products of `period` are whole and of these settings, whatever their input was.
    pub fn can_be_joined(&self, period: Period) -> bool {
        let is_own = |identity: &String| *identity == self.identity;
        self.record(period)
            .is_ok_and(|one| one.identity.as_ref().is_some_and(is_own) && self.are_whole(&one.products))
    }

    fn are_whole(&self, products: &[Product]) -> bool {
        let size = |path| Version::of(&self.dir.join(path)).map(|version| version.size);
        products.iter().all(|product| size(&product.path) == Some(product.size))
    }

    /// The times at which the input differs from that of `earlier`.
    pub fn changed_since(&self, earlier: &Manifest) -> Kinds<Vec<Span>> {
        self.files.as_ref().zip(earlier.files.as_ref()).map(|(own, earlier)| own.changed_since(earlier))
    }

    /// Whether the input that bears on all time is that of `earlier`.
    pub fn has_tables_of(&self, earlier: &Manifest) -> bool {
        let tables = |manifest: &Manifest| manifest.files.as_ref().map(|index| index.timeless.clone());
        let readings =
            |manifest: &Manifest| digest(manifest.weather.around(ALL_TIME).iter().map(reading_bytes));
        tables(self) == tables(earlier) && readings(self) == readings(earlier)
    }

    pub fn state(&self, period: Period, pipeline: &Pipeline) -> State {
        let Ok(record) = self.record(period) else { return State::Outstanding };
        if !self.are_whole(&record.products) {
            return State::Outstanding;
        }
        match record.provisional {
            Some(coverage) if coverage == self.coverage(period) => State::Provisional,
            None if record.fingerprint == self.fingerprint(period, pipeline) => State::Current,
            _ => State::Outstanding,
        }
    }

    /// Withdraws the record of `period`, which must not list products that are about to change. If it is to be
    /// `remembered`, it still tells what they rested on until they have been replaced.
    pub fn withdraw(&self, period: Period, remembered: bool) -> Result<()> {
        let (path, aside) = (self.dir.join(period.record_file()), self.dir.join(period.withdrawn_file()));
        match if remembered { std::fs::rename(&path, aside) } else { std::fs::remove_file(&path) } {
            Err(cause) if cause.kind() != std::io::ErrorKind::NotFound => {
                Err(Error::Failed(format!("cannot remove {}: {cause}", path.display())))
            }
            _ => Ok(()),
        }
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
