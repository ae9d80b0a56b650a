//! Series in tables: long, with a row for each sensor and time, or wide, with a column for each sensor.

use std::collections::{BTreeMap, HashMap};
use std::hash::{DefaultHasher, Hash, Hasher};

use isohyet_core::{Notes, Time, TimeLabel};

use super::cells::{Cells, Series};
use super::describing::Describing;
use super::flags::Flags;
use super::measured::{LEVELS, Measured};
use super::opening::{Opening, Recording, Sensor, Store, Tally};
use super::spool::Record;
use super::{Description, Kind, Request, identity, unused};
use crate::cf::Stamp;
use crate::names::Column;
use crate::stray_times::Clustering;
use crate::table::{Clock, Progress, Row, Table, number};
use crate::{Error, InFile, Result};

const SEPARATORS: [char; 5] = ['_', '-', '.', ':', ' '];

/// One pass through one table.
struct Scan<'a, 'b> {
    table: Table<'a>,
    clock: Clock,
    cells: Cells<'b>,
    request: &'b Request,
    opening: &'b mut Opening,
    number: u32,
    tallies: BTreeMap<u32, Tally>,
    clustering: Clustering,
    good: usize,
}

/// Parses a table into the spool of `opening`, as its table `number`.
pub(super) fn scan(
    table: Table,
    number: u32,
    request: &Request,
    opening: &mut Opening,
    now: Time,
    notes: &Notes,
) -> Result<Recording> {
    let (path, describing) = (table.path, Describing::of(&table, request)?);
    let Some(clock) = Clock::of(&table)? else {
        if request.kind.coordinates().iter().all(|&column| describing.has(column)) && describing.id.is_some()
        {
            let cause = format!(
                "it has no column `time`; if it lists sites, give it as `{}`",
                request.key("metadata")
            );
            return Err(Error::ambiguous(path, cause, &request.key("csv.columns.time")));
        }
        return Err(table.lacks(Column::Time));
    };
    if clock.has_bounds() && request.options.time_label == Some(TimeLabel::Start) {
        let text =
            format!("rows state their start and end, and `{}` moves them later", request.key("time_label"));
        notes.warn(table.subject(), text);
    }
    let is_free = |at: &usize| !clock.uses(*at) && describing.positions().all(|own| own != *at);
    let measured = Measured::of(&table, &Vec::from_iter((0..table.headings.len()).filter(is_free)), request)?;
    let (cells, clustering) = (Cells::new(&table, measured.unit, request, notes), Clustering::new(now));
    let mut scan =
        Scan { table, clock, cells, request, opening, number, tallies: BTreeMap::new(), clustering, good: 0 };
    let (series, unused) = if !measured.series.is_empty() {
        scan.long(&describing, measured, notes)?
    } else if describing.positions().next().is_some() || request.options.variable.is_some() {
        return Err(scan.lacks_values());
    } else {
        request.require_places(path, &[], |_| false)?;
        (scan.wide(notes)?, Vec::new())
    };
    let Scan { table, clock, cells, opening, tallies, clustering, good, .. } = scan;
    opening.given.extend(table.options.given(&table.headings));
    let starts = clock.only_start;
    let measures =
        cells.close(&table, series, starts || clock.has_bounds() || request.options.time_label.is_some())?;
    clock.close(&table, notes)?;
    table.close(good, notes)?;
    let tallies = tallies.iter().map(|(channel, tally)| (std::slice::from_ref(channel), tally));
    Ok(Recording {
        starts,
        unused,
        ..opening.record(path, measures, tallies, clustering, Store::Table(number))?
    })
}

/// Splits a name such as `17_rsl_min` or `rsl.17` into the quantity and the rest.
pub(crate) fn split_quantity<'a>(name: &'a str, among: &[Column]) -> Option<(Column, &'a str)> {
    let cuts = |(at, _): (usize, &str)| (&name[..at], &name[at + 1..]);
    let suffixes = name.rmatch_indices(SEPARATORS).take(2).map(cuts).map(|(rest, word)| (word, rest));
    let readings: Vec<_> = suffixes.chain(name.match_indices(SEPARATORS).take(2).map(cuts)).collect();
    // One letter is more likely part of an id.
    let reading = |column: Column| readings.iter().find(|(word, _)| word.len() > 1 && column.is_called(word));
    among.iter().find_map(|&column| Some((column, reading(column)?.1)))
}

/// Counts the first rows that differ although they are of one sensor, time and parameter. Many show that a column
/// which tells them apart is not read.
#[derive(Default)]
struct Clashes {
    seen: HashMap<(u32, Time, Column), u64>,
    rows: usize,
    count: usize,
}

