//! Series in text tables: long, with a row for each sensor and time, or wide, with a column for each sensor.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use isohyet_core::{Notes, Time};

use super::metadata::Describing;
use super::opening::{Opening, Recording, Store, Tally};
use super::request::Measure;
use super::spool::Record;
use super::{Description, Kind, Request};
use crate::cf::Stamp;
use crate::names::Column;
use crate::stray_times::Clustering;
use crate::table::{Clock, Progress, Row, Table};
use crate::{Error, InFile, Result, Source};

/// The longer names come first, since the shorter ones are part of them.
pub(crate) const LEVELS: [Column; 8] = {
    use Column::{Rsl, RslAvg, RslMax, RslMin, Tsl, TslAvg, TslMax, TslMin};
    [RslMin, RslMax, RslAvg, TslMin, TslMax, TslAvg, Rsl, Tsl]
};
const SEPARATORS: [char; 5] = ['_', '-', '.', ':', ' '];

/// One pass through one table.
struct Scan<'a, 'b> {
    table: Table<'a>,
    clock: Clock,
    opening: &'b mut Opening,
    number: u32,
    tallies: BTreeMap<u32, Tally>,
    clustering: Clustering,
    good: usize,
}

/// Parses a table into the spool of `opening`, as its table `number`.
pub(super) fn scan(
    source: &dyn Source,
    path: &Path,
    number: u32,
    request: &Request,
    opening: &mut Opening,
    now: Time,
    notes: &Notes,
) -> Result<Recording> {
    let setting = request.key("csv");
    let table = Table::new(source.table(path, &request.options.csv)?, path, &request.options.csv, &setting)?;
    let describing = Describing::of(&table, request.kind)?;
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
    if clock.only_start && request.options.time_label.is_none() {
        return Err(Error::ambiguous(path, "its times are headed as starts", &request.key("time_label")));
    }
    let measures = long_measures(&table, request, notes)?;
    let mut scan = Scan {
        table,
        clock,
        opening,
        number,
        tallies: BTreeMap::new(),
        clustering: Clustering::new(now),
        good: 0,
    };
    let measures = if !measures.is_empty() {
        request.require_places(path, |column| describing.has(column))?;
        scan.long(&describing, measures)?
    } else if describing.positions().next().is_some() || request.options.variable.is_some() {
        return Err(scan.table.lacks(if request.wants_rain() { Column::Rain } else { Column::Rsl }));
    } else {
        request.require_places(path, |_| false)?;
        scan.wide(request, notes)?
    };
    let Scan { table, clock, opening, tallies, clustering, good, .. } = scan;
    opening.given.extend(table.given());
    clock.close(&table, notes);
    table.close(good, notes)?;
    let tallies = tallies.iter().map(|(channel, tally)| (std::slice::from_ref(channel), tally));
    opening.record(path, measures, tallies, clustering, Store::Table(number))
}

