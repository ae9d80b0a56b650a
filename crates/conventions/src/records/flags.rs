//! The quality flags of a table's rows.

use std::collections::BTreeSet;

use isohyet_core::Notes;

use super::Request;
use crate::names::{Column, Heading};
use crate::table::{Code, Row, Table, number};

const GOOD: [&str; 10] =
    ["", "good", "ok", "valid", "validated", "verified", "approved", "checked", "pass", "passed"];
const BAD: [&str; 13] = [
    "suspect",
    "suspicious",
    "doubtful",
    "bad",
    "poor",
    "invalid",
    "missing",
    "error",
    "erroneous",
    "faulty",
    "fail",
    "failed",
    "rejected",
];
/// What follows the name of a column in that of its flag, as in `rain_qc`.
pub(super) const SUFFIXES: [&str; 9] =
    ["q", "qc", "cd", "flag", "qcflag", "quality", "qualityflag", "status", "attributes"];
/// A message lists no more flags than this.
const LISTED: usize = 8;

/// The columns of flags that bear on the values, and what was seen in them.
pub(super) struct Flags<'a> {
    pub positions: Vec<usize>,
    bad: Option<&'a [Code]>,
    dropped: BTreeSet<String>,
    unknown: BTreeSet<String>,
    /// The columns in which those were first seen.
    remarked: BTreeSet<usize>,
}

impl<'a> Flags<'a> {
    /// The flags of the whole row and of the `measured` columns, unless the user has named one.
    pub fn of(table: &Table<'a>, measured: &[usize]) -> Flags<'a> {
        let is_of_measured = |heading: &Heading| {
            measured.iter().map(|&at| table.headings[at].plain.as_str()).any(|name| {
                let rest = heading.plain.strip_prefix(name).or(heading.plain.strip_suffix(name));
                rest.is_some_and(|rest| SUFFIXES.contains(&rest))
            })
        };
        let mut positions = table.options.candidates(&table.headings, Column::Quality);
        if !table.options.columns.contains_key(&Column::Quality) {
            positions.extend((0..table.headings.len()).filter(|&at| is_of_measured(&table.headings[at])));
        }
        let bad = table.options.bad_flags.as_deref();
        Flags {
            positions,
            bad,
            dropped: BTreeSet::new(),
            unknown: BTreeSet::new(),
            remarked: BTreeSet::new(),
        }
    }

    /// Whether a value is flagged as bad, for its whole row or in a column of its `own`.
    pub fn reject(&mut self, row: &Row, own: Option<usize>) -> bool {
        let mut is_bad = false;
        for position in self.positions.iter().copied().chain(own) {
            let flag = row.get(position);
            let is_among = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(flag));
            let seen = match self.bad {
                Some(codes) => {
                    is_bad |= codes.iter().any(|code| code.is(flag, number(flag)));
                    continue;
                }
                None if is_among(&GOOD) => continue,
                None if is_among(&BAD) => {
                    is_bad = true;
                    &mut self.dropped
                }
                None => &mut self.unknown,
            };
            if seen.len() < LISTED && !seen.contains(flag) {
                seen.insert(flag.to_owned());
                self.remarked.insert(position);
            }
        }
        is_bad
    }

    /// Says what was done about the flags that the user has not ruled on.
    pub fn close(self, table: &Table, request: &Request, notes: &Notes) {
        let quoted =
            |texts: Vec<&String>| Vec::from_iter(texts.iter().map(|text| format!("`{text:.40}`"))).join(", ");
        let under = quoted(self.remarked.iter().map(|&at| &table.headings[at].text).collect());
        let key = request.key("csv.bad_flags");
        if !self.dropped.is_empty() {
            let flags = quoted(self.dropped.iter().collect());
            notes.warn(
                table.subject(),
                format!("values with {flags} under {under} are taken as missing (`{key}`)"),
            );
        }
        if !self.unknown.is_empty() {
            let flags = quoted(self.unknown.iter().collect());
            let text = format!(
                "values with {flags} under {under} are used; list the bad flags, or none, in `{key}`"
            );
            notes.warn(table.subject(), text);
        }
    }
}
