//! Outliving the files that crash or hang a C library. [`isohyet_io::quarantine`] keeps the records.

mod descriptors;
pub mod probe;
mod watchdog;

use std::time::Duration;

use isohyet_io::quarantine::Quarantine;
use isohyet_operations::config::Config;
use isohyet_operations::{Error, Result};

use probe::Prober;

/// The variable that sets the time limit.
const LIMIT_VARIABLE: &str = "ISOHYET_HANG_SECONDS";
/// Several times what the largest chunk that is accepted takes to inflate.
const DEFAULT_LIMIT: Duration = Duration::from_secs(60);

/// Tries the files that dead processes were reading, and watches over the reading of this one.
pub fn begin(config: &Config) -> Result<()> {
    if Quarantine::installed().is_none() {
        descriptors::note_inherited();
        let prober = Prober::new(config, limit()?)?;
        let quarantine = Quarantine::install(&config.output.dir, |suspect| prober.probe(suspect).fault());
        watchdog::start(quarantine, prober);
    }
    Ok(())
}

/// Removes what [`begin`] led to in the output folder, except the verdicts.
pub fn end() {
    if let Some(quarantine) = Quarantine::installed() {
        quarantine.close();
    }
}

fn limit() -> Result<Duration> {
    let Some(text) = std::env::var_os(LIMIT_VARIABLE) else { return Ok(DEFAULT_LIMIT) };
    let seconds = text.to_str().and_then(|text| text.parse::<u32>().ok()).filter(|&seconds| seconds > 0);
    seconds.map(|seconds| Duration::from_secs(seconds.into())).ok_or_else(|| {
        Error::Refused(format!("{LIMIT_VARIABLE} is `{}`; give whole seconds, at least 1", text.display()))
    })
}
