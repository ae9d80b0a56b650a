//! `isohyet validate`

use std::path::PathBuf;
use std::process::ExitCode;

use isohyet_core::Notes;
use isohyet_operations::{Result, validate};
use isohyet_pipeline::validate::{Method, Options, Scheme};

use crate::arguments::ConfigArgs;
use crate::{console, signals};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    config: ConfigArgs,
    /// Deal the sensors into K groups and withhold each in turn
    #[arg(long, value_name = "K", default_value_t = 5, value_parser = clap::value_parser!(u32).range(2..))]
    folds: u32,
    /// Withhold each sensor in turn; this takes a whole run for each
    #[arg(long, conflicts_with = "folds")]
    leave_one_out: bool,
    /// Score against these gauges, which are no input of the run; they are read as [gauges] says
    #[arg(long, value_name = "FILE", conflicts_with_all = ["folds", "leave_one_out", "withhold"])]
    gauges: Vec<PathBuf>,
    /// What to withhold: gauges, links, or the name of a network [default: trusted gauges, else any, else links]
    #[arg(long, value_name = "WHAT")]
    withhold: Option<String>,
    /// Score these beside the configured method, radar alone and ground alone, e.g. idw/additive [default: all]
    #[arg(long, value_name = "MAPPING/MERGING", value_delimiter = ',')]
    methods: Vec<Method>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let (config, notes) = (args.config.load()?, Notes::default());
    let mut options = Options::new(match args.leave_one_out {
        true => Scheme::LeaveOneOut,
        false if args.gauges.is_empty() => Scheme::Folds(args.folds as usize),
        false => validate::independent_gauges(&config, &args.gauges, &notes)?,
    });
    options.withhold = args.withhold;
    (options.methods, options.stop) = (args.methods, signals::stop_flag()?);
    console::say(validate::validate(config, &options, &notes)?);
    Ok(console::exit_status(&notes))
}