impl Clashes {
    const ROWS: usize = 20_000;

    fn add(&mut self, key: (u32, Time, Column), row: &Row) {
        if self.rows < Clashes::ROWS {
            let mut hasher = DefaultHasher::new();
            row.all().for_each(|field| field.hash(&mut hasher));
            self.count += usize::from(*self.seen.entry(key).or_insert(hasher.finish()) != hasher.finish());
            self.rows += 1;
        }
    }

    fn are_many(&self) -> bool {
        5 * self.count > 2 * self.rows
    }
}

impl Scan<'_, '_> {
    fn lacks_values(&self) -> Error {
        self.table.lacks(if self.request.wants_rain() { Column::Rain } else { Column::Rsl })
    }

    /// The refusal of a table of records whose sensor is not known.
    fn lacks_id(&self) -> Error {
        match self.table.lacks(Column::Id) {
            Error::Ambiguous { path, cause, setting } => {
                let cause = format!(
                    "{cause}; a table of one sensor needs its id in the file's name, as the sites have it"
                );
                Error::Ambiguous { path, cause, setting }
            }
            other => other,
        }
    }

    /// Gives the series, and the headings and parameters that are not read.
    fn long(
        &mut self,
        describing: &Describing,
        mut measured: Measured,
        notes: &Notes,
    ) -> Result<(Vec<Series>, Vec<String>)> {
        let (path, request) = (self.table.path, self.request);
        // A table of one sensor may leave its description to its name and the lines above it.
        let only = describing
            .id
            .is_none()
            .then(|| identity::describe(&self.table, request.kind, &self.opening.metadata, notes));
        let is_placed = only.as_ref().is_some_and(|only| only.is_placed(request.kind));
        request.require_places(path, &self.table.headings, |column| is_placed || describing.has(column))?;
        let mut flags =
            Flags::of(&self.table, &Vec::from_iter(measured.series.iter().map(|series| series.position)));
        let unused = self.unused(describing, &measured, &flags, notes);
        let id_heading = describing.id.map_or(String::new(), |at| self.table.headings[at].name.clone());
        let has_only_dates = self.clock.has_only_dates(&self.table);
        let mut clashes = (has_only_dates || only.is_some()).then(Clashes::default);

        let (mut row, mut key) = (Row::default(), String::new());
        let (mut known, mut first_sites) = (HashMap::<String, (Sensor, Vec<Progress>)>::new(), None);
        while self.table.next(&mut row)? {
            let Some(first) = measured.first_of_row(&row) else { continue };
            key.clear();
            describing.positions().for_each(|position| key.extend([row.get(position), "\0"]));
            if !known.contains_key(&key) {
                let mut description = describing.read(&mut self.table, &row);
                if let Some(only) = &only {
                    description.id.clone_from(&only.id);
                    description.complete(only);
                    let ends = *first_sites.get_or_insert(description.sites);
                    if !ends.contains(&description.sites[0]) && !self.opening.metadata.knows(&only.id) {
                        return Err(self.lacks_id());
                    }
                } else if description.id.is_empty() {
                    self.table.faults.add(&row, "the id is empty");
                    continue;
                }
                let progress = vec![Progress::default(); measured.series.len()];
                known.insert(key.clone(), (self.opening.sensor(description, &id_heading), progress));
            }
            let (sensor, progress) = known.get_mut(&key).expect("inserted above");
            let stamp = match self.clock.stamp(&row, &mut progress[first]) {
                Ok(stamp) => stamp,
                Err(cause) => {
                    self.table.faults.add(&row, cause);
                    continue;
                }
            };
            let (channel, is_bad) = (self.opening.channel(sensor, stamp.time, path)?, flags.reject(&row));
            if let Some(clashes) = &mut clashes {
                clashes.add((channel, stamp.time, measured.series[first].quantity), &row);
            }
            let count = if measured.parameters.is_some() { 1 } else { measured.series.len() };
            for series in &mut measured.series[first..first + count] {
                let value = if is_bad {
                    (series.quantity, f32::NAN)
                } else {
                    self.cells.read(&mut self.table, series, &row)?
                };
                self.keep(channel, stamp, value, &row)?;
            }
        }
        if clashes.is_some_and(|clashes| clashes.are_many()) {
            let cause =
                "the rows of a sensor share their dates, and no column is known to hold the time of day";
            return Err(if has_only_dates { self.table.ask(cause, "columns.time") } else { self.lacks_id() });
        }
        flags.close(&self.table, request, notes);
        self.opening.given.extend(measured.given);
        Ok((measured.series, unused))
    }

