//! `isohyet inspect`.

use std::path::PathBuf;
use std::process::ExitCode;

use isohyet_operations::{Result, init};

use crate::console::say;

#[derive(clap::Args)]
pub struct Args {
    /// Link, gauge or radar files, and the tables of sites that they need
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let (mut refused, mut damaged) = (0, false);
    for (path, description) in args.files.iter().zip(init::describe(&args.files)) {
        match description {
            Ok(description) => {
                say(path.display());
                for (heading, text) in description.facts {
                    // Names from a file must not steer the terminal.
                    say(format_args!("  {heading:<9} {}", text.replace(char::is_control, " ")));
                }
                damaged |= description.damaged;
            }
            Err(cause) => {
                tracing::error!("{cause}");
                refused += 1;
            }
        }
    }
    Ok(ExitCode::from(match refused {
        0 if !damaged => 0,
        _ if refused == args.files.len() => 2,
        _ => 3,
    }))
}
