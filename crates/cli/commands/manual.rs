//! `isohyet manual`

use std::path::PathBuf;
use std::process::ExitCode;

use clap_complete::Shell;
use isohyet_io::InFile;
use isohyet_operations::Result;

#[derive(clap::Args)]
pub struct Args {
    /// The folder to write to
    dir: PathBuf,
}

pub fn run(Args { dir }: Args, mut command: clap::Command) -> Result<ExitCode> {
    std::fs::create_dir_all(&dir).writing(&dir)?;
    clap_mangen::generate_to(command.clone(), &dir).writing(&dir)?;
    for shell in [Shell::Bash, Shell::Zsh, Shell::Fish] {
        clap_complete::generate_to(shell, &mut command, "isohyet", &dir).writing(&dir)?;
    }
    Ok(ExitCode::SUCCESS)
}
