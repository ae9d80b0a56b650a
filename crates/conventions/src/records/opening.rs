//! What is learned of channels and files while they are opened.

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use isohyet_core::{Duration, Notes, Span, Time};
use serde::{Deserialize, Serialize};

use super::arrays::Layout;
use super::description::Key;
use super::metadata::Metadata;
use super::request::Measure;
use super::sampling::Earliest;
use super::spool::Spool;
use super::{Description, Request, regular_step};
use crate::cf::{Dataset, Stamp};
use crate::limits::{DESCRIPTIONS, SENSORS};
use crate::names::Column;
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

    /// The longest interval that bounds give to a record of it.
    pub fn longest(&self) -> Option<Duration> {
        self.tally.longest
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Store {
    /// In the file, with the channel of each of its series.
    Arrays(Layout, Arc<[u32]>),
    /// In the spool, as the table of this number.
    Table(u32),
}

/// One file.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Recording {
    pub path: PathBuf,
    pub measures: Vec<Measure>,
    /// Its first and last stamp.
    pub ends: [Stamp; 2],
    /// Its first few times.
    pub earliest: Vec<Time>,
    /// The shortest interval at which any of its channels records, if it has enough times to tell.
    pub step: Option<Duration>,
    pub(super) store: Store,
}

/// What is gathered while the files are opened.
#[derive(Default)]
pub(super) struct Opening {
    pub metadata: Metadata,
    pub spool: Spool,
    /// The columns that the user has named and some table has.
    pub given: BTreeSet<Column>,
    pub channels: Vec<Channel>,
    pub numbers: HashMap<Key, u32>,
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
    pub fn check_given(&self, recordings: &[Recording], request: &Request) -> Result<()> {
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

    pub fn arrays(&mut self, dataset: &Dataset, request: &Request, notes: &Notes) -> Result<Recording> {
        let path = dataset.path();
        let layout = Layout::of(dataset, request, notes)?;
        let mut tally = Tally::default();
        layout.stamps(dataset)?.into_iter().for_each(|(stamp, _)| tally.add(stamp));
        let descriptions = layout.describe(dataset, request.kind)?.into_iter();
        let channels =
            descriptions.map(|description| self.channel(description, path)).collect::<Result<Vec<_>>>()?;
        if *self.last_list != channels {
            self.last_list = channels.as_slice().into();
        }
        let measures = layout.measures.clone();
        self.record(path, measures, [(&channels[..], &tally)], Store::Arrays(layout, self.last_list.clone()))
    }
}
