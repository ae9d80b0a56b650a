//! Microwave links from datasets and tables: levels, their means and extremes, or rain retrieved elsewhere.

mod levels;
mod network;
mod resample;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use isohyet_core::{Duration, Link, LinkRecords, Notes, Series, Span, Time};
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use self::network::Network;
use self::resample::{Resampled, Resampler, Timing, common_lattice};
use crate::names::Column;
use crate::records::{Archive, Kind, Recording, Request};
use crate::{Error, InputFile, KnownRecords, RecordOptions, Result, Source};

/// What link files hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Content {
    Levels,
    Means,
    MinMax,
    MinMaxAndMeans,
    Amounts,
    Rates,
}

impl Content {
    fn of(recording: &Recording) -> Option<Content> {
        let has = |column| recording.measures.iter().any(|measure| measure.quantity.as_level() == column);
        let contents = recording.measures.iter().filter_map(|measure| match measure.quantity.as_level() {
            Column::Rsl => Some(Content::Levels),
            Column::RslMin | Column::RslMax if has(Column::RslAvg) => Some(Content::MinMaxAndMeans),
            Column::RslMin | Column::RslMax => Some(Content::MinMax),
            Column::RslAvg if !has(Column::RslMin) && !has(Column::RslMax) => Some(Content::Means),
            Column::Rain => Some(Content::Amounts),
            Column::Rate => Some(Content::Rates),
            _ => None,
        });
        contents.min()
    }

    /// The content of files of both kinds together, if one run can take them.
    fn with(self, other: Content) -> Option<Content> {
        let is_of_intervals = |content: Content| content.is_of_intervals() && !content.is_rain();
        match self == other {
            true => Some(self),
            false => (is_of_intervals(self) && is_of_intervals(other)).then_some(Content::MinMaxAndMeans),
        }
    }

    /// The received level behind each layer of loss.
    fn received(self) -> &'static [Column] {
        match self {
            Content::Levels => &[Column::Rsl],
            Content::Means => &[Column::RslAvg],
            Content::MinMax => &[Column::RslMax, Column::RslMin],
            Content::MinMaxAndMeans => &[Column::RslMax, Column::RslMin, Column::RslAvg],
            Content::Amounts | Content::Rates => &[],
        }
    }

    /// Whether a record sums up an interval. Otherwise it is of an instant.
    fn is_of_intervals(self) -> bool {
        !matches!(self, Content::Levels | Content::Rates)
    }

    fn name(self) -> &'static str {
        match self {
            Content::Levels => "levels",
            Content::Means => "mean levels",
            Content::MinMax => "min/max levels",
            Content::MinMaxAndMeans => "min/max and mean levels",
            Content::Amounts => "rain amounts",
            Content::Rates => "rain rates",
        }
    }

    fn is_rain(self) -> bool {
        matches!(self, Content::Amounts | Content::Rates)
    }
}

/// Describes a network of links, and reads any window of its records.
#[derive(Debug, Serialize, Deserialize)]
pub struct LinkReader {
    archive: Archive,
    network: Network,
    timing: Timing,
}

/// The records of the window that [`LinkReader::read_on`] read last.
#[derive(Default)]
pub struct RecentRecords {
    resampled: Option<Resampled>,
    changed_from: Option<Time>,
}

impl RecentRecords {
    /// Says that the input of `span` has changed.
    pub fn forget(&mut self, span: Span) {
        if self.resampled.as_ref().is_some_and(|kept| kept.axis.start < span.end) {
            self.changed_from = Some(self.changed_from.map_or(span.start, |time| time.min(span.start)));
        }
    }
}

impl LinkReader {
    /// Reads which links the files hold and when. Damaged files and unusable links are noted and left out.
    pub fn open(
        source: Arc<dyn Source>,
        paths: &[PathBuf],
        options: &RecordOptions,
        notes: &Notes,
    ) -> Result<LinkReader> {
        LinkReader::open_with(&mut KnownRecords::default(), source, paths, options, notes)
    }

