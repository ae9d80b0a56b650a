//! Calibrating the links or the radars of a configuration, and writing the calibration file.

use std::path::PathBuf;

use isohyet_conventions::Source;
use isohyet_core::Notes;
use isohyet_io::{Files, atomic};
use isohyet_pipeline::calibrate::{self, Options, Summary};
use isohyet_pipeline::links::Calibration;
use isohyet_pipeline::radar::LearnedFaults;
use isohyet_pipeline::settings::{NetworkTable, Networks};

use crate::config::Config;
use crate::job::Job;
use crate::{Error, Result};

/// The names of the files that are written to the output folder.
const FILE: &str = "calibration.toml";
const RADAR_FILE: &str = "radar-calibration.toml";

/// Fits as `options` say. The file that is returned has the rules of `links.calibration` and then the new ones.
///
/// Of several networks of links, `network` names the one to fit. The first trusted gauges are the reference.
pub fn calibrate(
    mut config: Config,
    network: Option<&str>,
    options: &Options,
    notes: &Notes,
) -> Result<(Summary, PathBuf)> {
    let links = choose(&mut config.settings.links, network)?.clone();
    config.settings.gauges.use_only(|gauges| gauges.trusted != Some(false));
    calibrate::check(&config.settings, options)?;
    let (path, files) = (config.output.dir.join(FILE), Files::default());
    let mut calibration = match &links.calibration {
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
    let rules = toml::to_string(&calibration).map_err(|cause| Error::Failed(cause.to_string()))?;
    atomic::write(&path, commented(&summary.scores()) + &rules)?;
    Ok((summary, path))
}

/// Learns the standing clutter and blocked sectors of the radars, afresh whatever `radar.calibration` holds.
pub fn calibrate_radar(
    mut config: Config,
    network: Option<&str>,
    notes: &Notes,
) -> Result<(LearnedFaults, PathBuf)> {
    let (path, settings) = (config.output.dir.join(RADAR_FILE), &mut config.settings);
    let radar = choose(&mut settings.radar, network)?;
    if radar.files.is_empty() {
        return Err(Error::Refused("clutter and blockage are learned from sweeps; set `radar.files`".into()));
    }
    if radar.calibration.take().is_some_and(|earlier| Files::default().is_same(&earlier, &path)) {
        let cause =
            "the new calibration would overwrite `radar.calibration`; choose another folder with --output";
        return Err(Error::Refused(cause.into()));
    }
    settings.links.use_only(|_| false);
    settings.gauges.use_only(|_| false);
    let job = Job::new(config, notes)?;
    let radar =
        job.plan.inputs.radars.first().ok_or_else(|| Error::Refused("no radar file could be read".into()))?;
    let learned = LearnedFaults::new(radar, job.plan.steps.span(), notes)?;
    atomic::write(&path, commented(&learned.to_string()) + &learned.to_toml())?;
    Ok((learned, path))
}

/// The network with this `name`, or the only one. The others of its kind are left out of the run.
fn choose<'a, T: NetworkTable>(networks: &'a mut Networks<T>, name: Option<&str>) -> Result<&'a mut T> {
    let is_single = networks.len() == 1;
    let is_chosen = |network: &T| network.name() == name || (is_single && name.is_none());
    let names = Vec::from_iter(networks.iter().filter_map(T::name)).join(", ");
    networks.use_only(is_chosen);
    let refusal = match is_single {
        true => format!("there is just one network of {}; leave out --network", T::KIND),
        false => format!("choose the network of {} to calibrate with --network; there are {names}", T::KIND),
    };
    networks.iter_mut().find(|network| is_chosen(network)).ok_or(Error::Refused(refusal))
}

/// `text` as the comment that opens a TOML file.
fn commented(text: &str) -> String {
    text.lines().map(|line| format!("# {line}").trim_end().to_owned() + "\n").collect::<String>() + "\n"
}
