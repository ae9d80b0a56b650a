//! One round of a live run: the newest steps first, then whatever else is out of date.

use std::collections::BTreeMap;
use std::path::Path;

use isohyet_conventions::ExpectedTimes;
use isohyet_core::{Duration, Note, Span};

use super::Watcher;
use super::keeper::Verdict;
use super::status::Activity;
use super::watermark::Watermark;
use crate::Result;
use crate::config::FilePeriod;
use crate::job::Job;
use crate::run::{Halt, Making, Options, Period, Production, State};

/// Provisional steps this near the newest data are made from the recent window of the links. With the steps that
/// their fits rest on, they leave at least half of that window to find dry levels in (tuned by judgement).
const NEWEST: Duration = Duration::from_hours(3);

/// After about this many steps of older products, new files get their turn.
const STEPS_AT_A_TIME: usize = 24;

/// The work of a round.
struct Round<'a> {
    production: &'a mut Production,
    /// The files that could not be opened.
    unopened: Vec<Note>,
    /// The periods whose products stay although they are out of date.
    kept: Vec<Period>,
}

impl Watcher {
    pub(super) fn round(&mut self, options: &Options) -> Result<()> {
        let (mut production, watermark) = self.plan()?;
        let outcome = self.produce(&mut production, &watermark, options);
        self.production = Some(production);
        outcome
    }

    /// Opens the new files, and settles which steps are due.
    fn plan(&mut self) -> Result<(Production, Watermark)> {
        let (files, now) = (self.arrivals.settled.clone(), self.clock.now()?);
        let is_unchanged = |path: &Path| self.opened.versions.get(path) == files.versions.get(path);
        self.opened
            .versions
            .keys()
            .filter(|path| !is_unchanged(path))
            .for_each(|path| self.opening.known.forget(path));
        self.keeper.forget_files(is_unchanged);
        self.opened = files;
        // An end that lies ahead must not excuse times that do.
        self.opening.known.expect(ExpectedTimes { now, end: None, ..self.config.settings.time.expected() });
        self.notes = self.notes.successor();
        let job = Job::with_files(self.config.clone(), &self.opened, &mut self.opening, &self.notes);
        self.status.unreadable = self.notes.unreadable();
        let mut job = job?;
        let (plan, time) = (&mut job.plan, &mut self.config.settings.time);
        if Duration::DAY.0 % plan.steps.step.0 != 0 {
            // Such steps count from the first day of the input, which moves on.
            time.start = Some(plan.steps.start);
        }
        let last = time.end;
        let networks = self.config.settings.files().map(|networks| {
            let used = networks.into_iter().filter(|(_, files)| !files.is_empty());
            used.map(|(label, _)| plan.inputs.progress(&label)).collect()
        });
        let watermark =
            Watermark::new(plan.steps.step, networks, self.timeouts, self.arrivals.is_quiet(now), now);
        self.status.newest_input = watermark.reached;
        if let Some(time) = watermark.outage {
            let end = last.map_or(time, |end| end.min(time));
            plan.steps = plan.steps.over(plan.steps.span().hull(Span::new(plan.steps.start, end)));
        }
        let first = plan.inputs.span().map_or(plan.steps.start, |span| span.start);
        if let Some(from) = self.arrivals.revisable_from(first) {
            // A file of a day must be made whole.
            let from = match self.config.output.file_period {
                FilePeriod::Step => from,
                FilePeriod::Day => from.floor(Duration::DAY) + plan.steps.step - Duration(1),
            };
            let passed =
                plan.steps.range(Span::new(plan.steps.start, from + Duration(1))).len().saturating_sub(1);
            plan.steps = plan.steps.slice(passed..plan.steps.len);
            self.keeper.forget_periods_before(plan.steps.start);
        }
        plan.steps.len = plan.steps.intervals().take_while(|&step| watermark.is_due(step)).count();
        Ok((Production::new(job, &self.opened, self.production.take(), &self.notes)?, watermark))
    }

    fn produce(
        &mut self,
        production: &mut Production,
        watermark: &Watermark,
        options: &Options,
    ) -> Result<()> {
        let periods = production.periods();
        let making =
            |period: &Period| match watermark.has_passed(production.windows(*period).map(|span| span.end)) {
                true => Making::Final,
                false if period.steps.start >= watermark.newest - NEWEST => Making::Newest,
                false => Making::Provisional,
            };
        let makings = Vec::from_iter(periods.iter().map(making));
        let unopened = self.status.unreadable.clone();
        self.notes.extend(self.keeper.damage());
        let mut round = Round { production, unopened, kept: Vec::new() };
        // People wait for the new steps, not for the final versions of old ones.
        for making in [Making::Newest, Making::Provisional, Making::Final] {
            let own =
                periods.iter().zip(&makings).filter(|(_, own)| **own == making).map(|(period, _)| *period);
            if !self.make(&mut round, own.collect(), making, options)? {
                let end = |period: &Period| period.steps.span().end;
                if periods.iter().all(|&period| round.production.manifest.record(period).is_ok()) {
                    self.status.newest_step = periods.last().map(end);
                }
                return Ok(());
            }
        }
        self.conclude(round, &periods, &makings, watermark)
    }

