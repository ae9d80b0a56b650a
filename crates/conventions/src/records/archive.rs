//! All files of one kind of sensor.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;
use std::sync::{Arc, PoisonError, RwLock};

use isohyet_core::{Duration, NoteKind, Notes, Span, Time, TimeLabel};
use serde::{Deserialize, Serialize};

use super::arrays::Layout;
use super::block::WholeBlock;
use super::description::Key;
use super::opening::{Channel, Opening, Recording, Store};
use super::spool::Spool;
use super::{Block, Description, Kind, Request, crs, tables, usual_step};
use crate::cf::Dataset;
use crate::table::Table;
use crate::{Error, ExpectedTimes, InFile, InputFile, Result, Source};

/// The channels of all files, and the way to their values.
///
/// It is stored without any values. Once restored, it parses a table only when a window needs it.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Archive {
    pub channels: Vec<Channel>,
    /// In order of time; never empty.
    pub recordings: Vec<Recording>,
    /// The columns of the table of sites that are not read.
    pub unused_of_sites: Vec<String>,
    request: Request,
    /// The number of each channel, by what the files themselves state of it.
    numbers: Arc<HashMap<Key, u32>>,
    /// The times that are not stray.
    plausible: Span,
    #[serde(skip)]
    parsed: Arc<RwLock<Parsed>>,
    #[serde(skip, default = "crate::source::detached")]
    pub source: Arc<dyn Source>,
}

/// The values of the tables that have been parsed.
#[derive(Debug, Default)]
pub(super) struct Parsed {
    pub spool: Spool,
    pub tables: BTreeSet<u32>,
}

impl Archive {
    /// What `recordings` hold, without their stray times.
    pub(super) fn new(
        source: Arc<dyn Source>,
        request: Request,
        opening: &Opening,
        recordings: &[&Recording],
        parsed: Arc<RwLock<Parsed>>,
        expected: ExpectedTimes,
        notes: &Notes,
    ) -> Result<Archive> {
        let clusters = recordings.iter().flat_map(|one| &one.clusters);
        let Some(ends) = (if request.omits_dry {
            expected.plausible_of_wet(clusters)
        } else {
            expected.plausible(clusters)
        }) else {
            let first = recordings[0];
            let cause = expected.complaint(&first.clusters, None, first.place()).unwrap_or_default();
            return Err(Error::unreadable(&first.path, cause));
        };
        recordings.iter().for_each(|one| expected.warn(&one.path, &one.clusters, ends, one.place(), notes));
        let mut recordings = Vec::from_iter(recordings.iter().filter_map(|one| one.confined(ends)));
        recordings.sort_by(|a, b| (a.ends, &a.path).cmp(&(b.ends, &b.path)));
        let (mut channels, numbers) = (opening.channels.clone(), opening.numbers.clone());
        channels.iter_mut().for_each(|channel| channel.confine(ends));
        crs::unproject(&mut channels, &*source, &request, &recordings[0].path)?;
        complete(&mut channels);
        let unused_of_sites = opening.metadata.unused.clone();
        let plausible = Span::new(ends[0].time, ends[1].time + Duration(1));
        Ok(Archive { channels, recordings, unused_of_sites, request, numbers, plausible, parsed, source })
    }

    /// Which end of its interval a time names, if the settings or the headings say so.
    pub fn label(&self) -> Result<Option<TimeLabel>> {
        let Some(headed) =
            self.recordings.iter().find(|one| one.starts && self.request.options.time_label.is_none())
        else {
            return Ok(self.request.options.time_label);
        };
        match self.recordings.iter().find(|one| !one.starts) {
            Some(other) => {
                let cause =
                    format!("its times are headed as starts, but those of {} are not", other.path.display());
                Err(Error::ambiguous(&headed.path, cause, &self.request.key("time_label")))
            }
            None => Ok(Some(TimeLabel::Start)),
        }
    }

    /// The names of the columns, parameters and variables of the records that are not read.
    pub fn unused(&self) -> Vec<String> {
        let mut seen = BTreeSet::new();
        self.recordings
            .iter()
            .flat_map(|one| &one.unused)
            .filter(|name| seen.insert(*name))
            .cloned()
            .collect()
    }

    /// How far the sensor with the newest record is ahead of all others.
    pub fn lead(&self) -> Duration {
        let ends = self.channels.iter().filter_map(|one| Some((one.ends()?[1].time, &one.description.id)));
        let Some((newest, id)) = ends.clone().max() else { return Duration::ZERO };
        ends.filter(|other| other.1 != id).max().map_or(Duration::ZERO, |(next, _)| newest - next)
    }

    /// The channels that have records, by id and then from the oldest.
    pub fn by_id(&self) -> BTreeMap<&str, Vec<usize>> {
        let mut by_id = BTreeMap::<_, Vec<_>>::new();
        for number in in_order(&self.channels) {
            by_id.entry(self.channels[number].description.id.as_str()).or_default().push(number);
        }
        by_id
    }

    /// The interval that most channels are listed at.
    pub fn usual_step(&self) -> Option<Duration> {
        let mut counts = BTreeMap::<_, usize>::new();
        for step in self.channels.iter().filter_map(|channel| usual_step(channel.earliest())) {
            *counts.entry(step).or_default() += 1;
        }
        counts.into_iter().rev().max_by_key(|(_, count)| *count).map(|(step, _)| step)
    }

    /// Each file with the time that `span` gives it, and the table of sites.
    pub fn files(&self, mut span: impl FnMut(&Recording) -> Span) -> Vec<InputFile> {
        let file = |one: &Recording| InputFile {
            path: one.path.clone(),
            span: Some(span(one)),
            records: one.records(),
        };
        self.recordings
            .iter()
            .map(file)
            .chain(self.request.options.metadata.clone().map(InputFile::timeless))
            .collect()
    }

