//! All files of one kind of sensor.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use isohyet_core::{Duration, NoteKind, Notes, Span, Time};

use super::cadence::Earliest;
use super::description::Key;
use super::metadata::Metadata;
use super::netcdf::Layout;
use super::request::Measure;
use super::spool::Spool;
use super::{Block, Description, Request, regular_step, tables, usual_step};
use crate::cf::{self, Cache, Dataset, Stamp};
use crate::limits::{DESCRIPTIONS, SENSORS};
use crate::table::Column;
use crate::{Error, InFile, InputFile, Result, open_each};

/// When a channel has records, with or without values.
#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    earliest: Earliest,
    ends: Option<[Stamp; 2]>,
    /// The longest interval that bounds give.
    longest: Option<Duration>,
}

impl Tally {
    pub fn add(&mut self, stamp: Stamp) {
        self.earliest.add(stamp.time);
        self.ends = Some(self.ends.map_or([stamp; 2], |[first, last]| [first.min(stamp), last.max(stamp)]));
        self.longest = self.longest.max(stamp.bounds.map(Span::duration));
    }

    fn merge(&mut self, other: &Tally) {
        self.earliest.merge(&other.earliest);
        other.ends.into_iter().flatten().for_each(|stamp| self.add(stamp));
        self.longest = self.longest.max(other.longest);
    }
}

/// One series, as files describe it.
#[derive(Clone, Debug)]
pub(crate) struct Channel {
    pub description: Description,
    tally: Tally,
}

impl Channel {
    /// The first few times that it is listed at.
    pub fn earliest(&self) -> &[Time] {
        self.tally.earliest.times()
    }

    /// Its first and last stamp; None if it is only in files that were skipped.
    pub fn ends(&self) -> Option<[Stamp; 2]> {
        self.tally.ends
    }

    /// The longest interval that bounds give to a record of it.
    pub fn longest(&self) -> Option<Duration> {
        self.tally.longest
    }
}

#[derive(Debug)]
pub(super) enum Store {
    /// In the file, with the channel of each of its series.
    NetCdf(Layout, Arc<[u32]>),
    Spooled,
}

/// One file.
#[derive(Debug)]
pub(crate) struct Recording {
    pub path: PathBuf,
    pub measures: Vec<Measure>,
    /// Its first and last stamp.
    pub ends: [Stamp; 2],
    /// Its first few times.
    pub earliest: Vec<Time>,
    /// The shortest interval at which any of its channels records, if it has enough times to tell.
    pub step: Option<Duration>,
    store: Store,
}

/// What is gathered while the files are opened.
#[derive(Default)]
pub(super) struct Opening {
    pub metadata: Metadata,
    pub spool: Spool,
    /// The columns that the user has named and some table has.
    pub given: BTreeSet<Column>,
    channels: Vec<Channel>,
    numbers: HashMap<Key, u32>,
    /// How many channels each id has.
    counts: HashMap<String, usize>,
    /// Most files list the same channels as the one before, and then share its list.
    last_list: Arc<[u32]>,
}

impl Opening {
    /// The number of the channel that is described so.
    pub fn channel(&mut self, mut description: Description, path: &Path) -> Result<u32> {
        self.metadata.apply(&mut description);
        let unseen = match self.numbers.entry(description.key()) {
            Entry::Occupied(number) => return Ok(*number.get()),
            Entry::Vacant(unseen) => unseen,
        };
        let (number, count) = (self.channels.len(), self.counts.entry(description.id.clone()).or_default());
        SENSORS.check(number + 1).reading(path)?;
        *count = DESCRIPTIONS
            .check(*count + 1)
            .map_err(|cause| format!("`{}`: {cause}", description.id))
            .reading(path)?;
        self.channels.push(Channel { description, tally: Tally::default() });
        Ok(*unseen.insert(number as u32))
    }

    /// Enters a file that was read to its end. Each tally stands for the channels beside it.
    pub fn record<'a>(
        &mut self,
        path: &Path,
        measures: Vec<Measure>,
        tallies: impl IntoIterator<Item = (&'a [u32], &'a Tally)>,
        store: Store,
    ) -> Result<Recording> {
        let (mut all, mut step) = (Tally::default(), None);
        for (channels, tally) in tallies.into_iter().filter(|(channels, _)| !channels.is_empty()) {
            channels.iter().for_each(|&channel| self.channels[channel as usize].tally.merge(tally));
            all.merge(tally);
            step =
                step.into_iter().chain(tally.longest.or_else(|| regular_step(tally.earliest.times()))).min();
        }
        let ends = all.ends.ok_or_else(|| Error::unreadable(path, "it holds no records"))?;
        Ok(Recording {
            path: path.to_owned(),
            measures,
            ends,
            earliest: all.earliest.times().to_vec(),
            step,
            store,
        })
    }

    /// Refuses a name of a column that no table has: a slip in that of `tsl` would pass unnoticed.
    fn check_given(&self, recordings: &[Recording], request: &Request) -> Result<()> {
        let Some(table) = recordings.iter().find(|one| matches!(one.store, Store::Spooled)) else {
            return Ok(());
        };
        let elsewhere = [Column::Temperature, Column::Humidity, Column::Pressure];
        let found = |column| {
            [&self.metadata.given[..], &elsewhere].concat().contains(column) || self.given.contains(column)
        };
        match request.csv.columns.iter().find(|(column, _)| !found(column)) {
            Some((column, name)) => {
                let key = request.key(&format!("csv.columns.{}", column.key()));
                Err(Error::ambiguous(&table.path, format!("no table has a column `{name}`"), &key))
            }
            None => Ok(()),
        }
    }

    fn netcdf(&mut self, path: &Path, request: &Request, notes: &Notes) -> Result<Recording> {
        let dataset = Dataset::open(path)?;
        let layout = Layout::of(&dataset, request, notes)?;
        let mut tally = Tally::default();
        layout.stamps(&dataset)?.into_iter().for_each(|(stamp, _)| tally.add(stamp));
        let descriptions = layout.describe(&dataset, request.kind)?.into_iter();
        let channels =
            descriptions.map(|description| self.channel(description, path)).collect::<Result<Vec<_>>>()?;
        if *self.last_list != channels {
            self.last_list = channels.as_slice().into();
        }
        let measures = layout.measures.clone();
        self.record(path, measures, [(&channels[..], &tally)], Store::NetCdf(layout, self.last_list.clone()))
    }
}