    /// Brings `periods` up to date, unless new files come first. Tells whether it got through.
    fn make(
        &mut self,
        round: &mut Round,
        mut periods: Vec<Period>,
        making: Making,
        options: &Options,
    ) -> Result<bool> {
        periods.retain(|&period| match round.production.state(period) {
            State::Outstanding => true,
            State::Provisional => making == Making::Final,
            State::Current => false,
        });
        let (mut rest, mut made) = (&periods[..], None::<Span>);
        while let Some(first) = rest.first() {
            let count =
                if making == Making::Newest { usize::MAX } else { STEPS_AT_A_TIME.div_ceil(first.steps.len) };
            let (some, others) = rest.split_at(count.min(rest.len()));
            rest = others;
            if let Some(span) = self.make_unless_kept(round, some.to_vec(), making, options)? {
                made = Some(made.map_or(span, |made| made.hull(span)));
                self.publish(Activity::Working)?;
                self.has_news = !rest.is_empty()
                    && self.arrivals.is_due()
                    && self.arrivals.look(&self.config, self.clock.now()?)?;
            }
            if self.has_news {
                break;
            }
        }
        if let Some(span) = made {
            self.is_unjoined = true;
            tracing::info!(
                "{span}: {} products written",
                if making == Making::Final { "final" } else { "provisional" }
            );
        }
        Ok(!self.has_news)
    }

    /// Makes those of `periods` whose products may be replaced. Gives their time, if there were any.
    fn make_unless_kept(
        &mut self,
        round: &mut Round,
        mut periods: Vec<Period>,
        making: Making,
        options: &Options,
    ) -> Result<Option<Span>> {
        loop {
            let mut guarded = BTreeMap::new();
            periods.retain(|&period| {
                match self.keeper.verdict(period, round.production, &self.notes) {
                    Verdict::Make => {}
                    Verdict::MakeUnlessPoorer(steps) => drop(guarded.insert(period.steps.start, steps)),
                    Verdict::Keep => round.kept.push(period),
                }
                round.kept.last() != Some(&period)
            });
            let Some(span) = periods.iter().map(|period| period.steps.span()).reduce(Span::hull) else {
                return Ok(None);
            };
            let guard = |period: Period| guarded.get(&period.steps.start).cloned();
            let halt = round.production.make(&periods, making, guard, options)?;
            self.keeper.note_damage(&self.notes, &round.unopened);
            match halt {
                Some(Halt::FewerSensors(period)) => self.keeper.found_poorer(period, round.production),
                Some(Halt::Unreadable) => {}
                None => return Ok(Some(span)),
            }
        }
    }

    /// Ends a round that has seen to all of `periods`.
    fn conclude(
        &mut self,
        round: Round,
        periods: &[Period],
        makings: &[Making],
        watermark: &Watermark,
    ) -> Result<()> {
        let Round { production, kept, .. } = round;
        let end = |period: &Period| period.steps.span().end;
        let finals = makings.iter().take_while(|&&making| making == Making::Final).count();
        self.is_waiting = finals < periods.len()
            || !self.arrivals.is_quiet(self.clock.now()?)
            || watermark.outage.is_some();
        if !kept.is_empty() {
            let text = "some are not made again, since input that they rest on is gone; `isohyet run --resume` would";
            self.notes.warn("products", text);
        }
        self.status.kept = kept.len();
        self.status.unreadable = self.notes.unreadable();
        self.status.newest_step = periods.last().map(end);
        self.status.newest_final_step = periods[..finals].last().map(end);
        self.arrivals.retire(
            production.inputs(),
            watermark.newest,
            periods.get(finals).map(|period| period.steps.start),
        );
        let unfit = kept.iter().filter(|&&period| !production.manifest.can_be_joined(period)).map(end).max();
        let joined = &periods[periods.partition_point(|period| Some(end(period)) <= unfit)..];
        if std::mem::take(&mut self.is_unjoined) { production.join(joined) } else { Ok(()) }
    }
}