/// The measured columns of a long table; none if the table is wide.
fn long_measures(table: &Table, request: &Request, notes: &Notes) -> Result<Vec<(Measure, usize)>> {
    let mut found = BTreeMap::new();
    match &request.options.variable {
        Some(name) => {
            let quantity = if Column::Rate.is_called(name) { Column::Rate } else { Column::Rain };
            found.extend(table.named(name).map(|position| (quantity, position)));
        }
        None => {
            for column in LEVELS.into_iter().chain([Column::Rain, Column::Rate]) {
                found.extend(table.find(column)?.map(|position| (column, position)));
            }
        }
    }
    let measure = |column| {
        let heading = &table.headings[found[&column]];
        Ok((
            request.measure(table.path, column, &heading.name, heading.unit.as_deref(), notes)?,
            found[&column],
        ))
    };
    request.choose(|column| found.contains_key(&column)).into_iter().map(measure).collect()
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

impl Scan<'_, '_> {
    fn long(&mut self, describing: &Describing, measures: Vec<(Measure, usize)>) -> Result<Vec<Measure>> {
        let (mut row, mut key) = (Row::default(), String::new());
        let (mut known, mut first_sites) = (HashMap::<String, (u32, Progress)>::new(), None);
        while self.table.next(&mut row)? {
            key.clear();
            describing.positions().for_each(|position| key.extend([row.get(position), "\0"]));
            if !known.contains_key(&key) {
                let mut description = describing.read(&mut self.table, &row);
                if describing.id.is_none() {
                    // A table of one sensor may leave its name to that of the file.
                    description.id = self.table.path.file_stem().unwrap_or_default().display().to_string();
                    let ends = *first_sites.get_or_insert(description.sites);
                    let placed =
                        ends.contains(&description.sites[0]) || self.opening.metadata.knows(&description.id);
                    if !placed {
                        return Err(self.table.lacks(Column::Id));
                    }
                } else if description.id.is_empty() {
                    self.table.faults.add(&row, "the id is empty");
                    continue;
                }
                known.insert(
                    key.clone(),
                    (self.opening.channel(description, self.table.path)?, Progress::default()),
                );
            }
            let (channel, progress) = known.get_mut(&key).expect("inserted above");
            match self.clock.stamp(&row, progress) {
                Ok(stamp) => {
                    for (measure, position) in &measures {
                        self.keep(*channel, stamp, measure, &row, *position)?;
                    }
                }
                Err(cause) => self.table.faults.add(&row, cause),
            }
        }
        Ok(measures.into_iter().map(|(measure, _)| measure).collect())
    }

    fn wide(&mut self, request: &Request, notes: &Notes) -> Result<Vec<Measure>> {
        let path = self.table.path;
        let among: &[Column] = if request.wants_rain() { &[Column::Rain, Column::Rate] } else { &LEVELS };
        // A file of one quantity may name it only in its own name, as in `tsl_2024.csv`.
        let stem = format!("{}_", path.file_stem().unwrap_or_default().display());
        let words: Vec<_> = stem.split(SEPARATORS).collect();
        let in_name = |column: &Column| {
            (1..=2).any(|n| words.windows(n).any(|w| w.concat().len() > 1 && column.is_called(&w.concat())))
        };
        let of_file = among.iter().copied().find(in_name);
        let (mut columns, mut measures) = (Vec::new(), BTreeMap::new());
        for (position, heading) in self.table.headings.iter().enumerate() {
            if self.clock.uses(position) || heading.text.is_empty() || heading.text.starts_with("Unnamed: ") {
                continue;
            }
            // An id may end like a unit.
            let (name, unit) = match self.opening.metadata.knows(&heading.text) {
                true => (&heading.text, None),
                false => (&heading.name, heading.unit.as_deref()),
            };
            let split = split_quantity(name, among).filter(|_| !self.opening.metadata.knows(name));
            let (quantity, name) = split.unwrap_or((of_file.unwrap_or(among[0]), name));
            let quantity = match quantity {
                Column::RslMin if split.is_none() && of_file.is_none() => {
                    notes.assume("links", "columns that name only a link hold received levels");
                    Column::Rsl
                }
                quantity => quantity,
            };
            let measure = request.measure(path, quantity, quantity.key(), unit, notes)?;
            let (id, sublink) =
                if request.kind == Kind::Links { self.opening.metadata.split(name) } else { (name, "") };
            let channel = self.opening.channel(Description::new(id, sublink), path)?;
            measures.insert(measure.quantity, measure.clone());
            columns.push((channel, measure, position));
        }
        let (mut row, mut progress) = (Row::default(), Progress::default());
        while self.table.next(&mut row)? {
            match self.clock.stamp(&row, &mut progress) {
                Ok(stamp) => {
                    for (channel, measure, position) in &columns {
                        self.keep(*channel, stamp, measure, &row, *position)?;
                    }
                }
                Err(cause) => self.table.faults.add(&row, cause),
            }
        }
        Ok(measures.into_values().collect())
    }

    fn keep(
        &mut self,
        channel: u32,
        stamp: Stamp,
        measure: &Measure,
        row: &Row,
        position: usize,
    ) -> Result<()> {
        self.tallies.entry(channel).or_default().add(stamp);
        let value = self.table.faults.number(row, position) as f32 * measure.scale;
        let id = self.opening.channels[channel as usize].description.id.as_str();
        self.clustering.add(stamp, u64::from(!value.is_nan()), [id].into_iter(), row.line);
        if value.is_nan() {
            return Ok(());
        }
        self.good += 1;
        let length = stamp.bounds.map_or(0, |bounds| bounds.duration().0.try_into().unwrap_or(u32::MAX));
        let record = Record {
            channel,
            table: self.number,
            time: stamp.time,
            length,
            quantity: measure.quantity,
            value,
        };
        self.opening.spool.push(record).or_else(|cause| Err(cause).writing(&std::env::temp_dir()))
    }
}
