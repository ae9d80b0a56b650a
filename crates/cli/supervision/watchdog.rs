//! Getting out of a library that hangs. No thread can be stopped in C, so the program starts afresh.

use std::collections::HashMap;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, io, thread};

use isohyet_io::quarantine::{Quarantine, Suspect};

use super::descriptors;
use super::probe::{Finding, Prober, cpu_time};
use crate::{console, signals};

/// How often the journal is looked at.
const TICK: Duration = Duration::from_millis(500);
/// A file that changed while it was read cannot be tried. After this many time limits it is given up on.
const LIMITS_FOR_CHANGED: u32 = 5;

/// A reading that has outlasted the limit.
struct Overdue {
    /// The CPU time of the process when that was noticed.
    cpu_time: Duration,
    /// When to probe. None once the file has been found sound.
    next_probe: Option<Instant>,
}

struct Watchdog {
    quarantine: &'static Quarantine,
    prober: Prober,
    /// Looked up at the start: after an upgrade the system no longer knows the path.
    program: io::Result<PathBuf>,
    overdue: HashMap<(Instant, Suspect), Overdue>,
}

pub fn start(quarantine: &'static Quarantine, prober: Prober) {
    let mut watchdog = Watchdog { quarantine, prober, program: env::current_exe(), overdue: HashMap::new() };
    let started = thread::Builder::new().name("watchdog".into()).spawn(move || {
        loop {
            thread::sleep(TICK);
            watchdog.look();
        }
    });
    if let Err(cause) = started {
        tracing::warn!("cannot start a thread: {cause}; a file that hangs a library will hang the program");
    }
}

impl Watchdog {
    fn look(&mut self) {
        let (entered, limit) = (self.quarantine.entered(), self.prober.limit);
        self.overdue.retain(|entry, _| entered.contains(entry));
        for entry in entered.iter().filter(|(since, _)| since.elapsed() >= limit) {
            let (since, suspect) = entry;
            let noticed = || Overdue { cpu_time: cpu_time(), next_probe: Some(*since) };
            let overdue = self.overdue.entry(entry.clone()).or_insert_with(noticed);
            if overdue.next_probe.is_none_or(|time| Instant::now() < time) {
                continue;
            }
            if !suspect.is_unchanged() {
                let is_spinning = cpu_time() >= overdue.cpu_time + limit;
                if is_spinning
                    && since.elapsed() >= limit * LIMITS_FOR_CHANGED
                    && self.quarantine.entered().contains(entry)
                {
                    let path = suspect.path.display();
                    tracing::warn!(
                        "{path}: it hung the library that reads it, and has since changed or gone"
                    );
                    self.restart();
                }
                continue;
            }
            match self.prober.probe(suspect) {
                Finding::Sound => overdue.next_probe = None,
                Finding::Inconclusive => overdue.next_probe = Some(Instant::now() + limit),
                Finding::Guilty(fault) => {
                    tracing::warn!("{}", fault.refusal(&suspect.path));
                    match self.quarantine.condemn(suspect, fault) {
                        Ok(()) => self.restart(),
                        Err(cause) => fail(&cause.to_string()),
                    }
                }
            }
        }
    }

    /// Becomes this program again, with the same arguments and process id. The journal stays for it to find.
    fn restart(&self) -> ! {
        if signals::is_stopping() {
            fail("stopped");
        }
        console::end_progress();
        tracing::info!("starting again");
        descriptors::withhold();
        let cause = match &self.program {
            Ok(program) => Command::new(program).args(env::args_os().skip(1)).exec().to_string(),
            Err(cause) => cause.to_string(),
        };
        fail(&format!("cannot start again: {cause}"))
    }
}

/// Exits without the libraries' exit handlers, which would meet the thread that hangs.
fn fail(cause: &str) -> ! {
    tracing::error!("{cause}");
    signal_hook::low_level::exit(1)
}
