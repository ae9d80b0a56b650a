//! From opened input to everything that the map of a step is made from.
//!
//! Each value is a function of the input in a fixed window around its step. The caches only save work and
//! are emptied as the run moves on, so neither the batches nor their order change a value, and memory does
//! not grow with the length of a run.

use std::collections::BTreeMap;
use std::sync::Arc;

use isohyet_core::{Axis, Duration, Note, Notes, Span, Time};
use isohyet_mapping::{Fit, Mapper, Sample};
use rayon::prelude::*;

use crate::Result;
use crate::ground::{self, Ground, GroundSensor};
use crate::inputs::{Inputs, Kinds, Network};
use crate::links::{Evidence, LinkStage};
use crate::plan::Plan;
use crate::radar::{RadarStage, RadarStep};
use crate::step::PreparedStep;
use crate::timings::Timings;

/// A batch holds about this many cells, so that small grids are not slowed by the changes of batch.
const BATCH_CELLS: usize = 4 << 20;

/// Radar made ahead for a fit is kept for its own map up to this many cells, and made again beyond.
const KEPT_RADAR_CELLS: usize = 96 << 20;

/// The stages of a run and their caches.
pub struct Pipeline {
    /// What it was built or last updated from.
    plan: Plan,
    /// The notes that building it gave rise to.
    standing_notes: Vec<Note>,
    ground: Ground,
    radar: Option<RadarStage>,
    /// The sensors of each network in turn.
    pub(crate) sensors: Arc<[GroundSensor]>,
    pub(crate) mapper: Arc<Mapper>,
    samples: BTreeMap<Time, Arc<Sample>>,
    radar_ahead: BTreeMap<Time, RadarStep>,
    fits: BTreeMap<Span, Arc<Fit>>,
    notes: Notes,
    /// The time spent since this was last taken.
    pub(crate) timings: Timings,
}

impl Pipeline {
    /// Builds the geometry of every stage.
    pub fn new(plan: Plan, notes: &Notes) -> Result<Pipeline> {
        let Plan { settings, inputs, steps, grid, crs, projection, keep_sweeps, release_memory } =
            plan.clone();
        let own = Notes::silent();
        let (Inputs { networks, radar }, projection) = (inputs, &*projection);
        let links: Vec<_> = networks.iter().map(Network::links).collect();
        let stage = |input| RadarStage::new(input, grid, projection, &crs, &links, keep_sweeps, &own);
        let radar = radar.map(stage).transpose()?;
        let placed = ground::place(&networks, projection, &crs, &own)?;
        notes.extend(&own.list());
        let unplaced = placed.iter().map(|network| network.iter().map(|one| one.is_unplaced).collect());
        let ground = Ground::new(networks, unplaced.collect(), steps, release_memory, notes);
        let sensors: Arc<[GroundSensor]> = placed.into_iter().flatten().collect();
        let mapper = Mapper::new(
            grid,
            sensors.iter().map(|sensor| sensor.placed).collect(),
            steps.step,
            !settings.radar.files.is_empty(),
            &settings.mapping,
            &settings.merging,
        )
        .trusting_radar(settings.radar.trusted);
        Ok(Pipeline {
            plan,
            standing_notes: own.list(),
            ground,
            radar,
            sensors,
            mapper: Arc::new(mapper),
            samples: BTreeMap::new(),
            radar_ahead: BTreeMap::new(),
            fits: BTreeMap::new(),
            notes: notes.clone(),
            timings: Timings::default(),
        })
    }

    /// A pipeline for the newest steps of a live run, which will be made again when their input is whole.
    ///
    /// It retrieves links from a window that ends with the newest data, and does not revise the earlier
    /// steps that a fit rests on when later input comes. So its maps depend on what it has made before.
    pub fn provisional(plan: Plan, notes: &Notes) -> Result<Pipeline> {
        let mut pipeline = Pipeline::new(plan, notes)?;
        pipeline.ground.follow_newest();
        Ok(pipeline)
    }

