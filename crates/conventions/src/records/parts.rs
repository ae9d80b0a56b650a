//! Opening a file that may have parts: the members of an archive, the sheets of a workbook or the groups of a
//! dataset.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use isohyet_core::{Notes, Time};

use super::measured::is_quantity;
use super::opening::{Opening, Recording};
use super::{Request, tables, variables};
use crate::names::{Column, Heading};
use crate::table::{Clock, Table};
use crate::{Error, Result, Source};

/// Opens the parts of one file.
pub(super) struct Parts<'a> {
    pub source: &'a dyn Source,
    pub request: &'a Request,
    pub opening: &'a mut Opening,
    pub now: Time,
    pub notes: &'a Notes,
    /// The number of the last table.
    pub tables: &'a mut u32,
    /// The tables that were begun and not read to their end.
    pub failed: &'a mut BTreeSet<u32>,
}

impl Parts<'_> {
    /// The recordings of a file; at least one. A damaged part is noted and skipped, unless all are.
    pub fn open(&mut self, path: &Path) -> Result<Vec<Recording>> {
        match self.source.members(path) {
            Ok(members) if members != [path] => self.several(members),
            // It may be a sheet, and otherwise reading it tells what is wrong.
            _ => self.one(path),
        }
    }

    fn one(&mut self, path: &Path) -> Result<Vec<Recording>> {
        let (request, setting) = (self.request, self.request.key("csv"));
        if self.source.is_dataset(path) {
            let dataset = self.source.dataset(path)?;
            let groups = variables::groups(&dataset, request)?;
            if groups.is_empty() {
                return Ok(vec![self.opening.arrays(&dataset, None, request, self.now, self.notes)?]);
            }
            let open = |(name, group)| {
                self.opening.arrays(&group, Some((path, name)), request, self.now, self.notes)
            };
            return gather(groups.into_iter().map(open).map(|one| Ok(vec![one?])), self.notes);
        }
        let rows = self.source.table(path, &request.options.csv)?;
        if !rows.sheets().is_empty() {
            return self.several(rows.sheets().iter().map(|sheet| path.join(sheet)).collect());
        }
        *self.tables += 1;
        let table = Table::new(rows, path, &request.options.csv, &setting)?;
        let scanned = tables::scan(table, *self.tables, request, self.opening, self.now, self.notes);
        self.failed.extend(scanned.is_err().then_some(*self.tables));
        Ok(vec![scanned?])
    }

    fn several(&mut self, mut parts: Vec<PathBuf>) -> Result<Vec<Recording>> {
        let sites = self.request.options.metadata.as_deref();
        parts.retain(|part| sites.is_none_or(|sites| !self.source.is_same(part, sites)));
        let (records, others): (Vec<_>, Vec<_>) = parts.iter().partition(|part| self.may_hold_records(part));
        let notes = self.notes;
        if records.is_empty() {
            // Reading one says what it lacks; a table of times is the likeliest to be meant.
            let first = others.iter().min_by_key(|part| !self.has_times(part));
            return first.map_or_else(
                || Err(Error::unreadable(sites.unwrap_or(Path::new("")), "it holds only sites")),
                |part| self.one(part),
            );
        }
        for part in others {
            let text = format!(
                "`{}` holds no known records and is passed over",
                part.file_name().unwrap_or_default().display()
            );
            if self.has_times(part) {
                notes.warn(self.request.kind.name(), text)
            } else {
                notes.assume(self.request.kind.name(), text)
            }
        }
        gather(records.into_iter().map(|part| self.one(part)), notes)
    }

    /// Has `look` look at a part as a table.
    fn look<T>(&self, part: &Path, look: impl FnOnce(&Table) -> T) -> Result<T> {
        let options = &self.request.options.csv;
        Ok(look(&Table::new(self.source.table(part, options)?, part, options, "csv")?))
    }

    fn has_times(&self, part: &Path) -> bool {
        self.look(part, |table| table.first_of(Column::Time).or(table.first_of(Column::Date)).is_some())
            .unwrap_or(false)
    }

    /// False for the descriptions and licences that come with records. A damaged table may have held some.
    fn may_hold_records(&self, part: &Path) -> bool {
        let options = &self.request.options;
        let holds_values = |table: &Table| {
            let is_named = |name: &String| Heading::position(&table.headings, name).is_some();
            let is_sensor =
                |heading: &Heading| self.opening.metadata.knows(self.opening.metadata.split(&heading.name).0);
            let has_values = table.headings.iter().any(|heading| is_quantity(heading) || is_sensor(heading))
                || [Column::Value, Column::Rain, Column::Rate, Column::Rsl, Column::RslMin]
                    .iter()
                    .any(|&one| table.first_of(one).is_some())
                || options.variable.iter().any(is_named);
            has_values && !matches!(Clock::of(table), Ok(None))
        };
        let name = part.file_name().unwrap_or_default().display().to_string().to_lowercase();
        let is_named_as_records = [".csv", ".tsv", ".dat", ".txt", ".nc", ".gz", ".xlsx", ".parquet"]
            .iter()
            .any(|end| name.ends_with(end))
            && !["readme", "licen", "meta"].iter().any(|start| name.starts_with(start));
        self.source.is_dataset(part) || self.look(part, holds_values).unwrap_or(is_named_as_records)
    }
}

/// The recordings of all parts that can be read. The others are noted, unless there are only such.
fn gather(parts: impl Iterator<Item = Result<Vec<Recording>>>, notes: &Notes) -> Result<Vec<Recording>> {
    let (mut recordings, mut skipped) = (Vec::new(), Vec::new());
    for part in parts {
        match part {
            Ok(more) => recordings.extend(more),
            Err(error @ Error::Unreadable { .. }) => skipped.push(error),
            Err(refusal) => return Err(refusal),
        }
    }
    if recordings.is_empty() && !skipped.is_empty() {
        return Err(skipped.swap_remove(0));
    }
    skipped.into_iter().for_each(|error| error.note(notes));
    Ok(recordings)
}
