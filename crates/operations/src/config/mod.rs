//! The configuration of a run, as a TOML file and `--set` give them.

mod export;
mod output;

use std::path::{Path, PathBuf};

use isohyet_conventions::gauges::GaugeConfig;
use isohyet_core::Invalid;
use isohyet_io::Proj;
use isohyet_mapping::{Mapping, Merging};
use isohyet_pipeline::links::LinksConfig;
use isohyet_pipeline::radar::RadarConfig;
use isohyet_pipeline::settings::{self, GridConfig, Networks, Origin, Settings, TimeConfig};
use serde::{Deserialize, Serialize};

use crate::{Error, Result};
pub use export::{CatchmentsConfig, ExportConfig, SwmmMissing, TotalPeriod, TotalsConfig};
pub use output::{FilePeriod, Format, OutputConfig};

/// A checked configuration. Its paths are absolute.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Config {
    /// What the maps are made from, and how.
    #[serde(flatten)]
    pub settings: Settings,
    /// The products.
    pub output: OutputConfig,
    /// File names, totals and catchment series.
    pub export: ExportConfig,
}

/// The tables of a file side by side, because serde cannot name an unknown key beside a flattened struct.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Tables {
    time: TimeConfig,
    grid: GridConfig,
    links: Networks<LinksConfig>,
    gauges: Networks<GaugeConfig>,
    radar: Networks<RadarConfig>,
    mapping: Mapping,
    merging: Merging,
    output: OutputConfig,
    export: ExportConfig,
}

impl Config {
    /// Reads the file at `path`, as if each `KEY=VALUE` of `overrides` were written in it.
    pub fn load(path: &Path, overrides: &[String]) -> Result<Config> {
        let refuse = |cause: std::io::Error| Error::Refused(format!("{}: {cause}", path.display()));
        let text = isohyet_io::text::read_text(path)?;
        let file = std::path::absolute(path).map_err(refuse)?;
        Config::from_origin(Origin {
            name: path.display().to_string(),
            folder: file.parent().unwrap_or(&file).to_owned(),
            file: Some(file),
            text,
            overrides: overrides.to_vec(),
        })
    }

    /// Reads TOML `text` whose paths are relative to `folder`.
    pub fn parse(text: &str, folder: &Path) -> Result<Config> {
        let folder = absolute(&Path::new(".").join(folder))?;
        Config::from_origin(Origin {
            name: "configuration".into(),
            folder,
            text: text.to_owned(),
            ..Origin::default()
        })
    }

    fn from_origin(origin: Origin) -> Result<Config> {
        let Tables { time, grid, links, gauges, radar, mapping, merging, output, export } =
            settings::parse(&origin)?;
        let folder = origin.folder.clone();
        let settings = Settings { time, grid, links, gauges, radar, mapping, merging, origin };
        let mut config = Config { settings, output, export };
        config.paths_mut().into_iter().for_each(|path| *path = folder.join(&*path));
        config.check().map_err(|invalid| config.refuse(&invalid))?;
        Ok(config)
    }

    /// The same source with one more `KEY=VALUE`.
    pub fn with(&self, setting: &str) -> Result<Config> {
        let mut origin = self.settings.origin.clone();
        origin.overrides.push(setting.to_owned());
        Config::from_origin(origin)
    }

    /// The same source with the products in `dir`, which is relative to the working directory.
    pub fn with_output(&self, dir: &Path) -> Result<Config> {
        self.with(&format!("output.dir={}", toml::Value::from(absolute(dir)?.to_string_lossy().as_ref())))
    }

    /// The refusal of a setting, with the place where it was made.
    pub fn refuse(&self, invalid: &Invalid) -> Error {
        self.settings.refuse(invalid)
    }

    /// The folder that the paths were relative to.
    pub fn folder(&self) -> &Path {
        &self.settings.origin.folder
    }

    /// Every file that the settings name, the file of the settings too. Some may be globs.
    pub fn named_files(&self) -> Vec<PathBuf> {
        let mut config = self.clone();
        let paths = config.paths_mut().into_iter().map(|path| path.clone());
        paths.filter(|path| *path != self.output.dir).chain(self.settings.origin.file.clone()).collect()
    }

    /// All settings, defaults included, as TOML that [`Config::parse`] reads.
    pub fn to_toml(&self) -> Result<String> {
        toml::to_string(self)
            .map_err(|cause| Error::Refused(format!("{}: {cause}", self.settings.origin.name)))
    }

    fn paths_mut(&mut self) -> Vec<&mut PathBuf> {
        let tables = [self.settings.paths_mut(), self.export.paths_mut()];
        tables.into_iter().flatten().chain([&mut self.output.dir]).collect()
    }

    fn check(&self) -> std::result::Result<(), Invalid> {
        self.settings.check(&Proj)?;
        self.output.check().map_err(|invalid| invalid.under("output"))?;
        self.export.check().map_err(|invalid| invalid.under("export"))?;
        let Settings { links, gauges, radar, .. } = &self.settings;
        if !(links.are_used() || gauges.are_used() || radar.are_used()) {
            let cause = "there is no input; give `files` under [links], [gauges] or [radar]";
            return Err(Invalid::new("links.files", cause));
        }
        Ok(())
    }
}

fn absolute(path: &Path) -> Result<PathBuf> {
    std::path::absolute(path).map_err(|cause| Error::Refused(format!("`{}`: {cause}", path.display())))
}
