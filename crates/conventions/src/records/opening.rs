//! What is learned of channels and files while they are opened.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use isohyet_core::{Duration, Notes, Span, Time};
use serde::{Deserialize, Serialize};

use super::arrays::Layout;
use super::block::WholeBlock;
use super::description::Key;
use super::metadata::Metadata;
use super::request::Measure;
use super::sampling::Earliest;
use super::spool::Spool;
use super::variables::headings;
use super::{Description, Request, regular_step};
use crate::cf::{Dataset, Stamp};
use crate::limits::{DESCRIPTIONS, SENSORS};
use crate::names::Column;
use crate::stray_times::{Cluster, Clustering};
use crate::{Error, InFile, Result, Source};

/// When a channel has records, with or without values.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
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
#[derive(Clone, Debug, Serialize, Deserialize)]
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

    /// Leaves out the times that are not between two stamps.
    pub(super) fn confine(&mut self, plausible: [Stamp; 2]) {
        let Tally { earliest, ends, .. } = &mut self.tally;
        let [from, to] = plausible;
        *ends = ends.filter(|[first, last]| first.time <= to.time && last.time >= from.time);
        *ends = ends.map(|[first, last]| [first.max(from), last.min(to)]);
        *earliest = ends.map(|ends| earliest.within(ends.map(|stamp| stamp.time))).unwrap_or_default();
    }

    /// Forgets its times, since the files that had them are gone.
    pub(super) fn clear(&mut self) {
        self.tally = Tally::default();
    }

    /// The longest interval that bounds give to a record of it.
    pub fn longest(&self) -> Option<Duration> {
        self.tally.longest
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Store {
    /// In the dataset, whose series are the channels of the recording in turn. Where a caller opens the same
    /// files again and again, the values of a small one are kept once they have been read.
    Arrays(Box<Layout>, #[serde(skip)] Option<Arc<OnceLock<WholeBlock>>>),
    /// In the spool, as the table of this number.
    Table(u32),
}

/// One file, or one part of a file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Recording {
    pub path: PathBuf,
    pub measures: Vec<Measure>,
    /// Its first and last stamp.
    pub ends: [Stamp; 2],
    /// Its first few times.
    pub earliest: Earliest,
    /// The shortest interval at which any of its channels records, if it has enough times to tell.
    pub step: Option<Duration>,
    /// Whether its times are headed as the starts of their intervals.
    pub starts: bool,
    /// The names of its columns, parameters or variables that are not read.
    pub unused: Vec<String>,
    pub(super) clusters: Vec<Cluster>,
    pub(super) channels: Arc<[u32]>,
    pub(super) store: Store,
}

impl Recording {
    /// What it holds between two stamps, if anything.
    pub(super) fn confined(&self, plausible: [Stamp; 2]) -> Option<Recording> {
        let clusters = Vec::from_iter(self.clusters.iter().filter(|one| one.is_within(plausible)).cloned());
        let ends = [clusters.first()?.ends[0], clusters.last()?.ends[1]];
        let earliest = self.earliest.within(ends.map(|stamp| stamp.time));
        Some(Recording { ends, earliest, clusters, ..self.clone() })
    }

    /// Its number in the spool, if it is a table.
    pub(super) fn table(&self) -> Option<u32> {
        match self.store {
            Store::Table(number) => Some(number),
            Store::Arrays(..) => None,
        }
    }

    /// How many values it holds.
    pub fn records(&self) -> u64 {
        self.clusters.iter().map(|cluster| cluster.records).sum()
    }

    /// What messages count its records in.
    pub(super) fn place(&self) -> &'static str {
        match self.store {
            Store::Arrays(..) => "time number",
            Store::Table(_) => "line",
        }
    }
}

/// A series as a file describes it. The table of sites may make it one channel before a move and another after.
pub(super) struct Sensor {
    description: Description,
    moves: Vec<Time>,
    /// The channel after each number of moves, once it has a record.
    channels: Vec<Option<u32>>,
}

/// What is gathered while the files are opened.
#[derive(Default)]
pub(super) struct Opening {
    pub metadata: Metadata,
    pub spool: Spool,
    /// The columns that the user has named and some table has.
    pub given: BTreeSet<Column>,
    pub channels: Vec<Channel>,
    pub numbers: Arc<HashMap<Key, u32>>,
    /// How many channels each id has.
    counts: HashMap<String, usize>,
    /// Most files list the same channels as the one before, and then share its list.
    last_list: Arc<[u32]>,
}

impl Opening {
    /// Reads the table of sites, if there is one.
    pub fn new(source: &dyn Source, request: &Request, notes: &Notes) -> Result<Opening> {
        let metadata =
            request.options.metadata.as_deref().map(|path| Metadata::read(source, path, request, notes));
        Ok(Opening { metadata: metadata.transpose()?.unwrap_or_default(), ..Opening::default() })
    }

    /// The series that is described so, in a file that has its ids under `heading`.
    pub fn sensor(&self, mut description: Description, heading: &str) -> Sensor {
        self.metadata.rename(&mut description, heading);
        let moves = self.metadata.moves(&description);
        Sensor { description, channels: vec![None; moves.len() + 1], moves }
    }

    /// The number of the channel that has the record of `sensor` at `time`.
    pub fn channel(&mut self, sensor: &mut Sensor, time: Time, path: &Path) -> Result<u32> {
        let moves = sensor.moves.partition_point(|&moved| moved < time);
        if let Some(number) = sensor.channels[moves] {
            return Ok(number);
        }
        let mut description = sensor.description.clone();
        self.metadata.apply(&mut description, moves);
        Ok(*sensor.channels[moves].insert(self.number(description, path)?))
    }

