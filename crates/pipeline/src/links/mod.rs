//! The link stage: from the records of links to a UTC day of rain along each link.

mod calibration;
mod config;
mod day;
mod power_law;

use std::path::{Path, PathBuf};

use isohyet_conventions::links::{LinkReader, RecentRecords};
use isohyet_conventions::table::TableOptions;
use isohyet_conventions::{InputFile, Source, weather};
use isohyet_core::units::Celsius;
use isohyet_core::{Axis, Duration, Gauge, Link, LinkRecords, Notes, Rate, Series, Span, Time};
use isohyet_links::weather::{Air, Weather};
use isohyet_links::{Baseline, Context, Retriever, WetDry};

use crate::Result;
pub use calibration::{Calibration, Factors, Rule};
pub use config::{LinksConfig, WeatherConfig};
pub use day::{LinkDay, LinkValue};
pub use isohyet_links::Trace;
pub use power_law::PowerLawConfig;

/// A day depends on this much input on either side, enough to reach dry weather from most storms (tuned by
/// judgement).
const MARGIN: Duration = Duration::from_hours(12);
/// A signal with more values than this, 64 MB of them, sets the peak of a run's memory.
const LARGE_SIGNAL: usize = 16 << 20;

/// What other instruments saw over the window of a day.
#[derive(Clone, Debug, Default)]
pub struct Evidence<'a> {
    /// Uncorrected radar rain, a row for each link.
    pub radar: Option<Series<Rate>>,
    /// The gauges of all networks, and their rain.
    pub gauges: Option<(Vec<Gauge>, Series<Rate>)>,
    /// For each link, or empty: whether it takes no part in the retrieval of the others.
    pub withheld: &'a [bool],
}

/// A network of links, and how to turn its records into rain.
pub struct LinkStage {
    reader: LinkReader,
    retriever: Retriever,
    weather: Option<(PathBuf, Weather)>,
    newest: Time,
    /// The files that bear on all time.
    tables: Vec<PathBuf>,
}

impl LinkStage {
    /// The links of `reader`, with the calibration, drop sizes and weather that `config` names in `source`.
    pub fn new(
        reader: LinkReader,
        config: &LinksConfig,
        source: &dyn Source,
        notes: &Notes,
    ) -> Result<LinkStage> {
        let mut retriever = Retriever::new(reader.links().to_vec(), config.retrieval())
            .map_err(|invalid| invalid.under("links"))?;
        config.power_law.apply(&mut retriever, source, notes)?;
        if let Some(path) = &config.calibration {
            let calibration = Calibration::read(source, path)?;
            calibration.warn_of_misfits(path, &retriever, notes);
            calibration.rules.iter().for_each(|rule| rule.apply(&mut retriever));
        }
        let read =
            |path: &PathBuf| read_weather(source, path, &config.csv, notes).map(|air| (path.clone(), air));
        let weather = config.weather.file.as_ref().map(read).transpose()?;
        let tables = [config.calibration.as_ref(), config.weather.file.as_ref(), config.power_law.file()];
        Ok(LinkStage {
            newest: reader.newest(),
            reader,
            retriever,
            weather,
            tables: tables.into_iter().flatten().cloned().collect(),
        })
    }

    /// The links, sorted by id.
    pub fn links(&self) -> &[Link] {
        self.reader.links()
    }

    /// The time that the files cover.
    pub fn span(&self) -> Span {
        self.reader.span()
    }

    /// The time that more than one link has reached.
    pub fn newest(&self) -> Time {
        self.newest
    }

    /// Every file that is read.
    pub fn files(&self) -> Vec<InputFile> {
        let tables = self.tables.iter().cloned().map(InputFile::timeless);
        self.reader.files().into_iter().chain(tables).collect()
    }

    /// The weather table, if there is one, and its readings.
    pub fn weather(&self) -> Option<&(PathBuf, Weather)> {
        self.weather.as_ref()
    }

    /// All input that a UTC day depends on.
    pub fn window(&self, day: Span) -> Span {
        let retrieval = self.retriever.retrieval();
        let to_classify = match retrieval.wet_dry {
            WetDry::NearbyLinks(_) => Duration::DAY,
            WetDry::Network {}
            | WetDry::Radar(_)
            | WetDry::Gauges(_)
            | WetDry::RollingStd(_)
            | WetDry::Stft(_) => MARGIN,
        };
        let for_baseline = match retrieval.baseline {
            Baseline::DryMedian(_) => Duration::DAY,
            Baseline::DryMean(_) | Baseline::LastDry(_) | Baseline::Linear(_) => MARGIN,
        };
        Span::new(day.start - to_classify.max(for_baseline), day.end + MARGIN)
    }

    /// The input that the newest steps are retrieved from while a live run waits for the rest of their window.
    ///
    /// It is the window of the newest day so far. For a large network it is cut to [`LARGE_SIGNAL`] values, but
    /// never to less than the first step of a day has.
    pub(crate) fn recent_window(&self) -> Span {
        let least = self.window(Span::new(self.newest, self.newest));
        let whole = self.window(Span::block(self.newest - Duration(1), Duration::DAY));
        let affordable = self.sample_interval() * (LARGE_SIGNAL / self.sublinks().max(1)) as i64;
        let start = whole.start.max(self.newest - affordable).min(least.start);
        let end = self.span().end.min(least.end) + Duration::HOUR;
        Span::new(start.floor(Duration::HOUR), end.floor(Duration::HOUR))
    }

    fn sublinks(&self) -> usize {
        self.links().iter().map(|link| link.sublinks.len()).sum()
    }

    /// The interval of the signal that retrieval works on.
    pub fn sample_interval(&self) -> Duration {
        self.interval().max(Duration::MINUTE)
    }

    /// Whether the signal in the window of a UTC day, which retrieval holds at once, should be given room.
    pub fn is_large(&self, day: Span) -> bool {
        self.sublinks() * Axis::covering(self.window(day), self.sample_interval()).len > LARGE_SIGNAL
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
        self.reader.interval()
    }

    pub(crate) fn signal(&self, day: Span, notes: &Notes) -> LinkRecords {
        self.reader.read(self.window(day), notes)
    }

    pub(crate) fn recent_signal(&self, recent: &mut RecentRecords, notes: &Notes) -> LinkRecords {
        self.reader.read_on(self.recent_window(), recent, notes)
    }

    pub(crate) fn context<'a>(&'a self, evidence: &'a Evidence) -> Context<'a> {
        Context {
            radar: evidence.radar.as_ref(),
            gauges: evidence.gauges.as_ref().map(|(gauges, rates)| (&gauges[..], rates)),
            weather: self.weather().map(|(_, weather)| weather),
            withheld: evidence.withheld,
        }
    }
}

fn read_weather(source: &dyn Source, path: &Path, csv: &TableOptions, notes: &Notes) -> Result<Weather> {
    let table = weather::read_weather(source, path, csv, notes)?;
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
