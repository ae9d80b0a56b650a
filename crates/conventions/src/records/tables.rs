//! Series in tables: long, with a row for each sensor and time, or wide, with a column for each sensor.

use std::collections::{BTreeMap, HashMap};

use isohyet_core::{Notes, Time, TimeLabel};

use super::cells::{Cells, Series};
use super::clashes::Clashes;
use super::describing::Describing;
use super::flags::Flags;
use super::measured::Measured;
use super::opening::{Opening, Recording, Sensor, Store, Tally};
use super::spool::Record;
use super::{Kind, Request, identity, unused, wide};
use crate::cf::Stamp;
use crate::names::{Column, Heading};
use crate::stray_times::Clustering;
use crate::table::{Clock, Progress, Row, Table, number};
use crate::{Error, InFile, Result};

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
    let free = Vec::from_iter((0..table.headings.len()).filter(is_free));
    let measured = Measured::of(&table, &free, request)?;
    let (cells, clustering) = (Cells::new(&table, measured.unit, request, notes), Clustering::new(now));
    let mut scan =
        Scan { table, clock, cells, request, opening, number, tallies: BTreeMap::new(), clustering, good: 0 };
    let (series, unused) = if !measured.series.is_empty() {
        scan.long(&describing, measured, notes)?
    } else if describing.positions().next().is_some() || request.options.variable.is_some() {
        return Err(scan.lacks_values());
    } else {
        request.require_places(path, &[], |_| false)?;
        (scan.wide(&free, notes)?, Vec::new())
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

impl Scan<'_, '_> {
    fn lacks_values(&self) -> Error {
        let is_known =
            |heading: &Heading| matches!(heading.meaning(), Some(Column::Id | Column::Time | Column::Date));
        if self.request.kind == Kind::Gauges && self.table.headings.iter().all(is_known) {
            let cause = "it has only times and ids, so that each row may be one tip of unknown size";
            return Error::ambiguous(self.table.path, cause, "gauges.units");
        }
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
        let mut flags = Flags::of(
            &self.table,
            &Vec::from_iter(measured.series.iter().filter_map(|series| series.position)),
        );
        let used =
            Vec::from_iter(describing.positions().chain(measured.positions()).chain(flags.positions.clone()));
        let unread = Vec::from_iter(
            (0..self.table.headings.len()).filter(|at| !self.clock.uses(*at) && !used.contains(at)),
        );
        let unused = self.unused(&unread, &measured, &flags, notes);
        let id_heading = describing.id.map_or(String::new(), |at| self.table.headings[at].name.clone());
        let has_only_dates = self.clock.has_only_dates(&self.table);
        let mut clashes = Clashes::among(unread.iter().copied());

        let (mut row, mut key, positions) =
            (Row::default(), String::new(), Vec::from_iter(describing.positions()));
        let (mut known, mut first_sites) = (HashMap::<String, usize>::new(), None);
        let mut sensors = Vec::<(Sensor, Vec<Progress>)>::new();
        while self.table.next(&mut row)? {
            let Some(first) = measured.first_of_row(&row) else { continue };
            key.clear();
            for &position in &positions {
                key.push_str(row.get(position));
                key.push('\0');
            }
            let number = known.get(&key).copied().unwrap_or(sensors.len());
            if number == sensors.len() {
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
                sensors.push((self.opening.sensor(description, &id_heading), progress));
                known.insert(key.clone(), number);
            }
            let (sensor, progress) = &mut sensors[number];
            let stamp = match self.clock.stamp(&row, &mut progress[first]) {
                Ok(stamp) => stamp,
                Err(cause) => {
                    self.table.faults.add(&row, cause);
                    continue;
                }
            };
            let (channel, is_bad) =
                (self.opening.channel(sensor, stamp.time, path)?, flags.reject(&row, None));
            clashes.add((channel, stamp.time, first), &row);
            let count = if measured.parameters.is_some() { 1 } else { measured.series.len() };
            for series in &mut measured.series[first..first + count] {
                self.keep(channel, stamp, series, &row, is_bad)?;
            }
        }
        if let Some(culprit) = clashes.culprit(has_only_dates) {
            let cause = format!(
                "rows of one sensor and time differ under `{:.40}`, which is not read",
                self.table.headings[culprit].text
            );
            match request.kind {
                _ if has_only_dates => return Err(self.table.ask(cause, "columns.time")),
                _ if only.is_some() => return Err(self.table.ask(cause, "columns.id")),
                Kind::Gauges => return Err(self.table.ask(cause, "columns.parameter")),
                Kind::Links => {
                    notes.warn("links", format!("{cause}; set `links.csv.columns.sublink` or `parameter`"))
                }
            }
        }
        flags.close(&self.table, request, notes);
        self.opening.given.extend(measured.given);
        Ok((measured.series, unused))
    }

    /// The headings of the `unread` columns, and the parameters that are not read.
    fn unused(&self, unread: &[usize], measured: &Measured, flags: &Flags, notes: &Notes) -> Vec<String> {
        let has = |column| match column {
            Column::Quality => !flags.positions.is_empty(),
            Column::Time => !self.clock.has_only_dates(&self.table),
            _ => measured.series.iter().any(|series| series.quantity == column),
        };
        let is_used = |at: usize| unread.binary_search(&at).is_err();
        let mut unused = unused::of_records(&self.table, is_used, &has, self.request, notes);
        for (name, first) in &measured.others {
            // Counters of errors are many, and small like a transmitted level.
            let first = number(first).filter(|_| name.words().has("dbm tsl rsl tx power"));
            unused::check_level(name, first, &has, self.request, notes);
            unused.push(name.text.clone());
        }
        unused
    }

    fn wide(&mut self, free: &[usize], notes: &Notes) -> Result<Vec<Series>> {
        let (path, metadata, mut flags) =
            (self.table.path, &self.opening.metadata, Flags::of(&self.table, &[]));
        flags.positions.retain(|&at| !metadata.knows(&self.table.headings[at].text));
        let free = Vec::from_iter(free.iter().copied().filter(|at| !flags.positions.contains(at)));
        let mut columns = wide::columns(&self.table, &free, metadata, self.request, notes);
        if !columns.iter().any(|column| metadata.knows(&column.description.id)) {
            return Err(match self.lacks_values() {
                Error::Ambiguous { path, cause, setting } => Error::Ambiguous {
                    path,
                    cause: format!("{cause}, and none is an id of the sites"),
                    setting,
                },
                other => other,
            });
        }
        let mut sensors =
            Vec::from_iter(columns.iter().map(|one| self.opening.sensor(one.description.clone(), "")));
        let (mut row, mut progress) = (Row::default(), Progress::default());
        while self.table.next(&mut row)? {
            match self.clock.stamp(&row, &mut progress) {
                Ok(stamp) => {
                    for (sensor, column) in sensors.iter_mut().zip(&mut columns) {
                        let channel = self.opening.channel(sensor, stamp.time, path)?;
                        self.keep(channel, stamp, &mut column.series, &row, flags.reject(&row, column.flag))?;
                    }
                }
                Err(cause) => self.table.faults.add(&row, cause),
            }
        }
        flags.close(&self.table, self.request, notes);
        Ok(columns.into_iter().map(|column| column.series).collect())
    }

    /// Spools the value that a row has of `series`, unless its flag says that it `is_bad`.
    fn keep(
        &mut self,
        channel: u32,
        stamp: Stamp,
        series: &mut Series,
        row: &Row,
        is_bad: bool,
    ) -> Result<()> {
        let (quantity, value) = if is_bad {
            (series.quantity, f32::NAN)
        } else {
            self.cells.read(&mut self.table, series, row)?
        };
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
