//! `isohyet join`

use std::process::ExitCode;

use isohyet_operations::Result;

use crate::arguments::ConfigArgs;
use crate::console;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    config: ConfigArgs,
}

pub fn run(args: Args) -> Result<ExitCode> {
    Ok(console::conclude(&isohyet_operations::run::join(args.config.load()?)?))
}
