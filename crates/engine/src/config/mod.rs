//! The settings of a run, as a TOML file and `--set` give them.

mod origin;
mod parse;
mod tables;

use std::path::{Path, PathBuf};

use isohyet_core::Invalid;
use isohyet_io::gauges::GaugeConfig;
use isohyet_mapping::{Mapping, Merging};
use serde::{Deserialize, Serialize};

use crate::export::ExportConfig;
use crate::links::LinksConfig;
use crate::radar::RadarConfig;
use crate::{Error, Result};
use origin::Origin;
pub use tables::{FilePeriod, Format, GridConfig, OutputConfig, TimeConfig};

/// Checked settings. Their paths are absolute.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    /// The steps.
    pub time: TimeConfig,
    /// The cells.
    pub grid: GridConfig,
    /// Link files and retrieval.
    pub links: LinksConfig,
    /// Gauge files.
    pub gauges: GaugeConfig,
    /// Radar files and their processing.
    pub radar: RadarConfig,
    /// Interpolation.
    pub mapping: Mapping,
    /// Joining ground and radar.
    pub merging: Merging,
    /// The products.
    pub output: OutputConfig,
    /// File names, totals and catchment series.
    pub export: ExportConfig,
    #[serde(skip)]
    origin: Origin,
}

impl Config {
    /// Reads the file at `path`, as if each `KEY=VALUE` of `overrides` were written in it.
    pub fn load(path: &Path, overrides: &[String]) -> Result<Config> {
        let refuse = |cause: std::io::Error| Error::Refused(format!("{}: {cause}", path.display()));
        let text = isohyet_io::table::read_text(path)?;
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
        let mut config = Config { origin: Origin::default(), ..parse::parse(&origin)? };
        for path in config.paths_mut() {
            *path = origin.folder.join(&*path);
        }
        config.origin = origin;
        config.check().map_err(|invalid| config.refuse(&invalid))?;
        Ok(config)
    }

    /// The same source with one more `KEY=VALUE`.
    pub fn with(&self, setting: &str) -> Result<Config> {
        let mut origin = self.origin.clone();
        origin.overrides.push(setting.to_owned());
        Config::from_origin(origin)
    }

    /// The same source with the products in `dir`, which is relative to the working directory.
    pub fn with_output(&self, dir: &Path) -> Result<Config> {
        self.with(&format!("output.dir={}", toml::Value::from(absolute(dir)?.to_string_lossy().as_ref())))
    }

    /// The refusal of a setting, with the place where it was made.
    pub fn refuse(&self, invalid: &Invalid) -> Error {
        self.origin.refuse(invalid)
    }

    /// The folder that the paths were relative to.
    pub fn folder(&self) -> &Path {
        &self.origin.folder
    }

    /// Every file that the settings name, the file of the settings too. Some may be globs.
    pub fn named_files(&self) -> Vec<PathBuf> {
        let mut config = self.clone();
        let paths = config.paths_mut().into_iter().map(|path| path.clone());
        paths.filter(|path| *path != self.output.dir).chain(self.origin.file.clone()).collect()
    }

    /// All settings, defaults included, as TOML that [`Config::parse`] reads.
    pub fn to_toml(&self) -> Result<String> {
        toml::to_string(self).map_err(|cause| Error::Refused(format!("{}: {cause}", self.origin.name)))
    }

    fn paths_mut(&mut self) -> Vec<&mut PathBuf> {
        let tables = [
            self.links.paths_mut(),
            self.gauges.paths_mut(),
            self.radar.paths_mut(),
            self.export.paths_mut(),
        ];
        tables.into_iter().flatten().chain([&mut self.output.dir]).collect()
    }

    fn check(&self) -> std::result::Result<(), Invalid> {
        for (table, checked) in [
            ("time", self.time.check()),
            ("grid", self.grid.check()),
            ("links", self.links.check()),
            ("gauges", self.gauges.check()),
            ("radar", self.radar.check()),
            ("mapping", self.mapping.check()),
            ("merging", self.merging.check()),
            ("output", self.output.check()),
            ("export", self.export.check()),
        ] {
            checked.map_err(|invalid| invalid.under(table))?;
        }
        if !self.links.files.is_empty() {
            let (has_radar, has_gauges) = (!self.radar.files.is_empty(), !self.gauges.files.is_empty());
            self.links.check_sources(has_radar, has_gauges).map_err(|invalid| invalid.under("links"))?;
        }
        if self.links.files.is_empty() && self.gauges.files.is_empty() && self.radar.files.is_empty() {
            return Err(Invalid::new(
                "links.files",
                "there is no input; give `files` under [links], [gauges] or [radar]",
            ));
        }
        Ok(())
    }
}

fn absolute(path: &Path) -> Result<PathBuf> {
    std::path::absolute(path).map_err(|cause| Error::Refused(format!("`{}`: {cause}", path.display())))
}
