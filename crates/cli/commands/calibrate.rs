//! `isohyet calibrate`

use std::process::ExitCode;

use clap::ValueEnum;
use isohyet_core::Notes;
use isohyet_links::calibration::Weighting;
use isohyet_operations::{Result, calibrate};
use isohyet_pipeline::calibrate::{Grouping, Options, Target};

use crate::arguments::ConfigArgs;
use crate::console;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    config: ConfigArgs,
    /// What to fit
    #[arg(long, value_name = "WHAT", default_value = "wet-antenna")]
    fit: Fit,
    /// Among several networks of links or radars, the one to fit
    #[arg(long, value_name = "NAME")]
    network: Option<String>,
    /// Which links share one set of parameters
    #[arg(long, default_value = "all")]
    group: Group,
    /// How gauges give the rain along a path
    #[arg(long, value_name = "HOW", default_value = "idw")]
    reference: Reference,
    /// Use gauges within this distance of a path [default: their variogram's range, at most 10000; 1000 for along-path]
    #[arg(long, value_name = "METRES")]
    radius: Option<f64>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Fit {
    WetAntenna,
    PowerLaw,
    Stft,
    /// Standing clutter and blocked sectors, from days of sweeps
    Radar,
}

#[derive(Clone, Copy, ValueEnum)]
enum Group {
    All,
    Band,
    Link,
}

#[derive(Clone, Copy, ValueEnum)]
enum Reference {
    Idw,
    AlongPath,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let mut options = Options::default();
    options.radius = args.radius;
    options.target = match args.fit {
        Fit::WetAntenna => Target::WetAntenna,
        Fit::PowerLaw => Target::PowerLaw,
        Fit::Stft => Target::Stft,
        Fit::Radar => return radar(&args),
    };
    options.grouping = match args.group {
        Group::All => Grouping::All,
        Group::Band => Grouping::Band,
        Group::Link => Grouping::Link,
    };
    options.weighting = match args.reference {
        Reference::Idw => Weighting::InverseDistance,
        Reference::AlongPath => Weighting::AlongPath,
    };
    let notes = Notes::default();
    let (summary, path) =
        calibrate::calibrate(args.config.load()?, args.network.as_deref(), &options, &notes)?;
    let path = path.display();
    console::say(format!("{summary}Wrote {path}; to use it, set `links.calibration` to that path."));
    Ok(console::exit_status(&notes))
}

fn radar(args: &Args) -> Result<ExitCode> {
    let notes = Notes::default();
    let (learned, path) = calibrate::calibrate_radar(args.config.load()?, args.network.as_deref(), &notes)?;
    let path = path.display();
    console::say(format!("{learned}Wrote {path}; to use it, set `radar.calibration` to that path."));
    Ok(console::exit_status(&notes))
}