    fn unused(
        &self,
        describing: &Describing,
        measured: &Measured,
        flags: &Flags,
        notes: &Notes,
    ) -> Vec<String> {
        let has = |column| match column {
            Column::Quality => !flags.positions.is_empty(),
            Column::Time => !self.clock.has_only_dates(&self.table),
            _ => measured.series.iter().any(|series| series.quantity == column),
        };
        let used =
            Vec::from_iter(describing.positions().chain(measured.positions()).chain(flags.positions.clone()));
        let is_used = |at: usize| self.clock.uses(at) || used.contains(&at);
        let mut unused = unused::of_records(&self.table, is_used, &has, self.request, notes);
        for (name, first) in &measured.others {
            // Counters of errors are many, and small like a transmitted level.
            let first = number(first).filter(|_| name.words().has("dbm tsl rsl tx power"));
            unused::check_level(name, first, &has, self.request, notes);
            unused.push(name.text.clone());
        }
        unused
    }

    fn wide(&mut self, notes: &Notes) -> Result<Vec<Series>> {
        let (path, request, metadata) = (self.table.path, self.request, &self.opening.metadata);
        let among: &[Column] = if request.wants_rain() { &[Column::Rain, Column::Rate] } else { &LEVELS };
        // A file of one quantity may name it only in its own name, as in `tsl_2024.csv`.
        let stem = format!("{}_", path.file_stem().unwrap_or_default().display());
        let words: Vec<_> = stem.split(SEPARATORS).collect();
        let in_name = |column: &Column| {
            (1..=2).any(|n| words.windows(n).any(|w| w.concat().len() > 1 && column.is_called(&w.concat())))
        };
        let of_file = among.iter().copied().find(in_name);
        let (mut sensors, mut all, mut is_known) = (Vec::new(), Vec::new(), false);
        for (position, heading) in self.table.headings.iter().enumerate() {
            if self.clock.uses(position) || heading.text.is_empty() || heading.text.starts_with("Unnamed: ") {
                continue;
            }
            // An id may end like a unit.
            let (name, unit) = match metadata.knows(&heading.text) {
                true => (&heading.text, None),
                false => (&heading.name, heading.unit.as_deref()),
            };
            let split = split_quantity(name, among).filter(|_| !metadata.knows(name));
            let (quantity, name) = split.unwrap_or((of_file.unwrap_or(among[0]), name));
            let quantity = match quantity {
                Column::RslMin if split.is_none() && of_file.is_none() => {
                    notes.assume("links", "columns that name only a link hold received levels");
                    Column::Rsl
                }
                quantity => quantity,
            };
            let (id, sublink) = if request.kind == Kind::Links { metadata.split(name) } else { (name, "") };
            is_known |= metadata.knows(id);
            sensors.push(self.opening.sensor(Description::new(id, sublink), ""));
            all.push(Series::new(quantity, position, quantity.key(), unit));
        }
        if !is_known {
            return Err(match self.lacks_values() {
                Error::Ambiguous { path, cause, setting } => Error::Ambiguous {
                    path,
                    cause: format!("{cause}, and none is an id of the sites"),
                    setting,
                },
                other => other,
            });
        }
        let (mut row, mut progress) = (Row::default(), Progress::default());
        while self.table.next(&mut row)? {
            match self.clock.stamp(&row, &mut progress) {
                Ok(stamp) => {
                    for (sensor, series) in sensors.iter_mut().zip(&mut all) {
                        let channel = self.opening.channel(sensor, stamp.time, path)?;
                        let value = self.cells.read(&mut self.table, series, &row)?;
                        self.keep(channel, stamp, value, &row)?;
                    }
                }
                Err(cause) => self.table.faults.add(&row, cause),
            }
        }
        Ok(all)
    }

    fn keep(
        &mut self,
        channel: u32,
        stamp: Stamp,
        (quantity, value): (Column, f32),
        row: &Row,
    ) -> Result<()> {
        self.tallies.entry(channel).or_default().add(stamp);
        let id = self.opening.channels[channel as usize].description.id.as_str();
        self.clustering.add(stamp, u64::from(!value.is_nan()), [id].into_iter(), row.line);
        if value.is_nan() && !self.request.omits_dry {
            return Ok(());
        }
        self.good += usize::from(!value.is_nan());
        let length = stamp.bounds.map_or(0, |bounds| bounds.duration().0.try_into().unwrap_or(u32::MAX));
        let record = Record { channel, table: self.number, time: stamp.time, length, quantity, value };
        self.opening.spool.push(record).or_else(|cause| Err(cause).writing(&std::env::temp_dir()))
    }
}
