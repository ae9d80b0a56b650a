//! `isohyet watch`

use std::process::ExitCode;

use isohyet_core::Duration;
use isohyet_operations::Result;
use isohyet_operations::run::Options;
use isohyet_operations::watch::{Timeouts, watch};

use crate::arguments::ConfigArgs;
use crate::signals;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    config: ConfigArgs,
    /// How long to wait for data that have not come
    #[arg(long, value_name = "DURATION", default_value = "10min")]
    deadline: Duration,
    /// How often to look at the folders
    #[arg(long, value_name = "DURATION", default_value = "2s")]
    poll: Duration,
    /// How far behind the newest data late files still revise products
    #[arg(long, value_name = "DURATION", default_value = "3d")]
    lookback: Duration,
}

pub fn run(Args { config, deadline, poll, lookback }: Args) -> Result<ExitCode> {
    let mut options = Options::default();
    options.stop = signals::stop_flag()?;
    let config = config.load()?;
    tracing::info!("watching; products and status.json go to {}", config.output.dir.display());
    watch(config, Timeouts { poll: poll.max(Duration(1)), deadline, lookback }, &options)?;
    tracing::info!("stopped");
    Ok(ExitCode::SUCCESS)
}
