//! `isohyet report`

use std::path::PathBuf;
use std::process::ExitCode;

use isohyet_operations::Result;

use crate::console::say;

#[derive(clap::Args)]
pub struct Args {
    /// The output folder of a finished run
    dir: PathBuf,
}

pub fn run(args: Args) -> Result<ExitCode> {
    say(format!("Report: {}", isohyet_report::write(&args.dir)?.display()));
    Ok(ExitCode::SUCCESS)
}
