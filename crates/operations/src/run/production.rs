//! A job at work: its pipeline, and the records of what it has made.

use std::collections::BTreeSet;
use std::path::Path;

use isohyet_conventions::InputFile;
use isohyet_conventions::projection::Crs;
use isohyet_core::{Axis, Gauge, Grid, Link, Note, Notes, Span};
use isohyet_io::atomic::{self, Protection};
use isohyet_pipeline::{Kinds, Pipeline, Plan, Timings};
use rayon::prelude::*;

use super::lost_input::{Input, Measuring};
use super::manifest::{ALL_TIME, Manifest};
use super::sink::{Halt, Order, ProductSink};
use super::{Options, Period, State, Summary};
use crate::config::Config;
use crate::export::Exporter;
use crate::job::{FileList, Job, folder_grid};
use crate::{Error, Result};

/// What stays the same throughout a run.
pub struct RunLayout {
    pub config: Config,
    pub steps: Axis,
    pub grid: Grid,
    pub crs: Crs,
    pub links: Vec<Link>,
    pub gauges: Vec<Gauge>,
    pub inputs: Kinds<Vec<InputFile>>,
    pub exporter: Exporter,
}

/// What a run is to make of some periods.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Making {
    /// Provisional products of the newest steps, with [`Pipeline::provisional`].
    Newest,
    /// Provisional products, as a run on the input so far would make them.
    Provisional,
    /// Final products.
    Final,
}

pub struct Production {
    pub(super) layout: RunLayout,
    pub(crate) manifest: Manifest,
    plan: Plan,
    pipeline: Pipeline,
    /// For the newest steps of a live run, once there have been any.
    provisional: Option<Pipeline>,
    notes: Notes,
    _protection: Protection,
}

impl Production {
    /// Keeps what the `earlier` production of the same configuration has worked out, as far as it still holds.
    pub fn new(job: Job, files: &FileList, earlier: Option<Production>, notes: &Notes) -> Result<Production> {
        let (manifest, Job { config, plan, protection }) = (Manifest::new(&job, files)?, job);
        let (links, gauges) = plan.inputs.with_distinct_ids();
        let layout = RunLayout {
            exporter: Exporter::new(&config, plan.steps, plan.grid, &plan.crs, (&links, &gauges), notes)?,
            config,
            steps: plan.steps,
            grid: plan.grid,
            crs: plan.crs.clone(),
            links,
            gauges,
            inputs: plan.inputs.files(),
        };
        // The stages hold what they have read of the radars' terrain and calibration.
        let earlier =
            earlier.filter(|earlier| earlier.manifest.files.radar.timeless == manifest.files.radar.timeless);
        let (pipeline, provisional) = match earlier {
            None => (Pipeline::new(plan.clone(), notes)?, None),
            Some(Production { manifest: earlier, mut pipeline, mut provisional, .. }) => {
                let mut changed = manifest.changed_since(&earlier);
                provisional
                    .iter_mut()
                    .try_for_each(|pipeline| pipeline.update(plan.clone(), &changed, notes))?;
                changed.links.extend((!manifest.has_tables_of(&earlier)).then_some(ALL_TIME));
                pipeline.update(plan.clone(), &changed, notes)?;
                (pipeline, provisional)
            }
        };
        Ok(Production {
            layout,
            manifest,
            plan,
            pipeline,
            provisional,
            notes: notes.clone(),
            _protection: protection,
        })
    }

    pub fn dir(&self) -> &Path {
        &self.layout.config.output.dir
    }

    pub fn identity(&self) -> &str {
        &self.manifest.identity
    }

    pub fn periods(&self) -> Vec<Period> {
        Period::all(self.layout.steps, self.layout.config.output.file_period)
    }

    /// The files that could be opened.
    pub fn inputs(&self) -> &Kinds<Vec<InputFile>> {
        &self.layout.inputs
    }

    pub fn span(&self) -> Span {
        self.layout.steps.span()
    }

