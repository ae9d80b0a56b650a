//! Descriptions of sensors in the columns of a table.

use super::{Description, Kind, Request};
use crate::Result;
use crate::names::{Column, Heading, Words};
use crate::table::{Row, Table, degrees, hemisphere, with_unit};

/// A column that describes a sensor.
struct Fact {
    column: Column,
    position: usize,
    /// For a coordinate, the column after it that names its hemisphere.
    side: Option<usize>,
}

/// Where a table describes its sensors.
pub(super) struct Describing {
    pub id: Option<usize>,
    pub sublink: Option<usize>,
    facts: Vec<Fact>,
}

/// The position of a fact. Where a CRS is given, eastings and northings go before degrees.
pub(super) fn projected(request: &Request, headings: &[Heading], column: Column) -> Option<usize> {
    let is_wanted = request.options.crs.is_some() && !request.options.csv.columns.contains_key(&column);
    column.find_projected(headings).filter(|_| is_wanted)
}

/// A coordinate that does not name its own hemisphere, under a `label` that may.
pub(super) fn signed(value: f64, column: Column, label: &str) -> f64 {
    let words = Words::of(label).0;
    let mut signs = words.iter().filter_map(|word| hemisphere(word, column.is_latitude()));
    // `N/S` names neither.
    if (signs.next(), signs.next()) == (Some(-1.0), None) { -value.abs() } else { value }
}

impl Describing {
    pub fn of(table: &Table, request: &Request) -> Result<Describing> {
        let mut facts = Vec::new();
        for column in request.kind.facts() {
            let position = match projected(request, &table.headings, column) {
                None => table.find(column)?,
                found => found,
            };
            let names_side = |&at: &usize| {
                request.kind.coordinates().contains(&column)
                    && hemisphere(table.first(at), column.is_latitude()).is_some()
                    && table
                        .headings
                        .get(at)
                        .is_some_and(|heading| heading.meaning().is_none_or(|own| own == column))
            };
            facts.extend(position.map(|position| Fact {
                column,
                position,
                side: Some(position + 1).filter(names_side),
            }));
        }
        let sublink = if request.kind == Kind::Links { table.find(Column::Sublink)? } else { None };
        Ok(Describing { id: table.find(Column::Id)?, sublink, facts })
    }

    pub fn has(&self, column: Column) -> bool {
        self.facts.iter().any(|fact| fact.column == column)
    }

    pub fn positions(&self) -> impl Iterator<Item = usize> {
        let facts = self.facts.iter().flat_map(|fact| [fact.position].into_iter().chain(fact.side));
        self.id.into_iter().chain(self.sublink).chain(facts)
    }

    pub fn read(&self, table: &mut Table, row: &Row) -> Description {
        let text = |position: Option<usize>| position.map_or("", |position| row.get(position));
        let mut description = Description::new(text(self.id), text(self.sublink));
        for &Fact { column, position, side } in &self.facts {
            let (field, heading) = (row.get(position), &table.headings[position]);
            let stated = match column {
                Column::Polarization => {
                    description.polarization = field.to_owned();
                    continue;
                }
                Column::Frequency | Column::Length => {
                    with_unit(field).map(|(value, unit)| (value, Some(unit)))
                }
                _ => degrees(field, column.is_latitude()).map(|(value, is_signed)| {
                    let label = side.map_or(heading.text.as_str(), |side| row.get(side));
                    (if is_signed { value } else { signed(value, column, label) }, None)
                }),
            };
            let (value, unit) =
                stated.unwrap_or_else(|| (table.faults.number(row, position), heading.unit.as_deref()));
            description.set(column, value, unit);
        }
        description
    }
}