    /// The same, without opening the files that are `known`.
    pub fn open_with(
        known: &mut KnownRecords,
        source: Arc<dyn Source>,
        paths: &[PathBuf],
        options: &RecordOptions,
        notes: &Notes,
    ) -> Result<LinkReader> {
        let request = Request { kind: Kind::Links, options: options.clone(), omits_dry: false };
        let archive = known.open(source, paths, request, notes)?;
        let (content, first) = (content(&archive)?, &archive.recordings[0]);
        let label = archive.label()?;
        if !content.is_rain() && archive.channels.iter().all(|channel| channel.description.frequency.is_nan())
        {
            let file = options.metadata.as_ref().unwrap_or(&first.path);
            return Err(Error::ambiguous(file, "no link has a frequency", "links.csv.columns.frequency"));
        }
        let network = Network::assemble(&archive, content.is_rain(), notes)
            .map_err(|cause| Error::unreadable(&first.path, cause))?;
        let step =
            archive.recordings.iter().filter_map(|recording| recording.step).min().or(archive.usual_step());
        let step =
            step.ok_or_else(|| Error::unreadable(&first.path, "one time alone does not show the interval"))?;
        if label.is_none()
            && content.is_of_intervals()
            && archive.recordings.iter().any(|recording| recording.ends[0].bounds.is_none())
        {
            notes.assume("links", "times name the end of their interval (`links.time_label`)");
        }
        Ok(LinkReader { archive, network, timing: Timing { content, label, step } })
    }

    /// Gives a deserialised reader its source again.
    pub fn attach(&mut self, source: Arc<dyn Source>) {
        self.archive.source = source;
    }

    /// The usable links, sorted by id.
    pub fn links(&self) -> &[Link] {
        &self.network.links
    }

    /// The files that are read.
    pub fn files(&self) -> Vec<InputFile> {
        self.archive.files(|recording| self.timing.span(recording))
    }

    /// The time that the files cover.
    pub fn span(&self) -> Span {
        let spans = self.archive.recordings.iter().map(|recording| self.timing.span(recording));
        spans.reduce(Span::hull).expect("an archive is never empty")
    }

    /// The time that more than one sensor has reached, if there are several.
    pub fn newest(&self) -> Time {
        self.span().end - self.archive.lead()
    }

    /// The shortest interval between records.
    pub fn interval(&self) -> Duration {
        self.timing.step
    }

    /// What is read, in words: the content and the names that it has in the files.
    pub fn describe(&self) -> String {
        let measures = self.archive.recordings.iter().flat_map(|recording| &recording.measures);
        let names: BTreeSet<_> = measures.map(|measure| measure.name.as_str()).collect();
        let unit = match self.timing.content {
            Content::Levels | Content::Means | Content::MinMax | Content::MinMaxAndMeans => "dBm",
            Content::Amounts => "mm",
            Content::Rates => "mm/h",
        };
        format!("{} in {unit} ({})", self.timing.content.name(), Vec::from_iter(names).join(", "))
    }

    /// The names of what the files, and the table of sites, hold that is not read.
    pub fn unused(&self) -> [Vec<String>; 2] {
        [self.archive.unused(), self.archive.unused_of_sites.clone()]
    }

    /// The records of all links in `window`, whose edges are whole hours. NaN where there is nothing.
    ///
    /// The axis has the interval of the finest file in the window, but at least a minute, and divides an
    /// hour. It is off the clock if the records are. Faster records are averaged, and slower ones held over
    /// their own interval.
    pub fn read(&self, window: Span, notes: &Notes) -> LinkRecords {
        self.records(self.resample(window, None, notes))
    }