    /// The input of each kind that `period` depends on.
    pub fn windows(&self, period: Period) -> Kinds<Span> {
        self.pipeline.windows(period.steps)
    }

    pub fn state(&self, period: Period) -> State {
        self.manifest.state(period, &self.pipeline)
    }

    /// The periods whose products are not what a run would make now.
    pub fn outstanding(&self) -> impl Iterator<Item = Period> {
        self.periods().into_iter().filter(|&period| self.state(period) != State::Current)
    }

    pub fn fingerprint(&self, period: Period) -> String {
        self.manifest.fingerprint(period, &self.pipeline)
    }

    /// Makes `periods`, which are in order of time. It halts before the `guarded` products of any of them would
    /// be replaced by poorer ones.
    pub fn make(
        &mut self,
        periods: &[Period],
        making: Making,
        guarded: impl Fn(Period) -> Option<Vec<Measuring>>,
        options: &Options,
    ) -> Result<Option<Halt>> {
        for file in periods.iter().flat_map(|period| [period.map_file(), period.link_file()]) {
            atomic::check_replaceable(&self.dir().join(file))?;
        }
        let order = |&period: &Period| {
            let (fingerprint, windows) = (self.fingerprint(period), self.windows(period));
            Order { period, fingerprint, windows, guarded: guarded(period) }
        };
        let orders = periods.iter().map(order).collect();
        let Production { layout, manifest, plan, pipeline, provisional, notes, .. } = self;
        if !periods.is_empty() {
            folder_grid::write(&layout.config.output.dir, layout.grid, &layout.crs)?;
        }
        let pipeline = match (making, provisional) {
            (Making::Provisional | Making::Final, _) => pipeline,
            (Making::Newest, Some(pipeline)) => pipeline,
            (Making::Newest, none) => none.insert(Pipeline::provisional(plan.clone(), notes)?),
        };
        let sink = ProductSink::new(layout, manifest, orders, making != Making::Final, notes, options)?;
        let joined = |stretch: &[Period]| Axis {
            len: stretch.iter().map(|one| one.steps.len).sum(),
            ..stretch[0].steps
        };
        let stretches = periods.chunk_by(|a, b| a.steps.span().end == b.steps.start).map(joined);
        match (pipeline.run(&Vec::from_iter(stretches), &sink), sink.halt.get()) {
            (Err(Error::Stopped), Some(&halt)) => Ok(Some(halt)),
            (outcome, _) => outcome.map(|()| None),
        }
    }

    /// Warns if any of `periods` is about to be made again from less input than it rests on.
    pub fn warn_of_lost_input(&self, periods: &[Period]) {
        let mut losses = periods.iter().filter_map(|&period| {
            let earlier = self.manifest.earlier(period)?;
            match self.manifest.input_of(&earlier, self.windows(period), &self.notes) {
                Input::Lost(kind, span) => Some((period.steps.span(), kind, span.start)),
                Input::Whole | Input::Unknown => None,
            }
        });
        let Some((first, kind, time)) = losses.next() else { return };
        let (count, span) = losses.fold((1, first), |(count, all), (span, ..)| (count + 1, all.hull(span)));
        let text = format!("{count} periods in {span} are made again without input that they rested on");
        self.notes.warn(
            "resume",
            format!("{text}: files of {kind} from about {time} are gone, shorter or unreadable"),
        );
    }

    /// Every note of this process and of the records of `periods`, with their empty steps and their timings.
    pub(super) fn tally(&self, periods: &[Period]) -> Result<(Vec<Note>, usize, Timings)> {
        let (mut notes, mut empty, mut timings) =
            (BTreeSet::from_iter(self.notes.list()), 0, Timings::default());
        let manifest = &self.manifest;
        let read =
            |&period: &Period| manifest.record(period).map(|one| (one.notes, one.empty_steps, one.timings));
        for record in periods.par_iter().map(read).collect::<Vec<_>>() {
            let (own_notes, own_empty, own_timings) = record?;
            notes.extend(own_notes);
            empty += own_empty;
            timings += own_timings;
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
