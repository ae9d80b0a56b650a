//! The arguments that all commands with a configuration share.

use std::path::PathBuf;

use isohyet_engine::Result;
use isohyet_engine::config::Config;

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
    pub fn load(&self) -> Result<Config> {
        let mut config = Config::load(&self.config, &self.set)?;
        if let Some(dir) = &self.output {
            config.set_output(dir)?;
        }
        Ok(config)
    }
}
