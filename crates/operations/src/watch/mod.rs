//! Following input folders that grow.
//!
//! Each round is a resumed run on the files that are there, which opens only the new ones and keeps what earlier
//! rounds have worked out. What was made is known from the output folder alone, so a restart loses only time.

mod arrivals;
mod keeper;
mod listing;
mod round;
mod status;
mod watermark;

use std::path::PathBuf;
use std::time::Instant;

use isohyet_conventions::ExpectedTimes;
use isohyet_core::{Duration, Notes, Time};

use crate::config::Config;
use crate::job::{FileList, Inventory, Opening};
use crate::run::{Claim, Options, Production, Shard};
use crate::{Error, Result};
use arrivals::Arrivals;
use keeper::Keeper;
use status::{Activity, Status};

/// How often a waiting watcher checks whether to stop or to look.
const TICK: std::time::Duration = std::time::Duration::from_millis(50);

/// How long to wait for data.
#[derive(Clone, Copy, Debug)]
pub struct Timeouts {
    /// How often to look at all files.
    pub poll: Duration,
    /// How long to wait for data that have not come.
    pub deadline: Duration,
    /// How far behind the newest data late files still revise products.
    pub lookback: Duration,
}

/// Where the present time comes from.
#[derive(Clone, Debug)]
pub enum Clock {
    /// The system.
    System,
    /// A file that holds it, for a replay at any pace.
    File(PathBuf),
}

impl Clock {
    fn now(&self) -> Result<Time> {
        let Clock::File(path) = self else { return Ok(ExpectedTimes::default().now) };
        let time = isohyet_io::text::read_text(path)?.trim().parse();
        time.map_err(|cause| Error::Refused(format!("{}: {cause}", path.display())))
    }
}

/// Makes products as their input arrives, until `options.stop` is set or a product cannot be written.
pub fn watch(config: Config, timeouts: Timeouts, clock: Clock, options: &Options) -> Result<()> {
    let (dir, now) = (&config.output.dir, clock.now()?);
    let _claim = Claim::new(dir, "watch", Shard::default())?;
    let mut watcher = Watcher {
        arrivals: Arrivals::new(
            timeouts,
            arrivals::longest_window(&config),
            Status::earlier_final_step(dir),
            now,
        ),
        status: Status::new(dir),
        opening: Opening::new(&config, Inventory::Ignore, true),
        opened: FileList::default(),
        production: None,
        keeper: Keeper::default(),
        notes: Notes::default(),
        is_waiting: false,
        has_news: false,
        is_unjoined: true,
        config,
        timeouts,
        clock,
    };
    let outcome = match watcher.follow(options) {
        Err(Error::Stopped) => Ok(()),
        outcome => outcome,
    };
    watcher.status.error = outcome.as_ref().err().map(Error::to_string);
    outcome.and(watcher.publish(Activity::Stopped))
}

struct Watcher {
    config: Config,
    timeouts: Timeouts,
    clock: Clock,
    arrivals: Arrivals,
    status: Status,
    /// What the files have shown, and the files of the last round.
    opening: Opening,
    opened: FileList,
    /// That of the last round.
    production: Option<Production>,
    keeper: Keeper,
    notes: Notes,
    /// Whether the passing of time alone could make a step due or final.
    is_waiting: bool,
    /// Whether files have come that no round has seen.
    has_news: bool,
    /// Whether products have been made that `run.json` and the exports do not have yet.
    is_unjoined: bool,
}

impl Watcher {
    fn follow(&mut self, options: &Options) -> Result<()> {
        let mut last_round = self.clock.now()?;
        while !options.is_stopped() {
            let now = self.clock.now()?;
            let is_overdue = self.is_waiting
                && now - last_round >= self.timeouts.deadline.min(self.config.settings.time.step);
            if self.arrivals.look(&self.config, now)? | std::mem::take(&mut self.has_news) | is_overdue {
                last_round = now;
                self.work(options)?;
            }
            if !self.has_news {
                self.publish(Activity::Waiting)?;
            }
            while !self.has_news && !self.arrivals.is_due() && !options.is_stopped() {
                std::thread::sleep(TICK);
            }
        }
        Ok(())
    }

    fn work(&mut self, options: &Options) -> Result<()> {
        let began = Instant::now();
        self.publish(Activity::Working)?;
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
        self.status.round_seconds = began.elapsed().as_millis() as f64 / 1e3;
        Ok(())
    }

    fn publish(&mut self, state: Activity) -> Result<()> {
        self.status.publish(state, self.clock.now()?)
    }
}