    /// Goes on with `plan`, which has the same settings, and whose input differs in the spans that have `changed`.
    /// What does not depend on those is kept, unless the sensors or the grid are others.
    pub fn update(&mut self, plan: Plan, changed: &Kinds<Vec<Span>>, notes: &Notes) -> Result<()> {
        let (own, is_provisional) = (&self.plan, self.ground.follows_newest());
        let is_like =
            own.steps.over(plan.steps.span()) == plan.steps && (own.grid, &own.crs) == (plan.grid, &plan.crs);
        if !is_like || !own.inputs.has_sensors_of(&plan.inputs) {
            *self =
                if is_provisional { Pipeline::provisional(plan, notes) } else { Pipeline::new(plan, notes) }?;
            return Ok(());
        }
        let reach = self.radar.as_ref().map_or(Duration::ZERO, RadarStage::reach);
        let is_stale = |span: &Span| {
            let own = Kinds { links: *span, gauges: *span, radar: span.widened(reach) };
            let windows = if is_provisional { own } else { self.windows_of(*span) };
            let mut kinds = windows.each().into_iter().zip(changed.each());
            kinds.any(|((_, window), (_, spans))| spans.iter().any(|span| span.overlaps(*window)))
        };
        let steps =
            self.samples.keys().chain(self.radar_ahead.keys()).map(|&at| Span::new(at, at + plan.steps.step));
        let stale_steps = Vec::from_iter(steps.filter(is_stale));
        let stale_days = Vec::from_iter(self.ground.days().filter(is_stale).map(|day| day.start));
        for step in stale_steps {
            self.samples.remove(&step.start);
            self.radar_ahead.remove(&step.start);
        }
        self.fits.clear();
        self.ground.update(plan.inputs.networks.clone(), changed, reach, &stale_days, notes);
        if let Some((stage, input)) = self.radar.as_mut().zip(plan.inputs.radar.clone()) {
            stage.update(input);
        }
        notes.extend(&self.standing_notes);
        (self.plan, self.notes) = (plan, notes.clone());
        Ok(())
    }

    /// From now on the sensors marked in `withheld`, one flag for each, take no part
    /// in retrieval, radar correction, fitting or mapping.
    pub(crate) fn withhold(&mut self, withheld: Vec<bool>) {
        self.ground
            .withhold(self.sensors.iter().zip(withheld).map(|(one, withheld)| one.is_unplaced || withheld));
        if let Some(radar) = &mut self.radar {
            radar.forget();
        }
        self.forget_before(Time(i64::MAX), Time(i64::MAX));
    }

    /// The first network of links and what radar and gauges tell it on a UTC day, if there are links.
    pub(crate) fn evidence(&mut self, day: Span) -> Option<(&LinkStage, Evidence<'_>)> {
        self.ground.first_links(day, self.radar.as_ref())
    }

    /// The input of each kind that the maps of `steps` depend on.
    pub fn windows(&self, steps: Axis) -> Kinds<Span> {
        self.windows_of(self.pool(steps).span())
    }

    /// The input of each kind that the samples of the steps in `pool` depend on.
    fn windows_of(&self, pool: Span) -> Kinds<Span> {
        let reach = self.radar.as_ref().map_or(pool, |radar| pool.widened(radar.reach()));
        let with_links = self.radar.as_ref().is_some_and(RadarStage::uses_links);
        let (links, evidence) = self.ground.link_window(if with_links { reach } else { pool });
        let radar = evidence
            .zip(self.radar.as_ref())
            .map_or(reach, |(span, radar)| span.widened(radar.reach()).hull(reach));
        Kinds { links, gauges: evidence.map_or(pool, |span| span.hull(pool)), radar }
    }

    /// Cuts `steps` into the pieces that `batch` should be given.
    pub(crate) fn batches(&self, steps: Axis) -> impl Iterator<Item = Axis> + use<> {
        let threads = rayon::current_num_threads();
        let size = (BATCH_CELLS / self.plan.grid.cells().max(8 * self.sensors.len())).clamp(1, 96);
        // Whole rounds of the threads, as far as a few times the usual memory allows.
        let size = size.next_multiple_of(threads).min(8 * size);
        (0..steps.len).step_by(size).map(move |first| steps.slice(first..steps.len.min(first + size)))
    }

