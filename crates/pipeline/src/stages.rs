//! From opened input to everything that the map of a step is made from.
//!
//! Each value is a function of the input in a fixed window around its step. The caches only save work and
//! are emptied as the run moves on, so neither the batches nor their order change a value, and memory does
//! not grow with the length of a run.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use isohyet_core::{Axis, Duration, Note, Notes, Span, Time};
use isohyet_mapping::{Fit, Mapper, Observation, Sample};
use rayon::prelude::*;

use crate::Result;
use crate::ground::{self, Ground, GroundSensor};
use crate::inputs::{Inputs, Network};
use crate::kinds::Kinds;
use crate::links::{Evidence, LinkDay, LinkStage, LinkValue};
use crate::long_records::LongRecords;
use crate::plan::Plan;
use crate::radar::{RadarStage, RadarStep};
use crate::step::{NetworkRecord, PreparedStep, StationRecord};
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
    long_records: LongRecords,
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
        let mut placed = ground::place(&inputs, &*projection, &crs, &own)?;
        let Inputs { networks, radars } = inputs;
        let links: Vec<_> = networks.iter().map(Network::links).collect();
        let stage = || RadarStage::new(radars.clone(), grid, &*projection, &crs, &links, keep_sweeps, &own);
        let radar = (!radars.is_empty()).then(stage).transpose()?;
        notes.extend(&own.list());
        let long_records = LongRecords::new(&networks, &mut placed, steps.step);
        let ground = Ground::new(networks, &placed, steps, long_records.longest, release_memory, notes);
        let sensors: Arc<[GroundSensor]> = placed.into_iter().flatten().collect();
        let mapper = Mapper::new(
            grid,
            sensors.iter().map(|sensor| sensor.placed).collect(),
            steps.step,
            settings.radar.are_used(),
            &settings.mapping,
            &settings.merging,
        )
        .trusting_radar(settings.trusts_radar());
        Ok(Pipeline {
            plan,
            standing_notes: own.list(),
            ground,
            radar,
            long_records,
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
        // Whether the input has changed that bears on `span`, or on the `margin` around it.
        let is_stale = |span: Span, margin: Duration| {
            let own = Kinds { links: span, gauges: span, radar: span.widened(reach) };
            let windows = if is_provisional {
                own
            } else {
                self.windows_of(plan.steps.over(span.widened(margin)).span())
            };
            let mut kinds = windows.each().into_iter().zip(changed.each());
            kinds.any(|((_, window), (_, spans))| spans.iter().any(|span| span.overlaps(*window)))
        };
        let stale_steps = |starts: &mut dyn Iterator<Item = Time>, margin| {
            BTreeSet::from_iter(
                starts.filter(|&start| is_stale(Span::new(start, start + plan.steps.step), margin)),
            )
        };
        let untimed = stale_steps(
            &mut self.radar_ahead.keys().copied().chain(self.long_records.timed()),
            Duration::ZERO,
        );
        let unsampled = stale_steps(&mut self.samples.keys().copied(), self.long_records.longest);
        let stale_days = self.ground.days().filter(|&day| is_stale(day, Duration::ZERO)).map(|day| day.start);
        let stale_days = Vec::from_iter(stale_days);
        self.radar_ahead.retain(|start, _| !untimed.contains(start));
        self.samples.retain(|start, _| !unsampled.contains(start));
        self.long_records
            .forget(|start| untimed.contains(&start), |start| !self.samples.contains_key(&start));
        self.fits.clear();
        self.ground.update(plan.inputs.networks.clone(), changed, reach, &stale_days, notes);
        if let Some(stage) = &mut self.radar {
            stage.update(plan.inputs.radars.clone());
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

    /// The UTC days of links that the maps of `steps` rest on, so that pipelines of one plan can share their
    /// retrieval. There are none if the radar is corrected by links, which takes more than their rain in the steps.
    pub fn link_days(&self, steps: Axis) -> Vec<Span> {
        let is_shareable = !self.radar.as_ref().is_some_and(RadarStage::uses_links);
        let span = self.pool(steps).span().widened(self.long_records.longest);
        if is_shareable { self.ground.link_days(span) } else { Vec::new() }
    }

    /// Retrieves one of those days, with an entry for each network.
    pub fn take_links(&mut self, day: Span) -> Vec<LinkDay> {
        self.ground.take_links(day, self.radar.as_ref())
    }

    /// Takes the values of a `day` from another pipeline of the same plan, in place of retrieving them.
    pub fn supply_links(&mut self, day: Span, networks: Vec<LinkDay>) {
        self.ground.supply_links(day.start, networks);
    }

    /// Whether its maps come with their 10th and 90th percentiles.
    pub fn has_band(&self) -> bool {
        self.mapper.has_band()
    }

    /// The input of each kind that the maps of `steps` depend on.
    pub fn windows(&self, steps: Axis) -> Kinds<Span> {
        self.windows_of(steps.over(self.pool(steps).span().widened(self.long_records.longest)).span())
    }

    /// The input of each kind that the steps in `pool` depend on, before long records are shared among them.
    fn windows_of(&self, pool: Span) -> Kinds<Span> {
        let reach = self.radar.as_ref().map_or(pool, |radar| pool.widened(radar.reach()));
        let with_links = self.radar.as_ref().is_some_and(RadarStage::uses_links);
        let (links, evidence) = self.ground.link_window(if with_links { reach } else { pool });
        let radar = evidence
            .zip(self.radar.as_ref())
            .map_or(reach, |(span, radar)| span.widened(radar.reach()).hull(reach));
        let gauges = self.ground.gauge_window(pool);
        Kinds { links, gauges: evidence.map_or(gauges, |span| span.hull(gauges)), radar }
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
        let radar = self.take_radar(steps);
        let ready = |(span, radar): (Span, RadarStep)| {
            let (links, ground) = self.observe(span);
            let pool = steps.over(self.mapper.pool(span));
            let is_first = span.start == self.plan.steps.start
                || span.start - span.start.floor(Duration::DAY) < steps.step;
            PreparedStep {
                span,
                links,
                ground,
                radar,
                faults: self.ground.faults(span),
                networks: self.networks(span, is_first),
                pool: pool.intervals().map(|step| self.samples[&step.start].clone()).collect(),
                index: pool.range(span).start,
                fit: self.fits[&self.mapper.pool(span)].clone(),
                trace: is_first.then(|| self.ground.trace(span.start)).flatten(),
            }
        };
        steps.intervals().zip(radar).map(ready).collect()
    }

    /// What the links measured in a sampled `step`, and what all sensors did.
    fn observe(&self, step: Span) -> (Vec<LinkValue>, Vec<Option<Observation>>) {
        let (links, mut ground) = self.ground.observe(step);
        self.long_records.fill(step, &mut ground);
        (links, ground)
    }

    /// The records of the networks in a prepared `step`, before the fit adds to them.
    fn networks(&self, step: Span, with_stations: bool) -> Vec<NetworkRecord> {
        let record = |(number, network): (usize, &Network)| {
            let stations = self.ground.stations(number, step);
            let each = stations.filter(|_| with_stations).into_iter().flat_map(|stations| &stations.each);
            NetworkRecord {
                name: network.label.clone(),
                sensors: 0,
                factor: stations.and_then(|stations| stations.factor).unwrap_or(1.0),
                noise: 0.0,
                stations: each
                    .zip(network.gauges())
                    .map(|(station, gauge)| StationRecord::new(gauge, station))
                    .collect(),
            }
        };
        self.plan.inputs.networks.iter().enumerate().map(record).collect()
    }

    /// The steps that feed the fits of `steps`. They may lie outside the run, whose limits change no value.
    fn pool(&self, steps: Axis) -> Axis {
        steps.over(steps.intervals().map(|step| self.mapper.pool(step)).fold(steps.span(), Span::hull))
    }

    fn forget_before(&mut self, pool: Time, step: Time) {
        self.samples = self.samples.split_off(&pool);
        self.long_records.forget_before(pool);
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
        self.share_long_records(steps, keep_from);
        self.prepare_ground(steps.span());
        let radar = self.take_radar(steps);
        let sample = |(index, radar): (usize, &RadarStep)| {
            let step = steps.interval(index);
            let (ground, RadarStep { depth, quality, .. }) =
                (self.ground.taking_part(self.observe(step).1), radar);
            (step.start, Arc::new(self.mapper.sample_with_quality(ground, depth.as_ref(), quality.as_ref())))
        };
        let mut seconds = 0.0;
        let samples: Vec<_> =
            Timings::measure(&mut seconds, || radar.par_iter().enumerate().map(sample).collect());
        self.timings.fitting += seconds;
        self.samples.extend(samples);
        self.keep_radar(steps, radar, keep_from);
    }

    /// Shares the long records that overlap `steps`. That takes the radar and the finer sensors of all their time.
    fn share_long_records(&mut self, steps: Axis, keep_from: Time) {
        if !self.long_records.are_unshared(steps) {
            return;
        }
        self.prepare_ground(steps.span());
        let untimed = self.long_records.untimed(steps, &self.ground);
        for piece in Vec::from_iter(untimed.into_iter().flat_map(|untimed| self.batches(untimed))) {
            self.prepare_ground(piece.span());
            let radar = self.take_radar(piece);
            let timing = |(index, radar): (usize, &RadarStep)| {
                let step = piece.interval(index);
                let ground = self.ground.taking_part(self.ground.observe(step).1);
                (step.start, self.mapper.rain_near(&self.long_records.places, &ground, radar.depth.as_ref()))
            };
            let timing = radar.par_iter().enumerate().map(timing).collect();
            self.long_records.add_timing(timing);
            self.keep_radar(piece, radar, keep_from);
        }
        self.long_records.share(steps, &self.ground, &self.plan.inputs.networks, &self.notes);
    }

    /// The radar of `steps`: that which was made ahead, or else made now.
    fn take_radar(&mut self, steps: Axis) -> Vec<RadarStep> {
        let ahead = Vec::from_iter(steps.intervals().map(|step| self.radar_ahead.remove(&step.start)));
        ahead.into_iter().collect::<Option<_>>().unwrap_or_else(|| self.radar_steps(steps))
    }

    /// Keeps the radar of the run's steps from `keep_from` on, as far as there is room.
    fn keep_radar(&mut self, steps: Axis, radar: Vec<RadarStep>, keep_from: Time) {
        let wanted = keep_from..self.plan.steps.span().end;
        for (step, radar) in steps.intervals().zip(radar).filter(|(step, _)| wanted.contains(&step.start)) {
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
