//! The link stage: from link files to a UTC day of rain along each link.

mod calibration;
mod config;
mod power_law;

use std::path::{Path, PathBuf};

use isohyet_core::units::Celsius;
use isohyet_core::{
    Depth, Duration, Gauge, Link, LinkFlags, LinkSignal, NoteKind, Notes, PathRain, Rate, Series, Span,
};
use isohyet_io::InputFile;
use isohyet_io::links::LinkFiles;
use isohyet_io::table::{self, TableOptions};
pub use isohyet_links::Trace;
use isohyet_links::weather::{Air, Weather};
use isohyet_links::{Baseline, Context, Retriever, WetDry};

pub use calibration::{Calibration, Factors, Rule};
pub use config::{LinksConfig, WeatherConfig};
pub use power_law::PowerLawConfig;

use crate::Result;

/// A day depends on this much input on either side, enough to reach dry weather from most storms.
const MARGIN: Duration = Duration::from_hours(12);
/// A step needs values for this share of its time; the rest is taken to be like it.
const LEAST_COVER: f32 = 0.5;

/// Why a link may have no rain for a whole day.
const REASONS: [(LinkFlags, &str); 3] = [
    (LinkFlags::DEAD, "its signal stays constant while it rains around"),
    (LinkFlags::NO_BASELINE, "it has no dry time to take a baseline from"),
    (LinkFlags::OUTLIER, "it fades far more than the links around"),
];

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

/// One UTC day of retrieval.
#[derive(Clone, Debug)]
pub struct LinkDay {
    /// The rain of the day.
    pub rain: PathRain,
    /// The record of the day's wettest link.
    pub trace: Option<Trace>,
}

/// Link files, and how to turn them into rain.
pub struct LinkStage {
    files: LinkFiles,
    retriever: Retriever,
    weather: Option<Weather>,
    /// The files that bear on all time.
    tables: Vec<PathBuf>,
}