    /// Hands all records stamped within `window` to `take`. A file that fails now is noted.
    pub fn visit(&self, window: Span, notes: &Notes, mut take: impl FnMut(&Block)) {
        let Some(window) = window.intersection(self.plausible) else { return };
        let mut last = None;
        for recording in self.within(window) {
            if let Err(error @ Error::Unreadable { .. }) =
                self.visit_arrays(recording, window, &mut last, &mut take)
            {
                error.note(notes);
            }
        }
        self.parse_tables(window, notes);
        let parsed = self.parsed.read().unwrap_or_else(PoisonError::into_inner);
        if let Err(cause) =
            parsed.spool.visit(self.channels.len(), window, self.request.kind == Kind::Gauges, &mut take)
        {
            let text = format!("the parsed tables cannot be read back: {cause}");
            notes.add(NoteKind::Unreadable, std::env::temp_dir().display(), text);
        }
    }

    /// `last` keeps a file open from one of its groups to the next.
    fn visit_arrays(
        &self,
        recording: &Recording,
        window: Span,
        last: &mut Option<Dataset>,
        take: &mut dyn FnMut(&Block),
    ) -> Result<()> {
        let Recording { path, channels, store: Store::Arrays(layout, kept), .. } = recording else {
            return Ok(());
        };
        let mut visit = |window, take: &mut dyn FnMut(&Block)| {
            layout.visit(&self.reopen(path, layout, last)?, channels, window, take)
        };
        let Some(kept) = kept else { return visit(window, take) };
        if kept.get().is_none() {
            visit(Span::new(Time(i64::MIN), Time(i64::MAX)), &mut |block| {
                drop(kept.set(WholeBlock::of(block)))
            })?;
        }
        kept.get().and_then(|whole| whole.within(window, channels)).iter().for_each(take);
        Ok(())
    }

    fn within(&self, window: Span) -> impl Iterator<Item = &Recording> {
        self.recordings
            .iter()
            .filter(move |one| one.ends[0].time < window.end && one.ends[1].time >= window.start)
    }

    /// Parses the tables of `window` that have not been parsed yet.
    fn parse_tables(&self, window: Span, notes: &Notes) {
        let unparsed = |parsed: &Parsed| -> Vec<(u32, &Path)> {
            let tables = self.within(window).filter_map(|one| Some((one.table()?, &*one.path)));
            tables.filter(|(number, _)| !parsed.tables.contains(number)).collect()
        };
        if unparsed(&self.parsed.read().unwrap_or_else(PoisonError::into_inner)).is_empty() {
            return;
        }
        let parsed = &mut *self.parsed.write().unwrap_or_else(PoisonError::into_inner);
        let tables = unparsed(parsed);
        parsed.tables.extend(tables.iter().map(|table| table.0));
        if let Err(error) = self.parse_again(&tables, parsed, notes) {
            parsed.spool.discard(&tables.iter().map(|table| table.0).collect());
            error.note(notes);
        }
    }

    fn parse_again(&self, tables: &[(u32, &Path)], parsed: &mut Parsed, notes: &Notes) -> Result<()> {
        // What there is to say of an unchanged file was said when it was first opened.
        let (said, known) = (Notes::silent(), self.channels.len());
        let mut opening = Opening::new(&*self.source, &self.request, &said)?;
        (opening.channels, opening.numbers) = (self.channels.clone(), self.numbers.clone());
        opening.spool = std::mem::take(&mut parsed.spool);
        for &(number, path) in tables {
            let (options, setting) = (&self.request.options.csv, self.request.key("csv"));
            let table =
                self.source.table(path, options).and_then(|rows| Table::new(rows, path, options, &setting));
            let scan =
                |table| tables::scan(table, number, &self.request, &mut opening, self.plausible.end, &said);
            let mut error = table.and_then(scan).err();
            if opening.channels.len() > known {
                opening.channels.truncate(known);
                opening.numbers.clone_from(&self.numbers);
                error = Some(changed(path));
            }
            if let Some(error) = error {
                opening.spool.discard(&[number].into());
                error.note(notes);
            }
        }
        parsed.spool = opening.spool;
        parsed.spool.seal().writing(&std::env::temp_dir())
    }

    fn reopen(&self, path: &Path, layout: &Layout, last: &mut Option<Dataset>) -> Result<Dataset> {
        let file =
            last.take().filter(|file| file.path() == path).map_or_else(|| self.source.dataset(path), Ok)?;
        let dataset = match &layout.group {
            Some(group) => last.insert(file).group(group)?,
            None => file,
        };
        if layout.fits(&dataset)? { Ok(dataset) } else { Err(changed(path)) }
    }
}

fn changed(path: &Path) -> Error {
    Error::unreadable(path, "its sensors changed during the run")
}

/// The channels that have records, in an order that does not depend on that of files or rows.
fn in_order(channels: &[Channel]) -> Vec<usize> {
    let mut numbers: Vec<_> =
        (0..channels.len()).filter(|&number| channels[number].ends().is_some()).collect();
    numbers
        .sort_by_cached_key(|&number| (channels[number].earliest()[0], channels[number].description.key()));
    numbers
}

/// Fills in what some rows or files leave blank from the earliest that state it for the same sublink.
fn complete(channels: &mut [Channel]) {
    let mut stated = BTreeMap::<_, Description>::new();
    let name = |description: &Description| (description.id.clone(), description.sublink.clone());
    for description in in_order(channels).into_iter().map(|number| &channels[number].description) {
        stated.entry(name(description)).or_insert_with(|| description.clone()).complete(description);
    }
    for Channel { description, .. } in channels {
        if let Some(stated) = stated.get(&name(description)) {
            description.complete(stated);
        }
    }
}
