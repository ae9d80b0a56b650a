//! Telling from its names what a file holds, before any setting is known.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::Kind;
use super::measured::{LEVELS, is_quantity, parameter_column};
use super::variables::headings;
use crate::cf::Dataset;
use crate::names::{Column, Heading};
use crate::table::{Clock, Row, Table, TableOptions};
use crate::{Result, Source};

/// The members of an archive or the sheets of a workbook; of any other file, itself.
pub(crate) fn parts_of(source: &dyn Source, path: &Path) -> Result<Vec<PathBuf>> {
    let members = source.members(path)?;
    let rows = (members == [path]).then(|| source.table(path, &TableOptions::default()).ok()).flatten();
    let sheets = Vec::from_iter(rows.iter().flat_map(|rows| rows.sheets()).map(|sheet| path.join(sheet)));
    Ok(if sheets.is_empty() { members } else { sheets })
}

/// Whether a dataset has a variable that is called like something that links or gauges measure.
pub(crate) fn has_series(dataset: &Dataset) -> bool {
    headings(dataset).iter().any(is_quantity)
}

/// The kind of sensor whose sites a table lists, if that is what it does.
pub(crate) fn sites_of(table: &Table) -> Option<Kind> {
    let has = |column: &Column| table.first_of(*column).or(column.find_projected(&table.headings)).is_some();
    let holds_records =
        table.headings.iter().any(is_quantity) || [Column::Time, Column::Value].iter().any(has);
    // Times may have an unknown heading, and a table of sites may say when each row was last edited.
    let repeats_ids = || {
        let (id, mut ahead, mut row) = (table.first_of(Column::Id)?, table.reopen().ok()?, Row::default());
        let ids = Vec::from_iter(
            std::iter::from_fn(|| ahead.next(&mut row).ok()?.then(|| row.get(id).to_owned())).take(5000),
        );
        Some(4 * BTreeSet::from_iter(&ids).len() < ids.len())
    };
    let holds_records =
        holds_records || (matches!(Clock::of(table), Ok(Some(_))) && repeats_ids() == Some(true));
    [Kind::Links, Kind::Gauges].into_iter().find(|kind| !holds_records && kind.coordinates().iter().all(has))
}

/// Whether a table with a row for each parameter has levels among its first rows.
pub(crate) fn lists_levels(table: &Table) -> bool {
    let found = || {
        table.first_of(Column::Value)?;
        let parameter = parameter_column(table, &Vec::from_iter(0..table.headings.len())).ok()??;
        let (mut ahead, mut row) = (table.reopen().ok()?, Row::default());
        let meanings = std::iter::from_fn(|| {
            ahead.next(&mut row).ok()?.then(|| Heading::new(row.get(parameter)).meaning())
        });
        meanings.take(20_000).flatten().find(|column| LEVELS.contains(column))
    };
    found().is_some()
}
