//! The values of text tables, parsed once and kept by time.
//!
//! A table can be in any order and hold a season. Its values are therefore sorted in runs into an unnamed
//! temporary file, from which a window is read at the cost of the window. Small inputs stay in memory.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use isohyet_core::{Duration, Span, Time};
use rustix::fs::{FallocateFlags, fallocate};

use super::block::{Block, Plane};
use crate::cf::Stamp;
use crate::names::Column;

/// Records that are sorted at a time: 32 MB.
const RUN: usize = 1 << 20;
/// Records are filed by this much time and this many channels, and read back a group of channels at a time.
const BUCKET: Duration = Duration::from_hours(6);
const GROUP: u32 = 256;
const RECORD_BYTES: usize = 25;

/// One value of one channel.
#[derive(Clone, Copy, Debug)]
pub(super) struct Record {
    pub channel: u32,
    /// The number of the table that it came from.
    pub table: u32,
    pub time: Time,
    /// The seconds before `time` that it stands for; 0 if the table does not say.
    pub length: u32,
    pub quantity: Column,
    pub value: f32,
}

impl Record {
    fn shelf(&self) -> (u32, Time) {
        (self.channel / GROUP, self.time.floor(BUCKET))
    }

    fn encode(&self, bytes: &mut Vec<u8>) {
        bytes.extend(self.time.0.to_ne_bytes());
        for word in [self.channel, self.table, self.length, self.value.to_bits()] {
            bytes.extend(word.to_ne_bytes());
        }
        bytes.push(self.quantity as u8);
    }

    fn decode(bytes: &[u8; RECORD_BYTES]) -> Record {
        let word = |index: usize| u32::from_ne_bytes(bytes[8..].as_chunks().0[index]);
        Record {
            time: Time(i64::from_ne_bytes(bytes.as_chunks().0[0])),
            channel: word(0),
            table: word(1),
            length: word(2),
            value: f32::from_bits(word(3)),
            quantity: Column::ALL[usize::from(bytes[RECORD_BYTES - 1])],
        }
    }
}

/// Records by channel and time.
#[derive(Debug, Default)]
pub(super) struct Spool {
    recent: Vec<Record>,
    file: Option<File>,
    written: u64,
    /// The pieces of the file that hold each group's bucket.
    shelves: BTreeMap<(u32, Time), Vec<Range<u64>>>,
    /// Each run in the file, with those of its tables that have not been discarded.
    runs: Vec<(Range<u64>, BTreeSet<u32>)>,
    /// The tables whose records are passed over, each with the end of the last run that has any.
    discarded: BTreeMap<u32, u64>,
}

impl Spool {
    pub fn push(&mut self, record: Record) -> io::Result<()> {
        self.recent.push(record);
        if self.recent.len() < RUN { Ok(()) } else { self.spill() }
    }

    fn spill(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        self.recent.sort_by_cached_key(Record::shelf);
        let tables =
            self.recent.chunk_by(|a, b| a.table == b.table).map(|records| records[0].table).collect();
        let (mut bytes, start) = (Vec::new(), self.written);
        for records in self.recent.chunk_by(|a, b| a.shelf() == b.shelf()) {
            bytes.clear();
            records.iter().for_each(|record| record.encode(&mut bytes));
            file.write_all(&bytes)?;
            self.shelves
                .entry(records[0].shelf())
                .or_default()
                .push(self.written..self.written + bytes.len() as u64);
            self.written += bytes.len() as u64;
        }
        self.runs.push((start..self.written, tables));
        self.recent.clear();
        Ok(())
    }

    /// Drops the records of `tables`, and gives back the room of the runs that hold no others.
    pub fn discard(&mut self, tables: &BTreeSet<u32>) {
        if tables.is_empty() {
            return;
        }
        self.recent.retain(|record| !tables.contains(&record.table));
        self.discarded.extend(tables.iter().map(|&table| (table, self.written)));
        self.runs.iter_mut().for_each(|(_, kept)| kept.retain(|table| !tables.contains(table)));
        for ((bytes, _), file) in
            self.runs.extract_if(.., |(_, kept)| kept.is_empty()).zip(self.file.iter().cycle())
        {
            // A file system without holes only keeps the room.
            let flags = FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE;
            let _ = fallocate(file, flags, bytes.start, bytes.end - bytes.start);
        }
        let is_kept = |piece: &Range<u64>| {
            let run = self.runs.partition_point(|(run, _)| run.end <= piece.start);
            self.runs.get(run).is_some_and(|(run, _)| run.contains(&piece.start))
        };
        self.shelves.values_mut().for_each(|pieces| pieces.retain(is_kept));
        self.shelves.retain(|_, pieces| !pieces.is_empty());
        let first = self.runs.first().map_or(self.written, |(run, _)| run.start);
        self.discarded.retain(|_, &mut end| end > first);
    }

