//! The link stage: from link files to a UTC day of rain along each link.

mod calibration;
mod config;
mod day;
mod power_law;

use std::path::{Path, PathBuf};

use isohyet_core::units::Celsius;
use isohyet_core::{Axis, Duration, Gauge, Link, LinkRecords, Notes, Rate, Series, Span};
use isohyet_io::InputFile;
use isohyet_io::links::LinkFiles;
use isohyet_io::table::{self, TableOptions};
pub use isohyet_links::Trace;
use isohyet_links::weather::{Air, Weather};
use isohyet_links::{Baseline, Context, Retriever, WetDry};

pub use calibration::{Calibration, Factors, Rule};
pub use config::{LinksConfig, WeatherConfig};
pub use day::LinkDay;
pub use power_law::PowerLawConfig;

use crate::Result;
use crate::plan::Opener;

/// A day depends on this much input on either side, enough to reach dry weather from most storms.
const MARGIN: Duration = Duration::from_hours(12);
/// A signal with more values than this, 64 MB of them, sets the peak of a run's memory.
const LARGE_SIGNAL: usize = 16 << 20;

/// What other instruments saw over the window of a day.
#[derive(Clone, Debug, Default)]
pub struct Evidence<'a> {
    /// Uncorrected radar rain, a row for each link.
    pub radar: Option<Series<Rate>>,
    /// Gauges and their rain.
    pub gauges: Option<(&'a [Gauge], Series<Rate>)>,
    /// For each link, or empty: whether it takes no part in the retrieval of the others.
    pub withheld: &'a [bool],
}

/// Link files, and how to turn them into rain.
pub struct LinkStage {
    files: LinkFiles,
    retriever: Retriever,
    weather: Option<(PathBuf, Weather)>,
    /// The files that bear on all time.
    tables: Vec<PathBuf>,
}

impl LinkStage {
    /// Opens the link files, and the others that `config` names.
    pub fn open(config: &LinksConfig, opener: &Opener, notes: &Notes) -> Result<LinkStage> {
        let files = opener.open(LinkFiles::open, &config.options(), config.metadata.as_deref(), notes)?;
        let mut retriever = Retriever::new(files.links().to_vec(), config.retrieval())
            .map_err(|invalid| invalid.under("links"))?;
        config.power_law.apply(&mut retriever, notes)?;
        if let Some(path) = &config.calibration {
            let calibration = Calibration::read(path)?;
            calibration.warn_of_misfits(path, &retriever, notes);
            calibration.rules.iter().for_each(|rule| rule.apply(&mut retriever));
        }
        let read = |path: &PathBuf| read_weather(path, &config.csv, notes).map(|air| (path.clone(), air));
        let weather = config.weather.file.as_ref().map(read).transpose()?;
        let tables = [config.calibration.as_ref(), config.weather.file.as_ref(), config.power_law.file()];
        Ok(LinkStage { files, retriever, weather, tables: tables.into_iter().flatten().cloned().collect() })
    }

    /// The links, sorted by id.
    pub fn links(&self) -> &[Link] {
        self.files.links()
    }

    /// The time that the files cover.
    pub fn span(&self) -> Span {
        self.files.span()
    }

    /// Every file that is read.
    pub fn files(&self) -> Vec<InputFile> {
        let tables = self.tables.iter().map(|path| InputFile { path: path.clone(), span: None });
        self.files.files().into_iter().chain(tables).collect()
    }

    /// The weather table, if there is one, and its readings.
    pub fn weather(&self) -> Option<&(PathBuf, Weather)> {
        self.weather.as_ref()
    }

    /// All input that a UTC day depends on.
    pub fn window(&self, day: Span) -> Span {
        let retrieval = self.retriever.retrieval();
        let looks_back_a_day = matches!(retrieval.wet_dry, WetDry::NearbyLinks(_))
            || matches!(retrieval.baseline, Baseline::DryMedian(_));
        Span::new(day.start - if looks_back_a_day { Duration::DAY } else { MARGIN }, day.end + MARGIN)
    }

    /// Whether the signal in the window of a UTC day, which retrieval holds at once, should be given room.
    pub fn is_large(&self, day: Span) -> bool {
        let sublinks: usize = self.links().iter().map(|link| link.sublinks.len()).sum();
        sublinks * Axis::covering(self.window(day), self.interval().max(Duration::MINUTE)).len > LARGE_SIGNAL
    }

    /// Whether retrieval consults radar or gauges.
    pub fn uses_evidence(&self) -> bool {
        match &self.retriever.retrieval().wet_dry {
            WetDry::Network {} | WetDry::Radar(_) | WetDry::Gauges(_) => true,
            WetDry::RollingStd(method) => method.with_gauges,
            WetDry::Stft(_) | WetDry::NearbyLinks(_) => false,
        }
    }

    pub(crate) fn retriever(&self) -> &Retriever {
        &self.retriever
    }

    pub(crate) fn interval(&self) -> Duration {
        self.files.interval()
    }

    pub(crate) fn signal(&self, day: Span, notes: &Notes) -> LinkRecords {
        self.files.read(self.window(day), notes)
    }

    pub(crate) fn context<'a>(&'a self, evidence: &'a Evidence) -> Context<'a> {
        Context {
            radar: evidence.radar.as_ref(),
            gauges: evidence.gauges.as_ref().map(|(gauges, rates)| (*gauges, rates)),
            weather: self.weather().map(|(_, weather)| weather),
            withheld: evidence.withheld,
        }
    }
}

fn read_weather(path: &Path, csv: &TableOptions, notes: &Notes) -> Result<Weather> {
    let table = table::read_weather(path, csv, notes)?;
    let readings = table.times.iter().enumerate().map(|(at, &time)| {
        let known = |column: &Option<Vec<f32>>| {
            column.as_ref().map(|values| values[at]).filter(|value| !value.is_nan())
        };
        let air = Air {
            temperature: Celsius(table.temperature[at]),
            humidity: known(&table.humidity),
            pressure: known(&table.pressure),
        };
        (time, air)
    });
    Ok(Weather::new(readings))
}
