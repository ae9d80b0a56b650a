//! `isohyet demo`

use std::path::PathBuf;
use std::process::ExitCode;

use isohyet_operations::config::Config;
use isohyet_operations::run::Options;
use isohyet_operations::{Result, simulate};

use crate::console::say;

#[derive(clap::Args)]
pub struct Args {
    /// The folder for the input, the configuration and the products
    #[arg(default_value = "isohyet-demo")]
    dir: PathBuf,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let path = simulate::write_demo(&args.dir)?;
    say(format!("Simulated a storm over links, gauges and an X-band radar. Running {}", path.display()));
    let config = Config::load(&path, &[])?;
    let output = config.output.dir.clone();
    let status = super::run::attended(config, Options::default())?;
    say(format!("Report: {}", isohyet_report::write(&output)?.display()));
    Ok(status)
}
