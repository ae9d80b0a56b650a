//! The rows of a text table whose fields are parted by a delimiter.

use std::fmt::Display;
use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

use csv::{ByteRecord, Reader};
use encoding_rs::WINDOWS_1252;
use isohyet_conventions::limits::{COLUMNS, LINE_BYTES};
use isohyet_conventions::table::{Row, Rows, TableOptions};
use isohyet_conventions::{Error, InFile, Result};

use super::aligned;
use super::dialect::{self, Dialect};
use super::stream::{self, Bounded, LineFeeds};

/// The dialect is found from at least this much text, and from at least three lines.
const SAMPLE_BYTES: u64 = 32 << 10;

pub(crate) struct Delimited {
    path: PathBuf,
    reader: Reader<Bounded<LineFeeds<Box<dyn Read>>>>,
    dialect: Dialect,
    record: ByteRecord,
    /// The number of headings, once they have been read.
    width: Option<usize>,
    /// Whether some field was not UTF-8.
    legacy: bool,
    titles: Vec<Row>,
}

impl Delimited {
    /// Opens a file and reads up to its headings.
    pub fn open(path: &Path, options: &TableOptions) -> Result<Delimited> {
        Delimited::of(stream::open(path, options.legacy_encoding().reading(path)?)?, path, None, options)
    }

    /// The same for `text`, whose `delimiter` may be known.
    pub fn of(
        mut text: Box<dyn Read>,
        path: &Path,
        delimiter: Option<u8>,
        options: &TableOptions,
    ) -> Result<Delimited> {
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
        let dialect = dialect::detect(&start, delimiter, options)
            .ok_or_else(|| Error::unreadable(path, "not a table: no line has two columns"))?;
        let text: Box<dyn Read> = Box::new(Cursor::new(start).chain(text));
        let reader = dialect::reader(Bounded::new(LineFeeds::new(text), LINE_BYTES), dialect.delimiter);
        let record = ByteRecord::new();
        let (path, titles) = (path.to_owned(), Vec::new());
        let mut rows = Delimited { path, reader, dialect, record, width: None, legacy: false, titles };
        while rows.titles.len() < rows.dialect.titles {
            let mut row = Row::default();
            rows.read(&mut row)?;
            rows.titles.push(row);
            rows.width = None;
        }
        Ok(rows)
    }
}

impl Rows for Delimited {
    fn read(&mut self, row: &mut Row) -> Result<bool> {
        loop {
            self.reader.get_mut().count = 0;
            let line = self.reader.position().line();
            let fault = |cause: &dyn Display| Error::unreadable(&self.path, format!("line {line}: {cause}"));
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
        row.begin(began.max((self.reader.position().line() - inner).saturating_sub(1)));
        let is_title = self.titles.len() < self.dialect.titles;
        if self.width.is_none() && self.dialect.row_names && !is_title {
            row.push("");
        }
        let arranged = match &self.dialect.columns {
            _ if is_title && self.dialect.delimiter == b' ' => Some(vec![aligned::sentence(&self.record)]),
            Some(columns) if self.width.is_none() => Some(columns.headings()),
            Some(columns) => columns.arrange(&self.record),
            None => None,
        };
        let mut push = |field: &[u8]| {
            // A space after the delimiter hides the quotes from the reader.
            let field = field.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(field);
            match str::from_utf8(field) {
                Ok(text) => row.push(text),
                Err(_) => {
                    row.push(&WINDOWS_1252.decode_without_bom_handling(field).0);
                    self.legacy = true;
                }
            }
        };
        match arranged {
            Some(cells) => cells.iter().for_each(|cell| push(cell)),
            None => dialect::fields(&self.record, self.dialect.delimiter).for_each(push),
        }
        let delimiters =
            || row.all().flat_map(str::bytes).filter(|&byte| byte == self.dialect.delimiter).count();
        match self.width {
            None => self.width = Some(row.all().count()),
            Some(width) if inner > 0 && delimiters() + 1 >= width => {
                let cause = format!("line {}: a quote is not closed", row.line);
                return Err(Error::unreadable(&self.path, cause));
            }
            Some(_) => {}
        }
        Ok(true)
    }

    fn reopen(&self, options: &TableOptions) -> Result<Box<dyn Rows>> {
        Ok(Box::new(Delimited::open(&self.path, options)?))
    }

    fn is_cut(&self, is_last: bool) -> bool {
        // Spreadsheets leave out empty cells at the end of a row, but a row without its line feed was cut.
        self.dialect.delimiter == b' ' || (is_last && self.reader.get_ref().inner.unfinished)
    }

    fn titles(&self) -> &[Row] {
        &self.titles
    }

    fn assumption(&self) -> Option<(&'static str, &'static str)> {
        self.legacy.then_some(("text that is not UTF-8 is read as Windows-1252", "encoding"))
    }
}
