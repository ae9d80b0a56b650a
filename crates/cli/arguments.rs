//! The arguments that all commands with a configuration share.

use std::path::PathBuf;

use isohyet_operations::config::Config;
use isohyet_operations::{Error, Result};

use crate::supervision;

#[derive(clap::Args)]
pub struct ConfigArgs {
    /// The configuration, a TOML file
    pub config: PathBuf,
    /// Write to this folder instead of `output.dir`
    #[arg(long, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// Act as if this were written in the configuration, e.g. time.step=5min
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
}

impl ConfigArgs {
    /// Reads the configuration, and puts the reading of its input under [`supervision`].
    pub fn load(&self) -> Result<Config> {
        let config = Config::load(&self.config, &self.set)?;
        let config = match &self.output {
            Some(dir) => config.with_output(dir)?,
            None => config,
        };
        supervision::begin(&config)?;
        Ok(config)
    }

    /// These arguments for a process in another working directory.
    pub fn portable(&self) -> Result<Vec<String>> {
        let absolute = |path: &PathBuf| {
            let text =
                std::path::absolute(path).ok().and_then(|path| path.into_os_string().into_string().ok());
            text.ok_or_else(|| Error::Refused(format!("{}: the path is not UTF-8", path.display())))
        };
        let mut arguments = vec![absolute(&self.config)?];
        if let Some(dir) = &self.output {
            arguments.extend(["--output".to_owned(), absolute(dir)?]);
        }
        arguments.extend(self.set.iter().flat_map(|setting| ["--set".to_owned(), setting.clone()]));
        Ok(arguments)
    }
}