    /// The number of the channel that is described so.
    fn number(&mut self, description: Description, path: &Path) -> Result<u32> {
        let key = description.key();
        if let Some(&number) = self.numbers.get(&key) {
            return Ok(number);
        }
        let (number, count) = (self.channels.len(), self.counts.entry(description.id.clone()).or_default());
        SENSORS.check(number + 1).reading(path)?;
        *count = DESCRIPTIONS
            .check(*count + 1)
            .map_err(|cause| format!("`{}`: {cause}", description.id))
            .reading(path)?;
        self.channels.push(Channel { description, tally: Tally::default() });
        Arc::make_mut(&mut self.numbers).insert(key, number as u32);
        Ok(number as u32)
    }

    /// Enters a file that was read to its end. Each tally stands for the channels beside it.
    pub fn record<'a>(
        &mut self,
        path: &Path,
        measures: Vec<Measure>,
        tallies: impl IntoIterator<Item = (&'a [u32], &'a Tally)>,
        clustering: Clustering,
        store: Store,
    ) -> Result<Recording> {
        let (mut all, mut step, mut list) = (Tally::default(), None, Vec::new());
        for (channels, tally) in tallies.into_iter().filter(|(channels, _)| !channels.is_empty()) {
            channels.iter().for_each(|&channel| self.channels[channel as usize].tally.merge(tally));
            list.extend_from_slice(channels);
            all.merge(tally);
            step =
                step.into_iter().chain(tally.longest.or_else(|| regular_step(tally.earliest.times()))).min();
        }
        let ends = all.ends.ok_or_else(|| Error::unreadable(path, "it holds no records"))?;
        if *self.last_list != list {
            self.last_list = list.into();
        }
        let (path, clusters, channels) = (path.to_owned(), clustering.finish(), self.last_list.clone());
        let (earliest, unused) = (all.earliest, Vec::new());
        Ok(Recording {
            path,
            measures,
            ends,
            earliest,
            step,
            starts: false,
            unused,
            clusters,
            channels,
            store,
        })
    }

    /// Refuses a name of a column that no table has: a slip in that of `tsl` would pass unnoticed.
    pub fn check_given(&self, recordings: &[&Recording], request: &Request) -> Result<()> {
        let Some(table) = recordings.iter().find(|one| matches!(one.store, Store::Table(_))) else {
            return Ok(());
        };
        let elsewhere = [Column::Temperature, Column::Humidity, Column::Pressure];
        let found = |column| {
            [&self.metadata.given[..], &elsewhere].concat().contains(column) || self.given.contains(column)
        };
        match request.options.csv.columns.iter().find(|(column, _)| !found(column)) {
            Some((column, name)) => {
                let key = request.key(&format!("csv.columns.{}", column.key()));
                Err(Error::ambiguous(&table.path, format!("no table has a column `{name}`"), &key))
            }
            None => Ok(()),
        }
    }

    /// Enters a dataset, which may be a `group` of a file: that file and the group's name.
    pub fn arrays(
        &mut self,
        dataset: &Dataset,
        group: Option<(&Path, String)>,
        request: &Request,
        now: Time,
        notes: &Notes,
    ) -> Result<Recording> {
        let (path, group) = group.map_or((dataset.path(), None), |(path, name)| (path, Some(name)));
        let mut layout = Layout::of(dataset, group, request, notes)?;
        let (stamps, descriptions) = (layout.stamps(dataset)?, layout.describe(dataset, request)?);
        let [first, last] =
            [stamps.first(), stamps.last()].map(|one| one.map_or(Time(0), |(stamp, _)| stamp.time));
        let (mut tally, mut clustering) = (Tally::default(), Clustering::new(now));
        for (stamp, position) in stamps {
            tally.add(stamp);
            let ids = descriptions.iter().map(|description| description.id.as_str());
            clustering.add(stamp, descriptions.len() as u64, ids, position as u64 + 1);
        }
        let mut channels = Vec::new();
        for description in descriptions {
            let mut sensor = self.sensor(description, layout.id_name());
            if let Some(moved) = sensor.moves.iter().find(|moved| (first + Duration(1)..last).contains(moved))
            {
                let text = format!(
                    "`{}` was moved at {moved}, but all its records here are given the later place; cut the file there",
                    sensor.description.id
                );
                notes.warn(path.display(), text);
            }
            channels.push(self.channel(&mut sensor, last, path)?);
        }
        self.given.extend(request.options.csv.given(&headings(dataset)));
        let (measures, unused) = (layout.measures.clone(), layout.unused(dataset, request, notes));
        let store = Store::Arrays(Box::new(layout), None);
        Ok(Recording { unused, ..self.record(path, measures, [(&channels[..], &tally)], clustering, store)? })
    }

    /// Refuses a table of sites that has none of the sensors.
    pub fn check_sites(&self, request: &Request) -> Result<()> {
        let listed =
            || self.channels.iter().filter(|channel| channel.ends().is_some()).map(|one| &one.description);
        match (&request.options.metadata, listed().next()) {
            (Some(path), Some(first))
                if !listed().any(|one| one.is_placed(request.kind) || self.metadata.knows(&one.id)) =>
            {
                let cause = format!(
                    "no id of the records, such as `{:.80}`, is under `{}`",
                    first.id, self.metadata.id_heading
                );
                Err(Error::ambiguous(path, cause, &request.key("csv.columns.metadata_id")))
            }
            _ => Ok(()),
        }
    }
}
