//! `isohyet watch`

use std::path::PathBuf;
use std::process::ExitCode;

use isohyet_core::Duration;
use isohyet_operations::Result;
use isohyet_operations::run::Options;
use isohyet_operations::watch::{Clock, Timeouts, watch};

use crate::arguments::ConfigArgs;
use crate::signals;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    config: ConfigArgs,
    /// How long to wait for data that have not come
    #[arg(long, value_name = "DURATION", default_value = "10min")]
    deadline: Duration,
    /// How often to look at all files; one that comes into a folder with input is noticed at once
    #[arg(long, value_name = "DURATION", default_value = "2s")]
    poll: Duration,
    /// How far behind the newest data late files still revise products
    #[arg(long, value_name = "DURATION", default_value = "3d")]
    lookback: Duration,
    /// Take the present time from this file, to replay an archive at any pace
    #[arg(long, value_name = "FILE", hide = true)]
    clock: Option<PathBuf>,
}

pub fn run(Args { config, deadline, poll, lookback, clock }: Args) -> Result<ExitCode> {
    let mut options = Options::default();
    options.stop = signals::stop_flag()?;
    let config = config.load()?;
    tracing::info!("watching; products and status.json go to {}", config.output.dir.display());
    watch(
        config,
        Timeouts { poll: poll.max(Duration(1)), deadline, lookback },
        clock.map_or(Clock::System, Clock::File),
        &options,
    )?;
    tracing::info!("stopped");
    Ok(ExitCode::SUCCESS)
}