    /// The same for a window that moves on. Of what `recent` holds from the last call, it reads again only the part
    /// that has changed.
    pub fn read_on(&self, window: Span, recent: &mut RecentRecords, notes: &Notes) -> LinkRecords {
        let earlier = recent.resampled.take().map(|earlier| (earlier, recent.changed_from.take()));
        self.records(recent.resampled.insert(self.resample(window, earlier, notes)).clone())
    }

    fn resample(&self, window: Span, earlier: Option<(Resampled, Option<Time>)>, notes: &Notes) -> Resampled {
        let touched =
            self.archive.recordings.iter().filter(|recording| self.timing.span(recording).overlaps(window));
        let touched: Vec<_> = touched.collect();
        let lattice = touched.iter().map(|recording| self.timing.axis(recording)).reduce(common_lattice);
        let lattice = lattice.unwrap_or_else(|| self.timing.axis(&self.archive.recordings[0]));
        let own_steps = touched.iter().map(|recording| recording.step.unwrap_or(self.timing.step));
        let (finest, coarsest) = (own_steps.clone().min(), own_steps.max());

        let timing = Timing { step: finest.unwrap_or(self.timing.step), ..self.timing };
        let mut resampler = Resampler::new(lattice.over(window), timing, &self.network.rows);
        // A record just outside may reach into the window.
        let margin = coarsest.unwrap_or(lattice.step).max(Duration::HOUR) * 2;
        let mut unread = window.widened(margin);
        if let Some(until) = earlier.and_then(|(earlier, changed)| resampler.resume(earlier, changed)) {
            unread.start = until - coarsest.unwrap_or(lattice.step) * 2;
        }
        self.archive.visit(unread, notes, |block| {
            self.network.note_unusable(block, self.timing.content, notes);
            resampler.add(block);
        });
        resampler.finish(notes)
    }

    fn records(&self, Resampled { axis, mut layers, .. }: Resampled) -> LinkRecords {
        let mut loss = || Series::new(axis, layers.remove(0));
        match self.timing.content {
            Content::Levels => LinkRecords::Samples(loss()),
            Content::Means => LinkRecords::Means(loss()),
            Content::MinMax => LinkRecords::Extremes { min: loss(), max: loss(), mean: None },
            Content::MinMaxAndMeans => LinkRecords::Extremes { min: loss(), max: loss(), mean: Some(loss()) },
            Content::Amounts | Content::Rates => {
                LinkRecords::Rain(Series::new(axis, self.mean_of_sublinks(&layers[0])))
            }
        }
    }

    fn mean_of_sublinks(&self, rates: &Array2<f32>) -> Array2<f32> {
        Array2::from_shape_fn((self.network.links.len(), rates.ncols()), |(link, index)| {
            let known = self.network.link_rows[link]
                .clone()
                .map(|row| rates[(row, index)])
                .filter(|rate| !rate.is_nan());
            let (sum, count) = known.fold((0.0, 0.0), |(sum, count), rate| (sum + rate, count + 1.0));
            sum / count
        })
    }
}

/// What all files hold. One run has one method of retrieval, so they must agree.
fn content(archive: &Archive) -> Result<Content> {
    let mut contents =
        archive.recordings.iter().filter_map(|recording| Some((Content::of(recording)?, &recording.path)));
    let (mut content, first) = contents
        .next()
        .ok_or_else(|| Error::unreadable(&archive.recordings[0].path, "no received levels"))?;
    let named = content.name();
    for (other, path) in contents {
        content = content.with(other).ok_or_else(|| {
            let cause = format!("it holds {}, but {} holds {named}", other.name(), first.display());
            Error::ambiguous(path, cause, "links.files")
        })?;
    }
    let has = |column| {
        archive
            .recordings
            .iter()
            .flat_map(|one| &one.measures)
            .any(|measure| measure.quantity.as_level() == column)
    };
    if content == Content::MinMax && !(has(Column::RslMin) && has(Column::RslMax)) {
        return Err(Error::unreadable(first, "min/max levels need both `rsl_min` and `rsl_max`"));
    }
    Ok(content)
}
