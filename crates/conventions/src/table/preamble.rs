//! What the lines above a table's header say.

use super::Row;
use crate::names::{Column, Heading, Words};

/// A block of titles and remarks, and the named values in it.
#[derive(Default)]
pub(crate) struct Preamble {
    /// Each line's number and text.
    pub lines: Vec<(u64, String)>,
    /// Written as `name: value`, as a row of two cells, or as a small table.
    pub facts: Vec<(Heading, String)>,
    /// Every cell.
    pub cells: Vec<String>,
}

impl Preamble {
    pub fn of(titles: &[Row]) -> Preamble {
        /// A longer cell is no name and no value.
        const LONGEST: usize = 400;
        let (mut preamble, mut names) = (Preamble::default(), Vec::<&str>::new());
        for row in titles {
            let cells = row.all().take(64).filter(|cell| cell.len() <= LONGEST);
            let mut cells = Vec::from_iter(cells.map(|cell| cell.trim_start_matches('#').trim()));
            cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
            let mut state = |name: &str, value: &str| {
                let value = value.trim_matches([' ', '"']);
                preamble.facts.extend((!value.is_empty()).then(|| (Heading::new(name), value.to_owned())));
            };
            let is_name = |cell: &&str| cell.starts_with(char::is_alphabetic) && !cell.contains([':', '=']);
            for (at, cell) in cells.iter().enumerate() {
                match cell.split_once([':', '=']).filter(|(name, _)| is_name(name)) {
                    Some((name, "")) => state(name, cells.get(at + 1).unwrap_or(&"")),
                    Some((name, value)) => state(name, value),
                    None if at == 0 && cells.len() == 2 => state(cell, cells[1]),
                    None => {}
                }
            }
            if cells.len() > 2 && cells.len() == names.len() {
                names.iter().zip(&cells).for_each(|(name, value)| state(name, value));
            }
            let is_known = |cell: &&str| Heading::new(cell).meaning().is_some();
            if cells.iter().all(is_name) && cells.iter().any(is_known) {
                names.clone_from(&cells);
            }
            preamble.lines.push((row.line, cells.join(" ")));
            preamble.cells.extend(cells.into_iter().map(str::to_owned));
        }
        preamble
    }

    /// What is stated under the most certain name of `column`, unless that has several values.
    pub fn stated(&self, column: Column) -> Option<&(Heading, String)> {
        let names = Vec::from_iter(self.facts.iter().map(|(name, _)| name.clone()));
        let facts = Vec::from_iter(column.find(&names).into_iter().map(|at| &self.facts[at]));
        facts.first().copied().filter(|first| facts.iter().all(|other| other.1 == first.1))
    }

    /// The first line that has a word of each of `lists`.
    pub fn line_with(&self, lists: &[&str]) -> Option<String> {
        let has_all = |(_, text): &&(u64, String)| {
            let words = Words::of(text);
            lists.iter().all(|list| words.has(list))
        };
        self.lines.iter().find(has_all).map(|(line, text)| format!("line {line} says `{text:.80}`"))
    }
}
