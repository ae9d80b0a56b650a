//! A table's headings, and its rows one at a time.

use std::fmt::Display;
use std::ops::Range;
use std::path::Path;

use isohyet_core::Notes;

use super::{Preamble, TableOptions, number};
use crate::names::{self, Column, Heading};
use crate::{Error, Result};

/// Rules, units and a logger's codes take up to this many rows below the headings.
const MORE_HEADER_ROWS: usize = 3;

/// The rows of a table as it is stored.
pub trait Rows {
    /// Puts the next row that is not blank into `row`, unless there is none. The first holds the headings.
    fn read(&mut self, row: &mut Row) -> Result<bool>;

    /// The same table, from its first row.
    fn reopen(&self, options: &TableOptions) -> Result<Box<dyn Rows>>;

    /// Whether a row with too few fields has lost some. Otherwise it only leaves out empty cells at its end.
    fn is_cut(&self, is_last: bool) -> bool;

    /// What was assumed in reading, and the key of [`TableOptions`] that settles it.
    fn assumption(&self) -> Option<(&'static str, &'static str)> {
        None
    }

    /// The rows above the headings.
    fn titles(&self) -> &[Row] {
        &[]
    }

    /// The sheets of a workbook, if it has several and none was named. Each is a table, named as if the workbook
    /// were a folder; these rows are those of the first.
    fn sheets(&self) -> &[String] {
        &[]
    }
}

/// One row, decoded and trimmed.
#[derive(Clone, Debug, Default)]
pub struct Row {
    text: String,
    fields: Vec<Range<usize>>,
    /// Where it begins in the file, from 1.
    pub line: u64,
}

impl Row {
    /// A field; empty if the row ends before it.
    pub fn get(&self, index: usize) -> &str {
        self.fields.get(index).map_or("", |range| &self.text[range.clone()])
    }

    /// Empties it, to be filled with the row at `line`.
    pub fn begin(&mut self, line: u64) {
        self.line = line;
        self.text.clear();
        self.fields.clear();
    }

    /// Adds a field.
    pub fn push(&mut self, field: &str) {
        let start = self.text.len();
        self.text.push_str(field.trim());
        self.fields.push(start..self.text.len());
    }

    /// Its fields.
    pub fn all(&self) -> impl Iterator<Item = &str> {
        (0..self.fields.len()).map(|index| self.get(index))
    }
}

/// Whether two cells are equal, where most are empty. Comparing empty strings with `==` took a fifth of the time of
/// a table on a processor with AVX-512.
pub(crate) fn is_same(a: &str, b: &str) -> bool {
    a.len() == b.len() && (a.is_empty() || a == b)
}

/// The places in a table that could not be read. They are reported together, by the first.
#[derive(Debug, Default)]
pub(crate) struct Faults {
    first: Option<String>,
    count: usize,
}

impl Faults {
    pub fn add(&mut self, row: &Row, cause: impl Display) {
        self.first.get_or_insert_with(|| format!("line {}: {cause}", row.line).chars().take(300).collect());
        self.count += 1;
    }

    /// The number in a field. One that cannot be read is a fault, and missing.
    pub fn number(&mut self, row: &Row, index: usize) -> f64 {
        number(row.get(index)).unwrap_or_else(|| {
            self.add(row, format_args!("`{}` in column {} is not a number", row.get(index), index + 1));
            f64::NAN
        })
    }

    /// Warns of the faults, or fails if they outnumber the `good` values.
    pub fn report(self, path: &Path, good: usize, notes: &Notes) -> Result<()> {
        let Some(first) = self.first else { return Ok(()) };
        let more =
            if self.count > 1 { format!(" (and {} more faults)", self.count - 1) } else { String::new() };
        if self.count > good {
            return Err(Error::unreadable(path, format!("{first}{more}")));
        }
        notes.warn(path.display(), format!("{first}{more}; taken as missing"));
        Ok(())
    }
}

/// An open table, read up to its first row of data.
pub(crate) struct Table<'a> {
    pub path: &'a Path,
    pub options: &'a TableOptions,
    /// The dotted key of `options`, for messages.
    pub setting: &'a str,
    pub headings: Vec<Heading>,
    pub preamble: Preamble,
    pub faults: Faults,
    rows: Box<dyn Rows>,
    /// The next row. Reading one ahead shows which row is the last.
    ahead: Option<Row>,
}

impl<'a> Table<'a> {
    pub fn new(
        rows: Box<dyn Rows>,
        path: &'a Path,
        options: &'a TableOptions,
        setting: &'a str,
    ) -> Result<Self> {
        let (headings, faults) = Default::default();
        let preamble = Preamble::of(rows.titles());
        let mut table = Table { path, options, setting, headings, preamble, faults, rows, ahead: None };
        table.read_header()?;
        Ok(table)
    }

    /// The same table, to be read ahead without moving this one.
    pub fn reopen(&self) -> Result<Self> {
        Table::new(self.rows.reopen(self.options)?, self.path, self.options, self.setting)
    }

