//! Validating a configuration, and saving the scores beside its products.

use std::path::PathBuf;
use std::sync::Arc;

use isohyet_conventions::Source;
use isohyet_core::Notes;
use isohyet_io::{Files, records};
use isohyet_pipeline::validate::{self, Options, Scheme, Validation};

use crate::config::Config;
use crate::job::{FileList, Job};
use crate::{Error, Result};

/// Scores the methods and saves the table in the output folder.
pub fn validate(config: Config, options: &Options, notes: &Notes) -> Result<Validation> {
    let job = Job::new(config, notes)?;
    let validation = validate::validate(job.plan, options, notes)?;
    records::write_validation(&validation, &job.config.output.dir)?;
    Ok(validation)
}

/// Scoring against gauge files that are no input of the run. They are read with the settings of the first
/// trusted network of gauges.
pub fn independent_gauges(config: &Config, files: &[PathBuf], notes: &Notes) -> Result<Scheme> {
    let (inputs, source) = (FileList::find_all(config)?.paths.gauges, Files::default());
    if let Some(file) =
        files.iter().find(|file| inputs.iter().flatten().any(|input| source.is_same(file, input)))
    {
        let advice = "take it out of `gauges.files`, or validate by folds";
        return Err(Error::Refused(format!(
            "{}: it is an input of the run, so it is not independent; {advice}",
            file.display()
        )));
    }
    let tables = &config.settings.gauges;
    let gauges = tables.iter().find(|gauges| gauges.trusted != Some(false)).unwrap_or(&tables[0]);
    Ok(Scheme::Gauges(Arc::new(Files::gauges(files, gauges, notes)?)))
}
