//! A plan at work: steps flow from the pipeline through the renderer to the sink.

use std::collections::BTreeSet;
use std::path::Path;

use isohyet_core::{Axis, Gauge, Grid, Link, Note, Notes, Span};
use isohyet_io::crs::Crs;
use isohyet_io::{InputFile, atomic};
use rayon::prelude::*;

use super::ledger::Ledger;
use super::render::Rendered;
use super::sink::Sink;
use super::{Options, Period, State, Summary};
use crate::config::Config;
use crate::export::Exporter;
use crate::pipeline::Pipeline;
use crate::plan::{FileList, Kinds, Plan};
use crate::record::Timings;
use crate::{Error, Result};

/// A period to make.
#[derive(Clone, Copy)]
pub struct Order {
    pub period: Period,
    pub provisional: bool,
}

/// What stays the same throughout a run.
pub struct Layout {
    pub config: Config,
    pub steps: Axis,
    pub grid: Grid,
    pub crs: Crs,
    pub links: Vec<Link>,
    pub gauges: Vec<Gauge>,
    pub inputs: Kinds<Vec<InputFile>>,
    pub exporter: Exporter,
}

pub struct Production {
    pub(super) layout: Layout,
    pub(super) ledger: Ledger,
    pipeline: Pipeline,
    notes: Notes,
}

impl Production {
    pub fn new(plan: Plan, files: &FileList, notes: &Notes) -> Result<Production> {
        let sensors = (plan.inputs.links(), plan.inputs.gauges());
        let layout = Layout {
            exporter: Exporter::new(&plan.config, plan.steps, plan.grid, &plan.crs, sensors, notes)?,
            config: plan.config.clone(),
            steps: plan.steps,
            grid: plan.grid,
            crs: plan.crs.clone(),
            links: plan.inputs.links().to_vec(),
            gauges: plan.inputs.gauges().to_vec(),
            inputs: plan.inputs.files(),
        };
        let ledger = Ledger::new(&plan, files)?;
        Ok(Production { layout, ledger, pipeline: Pipeline::new(plan, notes)?, notes: notes.clone() })
    }

    pub fn dir(&self) -> &Path {
        &self.layout.config.output.dir
    }

    pub fn identity(&self) -> &str {
        &self.ledger.identity
    }

    pub fn periods(&self) -> Vec<Period> {
        Period::all(self.layout.steps, self.layout.config.output.file_period)
    }

    pub fn span(&self) -> Span {
        self.layout.steps.span()
    }

    /// The input of each kind that `period` depends on.
    pub fn windows(&self, period: Period) -> Kinds<Span> {
        self.pipeline.windows(period.steps)
    }

    pub fn state(&self, period: Period) -> State {
        self.ledger.state(period, &self.pipeline)
    }

    /// The periods whose products are not what a run would make now.
    pub fn outstanding(&self) -> impl Iterator<Item = Period> {
        self.periods().into_iter().filter(|&period| self.state(period) != State::Current)
    }

    /// Makes `orders`, which are in order of time. One batch is written while the next is computed.
    pub fn make(&mut self, orders: &[Order], options: &Options) -> Result<()> {
        let Production { layout, ledger, pipeline, notes } = self;
        let (layout, ledger) = (&*layout, &*ledger);
        for file in orders.iter().flat_map(|order| [order.period.map_file(), order.period.link_file()]) {
            atomic::check_replaceable(&layout.config.output.dir.join(file))?;
        }
        let fingerprints = orders.iter().map(|order| ledger.fingerprint(order.period, pipeline)).collect();
        let mut sink = Sink::new(layout, ledger, orders, fingerprints, notes, options)?;
        let mapper = pipeline.mapper();
        let mut in_hand = (Vec::new(), Timings::default());
        let follows = |a: &Order, b: &Order| {
            a.period.steps.span().end == b.period.steps.start && a.provisional == b.provisional
        };
        for stretch in orders.chunk_by(follows) {
            let steps = Axis {
                len: stretch.iter().map(|order| order.period.steps.len).sum(),
                ..stretch[0].period.steps
            };
            let mut unwithdrawn = stretch.iter().map(|order| order.period).peekable();
            for batch in pipeline.batches(steps) {
                if options.is_stopped() {
                    sink.take(in_hand)?;
                    return Err(Error::Stopped);
                }
                while let Some(period) = unwithdrawn.next_if(|period| period.steps.start < batch.span().end) {
                    ledger.withdraw(period)?;
                }
                let compute = || -> Result<_> {
                    let steps = pipeline.batch(batch).into_par_iter().with_max_len(1);
                    let mut timings = std::mem::take(&mut pipeline.timings);
                    let render = |step| Rendered::new(step, &mapper, layout, stretch[0].provisional);
                    Ok((
                        Timings::measure(&mut timings.mapping, || steps.map(render).collect::<Result<_>>())?,
                        timings,
                    ))
                };
                let (written, computed) = rayon::join(|| sink.take(in_hand), compute);
                in_hand = written.and(computed)?;
            }
        }
        sink.take(in_hand)
    }

    /// Every note of this process and of the records of `periods`, with their empty steps and their timings.
    pub(super) fn tally(&self, periods: &[Period]) -> Result<(Vec<Note>, usize, Timings)> {
        let (mut notes, mut empty, mut timings) =
            (BTreeSet::from_iter(self.notes.list()), 0, Timings::default());
        for &period in periods {
            let record = self.ledger.record(period)?;
            notes.extend(record.notes);
            empty += record.empty_steps;
            timings += record.timings;
        }
        Ok((notes.into_iter().collect(), empty, timings))
    }

    /// Sums up `periods`, of whose steps this process made `made`.
    pub fn summarise(&self, periods: &[Period], made: usize) -> Result<Summary> {
        let (notes, empty, _) = self.tally(periods)?;
        Ok(Summary {
            dir: self.dir().to_owned(),
            span: periods
                .first()
                .zip(periods.last())
                .map(|(first, last)| first.steps.span().hull(last.steps.span())),
            made,
            kept: periods.iter().map(|period| period.steps.len).sum::<usize>() - made,
            empty,
            notes,
        })
    }
}
