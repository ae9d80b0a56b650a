//! Writing finished steps into the files of their periods, and committing each period when it is whole.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use isohyet_core::{Axis, Note, Notes};
use isohyet_io::product::{self, MapWriter, PackedMap, Provenance, Skeleton};
use isohyet_io::records::{FORMAT_VERSION, PeriodRecord, Product};
use isohyet_io::{InFile, atomic};
use isohyet_pipeline::links::{LinkValue, Trace};
use isohyet_pipeline::step::{FinishedStep, StepRecord};
use isohyet_pipeline::{Sink, Timings};

use super::manifest::Manifest;
use super::production::RunLayout;
use super::{Options, Period};
use crate::config::Format;
use crate::{Error, Result};

/// The output folder as the sink of a run.
pub struct ProductSink<'a> {
    layout: &'a RunLayout,
    manifest: &'a Manifest,
    /// The periods to make, each with its fingerprint.
    periods: Vec<(Period, String)>,
    provenance: Provenance,
    notes: &'a Notes,
    options: &'a Options,
    progress: Mutex<Progress>,
}

/// What is left of a step for the files that it shares with others.
pub struct PackedStep {
    map: Option<PackedMap>,
    links: Vec<LinkValue>,
    written: Vec<PathBuf>,
    trace: Option<Trace>,
    record: StepRecord,
}

/// How far the writing has come.
#[derive(Default)]
struct Progress {
    periods: usize,
    steps: usize,
    open: OpenPeriod,
    map_skeleton: Skeleton,
    link_skeleton: Skeleton,
    /// Notes that a record holds, or that every process makes afresh when it opens the input.
    recorded: BTreeSet<Note>,
    timings: Timings,
}

/// The steps of a period so far.
#[derive(Default)]
struct OpenPeriod {
    maps: Option<MapWriter>,
    links: Vec<LinkValue>,
    written: Vec<PathBuf>,
    trace: Option<Trace>,
    steps: Vec<StepRecord>,
}

impl Sink for ProductSink<'_> {
    type Packed = PackedStep;

    fn begin(&self, steps: Axis) -> Result<()> {
        if self.options.is_stopped() {
            return Err(Error::Stopped);
        }
        let before = |time| self.periods.partition_point(|(period, _)| period.steps.start < time);
        let beginning = &self.periods[before(steps.start)..before(steps.span().end)];
        beginning.iter().try_for_each(|&(period, _)| self.manifest.withdraw(period))
    }

    fn pack(&self, step: FinishedStep) -> Result<PackedStep> {
        let FinishedStep { span, map, links, sweeps, trace, record } = step;
        let (output, provisional) = (&self.layout.config.output, self.provenance.provisional);
        let mut written = self.layout.exporter.step(span, &map.depth, provisional)?;
        for corrected in &sweeps {
            let path = output.dir.join(format!("radar/{}.h5", corrected.name));
            isohyet_io::radar::write_sweep(&path, &corrected.sweep, Some(&corrected.pia))?;
            written.push(path);
        }
        let map = output.formats.contains(&Format::Netcdf).then(|| PackedMap::new(&map));
        Ok(PackedStep { map, links, written, trace, record: StepRecord { provisional, ..record } })
    }

    fn take(&self, steps: Vec<PackedStep>, timings: Timings) -> Result<()> {
        let progress = &mut *self.progress.lock().unwrap_or_else(PoisonError::into_inner);
        progress.timings += timings;
        progress.steps += steps.len();
        for step in steps {
            let ((period, fingerprint), mut seconds) = (&self.periods[progress.periods], 0.0);
            let is_whole = Timings::measure(&mut seconds, || self.add(*period, step, progress))?;
            progress.timings.writing += seconds;
            if is_whole {
                self.commit(*period, fingerprint, progress)?;
                progress.periods += 1;
            }
        }
        if let Some(report) = &self.options.progress {
            report(progress.steps, self.periods.iter().map(|(period, _)| period.steps.len).sum());
        }
        Ok(())
    }
}

impl<'a> ProductSink<'a> {
    pub fn new(
        layout: &'a RunLayout,
        manifest: &'a Manifest,
        periods: Vec<(Period, String)>,
        provisional: bool,
        notes: &'a Notes,
        options: &'a Options,
    ) -> Result<ProductSink<'a>> {
        let provenance = Provenance { configuration: layout.config.to_toml()?, provisional };
        let progress =
            Mutex::new(Progress { recorded: notes.list().into_iter().collect(), ..Progress::default() });
        Ok(ProductSink { layout, manifest, periods, provenance, notes, options, progress })
    }

    /// Adds a step, and tells whether that finished the products of its period.
    fn add(&self, period: Period, step: PackedStep, progress: &mut Progress) -> Result<bool> {
        let (RunLayout { config, grid, crs, links, .. }, open) = (self.layout, &mut progress.open);
        if let Some(map) = &step.map {
            let maps = match &mut open.maps {
                Some(maps) => maps,
                none => {
                    let path = config.output.dir.join(period.map_file());
                    open.written.push(path.clone());
                    none.insert(MapWriter::create(
                        &path,
                        period.steps,
                        grid,
                        crs,
                        map.has_band(),
                        &self.provenance,
                        &mut progress.map_skeleton,
                    )?)
                }
            };
            maps.put(open.steps.len(), map)?;
        }
        open.links.extend(step.links);
        open.written.extend(step.written);
        open.trace = open.trace.take().or(step.trace);
        open.steps.push(step.record);
        if open.steps.len() < period.steps.len {
            return Ok(false);
        }
        open.maps.take().map(MapWriter::finish).transpose()?;
        if !links.is_empty() {
            let path = config.output.dir.join(period.link_file());
            product::write_link_file(
                &path,
                links,
                period.steps,
                &open.links,
                &self.provenance,
                &mut progress.link_skeleton,
            )?;
            open.written.push(path);
        }
        Ok(true)
    }

    /// Writes the record of the open period, which marks its products as whole.
    fn commit(&self, period: Period, fingerprint: &str, progress: &mut Progress) -> Result<()> {
        let (dir, gathered) = (&self.layout.config.output.dir, std::mem::take(&mut progress.open));
        let product = |path: &PathBuf| -> Result<Product> {
            let size = path.metadata().writing(path)?.len();
            Ok(Product { path: path.strip_prefix(dir).unwrap_or(path).to_owned(), size })
        };
        let record = PeriodRecord {
            format_version: FORMAT_VERSION,
            fingerprint: fingerprint.to_owned(),
            provisional: self.provenance.provisional.then(|| self.manifest.coverage(period)),
            products: gathered.written.iter().map(product).collect::<Result<_>>()?,
            empty_steps: gathered.steps.iter().filter(|step| step.max.is_none()).count(),
            notes: self.notes.apart_from(&progress.recorded),
            timings: std::mem::take(&mut progress.timings),
            trace: gathered.trace,
            steps: gathered.steps,
        };
        gathered.written.iter().for_each(|path| product::uncache(path));
        progress.recorded.extend(record.notes.iter().cloned());
        let path = dir.join(period.record_file());
        Ok(atomic::write(&path, serde_json::to_vec(&record).writing(&path)?)?)
    }
}
