//! A table's headings, and its rows one at a time.

use std::fmt::Display;
use std::io::{Cursor, Read};
use std::ops::Range;
use std::path::Path;

use csv::{ByteRecord, Reader};
use encoding_rs::WINDOWS_1252;
use isohyet_core::{NoteKind, Notes};

use super::dialect::{self, Dialect};
use super::text::{self, Bounded, LineFeeds};
use super::{Column, Heading, TableOptions, column, number};
use crate::limits::{COLUMNS, LINE_BYTES};
use crate::{Error, InFile, Result};

/// The dialect is found from at least this much text, and from at least three lines.
const SAMPLE_BYTES: u64 = 32 << 10;

/// One row, decoded and trimmed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Row {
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

    fn all(&self) -> impl Iterator<Item = &str> {
        (0..self.fields.len()).map(|index| self.get(index))
    }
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
        notes.add(NoteKind::Warning, path.display(), format!("{first}{more}; taken as missing"));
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
    pub faults: Faults,
    reader: Reader<Bounded<LineFeeds<Box<dyn Read>>>>,
    dialect: Dialect,
    record: ByteRecord,
    /// The next row. Reading one ahead shows which row is the last.
    ahead: Option<Row>,
    legacy: bool,
}

impl<'a> Table<'a> {
    pub fn open(path: &'a Path, options: &'a TableOptions, setting: &'a str) -> Result<Table<'a>> {
        let mut text = text::open(path, options.legacy_encoding().reading(path)?)?;
        let mut start = Vec::new();
        while text.by_ref().take(SAMPLE_BYTES).read_to_end(&mut start).reading(path)? > 0 {
            let lines = || start.split(|byte| b"\r\n".contains(byte)).filter(|line| !line.is_empty());
            LINE_BYTES.check(lines().map(<[u8]>::len).max().unwrap_or(0)).reading(path)?;
            COLUMNS.check(lines().map(dialect::most_columns).max().unwrap_or(0)).reading(path)?;
            if lines().count() > 3 || start.len() > 3 * LINE_BYTES.most || start.contains(&0) {
                break;
            }
        }
        // A crash can leave zeros at the end of a table; only zeros near its start show a binary file.
        if start.iter().take(64).filter(|&&byte| byte == 0).count() > 1 {
            return Err(Error::unreadable(path, "neither NetCDF nor a text table"));
        }
        let dialect = dialect::detect(&start, options)
            .ok_or_else(|| Error::unreadable(path, "not a table: no line has two columns"))?;
        let text: Box<dyn Read> = Box::new(Cursor::new(start).chain(text));
        let mut table = Table {
            path,
            options,
            setting,
            headings: Vec::new(),
            faults: Faults::default(),
            reader: dialect::reader(Bounded::new(LineFeeds::new(text), LINE_BYTES), dialect.delimiter),
            dialect,
            record: ByteRecord::new(),
            ahead: None,
            legacy: false,
        };
        table.read_header()?;
        Ok(table)
    }

    fn read_header(&mut self) -> Result<()> {
        let mut row = Row::default();
        for _ in 0..=self.dialect.titles {
            self.decode(&mut row)?;
        }
        let unnamed = self.dialect.row_names.then_some("");
        self.headings = unnamed.into_iter().chain(row.all()).map(Heading::new).collect();
        let mut more = self.decode(&mut row)?;
        let bare = |field: &str| field.trim_matches(['(', ')', '[', ']']).to_owned();
        let is_unit = |field: &str| column::is_unit(&bare(field));
        let is_data =
            |field: &str| field.starts_with(|c: char| c.is_ascii_digit() || c == '-') && field.len() > 1;
        if more && row.all().any(is_unit) && row.all().all(|field| is_unit(field) || !is_data(field)) {
            for (heading, unit) in self.headings.iter_mut().zip(row.all()).filter(|(_, unit)| unit.len() > 1)
            {
                heading.unit = Some(bare(unit));
            }
            more = self.decode(&mut row)?;
        }
        if !more {
            return Err(Error::unreadable(self.path, "the table has no rows below its header"));
        }
        self.ahead = Some(row);
        Ok(())
    }

    /// Reads the next row that is not blank into `row`, unless the file has ended.
    fn decode(&mut self, row: &mut Row) -> Result<bool> {
        loop {
            self.reader.get_mut().count = 0;
            let line = self.reader.position().line();
            let fault = |cause: &dyn Display| Error::unreadable(self.path, format!("line {line}: {cause}"));
            if !self.reader.read_byte_record(&mut self.record).map_err(|cause| fault(&cause))? {
                return Ok(false);
            }
            COLUMNS.check(self.record.len()).map_err(|cause| fault(&cause))?;
            if !dialect::is_blank(&self.record) {
                break;
            }
        }
        // The reader's own position for a record is that of the empty lines before it.
        let inner = self.record.as_slice().iter().filter(|&&byte| byte == b'\n').count() as u64;
        let began = self.record.position().map_or(1, csv::Position::line);
        row.line = began.max((self.reader.position().line() - inner).saturating_sub(1));
        row.text.clear();
        row.fields.clear();
        for field in dialect::fields(&self.record, self.dialect.delimiter) {
            let start = row.text.len();
            // A space after the delimiter hides the quotes from the reader.
            let field = field.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(field);
            match str::from_utf8(field) {
                Ok(text) => row.text.push_str(text.trim()),
                Err(_) => {
                    row.text.push_str(WINDOWS_1252.decode_without_bom_handling(field).0.trim());
                    self.legacy = true;
                }
            }
            row.fields.push(start..row.text.len());
        }
        let delimiters = || row.text.bytes().filter(|&byte| byte == self.dialect.delimiter).count();
        if inner > 0 && !self.headings.is_empty() && delimiters() + 1 >= self.headings.len() {
            return Err(Error::unreadable(self.path, format!("line {}: a quote is not closed", row.line)));
        }
        Ok(true)
    }

    /// The row that [`Table::next`] will look at first.
    pub fn peek(&self) -> Option<&Row> {
        self.ahead.as_ref()
    }

    /// Puts the next row of data into `row`, unless there is none. Rows of the wrong width are faults.
    pub fn next(&mut self, row: &mut Row) -> Result<bool> {
        while let Some(ahead) = self.ahead.take() {
            let mut spare = std::mem::replace(row, ahead);
            self.ahead = self.decode(&mut spare)?.then_some(spare);
            let (width, expected) = (row.fields.len(), self.headings.len());
            // Spreadsheets leave out empty cells at the end of a row, but a row without its end was cut.
            let cut = self.dialect.delimiter == b' '
                || (self.ahead.is_none() && self.reader.get_ref().inner.unfinished);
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

    /// The position of the heading `name`, in any letter case and with or without its unit.
    pub fn named(&self, name: &str) -> Option<usize> {
        let position = |text: fn(&Heading) -> &str| {
            self.headings
                .iter()
                .position(|heading| text(heading).to_lowercase() == name.trim().to_lowercase())
        };
        position(|heading| &heading.text).or_else(|| position(|heading| &heading.name))
    }

    /// The position of a column, by the name that the user gave it or else by its usual names.
    pub fn find(&self, column: Column) -> Result<Option<usize>> {
        let given = |name: &String| self.named(name);
        if let Some(position) = self.options.columns.get(&column).and_then(given) {
            return Ok(Some(position));
        }
        let mut found = column.find(&self.headings);
        found.retain(|&position| !self.options.columns.values().any(|name| given(name) == Some(position)));
        match found[..] {
            [first, second, ..] => {
                let cause =
                    format!("columns {} and {} could both be `{}`", first + 1, second + 1, column.key());
                Err(self.ask(cause, &format!("columns.{}", column.key())))
            }
            _ => Ok(found.pop()),
        }
    }

    /// The columns that the user has named and this table has.
    pub fn given(&self) -> impl Iterator<Item = Column> {
        self.options.columns.iter().filter(|(_, name)| self.named(name).is_some()).map(|(column, _)| *column)
    }

    /// The refusal of a table that lacks `column`.
    pub fn lacks(&self, column: Column) -> Error {
        let names: Vec<_> =
            self.headings.iter().take(20).map(|heading| format!("`{:.40}`", heading.text)).collect();
        let cause = format!("no column for `{}` among {}", column.key(), names.join(", "));
        // Other text among the tables is skipped; a table that has something known only needs a name.
        let known = Column::ALL.iter().any(|column| !column.find(&self.headings).is_empty());
        let key = format!("columns.{}", column.key());
        if known || self.given().next().is_some() {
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
        if self.legacy {
            let text =
                format!("text that is not UTF-8 is read as Windows-1252 (`{}.encoding`)", self.setting);
            notes.add(NoteKind::Assumed, self.subject(), text);
        }
        self.faults.report(self.path, good, notes)
    }

    /// The subject of notes that hold for all tables of this kind, and so are said once.
    pub fn subject(&self) -> &str {
        self.setting.trim_end_matches(".csv")
    }
}
