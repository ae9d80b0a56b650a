//! A job at work: its pipeline, and the records of what it has made.

use std::collections::BTreeSet;
use std::path::Path;

use isohyet_conventions::InputFile;
use isohyet_conventions::projection::Crs;
use isohyet_core::{Axis, Gauge, Grid, Link, Note, Notes, Span};
use isohyet_io::atomic::{self, Protection};
use isohyet_pipeline::{Kinds, Pipeline, Timings};

use super::manifest::Manifest;
use super::sink::ProductSink;
use super::{Options, Period, State, Summary};
use crate::Result;
use crate::config::Config;
use crate::export::Exporter;
use crate::job::{FileList, Job};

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

pub struct Production {
    pub(super) layout: RunLayout,
    pub(super) manifest: Manifest,
    pipeline: Pipeline,
    notes: Notes,
    _protection: Protection,
}

impl Production {
    pub fn new(job: Job, files: &FileList, notes: &Notes) -> Result<Production> {
        let (manifest, Job { config, plan, protection }) = (Manifest::new(&job, files)?, job);
        let links = Vec::from_iter(plan.inputs.links().cloned());
        let gauges = Vec::from_iter(plan.inputs.gauges().cloned());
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
        let pipeline = Pipeline::new(plan, notes)?;
        Ok(Production { layout, manifest, pipeline, notes: notes.clone(), _protection: protection })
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

    /// Makes `periods`, which are in order of time.
    pub fn make(&mut self, periods: &[Period], provisional: bool, options: &Options) -> Result<()> {
        let Production { layout, manifest, pipeline, notes, .. } = self;
        for file in periods.iter().flat_map(|period| [period.map_file(), period.link_file()]) {
            atomic::check_replaceable(&layout.config.output.dir.join(file))?;
        }
        let orders = periods.iter().map(|&period| (period, manifest.fingerprint(period, pipeline)));
        let sink = ProductSink::new(layout, manifest, orders.collect(), provisional, notes, options)?;
        let joined = |stretch: &[Period]| Axis {
            len: stretch.iter().map(|one| one.steps.len).sum(),
            ..stretch[0].steps
        };
        let stretches = periods.chunk_by(|a, b| a.steps.span().end == b.steps.start).map(joined);
        pipeline.run(&Vec::from_iter(stretches), &sink)
    }

    /// Every note of this process and of the records of `periods`, with their empty steps and their timings.
    pub(super) fn tally(&self, periods: &[Period]) -> Result<(Vec<Note>, usize, Timings)> {
        let (mut notes, mut empty, mut timings) =
            (BTreeSet::from_iter(self.notes.list()), 0, Timings::default());
        for &period in periods {
            let record = self.manifest.record(period)?;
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
