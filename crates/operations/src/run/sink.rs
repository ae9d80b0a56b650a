//! Writing finished steps into the files of their periods, and committing each period when it is whole.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::{Mutex, OnceLock, PoisonError};

use isohyet_core::{Axis, Note, Notes, Span};
use isohyet_io::product::{self, MapWriter, PackedMap, Provenance, Skeleton};
use isohyet_io::records::{FORMAT_VERSION, PeriodRecord, Product};
use isohyet_io::{InFile, atomic};
use isohyet_pipeline::links::{LinkValue, Trace};
use isohyet_pipeline::step::{FinishedStep, StepRecord};
use isohyet_pipeline::{Kinds, Sink, Timings};

use super::lost_input::Measuring;
use super::manifest::Manifest;
use super::production::RunLayout;
use super::{Options, Period};
use crate::config::Format;
use crate::export::MapFiles;
use crate::{Error, Result};

/// The output folder as the sink of a run.
pub struct ProductSink<'a> {
    layout: &'a RunLayout,
    manifest: &'a Manifest,
    /// In order of time.
    orders: Vec<Order>,
    /// If products are guarded, how many faults of files were known beforehand.
    known_unreadable: Option<usize>,
    /// Why the guard has ended the run, if it has.
    pub halt: OnceLock<Halt>,
    provenance: Provenance,
    notes: &'a Notes,
    options: &'a Options,
    progress: Mutex<Progress>,
}

/// A period to make.
pub struct Order {
    pub period: Period,
    pub fingerprint: String,
    pub windows: Kinds<Span>,
    /// If its products are guarded, what had a value in each of their steps.
    pub guarded: Option<Vec<Measuring>>,
}

/// Why guarded products were not replaced.
#[derive(Clone, Copy)]
pub enum Halt {
    /// A step of this period has fewer sensors than it had.
    FewerSensors(Period),
    /// A file has turned out unreadable, which has yet to be weighed.
    Unreadable,
}

/// What is left of a step for the files that it shares with others.
pub struct PackedStep {
    map: Option<PackedMap>,
    exported: MapFiles,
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

    fn begin(&self, _: Axis) -> Result<()> {
        if self.options.is_stopped() { Err(Error::Stopped) } else { Ok(()) }
    }

    fn pack(&self, step: FinishedStep) -> Result<PackedStep> {
        let FinishedStep { span, map, links, sweeps, trace, record } = step;
        let order =
            &self.orders[self.orders.partition_point(|order| order.period.steps.span().end <= span.start)];
        if let Some(halt) = self.guard(order, &record) {
            self.halt.get_or_init(|| halt);
            return Err(Error::Stopped);
        }
        self.manifest.withdraw(order.period, order.guarded.is_some())?;
        let (output, provisional) = (&self.layout.config.output, self.provenance.provisional);
        let (exported, mut written) = (self.layout.exporter.step(span, &map.depth, provisional)?, Vec::new());
        for corrected in &sweeps {
            let path = output.dir.join(format!("radar/{}.h5", corrected.name));
            isohyet_io::radar::write_corrected_sweep(
                &path,
                &corrected.sweep,
                Some(&corrected.pia),
                &corrected.lineage,
            )?;
            written.push(path);
        }
        let map = output.formats.contains(&Format::Netcdf).then(|| PackedMap::new(&map));
        Ok(PackedStep { map, exported, links, written, trace, record: StepRecord { provisional, ..record } })
    }

    fn take(&self, steps: Vec<PackedStep>, timings: Timings) -> Result<()> {
        let progress = &mut *self.progress.lock().unwrap_or_else(PoisonError::into_inner);
        progress.timings += timings;
        progress.steps += steps.len();
        for step in steps {
            let (order, mut seconds) = (&self.orders[progress.periods], 0.0);
            let is_whole = Timings::measure(&mut seconds, || self.add(order.period, step, progress))?;
            progress.timings.writing += seconds;
            if is_whole {
                self.commit(order, progress)?;
                progress.periods += 1;
            }
        }
        if let Some(report) = &self.options.progress {
            report(progress.steps, self.orders.iter().map(|order| order.period.steps.len).sum());
        }
        Ok(())
    }
}

impl<'a> ProductSink<'a> {
    pub fn new(
        layout: &'a RunLayout,
        manifest: &'a Manifest,
        orders: Vec<Order>,
        provisional: bool,
        notes: &'a Notes,
        options: &'a Options,
    ) -> Result<ProductSink<'a>> {
        let provenance = Provenance { configuration: layout.config.to_toml()?, provisional };
        let progress =
            Mutex::new(Progress { recorded: notes.list().into_iter().collect(), ..Progress::default() });
        let known_unreadable =
            orders.iter().any(|order| order.guarded.is_some()).then(|| notes.unreadable().len());
        Ok(ProductSink {
            layout,
            manifest,
            orders,
            known_unreadable,
            halt: OnceLock::new(),
            provenance,
            notes,
            options,
            progress,
        })
    }

    /// Why `step` must not replace the products that `order` has, if they are guarded.
    fn guard(&self, order: &Order, step: &StepRecord) -> Option<Halt> {
        let (earlier, known) = order.guarded.as_ref().zip(self.known_unreadable)?;
        if self.notes.unreadable().len() > known {
            return Some(Halt::Unreadable);
        }
        let index = order.period.steps.range(Span::new(step.start, step.end)).start;
        earlier.get(index)?.exceeds(step).then_some(Halt::FewerSensors(order.period))
    }

    /// Adds a step, and tells whether that finished the products of its period.
    fn add(&self, period: Period, step: PackedStep, progress: &mut Progress) -> Result<bool> {
        let (RunLayout { config, grid, crs, links, .. }, open) = (self.layout, &mut progress.open);
        let exported = step.exported.commit()?;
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
        open.written.extend(exported.into_iter().chain(step.written));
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
    fn commit(&self, order: &Order, progress: &mut Progress) -> Result<()> {
        let period = order.period;
        let (dir, gathered) = (&self.layout.config.output.dir, std::mem::take(&mut progress.open));
        let product = |path: &PathBuf| -> Result<Product> {
            let size = path.metadata().writing(path)?.len();
            Ok(Product { path: path.strip_prefix(dir).unwrap_or(path).to_owned(), size })
        };
        let record = PeriodRecord {
            format_version: FORMAT_VERSION,
            fingerprint: order.fingerprint.clone(),
            identity: Some(self.manifest.identity.clone()),
            input: Some(self.manifest.amount(order.windows, self.notes)),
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
        atomic::write(&path, serde_json::to_vec(&record).writing(&path)?)?;
        // One that stays is passed over, since the record comes first.
        let _ = std::fs::remove_file(dir.join(period.withdrawn_file()));
        Ok(())
    }
}