    /// Makes `steps` ready. It is fastest when called with consecutive batches.
    pub(crate) fn batch(&mut self, steps: Axis) -> Vec<PreparedStep> {
        let pool = self.pool(steps);
        self.forget_before(pool.start, steps.start);
        let unsampled = pool.intervals().find(|step| !self.samples.contains_key(&step.start));
        if let Some(first) = unsampled {
            for piece in self.batches(pool.over(Span::new(first.start, pool.span().end))) {
                self.sample(piece, steps.start);
            }
        }
        self.fit(steps);
        self.prepare_ground(steps.span());
        if !steps.intervals().all(|step| self.radar_ahead.contains_key(&step.start)) {
            let made = self.radar_steps(steps);
            self.radar_ahead.extend(steps.intervals().map(|step| step.start).zip(made));
        }
        let ready = |span: Span| {
            let (links, ground) = self.ground.observe(span);
            let pool = steps.over(self.mapper.pool(span));
            let is_first = span.start == self.plan.steps.start
                || span.start - span.start.floor(Duration::DAY) < steps.step;
            PreparedStep {
                span,
                links,
                ground,
                radar: self.radar_ahead.remove(&span.start).unwrap_or_default(),
                pool: pool.intervals().map(|step| self.samples[&step.start].clone()).collect(),
                index: pool.range(span).start,
                fit: self.fits[&self.mapper.pool(span)].clone(),
                trace: is_first.then(|| self.ground.trace(span.start)).flatten(),
            }
        };
        steps.intervals().map(ready).collect()
    }

    /// The steps that feed the fits of `steps`. They may lie outside the run, whose limits change no value.
    fn pool(&self, steps: Axis) -> Axis {
        steps.over(steps.intervals().map(|step| self.mapper.pool(step)).fold(steps.span(), Span::hull))
    }

    fn forget_before(&mut self, pool: Time, step: Time) {
        self.samples = self.samples.split_off(&pool);
        self.fits.retain(|span, _| span.end > step);
        self.radar_ahead = self.radar_ahead.split_off(&step);
        self.ground.forget_before(pool, step);
    }

    /// Retrieving the links of a country is the peak of a run's memory. The radar that was made ahead gives way
    /// to it and is made again, so that later days need no more than the first.
    fn prepare_ground(&mut self, span: Span) {
        if self.ground.needs_room(span) {
            self.radar_ahead.clear();
        }
        self.ground.prepare(span, self.radar.as_ref(), &mut self.timings);
    }

    /// Samples `steps`, and keeps the radar of those from `keep_from` on.
    fn sample(&mut self, steps: Axis, keep_from: Time) {
        self.prepare_ground(steps.span());
        let radar = self.radar_steps(steps);
        let sample = |(index, radar): (usize, &RadarStep)| {
            let step = steps.interval(index);
            let (ground, RadarStep { depth, quality, .. }) = (self.ground.taking_part(step), radar);
            (step.start, Arc::new(self.mapper.sample_with_quality(ground, depth.as_ref(), quality.as_ref())))
        };
        let samples: Vec<_> = Timings::measure(&mut self.timings.fitting, || {
            radar.par_iter().enumerate().map(sample).collect()
        });
        self.samples.extend(samples);
        for (step, radar) in steps.intervals().zip(radar).filter(|(step, _)| step.start >= keep_from) {
            if radar.depth.is_none() || self.radar_ahead.len() * self.plan.grid.cells() < KEPT_RADAR_CELLS {
                self.radar_ahead.insert(step.start, radar);
            }
        }
    }

    fn radar_steps(&mut self, steps: Axis) -> Vec<RadarStep> {
        let reach = steps.span().widened(self.radar.as_ref().map_or(Duration::ZERO, RadarStage::reach));
        if self.radar.as_ref().is_some_and(RadarStage::uses_links) {
            self.prepare_ground(reach);
        }
        let Some(radar) = &mut self.radar else {
            return steps.intervals().map(|_| RadarStep::default()).collect();
        };
        Timings::measure(&mut self.timings.radar, || {
            radar.steps(steps, &self.ground.path_rain(reach), &self.notes)
        })
    }

    fn fit(&mut self, steps: Axis) {
        let mut pools: Vec<_> = steps.intervals().map(|step| self.mapper.pool(step)).collect();
        pools.dedup();
        pools.retain(|pool| !self.fits.contains_key(pool));
        let fit = |&pool: &Span| {
            let samples: Vec<_> =
                steps.over(pool).intervals().map(|step| &*self.samples[&step.start]).collect();
            (pool, Arc::new(self.mapper.fit(&samples)))
        };
        let fits: Vec<_> =
            Timings::measure(&mut self.timings.fitting, || pools.par_iter().map(fit).collect());
        self.fits.extend(fits);
    }
}
