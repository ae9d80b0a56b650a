//! The command line.

mod arguments;
mod commands;
mod console;
mod signals;
mod supervision;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use isohyet_operations::{Error, Result};

/// Rain maps from microwave links, rain gauges and radar.
///
/// Exit status: 0 done; 2 configuration or input refused; 3 done, but some input files were unreadable or
/// some steps had no data at all; 1 anything else.
#[derive(Parser)]
#[command(name = "isohyet", version, after_help = "New here? Try: isohyet demo")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Use this many threads [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    /// Simulate a small storm and map it
    Demo(commands::demo::Args),
    /// Say what files hold, and what would be assumed of them
    Inspect(commands::inspect::Args),
    /// Write a commented configuration for some files
    Init(commands::init::Args),
    /// Make rain maps as a configuration says
    Run(commands::run::Args),
    /// Score the methods on withheld sensors
    Validate(commands::validate::Args),
    /// Fit link retrieval to gauges, or learn a radar's clutter and blockage
    Calibrate(commands::calibrate::Args),
    /// Follow growing input folders and map each step as its data arrive
    Watch(commands::watch::Args),
    /// Run a season as a Slurm job array
    Submit(commands::submit::Args),
    /// Check that all shards are done, and join their records
    Join(arguments::ConfigArgs),
    /// Write one HTML page about a finished run
    Report(commands::report::Args),
    /// Write simulated input of national size
    Simulate(commands::simulate::Args),
    /// Write the man pages and shell completions, for packagers
    #[command(hide = true)]
    Manual(commands::manual::Args),
    /// Read one file through, to see whether the libraries survive it
    #[command(hide = true)]
    Probe(supervision::probe::Args),
}

fn main() -> ExitCode {
    isohyet_operations::allocator::keep_freed_grids();
    let cli = Cli::parse();
    console::start_log();
    let outcome = execute(cli);
    supervision::end();
    outcome.unwrap_or_else(|error| {
        tracing::error!("{error}");
        ExitCode::from(if matches!(error, Error::Refused(_)) { 2 } else { 1 })
    })
}

fn execute(cli: Cli) -> Result<ExitCode> {
    isohyet_io::sandbox::confine();
    isohyet_io::sandbox::quieten_caught_panics();
    let threads = rayon::ThreadPoolBuilder::new().num_threads(cli.threads.map_or(0, usize::from));
    let started = threads.use_current_thread().build_global();
    started.map_err(|cause| Error::Failed(format!("cannot start threads: {cause}")))?;
    match cli.command {
        Command::Demo(args) => commands::demo::run(args),
        Command::Inspect(args) => commands::inspect::run(args),
        Command::Init(args) => commands::init::run(args),
        Command::Run(args) => commands::run::run(args),
        Command::Validate(args) => commands::validate::run(args),
        Command::Calibrate(args) => commands::calibrate::run(args),
        Command::Watch(args) => commands::watch::run(args),
        Command::Submit(args) => commands::submit::run(args, cli.threads),
        Command::Manual(args) => commands::manual::run(args, Cli::command()),
        Command::Probe(args) => supervision::probe::run(args),
        Command::Join(args) => commands::join::run(args),
        Command::Report(args) => commands::report::run(args),
        Command::Simulate(args) => commands::simulate::run(args),
    }
}
