//! Gathering rendered steps into the files of their periods, and vouching for each period when it is whole.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::mpsc;

use isohyet_core::{Note, Notes};
use isohyet_io::product::{self, LinkValue, MapWriter, Provenance, Skeleton};
use isohyet_io::{InFile, atomic};

use super::ledger::Ledger;
use super::production::Layout;
use super::render::Rendered;
use super::{Options, Order};
use crate::links::Trace;
use crate::record::{FORMAT_VERSION, PeriodRecord, Product, StepRecord, Timings};
use crate::{Error, Result};

/// Batches that may wait to be written, to bridge the closing of a day's files. They are compressed.
const WAITING: usize = 2;

/// Consecutive steps, and the time that went into them.
pub type Batch = (Vec<Rendered>, Timings);

pub struct Sink<'a> {
    layout: &'a Layout,
    ledger: &'a Ledger,
    /// The periods still to be closed, each with its fingerprint, the next one last.
    orders: Vec<(Order, String)>,
    open: Gathered,
    provenance: Provenance,
    map_skeleton: Skeleton,
    link_skeleton: Skeleton,
    notes: &'a Notes,
    /// Notes that a record holds, or that every process makes afresh when it opens the input.
    recorded: BTreeSet<Note>,
    timings: Timings,
    options: &'a Options,
    done: usize,
    total: usize,
}

/// The steps of the open period so far.
#[derive(Default)]
struct Gathered {
    maps: Option<MapWriter>,
    links: Vec<LinkValue>,
    written: Vec<PathBuf>,
    trace: Option<Trace>,
    steps: Vec<StepRecord>,
}

impl<'a> Sink<'a> {
    pub fn new(
        layout: &'a Layout,
        ledger: &'a Ledger,
        orders: &[Order],
        fingerprints: Vec<String>,
        notes: &'a Notes,
        options: &'a Options,
    ) -> Result<Sink<'a>> {
        Ok(Sink {
            layout,
            ledger,
            orders: orders.iter().copied().zip(fingerprints).rev().collect(),
            open: Gathered::default(),
            provenance: Provenance { configuration: layout.config.to_toml()?, provisional: false },
            map_skeleton: Skeleton::default(),
            link_skeleton: Skeleton::default(),
            notes,
            recorded: notes.list().into_iter().collect(),
            timings: Timings::default(),
            options,
            done: 0,
            total: orders.iter().map(|order| order.period.steps.len).sum(),
        })
    }

    /// Writes all that `produce` delivers. Writing mostly waits for the disk, so it gets a thread of its own and
    /// leaves the pool to `produce`, unless the run is to use a single thread.
    pub fn alongside(
        mut self,
        produce: impl FnOnce(&mut dyn FnMut(Batch) -> Result<()>) -> Result<()>,
    ) -> Result<()> {
        if rayon::current_num_threads() == 1 {
            return produce(&mut |batch| self.take(batch));
        }
        let (sender, receiver) = mpsc::sync_channel(WAITING);
        std::thread::scope(|scope| {
            let writer = scope.spawn(move || receiver.into_iter().try_for_each(|batch| self.take(batch)));
            // Only a writer that has failed stops listening, and its error comes first.
            let produced = produce(&mut move |batch| sender.send(batch).map_err(|_| Error::Stopped));
            writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(produced)
        })
    }

    fn take(&mut self, (steps, timings): Batch) -> Result<()> {
        self.timings += timings;
        self.done += steps.len();
        for step in steps {
            let Some(&(order, _)) = self.orders.last() else { break };
            let mut seconds = 0.0;
            let is_whole = Timings::measure(&mut seconds, || self.add(order, step))?;
            self.timings.writing += seconds;
            if is_whole {
                self.vouch()?;
            }
        }
        if let Some(progress) = &self.options.progress {
            progress(self.done, self.total);
        }
        Ok(())
    }

    /// Adds a step, and tells whether that finished the products of its period.
    fn add(&mut self, Order { period, provisional }: Order, step: Rendered) -> Result<bool> {
        let (Layout { config, grid, crs, links, .. }, open) = (self.layout, &mut self.open);
        self.provenance.provisional = provisional;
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
                        &mut self.map_skeleton,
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
                &mut self.link_skeleton,
            )?;
            open.written.push(path);
        }
        Ok(true)
    }

    /// Writes the record of the open period.
    fn vouch(&mut self) -> Result<()> {
        let Some((Order { period, provisional }, fingerprint)) = self.orders.pop() else { return Ok(()) };
        let (dir, gathered) = (&self.layout.config.output.dir, std::mem::take(&mut self.open));
        let product = |path: &PathBuf| -> Result<Product> {
            let size = path.metadata().writing(path)?.len();
            Ok(Product { path: path.strip_prefix(dir).unwrap_or(path).to_owned(), size })
        };
        let record = PeriodRecord {
            format_version: FORMAT_VERSION,
            fingerprint,
            provisional: provisional.then(|| self.ledger.coverage(period)),
            products: gathered.written.iter().map(product).collect::<Result<_>>()?,
            empty_steps: gathered.steps.iter().filter(|step| step.max.is_none()).count(),
            notes: self.notes.apart_from(&self.recorded),
            timings: std::mem::take(&mut self.timings),
            trace: gathered.trace,
            steps: gathered.steps,
        };
        gathered.written.iter().for_each(|path| product::uncache(path));
        self.recorded.extend(record.notes.iter().cloned());
        let path = dir.join(period.record_file());
        Ok(atomic::write(&path, serde_json::to_vec(&record).writing(&path)?)?)
    }
}
