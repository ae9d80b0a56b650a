//! A plan at work: steps flow from the pipeline through the renderer to the sink.

use std::collections::BTreeSet;
use std::path::Path;

use isohyet_core::{Axis, Gauge, Grid, Link, Note, Notes, Span};
use isohyet_io::crs::Crs;
use isohyet_io::{InputFile, atomic};
use isohyet_mapping::Mapper;
use rayon::prelude::*;

use super::ledger::Ledger;
use super::render::Rendered;
use super::sink::{Batch, Sink};
use super::{Options, Period, State, Summary};
use crate::config::Config;
use crate::export::Exporter;
use crate::pipeline::{Pipeline, Step};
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

/// A batch that is ready to be mapped.
#[derive(Default)]
struct Prepared {
    steps: Vec<Step>,
    provisional: bool,
    timings: Timings,
}

impl Prepared {
    fn render(mut self, mapper: &Mapper, layout: &Layout) -> Result<Batch> {
        let steps = self.steps.into_par_iter().with_max_len(1);
        let render = |step| Rendered::new(step, mapper, layout, self.provisional);
        Ok((
            Timings::measure(&mut self.timings.mapping, || steps.map(render).collect::<Result<_>>())?,
            self.timings,
        ))
    }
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

    /// Makes `orders`, which are in order of time. While one batch is prepared, the one before is mapped
    /// and earlier ones are written, so that each stage fills the idle time of the others.
    pub fn make(&mut self, orders: &[Order], options: &Options) -> Result<()> {
        let Production { layout, ledger, pipeline, notes } = self;
        let (layout, ledger) = (&*layout, &*ledger);
        for file in orders.iter().flat_map(|order| [order.period.map_file(), order.period.link_file()]) {
            atomic::check_replaceable(&layout.config.output.dir.join(file))?;
        }
        let fingerprints = orders.iter().map(|order| ledger.fingerprint(order.period, pipeline)).collect();
        let sink = Sink::new(layout, ledger, orders, fingerprints, notes, options)?;
        let mapper = pipeline.mapper();
        let follows = |a: &Order, b: &Order| {
            a.period.steps.span().end == b.period.steps.start && a.provisional == b.provisional
        };
        let cut = |stretch: &[Order]| {
            let Order { period, provisional } = stretch[0];
            let len = stretch.iter().map(|order| order.period.steps.len).sum();
            pipeline.batches(Axis { len, ..period.steps }).map(move |batch| (batch, provisional))
        };
        let batches: Vec<_> = orders.chunk_by(follows).flat_map(cut).collect();
        let mut unwithdrawn = orders.iter().map(|order| order.period).peekable();
        let mut prepared = Prepared::default();
        sink.alongside(|deliver| {
            for next in batches.into_iter().map(Some).chain([None]) {
                if options.is_stopped() {
                    return Err(Error::Stopped);
                }
                let is_begun =
                    |period: &Period| next.is_some_and(|(batch, _)| period.steps.start < batch.span().end);
                while let Some(period) = unwithdrawn.next_if(is_begun) {
                    ledger.withdraw(period)?;
                }
                let prepare = || {
                    let (batch, provisional) = next?;
                    let steps = pipeline.batch(batch);
                    Some(Prepared { steps, provisional, timings: std::mem::take(&mut pipeline.timings) })
                };
                let (following, rendered) = rayon::join(prepare, || prepared.render(&mapper, layout));
                prepared = following.unwrap_or_default();
                deliver(rendered?)?;
            }
            Ok(())
        })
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
