//! `isohyet join`

use std::process::ExitCode;

use isohyet_operations::Result;

use crate::arguments::ConfigArgs;
use crate::console;

pub fn run(config: ConfigArgs) -> Result<ExitCode> {
    Ok(console::conclude(&isohyet_operations::run::join(config.load()?)?))
}
