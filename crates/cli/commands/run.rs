//! `isohyet run`

use std::process::ExitCode;

use isohyet_operations::Result;
use isohyet_operations::config::Config;
use isohyet_operations::run::{self, Options, Shard};

use crate::arguments::ConfigArgs;
use crate::{console, signals};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    config: ConfigArgs,
    /// Make only share I of N, counted from 0
    #[arg(long, value_name = "I/N", default_value_t)]
    shard: Shard,
    /// Make only the products that are missing or out of date
    #[arg(long)]
    resume: bool,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let mut options = Options::default();
    (options.shard, options.resume) = (args.shard, args.resume);
    attended(args.config.load()?, options)
}

/// Runs with progress, a clean stop on signals and a closing summary.
pub fn attended(config: Config, mut options: Options) -> Result<ExitCode> {
    (options.stop, options.progress) = (signals::stop_flag()?, Some(console::progress()));
    let summary = run::run(config, &options);
    console::end_progress();
    Ok(console::conclude(&summary?))
}
