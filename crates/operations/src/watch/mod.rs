//! Following input folders that grow.
//!
//! Each round is an ordinary resumed run on the files that are there. What was made is known from the
//! records in the output folder alone, so a restart loses nothing.

mod arrivals;
mod status;
mod watermark;

use std::time::Instant;

use isohyet_core::{Duration, NoteKind, Notes, Span, Time};

use crate::config::Config;
use crate::job::{FileList, Inventory, Job};
use crate::run::{Claim, Options, Period, Production, Shard, State};
use crate::{Error, Result};
use arrivals::Arrivals;
use status::{Activity, Status};
use watermark::Watermark;

/// How long to wait for data.
#[derive(Clone, Copy, Debug)]
pub struct Timeouts {
    /// How often to look at the folders.
    pub poll: Duration,
    /// How long to wait for data that have not come.
    pub deadline: Duration,
    /// How far behind the newest data late files still revise products.
    pub lookback: Duration,
}

/// Makes products as their input arrives, until `options.stop` is set or a product cannot be written.
pub fn watch(config: Config, timeouts: Timeouts, options: &Options) -> Result<()> {
    let _claim = Claim::new(&config.output.dir, "watch", Shard::default())?;
    let (arrivals, status) = (Arrivals::new(timeouts), Status::new(&config.output.dir));
    let mut watcher =
        Watcher { config, timeouts, arrivals, status, notes: Notes::default(), is_waiting: false };
    let outcome = match watcher.follow(options) {
        Err(Error::Stopped) => Ok(()),
        outcome => outcome,
    };
    watcher.status.error = outcome.as_ref().err().map(Error::to_string);
    outcome.and(watcher.status.publish(Activity::Stopped))
}

/// A period, and whether it would be provisional if it were made now.
#[derive(Clone, Copy)]
struct Order {
    period: Period,
    provisional: bool,
}

struct Watcher {
    config: Config,
    timeouts: Timeouts,
    arrivals: Arrivals,
    status: Status,
    notes: Notes,
    /// Whether the passing of time alone could make a step due or final.
    is_waiting: bool,
}

impl Watcher {
    fn follow(&mut self, options: &Options) -> Result<()> {
        let mut last_round = Instant::now();
        while !options.is_stopped() {
            let longest_wait = self.timeouts.deadline.min(self.config.settings.time.step);
            let is_overdue = self.is_waiting && last_round.elapsed() >= longest_wait.into();
            if self.arrivals.look(FileList::find(&self.config)?) || is_overdue {
                last_round = Instant::now();
                self.status.publish(Activity::Working)?;
                self.status.error = match self.round(options) {
                    Ok(()) => None,
                    // The next file may put it right.
                    Err(Error::Refused(cause)) => {
                        if self.status.error.as_ref() != Some(&cause) {
                            tracing::warn!("{cause}");
                        }
                        Some(cause)
                    }
                    Err(other) => return Err(other),
                };
            }
            self.status.publish(Activity::Waiting)?;
            let (asleep, pause) = (Instant::now(), self.arrivals.pause());
            while asleep.elapsed() < pause && !options.is_stopped() {
                std::thread::sleep(std::time::Duration::from_millis(50));
            }
        }
        Ok(())
    }

    fn round(&mut self, options: &Options) -> Result<()> {
        let (files, revisable_from) = self.arrivals.relevant();
        self.notes = self.notes.successor();
        let planned = Job::with_files(self.config.clone(), &files, Inventory::Ignore, &self.notes);
        self.status.unreadable =
            self.notes.list().into_iter().filter(|note| note.kind == NoteKind::Unreadable).collect();
        let mut job = planned?;
        let plan = &mut job.plan;
        if Duration::DAY.0 % plan.steps.step.0 != 0 {
            // Such steps count from the first day of the input, which moves on.
            self.config.settings.time.start = Some(plan.steps.start);
        }
        let watermark =
            Watermark::new(&self.config, plan.inputs.spans(), self.timeouts, self.arrivals.is_quiet(), now());
        self.arrivals.learn(plan.inputs.files(), watermark.newest);
        self.status.newest_input = plan.inputs.spans().map(|span| span.map(|span| span.end));
        if let Some(time) = watermark.outage {
            let end = self.config.settings.time.end.map_or(time, |end| end.min(time));
            plan.steps = plan.steps.over(plan.steps.span().hull(Span::new(plan.steps.start, end)));
        }
        plan.steps.len = plan.steps.intervals().take_while(|&step| watermark.is_due(step)).count();

        let mut production = Production::new(job, &files, &self.notes)?;
        let mut periods = production.periods();
        periods.retain(|period| revisable_from.is_none_or(|time| period.steps.start >= time));
        let order = |&period: &_| Order {
            period,
            provisional: !watermark.has_passed(production.windows(period).map(|window| window.end)),
        };
        let all: Vec<_> = periods.iter().map(order).collect();
        let is_needed = |order: &&Order| match production.state(order.period) {
            State::Outstanding => true,
            State::Provisional => !order.provisional,
            State::Current => false,
        };
        let mut orders: Vec<_> = all.iter().filter(is_needed).copied().collect();
        // People wait for the new steps, not for the final versions of old ones.
        orders.sort_by_key(|order| !order.provisional);
        for orders in orders.chunk_by(|a, b| a.provisional == b.provisional) {
            production.make(
                &Vec::from_iter(orders.iter().map(|order| order.period)),
                orders[0].provisional,
                options,
            )?;
            let span = orders[0].period.steps.span().hull(orders[orders.len() - 1].period.steps.span());
            tracing::info!(
                "{span}: {} products written",
                if orders[0].provisional { "provisional" } else { "final" }
            );
        }
        if !orders.is_empty() {
            production.join(&periods)?;
        }
        let end = |order: &Order| order.period.steps.span().end;
        self.status.newest_step = all.last().map(end);
        self.status.newest_final_step = all.iter().take_while(|order| !order.provisional).last().map(end);
        self.is_waiting = all.iter().any(|order| order.provisional)
            || !self.arrivals.is_quiet()
            || watermark.outage.is_some();
        Ok(())
    }
}

fn now() -> Time {
    Time(std::time::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_secs() as i64))
}