    /// Makes the records readable; call it between pushing and visiting.
    pub fn seal(&mut self) -> io::Result<()> {
        if self.file.is_some() {
            self.spill()?;
        }
        self.recent.sort_by_cached_key(Record::shelf);
        self.recent.shrink_to_fit();
        Ok(())
    }

    /// Hands each of the first `channels` that has records in `window` to `take`. Equal amounts of
    /// one time are handed over once, unless it `keeps_repeats`.
    pub fn visit(
        &self,
        channels: usize,
        window: Span,
        keeps_repeats: bool,
        take: &mut dyn FnMut(&Block),
    ) -> io::Result<()> {
        let mut bytes = Vec::new();
        for group in 0..(channels as u32).div_ceil(GROUP) {
            let shelves = (group, window.start.floor(BUCKET))..(group, window.end);
            let [from, to] = [shelves.start, shelves.end]
                .map(|shelf| self.recent.partition_point(|one| one.shelf() < shelf));
            let wanted = |record: &Record| {
                window.contains(record.time)
                    && (record.channel as usize) < channels
                    && !self.discarded.contains_key(&record.table)
            };
            let mut records: Vec<_> = self.recent[from..to].iter().copied().filter(wanted).collect();
            for (piece, file) in
                self.shelves.range(shelves).flat_map(|(_, pieces)| pieces).zip(self.file.iter().cycle())
            {
                bytes.resize((piece.end - piece.start) as usize, 0);
                file.read_exact_at(&mut bytes, piece.start)?;
                records.extend(bytes.as_chunks().0.iter().map(Record::decode).filter(wanted));
            }
            // By value too, so that the order of the rows leaves no trace.
            records.sort_unstable_by_key(|one| {
                (one.channel, one.time, one.length, one.quantity, one.value.to_bits(), one.table)
            });
            records
                .chunk_by(|a, b| a.channel == b.channel)
                .for_each(|records| hand_over(records, keeps_repeats, take));
        }
        Ok(())
    }
}

/// Joins the quantities of one channel that share a stamp. Differing values of one quantity repeat the stamp.
fn hand_over(records: &[Record], keeps_repeats: bool, take: &mut dyn FnMut(&Block)) {
    let (mut stamps, mut planes) = (Vec::new(), Vec::<Plane>::new());
    for same_stamp in records.chunk_by(|a, b| (a.time, a.length) == (b.time, b.length)) {
        let (Record { time, length, .. }, first) = (same_stamp[0], stamps.len());
        let bounds = (length > 0).then(|| Span::new(time - Duration(length.into()), time));
        for same_quantity in same_stamp.chunk_by(|a, b| a.quantity == b.quantity) {
            let quantity = same_quantity[0].quantity;
            let index = planes.iter().position(|plane| plane.quantity == quantity).unwrap_or_else(|| {
                planes.push(Plane { quantity, values: Vec::new(), strides: [0, 0, 1] });
                planes.len() - 1
            });
            let values = &mut planes[index].values;
            values.resize(first, f32::NAN);
            for same in same_quantity.chunk_by(|a, b| a.value == b.value) {
                // Equal rows of one table may be tips of one second. In several tables they are copies.
                let most = same.chunk_by(|a, b| a.table == b.table).map(<[Record]>::len).max();
                let count = most.filter(|_| quantity == Column::Rain && keeps_repeats).unwrap_or(1);
                values.extend(std::iter::repeat_n(same[0].value, count));
            }
            stamps.resize(stamps.len().max(values.len()), Stamp { time, bounds });
        }
    }
    planes.iter_mut().for_each(|plane| plane.values.resize(stamps.len(), f32::NAN));

    take(&Block { stamps: &stamps, channels: &[records[0].channel], sublinks: 1, positions: None, planes });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_window_comes_back_whole_and_in_order_from_runs_on_disk() {
        let (mut spool, channels, hours) = (Spool::default(), 300, 8000);
        for number in 0..channels * hours {
            // A stride that is coprime to the count visits every record once, in no useful order.
            let number = (u64::from(number) * 1_000_003 % u64::from(channels * hours)) as u32;
            let (channel, hour) = (number % channels, number / channels);
            let (time, value) = (Time(3600 * i64::from(hour)), (hour + channel) as f32);
            spool
                .push(Record { channel, table: hour % 2, time, length: 0, quantity: Column::Rain, value })
                .unwrap();
        }
        spool.seal().unwrap();
        assert_eq!(spool.recent.capacity(), 0);
        spool.discard(&[1].into());
        let mut seen = Vec::new();
        let mut take = |block: &Block| seen.push((block.channels[0], block.series(Column::Rain, 0).unwrap()));
        spool.visit(300, Span::new(Time(3600 * 10), Time(3600 * 16)), false, &mut take).unwrap();
        let expected = |channel: u32| (channel, [10, 12, 14].map(|hour| (hour + channel) as f32).to_vec());
        assert_eq!(seen, (0..channels).map(expected).collect::<Vec<_>>());

        spool.discard(&[0].into());
        assert!(spool.shelves.is_empty() && spool.runs.is_empty() && spool.discarded.is_empty());
    }
}