impl LinkStage {
    /// Opens `paths`, and the other files that `config` names.
    pub fn open(config: &LinksConfig, paths: &[PathBuf], notes: &Notes) -> Result<LinkStage> {
        let files = LinkFiles::open(paths, &config.options(), notes)?;
        let mut retriever = Retriever::new(files.links().to_vec(), config.retrieval())
            .map_err(|invalid| invalid.under("links"))?;
        config.power_law.apply(&mut retriever, notes)?;
        if let Some(path) = &config.calibration {
            let calibration = Calibration::read(path)?;
            calibration.warn_of_misfits(path, &retriever, notes);
            calibration.rules.iter().for_each(|rule| rule.apply(&mut retriever));
        }
        let weather =
            config.weather.file.as_deref().map(|path| read_weather(path, &config.csv, notes)).transpose()?;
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

    /// All input that a UTC day depends on.
    pub fn window(&self, day: Span) -> Span {
        let retrieval = self.retriever.retrieval();
        let looks_back_a_day = matches!(retrieval.wet_dry, WetDry::NearbyLinks(_))
            || matches!(retrieval.baseline, Baseline::DryMedian(_));
        Span::new(day.start - if looks_back_a_day { Duration::DAY } else { MARGIN }, day.end + MARGIN)
    }

    /// Whether retrieval consults radar or gauges.
    pub fn uses_evidence(&self) -> bool {
        match &self.retriever.retrieval().wet_dry {
            WetDry::Network {} | WetDry::Radar(_) | WetDry::Gauges(_) => true,
            WetDry::RollingStd(method) => method.with_gauges,
            WetDry::Stft(_) | WetDry::NearbyLinks(_) => false,
        }
    }

    /// Retrieves one UTC day from whatever data its window holds.
    pub fn day(&self, day: Span, evidence: &Evidence, notes: &Notes) -> LinkDay {
        let (rain, trace) = self.retriever.rain(self.signal(day, notes), &self.context(evidence), day);
        self.note_losses(day, &rain, notes);
        LinkDay { rain, trace }
    }

    /// A link's depth over `step` with its standard error, unless too much is missing, and its flags.
    pub fn step(rain: &PathRain, link: usize, step: Span) -> (Option<(Depth, Depth)>, LinkFlags) {
        let flags = rain.rate.axis.range(step).map(|at| rain.flags[(link, at)]).collect();
        let depths = || {
            let (rate, cover) = rain.rate.mean(link, step).filter(|&(_, cover)| cover >= LEAST_COVER)?;
            let (error, _) = rain.error.mean(link, step)?;
            // What fell while the link was silent is known only to its own size.
            let error = Rate(error.0.hypot((1.0 - cover) * rate.0));
            Some((rate.over(step.duration()), error.over(step.duration())))
        };
        (depths(), flags)
    }

    pub(crate) fn retriever(&self) -> &Retriever {
        &self.retriever
    }

    pub(crate) fn interval(&self) -> Duration {
        self.files.interval()
    }

    pub(crate) fn signal(&self, day: Span, notes: &Notes) -> LinkSignal {
        self.files.read(self.window(day), notes)
    }

    pub(crate) fn context<'a>(&'a self, evidence: &'a Evidence) -> Context<'a> {
        Context {
            radar: evidence.radar.as_ref(),
            gauges: evidence.gauges.as_ref().map(|(gauges, rates)| (*gauges, rates)),
            weather: self.weather.as_ref(),
            withheld: evidence.withheld,
        }
    }

    /// Says which links gave nothing on a day although they had data.
    fn note_losses(&self, day: Span, rain: &PathRain, notes: &Notes) {
        let date = day.start.format("%Y-%m-%d");
        for (index, link) in self.links().iter().enumerate() {
            if rain.rate.row(index).iter().all(|rate| rate.is_nan()) {
                let flags: LinkFlags = rain.flags.row(index).iter().copied().collect();
                if let Some((_, reason)) = REASONS.iter().find(|(flag, _)| flags.contains(*flag)) {
                    notes.add(NoteKind::SetAside, format!("link {}", link.id), format!("on {date} {reason}"));
                }
            }
        }
        let Some((weather, measured)) = self.weather.as_ref().zip(day.intersection(self.span())) else {
            return;
        };
        if rain.flags.iter().any(|flags| flags.contains(LinkFlags::FROZEN)) {
            let text = format!(
                "on {date} they are left out while the air is colder than `links.weather.frozen_below`"
            );
            notes.add(NoteKind::Assumed, "links", text);
        }
        if rain.rate.axis.over(measured).intervals().any(|interval| weather.at(interval.start).is_none()) {
            let text = format!(
                "`links.weather.file` does not cover all of {date}; there, precipitation is taken as rain"
            );
            notes.add(NoteKind::Warning, "links", text);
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

#[cfg(test)]
mod tests {
    use isohyet_core::{Axis, Time};
    use ndarray::{Array2, array};

    use super::*;

    #[test]
    fn a_step_needs_half_its_samples_and_is_less_sure_without_all() {
        let axis = Axis { start: Time(0), step: Duration::from_minutes(15), len: 4 };
        let rate =
            array![[8.0, 8.0, 4.0, 4.0], [8.0, 8.0, f32::NAN, f32::NAN], [8.0, f32::NAN, f32::NAN, f32::NAN]];
        let mut flags = Array2::from_elem((3, 4), LinkFlags::WET);
        flags[(2, 3)] = LinkFlags::FROZEN;
        let error = Series::new(axis, rate.mapv(|rate| 3.0 + 0.0 * rate));
        let rain =
            PathRain { rate: Series::new(axis, rate), error, flags, attenuation: Series::missing(axis, 0) };
        let step = |link| LinkStage::step(&rain, link, axis.span());
        assert_eq!(step(0), (Some((Depth(6.0), Depth(3.0))), LinkFlags::WET));
        assert_eq!(step(1).0, Some((Depth(8.0), Depth(5.0))));
        assert_eq!(step(2), (None, LinkFlags::WET | LinkFlags::FROZEN));
    }
}
