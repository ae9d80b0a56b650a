//! Calibrating the links of a configuration, and writing the calibration file.

use std::path::PathBuf;

use isohyet_conventions::Source;
use isohyet_core::Notes;
use isohyet_io::{Files, atomic};
use isohyet_pipeline::calibrate::{self, Options, Summary};
use isohyet_pipeline::links::Calibration;

use crate::config::Config;
use crate::job::Job;
use crate::{Error, Result};

/// The name of the file that is written to the output folder.
const FILE: &str = "calibration.toml";

/// Fits as `options` say. The file that is returned has the rules of `links.calibration` and then the new ones.
pub fn calibrate(config: Config, options: &Options, notes: &Notes) -> Result<(Summary, PathBuf)> {
    calibrate::check(&config.settings, options)?;
    let (path, files) = (config.output.dir.join(FILE), Files::default());
    let mut calibration = match &config.settings.links.calibration {
        Some(earlier) if files.is_same(earlier, &path) => {
            let cause = "the new calibration would overwrite `links.calibration`; choose another folder with --output";
            return Err(Error::Refused(cause.into()));
        }
        Some(earlier) => Calibration::read(&files, earlier)?,
        None => Calibration::default(),
    };
    let job = Job::new(config, notes)?;
    let summary = calibrate::calibrate(job.plan, options, notes)?;
    calibration.rules.extend(summary.rules.iter().cloned());
    let header: String =
        summary.scores().lines().map(|line| format!("# {line}").trim_end().to_owned() + "\n").collect();
    let rules = toml::to_string(&calibration).map_err(|cause| Error::Failed(cause.to_string()))?;
    atomic::write(&path, format!("{header}\n{rules}"))?;
    Ok((summary, path))
}
