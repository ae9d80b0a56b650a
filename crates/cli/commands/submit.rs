//! `isohyet submit`

use std::process::ExitCode;

use isohyet_operations::submit::{Request, Submission};
use isohyet_operations::{Error, Result};

use crate::arguments::ConfigArgs;
use crate::console::say;

/// The cores of a task unless `--threads` says otherwise. Small tasks fit any node and start soon.
const TASK_THREADS: u16 = 2;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    config: ConfigArgs,
    /// The number of tasks [default: one for every four days]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    shards: Option<u32>,
    /// Print the job scripts and submit nothing
    #[arg(long)]
    dry_run: bool,
    /// Options for sbatch, e.g. -- --partition=short --mem=4G
    #[arg(last = true, value_name = "SBATCH_OPTION")]
    sbatch: Vec<String>,
}

pub fn run(args: Args, threads: Option<u16>) -> Result<ExitCode> {
    let request = Request {
        program: std::env::current_exe()
            .map_err(|cause| Error::Failed(format!("cannot find this program: {cause}")))?,
        arguments: args.config.portable()?,
        shards: args.shards,
        threads: threads.unwrap_or(TASK_THREADS),
        sbatch: args.sbatch,
        dry_run: args.dry_run,
    };
    let submission = Submission::new(args.config.load()?, request)?;
    if args.dry_run {
        say(submission);
        return Ok(ExitCode::SUCCESS);
    }
    let (array, join) = submission.submit()?;
    let Submission { outstanding, shards, .. } = &submission;
    say(match array {
        Some(array) => format!("Job {array} makes {outstanding} of {shards} shards."),
        None => "Every shard is up to date.".to_owned(),
    });
    say(format!("Job {join} checks and joins them. Scripts and logs: {}", submission.folder().display()));
    Ok(ExitCode::SUCCESS)
}