    fn read_header(&mut self) -> Result<()> {
        let mut row = Row::default();
        self.rows.read(&mut row)?;
        self.headings = row.all().map(Heading::new).collect();
        let mut more = self.rows.read(&mut row)?;
        let bare = |field: &str| field.trim_matches(['(', ')', '[', ']']).to_owned();
        let is_unit = |field: &str| names::is_unit(&bare(field));
        let is_data = |field: &str| field.contains(|c: char| c.is_ascii_digit()) && !is_unit(field);
        let is_number = |field: &str| {
            field.starts_with(|c: char| c.is_ascii_digit() || c == '-') && field.len() > 1 && !is_unit(field)
        };
        // A rule under the headings, or the widths and types of an RDB table, as in `5s` and `14n`.
        let is_layout = |field: &str| {
            let kind = field.trim_start_matches(|c: char| c.is_ascii_digit());
            field.chars().all(|mark| "-=+:".contains(mark))
                || (kind != field && ["s", "n", "d"].contains(&kind))
        };
        let mut has_units = false;
        for _ in 0..MORE_HEADER_ROWS {
            if more && !has_units && row.all().any(is_unit) && !row.all().any(is_number) {
                for (heading, unit) in
                    self.headings.iter_mut().zip(row.all()).filter(|(_, unit)| unit.len() > 1)
                {
                    heading.unit = Some(bare(unit));
                }
                has_units = true;
            } else if !more || !(row.all().all(is_layout) || (has_units && !row.all().any(is_data))) {
                break;
            }
            more = self.rows.read(&mut row)?;
        }
        if !more {
            return Err(Error::unreadable(self.path, "the table has no rows below its header"));
        }
        self.ahead = Some(row);
        Ok(())
    }

    /// A field of the row that [`Table::next`] will look at first.
    pub fn first(&self, index: usize) -> &str {
        self.peek().map_or("", |row| row.get(index))
    }

    /// That row.
    pub fn peek(&self) -> Option<&Row> {
        self.ahead.as_ref()
    }

    /// Puts the next row of data into `row`, unless there is none. Rows of the wrong width are faults.
    pub fn next(&mut self, row: &mut Row) -> Result<bool> {
        while let Some(ahead) = self.ahead.take() {
            let mut spare = std::mem::replace(row, ahead);
            self.ahead = self.rows.read(&mut spare)?.then_some(spare);
            let (width, expected) = (row.fields.len(), self.headings.len());
            let cut = self.rows.is_cut(self.ahead.is_none());
            let remark = row.get(0).starts_with('#') && row.all().skip(1).all(str::is_empty);
            let repeats_header = row.all().eq(self.headings.iter().map(|heading| &heading.text));
            if remark || repeats_header {
                continue;
            }
            if (width < expected && cut) || row.all().skip(expected).any(|field| !field.is_empty()) {
                self.faults.add(row, format_args!("{width} fields under {expected} headings"));
                continue;
            }
            return Ok(true);
        }
        Ok(false)
    }

    /// The position of a column, by the name that the user gave it or else by its usual names.
    pub fn find(&self, column: Column) -> Result<Option<usize>> {
        self.find_among(&self.headings, column)
    }

    /// The same among other names, such as those of parameters.
    pub fn find_among(&self, headings: &[Heading], column: Column) -> Result<Option<usize>> {
        match self.options.candidates(headings, column)[..] {
            [first, second, ..] => {
                let [first, second] = [first, second].map(|at| &headings[at].text);
                let cause = format!("`{first:.40}` and `{second:.40}` could both be `{}`", column.key());
                Err(self.ask(cause, &format!("columns.{}", column.key())))
            }
            ref found => Ok(found.first().copied()),
        }
    }

    /// Like [`Table::find`], but of several columns the first.
    pub fn first_of(&self, column: Column) -> Option<usize> {
        self.options.candidates(&self.headings, column).first().copied()
    }

    /// The refusal of a table that lacks `column`.
    pub fn lacks(&self, column: Column) -> Error {
        let names: Vec<_> =
            self.headings.iter().take(20).map(|heading| format!("`{:.40}`", heading.text)).collect();
        let cause = format!("no column for `{}` among {}", column.key(), names.join(", "));
        // Other text among the tables is skipped; a table that has something known only needs a name.
        let known = self.headings.iter().any(|heading| heading.meaning().is_some());
        let key = format!("columns.{}", column.key());
        if known || self.options.given(&self.headings).next().is_some() {
            return self.ask(cause, &key);
        }
        Error::unreadable(self.path, format!("{cause}; if it is a table, set `{}.{key}`", self.setting))
    }

    /// An [`Error::Ambiguous`] that one of the table's options settles.
    pub fn ask(&self, cause: impl Display, key: &str) -> Error {
        Error::ambiguous(self.path, cause, &format!("{}.{key}", self.setting))
    }

    /// Says what was assumed and what could not be read, after `good` values were.
    pub fn close(self, good: usize, notes: &Notes) -> Result<()> {
        if let Some((text, key)) = self.rows.assumption() {
            notes.assume(self.subject(), format!("{text} (`{}.{key}`)", self.setting));
        }
        self.faults.report(self.path, good, notes)
    }

    /// The subject of notes that hold for all tables of this kind, and so are said once.
    pub fn subject(&self) -> &str {
        self.setting.trim_end_matches(".csv")
    }
}
