//! `isohyet init`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use isohyet_io::{InFile, atomic};
use isohyet_operations::{Error, Result, init};

use crate::console::say;

#[derive(clap::Args)]
pub struct Args {
    /// Link, gauge or radar files, and the tables of sites that they need
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Write the configuration to this new file [default: standard output]
    #[arg(long, short, value_name = "CONFIG")]
    output: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let output = args.output.map(|path| std::path::absolute(&path).writing(&path)).transpose()?;
    if let Some(taken) = output.as_ref().filter(|path| path.symlink_metadata().is_ok()) {
        return Err(Error::Refused(format!("{} exists already; name a new file", taken.display())));
    }
    let draft = init::draft(&args.files, output.as_deref().and_then(Path::parent))?;
    match &output {
        Some(path) => {
            atomic::write(path, &draft.text)?;
            say(format_args!("Wrote {}", path.display()));
        }
        None => say(draft.text.trim_end()),
    }
    draft.skipped.iter().for_each(|cause| tracing::warn!("left out: {cause}"));
    draft.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    draft.needs.iter().for_each(|need| tracing::error!("{need}"));
    Ok(ExitCode::from(match (draft.needs.is_empty(), draft.skipped.is_empty()) {
        (false, _) => 2,
        (true, false) => 3,
        (true, true) => 0,
    }))
}
