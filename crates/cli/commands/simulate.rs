//! `isohyet simulate`

use std::path::PathBuf;
use std::process::ExitCode;

use clap::value_parser;
use isohyet_core::Duration;
use isohyet_operations::Result;
use isohyet_operations::simulate::Country;

use crate::console::say;

#[derive(clap::Args)]
pub struct Args {
    /// The folder for the input and its configuration
    dir: PathBuf,
    /// Days of data
    #[arg(long, default_value_t = 1, value_parser = value_parser!(u32).range(1..=3660))]
    days: u32,
    /// Links, each with two sublinks sampled every minute
    #[arg(long, default_value_t = 10_000, value_parser = value_parser!(u32).range(..=100_000))]
    links: u32,
    /// Gauges that report every five minutes
    #[arg(long, default_value_t = 1000, value_parser = value_parser!(u32).range(..=100_000))]
    gauges: u32,
    /// Side of the country in km, and of its five-minute radar composite in cells
    #[arg(long, value_name = "KM", default_value_t = 900, value_parser = value_parser!(u32).range(10..=4000))]
    size: u32,
    /// Seed of the weather and the networks
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Put this much time into each file, e.g. 5min [default: a day; an hour of radar]
    #[arg(long, value_name = "DURATION")]
    file_length: Option<Duration>,
}

pub fn run(Args { dir, days, links, gauges, size, seed, file_length }: Args) -> Result<ExitCode> {
    let path = Country { days, links, gauges, size, seed }.write_in_files_of(file_length, &dir)?;
    say(format!("Simulated input is ready. Map it with: isohyet run {}", path.display()));
    Ok(ExitCode::SUCCESS)
}
