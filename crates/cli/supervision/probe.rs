//! Trying a suspect file in a process of its own: both sides of the hidden `isohyet probe`.

use std::io;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Output, Stdio};
use std::time::Duration;

use isohyet_io::quarantine::{Fault, Reader, Suspect};
use isohyet_io::read_through;
use isohyet_operations::config::Config;
use isohyet_operations::{Error, Result};
use isohyet_pipeline::radar::RadarConfig;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use rustix::time::{ClockId, clock_gettime};
use signal_hook::consts::{SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGXCPU};

use super::descriptors;
use crate::console::say;

/// What the child prints before it touches the file. A death before that is not the file's doing.
const READY: &str = "reading";
/// This program, even after an upgrade has replaced its file.
const OWN_IMAGE: &str = "/proc/self/exe";

#[derive(clap::Args)]
pub struct Args {
    file: PathBuf,
    /// The CPU time that one piece of the file may take
    #[arg(long)]
    seconds: u64,
    /// Read it as radar, with each of these `[radar]` tables
    #[arg(long, value_name = "TOML")]
    radar: Vec<String>,
}

/// The child. The kernel ends it with SIGXCPU when it spins, so it does not spin on if its parent is killed.
pub fn run(Args { file, seconds, radar }: Args) -> Result<ExitCode> {
    let radar =
        radar.iter().map(|text| toml::from_str(text)).collect::<std::result::Result<Vec<RadarConfig>, _>>();
    let radar = radar.map_err(|cause| Error::Refused(cause.to_string()))?;
    let progress = move || set_limit(Resource::Cpu, (cpu_time().as_secs() + 1).saturating_add(seconds));
    set_limit(Resource::Core, 0);
    progress();
    say(READY);
    radar.iter().for_each(|radar| read_through::radar(&file, &radar.options(), progress));
    if radar.is_empty() {
        read_through::dataset(&file, progress);
    }
    Ok(ExitCode::SUCCESS)
}

fn set_limit(resource: Resource, wanted: u64) {
    let maximum = getrlimit(resource).maximum;
    // Up to the hard limit this cannot fail.
    let _ = setrlimit(resource, Rlimit { current: Some(wanted.min(maximum.unwrap_or(u64::MAX))), maximum });
}

/// The CPU time that this process has used.
pub(super) fn cpu_time() -> Duration {
    clock_gettime(ClockId::ProcessCPUTime).try_into().unwrap_or_default()
}

/// How a probe came out.
#[derive(Clone, Copy)]
pub(super) enum Finding {
    Sound,
    Guilty(Fault),
    /// The probe could not start or was killed, or the file changed under it.
    Inconclusive,
}

impl Finding {
    pub fn fault(self) -> Option<Fault> {
        match self {
            Finding::Guilty(fault) => Some(fault),
            Finding::Sound | Finding::Inconclusive => None,
        }
    }
}

/// The parent.
pub(super) struct Prober {
    pub limit: Duration,
    /// Passed as text, because the configuration's file may be edited while a service runs.
    radar: Vec<String>,
}

impl Prober {
    pub fn new(config: &Config, limit: Duration) -> Result<Prober> {
        let text = |radar: &RadarConfig| toml::to_string(&RadarConfig { files: Vec::new(), ..radar.clone() });
        let radar = config.settings.radar.iter().map(text).collect::<std::result::Result<_, _>>();
        Ok(Prober { limit, radar: radar.map_err(|cause| Error::Failed(cause.to_string()))? })
    }

    pub fn probe(&self, suspect: &Suspect) -> Finding {
        let path = suspect.path.display();
        tracing::info!("{path}: trying whether it crashes or hangs the library that reads it");
        let ended = match self.child(suspect) {
            Ok(ended) => ended,
            Err(cause) => {
                tracing::warn!("{path}: cannot start the process that tries it: {cause}");
                return Finding::Inconclusive;
            }
        };
        let has_begun = String::from_utf8_lossy(&ended.stdout).contains(READY);
        match ended.status.signal() {
            _ if !suspect.is_unchanged() => Finding::Inconclusive,
            Some(SIGSEGV | SIGBUS | SIGABRT | SIGFPE | SIGILL) if has_begun => Finding::Guilty(Fault::Crash),
            Some(SIGXCPU) if has_begun => Finding::Guilty(Fault::Hang),
            _ if ended.status.success() => Finding::Sound,
            _ => {
                tracing::warn!("{path}: trying it showed nothing ({})", ended.status);
                Finding::Inconclusive
            }
        }
    }

    fn child(&self, suspect: &Suspect) -> io::Result<Output> {
        let program = if Path::new(OWN_IMAGE).exists() { OWN_IMAGE.into() } else { std::env::current_exe()? };
        let mut command = Command::new(program);
        command.args(["probe", "--threads=1", &format!("--seconds={}", self.limit.as_secs())]);
        match suspect.reader {
            Reader::Radar => _ = command.args(self.radar.iter().map(|table| format!("--radar={table}"))),
            Reader::Dataset => {}
        }
        // glibc then fills new and freed memory. A fresh heap is mostly zeros, and would hide the use of a
        // stray pointer that crashes a process that has run for long.
        command.env("MALLOC_PERTURB_", "165");
        descriptors::withhold();
        command.arg(&suspect.path).stderr(Stdio::null()).output()
    }
}