/// The channels of all files, and the way to their values.
#[derive(Debug)]
pub(crate) struct Archive {
    pub channels: Vec<Channel>,
    /// In order of time; never empty.
    pub recordings: Vec<Recording>,
    metadata: Option<PathBuf>,
    spool: Spool,
    /// Tables that failed after some of their values were spooled.
    failed: Vec<u32>,
    cache: Cache,
}

impl Archive {
    /// Opens the files. Damaged ones are noted and skipped, unless all are.
    pub fn open(paths: &[PathBuf], request: &Request, notes: &Notes) -> Result<Archive> {
        let mut opening = Opening::default();
        if let Some(path) = request.metadata {
            opening.metadata = Metadata::read(path, request, notes)?;
        }
        // A pattern may match the table of sites too.
        let sites = request.metadata.and_then(|path| path.canonicalize().ok());
        let mut paths = paths.to_vec();
        paths.retain(|path| sites.is_none() || path.canonicalize().ok() != sites);
        paths.sort();
        paths.dedup();

        let (mut number, mut failed, mut first_error) = (0, Vec::new(), None);
        let mut open = |path: &Path| {
            if cf::is_netcdf(path) {
                return opening.netcdf(path, request, notes);
            }
            number += 1;
            tables::scan(path, number, request, &mut opening, notes).inspect_err(|_| failed.push(number))
        };
        let mut recordings = open_each(&paths, notes, |path| {
            open(path).inspect_err(|error| {
                if let Error::Unreadable { path, cause } = error {
                    first_error.get_or_insert(Error::unreadable(path, cause));
                }
            })
        })?;
        recordings.sort_by(|a, b| (a.ends, &a.path).cmp(&(b.ends, &b.path)));
        if recordings.is_empty() {
            let none = || Error::unreadable(Path::new(&request.key("files")), "no file of records is given");
            return Err(first_error.unwrap_or_else(none));
        }
        opening.check_given(&recordings, request)?;
        let Opening { mut spool, mut channels, .. } = opening;
        spool.seal().writing(&std::env::temp_dir())?;
        complete(&mut channels);
        Ok(Archive {
            channels,
            recordings,
            metadata: request.metadata.map(Path::to_owned),
            spool,
            failed,
            cache: Cache::default(),
        })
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
    pub fn files(&self, span: impl Fn(&Recording) -> Span) -> Vec<InputFile> {
        let recordings =
            self.recordings.iter().map(|one| InputFile { path: one.path.clone(), span: Some(span(one)) });
        recordings.chain(self.metadata.clone().map(|path| InputFile { path, span: None })).collect()
    }

    /// Hands all records stamped within `window` to `take`. A file that fails now is noted.
    pub fn visit(&self, window: Span, notes: &Notes, mut take: impl FnMut(&Block)) {
        for recording in &self.recordings {
            let [first, last] = recording.ends;
            if let Store::NetCdf(layout, channels) = &recording.store
                && first.time < window.end
                && last.time >= window.start
                && let Err(Error::Unreadable { path, cause }) = self
                    .reopen(&recording.path, layout, channels)
                    .and_then(|dataset| layout.visit(&dataset, channels, window, &self.cache, &mut take))
            {
                notes.add(NoteKind::Unreadable, path.display(), cause);
            }
        }
        if let Err(cause) = self.spool.visit(self.channels.len(), window, &self.failed, &mut take) {
            let text = format!("the parsed tables cannot be read back: {cause}");
            notes.add(NoteKind::Unreadable, std::env::temp_dir().display(), text);
        }
    }

    fn reopen(&self, path: &Path, layout: &Layout, channels: &[u32]) -> Result<Dataset> {
        let dataset = Dataset::open(path)?;
        let ids = channels.iter().map(|&channel| &self.channels[channel as usize].description.id);
        if !layout.fits(&dataset) || !layout.names(&dataset, 0)?.iter().eq(ids) {
            return Err(Error::unreadable(path, "its sensors changed during the run"));
        }
        Ok(dataset)
    }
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
