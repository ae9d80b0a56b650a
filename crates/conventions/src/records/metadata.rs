//! Descriptions of sensors in the columns of a table.

use std::collections::BTreeMap;
use std::path::Path;

use isohyet_core::Notes;

use super::{Description, Kind, Request};
use crate::limits::SENSORS;
use crate::names::Column;
use crate::table::{Row, Table};
use crate::{Error, InFile, Result, Source};

/// Where a table describes its sensors.
pub(super) struct Describing {
    pub id: Option<usize>,
    pub sublink: Option<usize>,
    pub facts: Vec<(Column, usize)>,
}

impl Describing {
    pub fn of(table: &Table, kind: Kind) -> Result<Describing> {
        let mut facts = Vec::new();
        for column in kind.facts() {
            facts.extend(table.find(column)?.map(|position| (column, position)));
        }
        let sublink = if kind == Kind::Links { table.find(Column::Sublink)? } else { None };
        Ok(Describing { id: table.find(Column::Id)?, sublink, facts })
    }

    pub fn has(&self, column: Column) -> bool {
        self.facts.iter().any(|(own, _)| *own == column)
    }

    pub fn positions(&self) -> impl Iterator<Item = usize> {
        self.id.into_iter().chain(self.sublink).chain(self.facts.iter().map(|(_, position)| *position))
    }

    pub fn read(&self, table: &mut Table, row: &Row) -> Description {
        let text = |position: Option<usize>| position.map_or("", |position| row.get(position));
        let mut description = Description::new(text(self.id), text(self.sublink));
        for &(column, position) in &self.facts {
            if column == Column::Polarization {
                description.polarization = row.get(position).to_owned();
            } else {
                let value = table.faults.number(row, position);
                description.set(column, value, table.headings[position].unit.as_deref());
            }
        }
        description
    }
}

/// A table of sites: a row for each gauge, link or sublink.
#[derive(Default)]
pub(super) struct Metadata {
    by_id: BTreeMap<String, Vec<Description>>,
    /// The columns that the user has named and the table has.
    pub given: Vec<Column>,
}

/// Spreadsheets drop the leading zeros of an id, and people its letter case.
fn loose(id: &str) -> String {
    id.trim_start_matches('0').to_lowercase()
}

impl Metadata {
    pub fn read(source: &dyn Source, path: &Path, request: &Request, notes: &Notes) -> Result<Metadata> {
        let setting = request.key("csv");
        let mut table =
            Table::new(source.table(path, &request.options.csv)?, path, &request.options.csv, &setting)?;
        let describing = Describing::of(&table, request.kind)?;
        if describing.id.is_none() {
            return Err(table.lacks(Column::Id));
        }
        if let Some(&lacking) = request.kind.coordinates().iter().find(|&&column| !describing.has(column)) {
            return Err(table.lacks(lacking));
        }
        let (mut metadata, mut row, mut lines) = (Metadata::default(), Row::default(), BTreeMap::new());
        while table.next(&mut row)? {
            let description = describing.read(&mut table, &row);
            let name = (description.id.clone(), description.sublink.clone());
            let (line, key) = lines.entry(name).or_insert((row.line, description.key()));
            if *key != description.key() {
                let cause =
                    format!("lines {line} and {} describe `{}` differently", row.line, description.id);
                return Err(Error::unreadable(path, cause));
            }
            if *line == row.line {
                metadata.by_id.entry(loose(&description.id)).or_default().push(description);
            }
            SENSORS.check(lines.len()).reading(path)?;
        }
        metadata.given = table.given().collect();
        table.close(lines.len(), notes)?;
        Ok(metadata)
    }

    /// The rows for `id`, or failing that for the one id that is spelled nearly so.
    fn rows(&self, id: &str) -> Vec<&Description> {
        let near = self.by_id.get(&loose(id)).map_or(&[][..], Vec::as_slice);
        let alone = near.iter().all(|row| row.id == near[0].id);
        near.iter().filter(|row| alone || row.id == id).collect()
    }

    pub fn knows(&self, id: &str) -> bool {
        !self.rows(id).is_empty()
    }

    /// The link and sublink that the heading of a wide table names, as in `17` or `17_up`.
    pub fn split<'a>(&self, name: &'a str) -> (&'a str, &'a str) {
        let cuts = name.rmatch_indices(['_', '-', '.', ':', '/', ' ']).take(8);
        let mut readings = [(name, "")].into_iter().chain(cuts.map(|(at, _)| (&name[..at], &name[at + 1..])));
        readings.find(|(id, _)| self.knows(id)).unwrap_or((name, ""))
    }

    /// Overrides `description` with what the table says of its sensor.
    pub fn apply(&self, description: &mut Description) {
        let rows = self.rows(&description.id);
        let Some(&first) = rows.first() else { return };
        let own = rows.iter().find(|row| row.sublink.eq_ignore_ascii_case(&description.sublink));
        let for_all = first.sublink.is_empty() || (rows.len() == 1 && description.sublink.is_empty());
        let mut stated = match own.copied().or(for_all.then_some(first)) {
            Some(row) => row.clone(),
            // Another sublink has the same path, but not the same radio.
            None => Description { frequency: f64::NAN, polarization: String::new(), ..first.clone() },
        };
        stated.complete(description);
        *description =
            Description { id: description.id.clone(), sublink: description.sublink.clone(), ..stated };
    }
}
