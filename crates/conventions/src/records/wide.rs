//! What the headings of a wide table name: a sensor, and perhaps a quantity or a flag.

use std::collections::HashMap;

use isohyet_core::Notes;

use super::cells::Series;
use super::flags::SUFFIXES;
use super::measured::LEVELS;
use super::metadata::Metadata;
use super::{Description, Kind, Request};
use crate::names::{Column, plain};
use crate::table::Table;

const SEPARATORS: [char; 5] = ['_', '-', '.', ':', ' '];

/// One column of values.
pub(super) struct WideColumn {
    pub description: Description,
    pub series: Series,
    /// The column of its own flags.
    pub flag: Option<usize>,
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

/// The quantity of a file that names it only in its own name, as in `tsl_2024.csv`.
fn in_file_name(table: &Table, among: &[Column]) -> Option<Column> {
    let stem = format!("{}_", table.path.file_stem().unwrap_or_default().display());
    let words: Vec<_> = stem.split(SEPARATORS).collect();
    let is_named = |column: &Column| {
        (1..=2).any(|n| words.windows(n).any(|w| w.concat().len() > 1 && column.is_called(&w.concat())))
    };
    among.iter().copied().find(is_named)
}

/// The columns of values among those that are `free`.
pub(super) fn columns(
    table: &Table,
    free: &[usize],
    metadata: &Metadata,
    request: &Request,
    notes: &Notes,
) -> Vec<WideColumn> {
    let among: &[Column] = if request.wants_rain() { &[Column::Rain, Column::Rate] } else { &LEVELS };
    let of_file = in_file_name(table, among);
    let flagged = |position: usize| {
        let text = &table.headings[position].text;
        let (name, suffix) = text.rsplit_once(SEPARATORS).filter(|_| !metadata.knows(text))?;
        SUFFIXES.contains(&&*plain(suffix)).then_some(name)
    };
    let flags = HashMap::<_, _>::from_iter(free.iter().filter_map(|&at| Some((flagged(at)?, at))));
    let column = |position: usize| {
        let heading = &table.headings[position];
        // An id may end like a unit.
        let (name, unit) = match metadata.knows(&heading.text) {
            true => (&heading.text, None),
            false => (&heading.name, heading.unit.as_deref()),
        };
        let flag = flags.get(name.as_str()).copied();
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
        let series = Series::new(quantity, Some(position), quantity.key(), unit);
        WideColumn { description: Description::new(id, sublink), series, flag }
    };
    let is_named = |text: &str| !text.is_empty() && !text.starts_with("Unnamed: ");
    free.iter()
        .copied()
        .filter(|&at| is_named(&table.headings[at].text) && flagged(at).is_none())
        .map(column)
        .collect()
}
