//! The sheets of an xlsx workbook.
//!
//! A sheet is written out as text, so that its titles and its header are found as those of any table are.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, Xlsx};
use isohyet_conventions::Fallible;
use isohyet_conventions::limits::{COLUMNS, INFLATED_BYTES, STEPS};
use isohyet_conventions::table::{Row, Rows, TableOptions};
use jiff::SignedDuration;
use jiff::civil::Date;
use zip::ZipArchive;

use super::{guarded, unpacked};
use crate::text::Delimited;
use crate::{Error, InFile, Result};

pub(super) struct Sheet {
    path: PathBuf,
    /// The cells, parted by tabs, in a file without a name.
    text: Arc<File>,
    rows: Delimited,
    /// The names of all sheets, if there are several and none was asked for.
    sheets: Vec<String>,
}

/// One of several readers of a file.
struct Shared(Arc<File>, u64);

impl Read for Shared {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read_at(buffer, self.1).inspect(|&count| self.1 += count as u64)
    }
}

impl Sheet {
    /// Opens the sheet `name` of `book`, or else the first that is a table.
    pub fn open(book: &Path, name: Option<&str>, options: &TableOptions) -> Result<Sheet> {
        let path = name.map_or(book.to_owned(), |name| book.join(name));
        let file = unpacked(book)?;
        let mut workbook = guarded(|| load(file)).reading(book)?;
        let of_cells = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        let all = Vec::from_iter(of_cells.map(|sheet| sheet.name.clone()));
        let mut refusal = None;
        for sheet in all.iter().filter(|own| name.is_none_or(|name| name == *own)) {
            let text = guarded(|| write_out(&mut workbook, sheet))
                .map_err(|cause| format!("sheet `{sheet}`: {cause}"))
                .reading(book)?;
            match Sheet::of(Arc::new(text), &path, options) {
                Ok(first) if name.is_none() && all.len() > 1 => return Ok(Sheet { sheets: all, ..first }),
                Ok(only) => return Ok(only),
                Err(error) => drop(refusal.get_or_insert(error)),
            }
        }
        Err(refusal.unwrap_or_else(|| {
            Error::unreadable(&path, format!("there is no such sheet among [{}]", all.join(", ")))
        }))
    }

    fn of(text: Arc<File>, path: &Path, options: &TableOptions) -> Result<Sheet> {
        let rows = Delimited::of(Box::new(Shared(text.clone(), 0)), path, Some(b'\t'), options)?;
        Ok(Sheet { path: path.to_owned(), text, rows, sheets: Vec::new() })
    }
}

impl Rows for Sheet {
    fn read(&mut self, row: &mut Row) -> Result<bool> {
        self.rows.read(row)
    }

    fn reopen(&self, options: &TableOptions) -> Result<Box<dyn Rows>> {
        Ok(Box::new(Sheet::of(self.text.clone(), &self.path, options)?))
    }

    fn is_cut(&self, _: bool) -> bool {
        false
    }

    fn titles(&self) -> &[Row] {
        self.rows.titles()
    }

    fn sheets(&self) -> &[String] {
        &self.sheets
    }
}

fn load(mut file: File) -> Fallible<Xlsx<BufReader<File>>> {
    let damaged = |cause: &dyn std::fmt::Display| format!("truncated or damaged workbook ({cause})");
    let mut zip = ZipArchive::new(&file).map_err(|cause| damaged(&cause))?;
    let others = [("mimetype", "OpenDocument"), ("xl/workbook.bin", "xlsb"), ("word/document.xml", "Word")];
    if let Some((_, format)) = others.iter().find(|(member, _)| zip.index_for_name(member).is_some()) {
        return Err(
            format!("its format is {format}, which is not read; save the table as CSV or xlsx").into()
        );
    }
    // The sizes that a zip file declares need not be true, and calamine does not check them.
    let mut inflated = 0;
    for index in 0..zip.len() {
        let mut member =
            zip.by_index(index).map_err(|cause| damaged(&cause))?.take(INFLATED_BYTES.most as u64 + 1);
        let count = io::copy(&mut member, &mut io::sink()).map_err(|cause| damaged(&cause))?;
        inflated = INFLATED_BYTES.check(inflated + count as usize)?;
    }
    file.rewind()?;
    Ok(Xlsx::new(BufReader::new(file)).map_err(|cause| damaged(&cause))?)
}

/// The cells of a sheet as text, with each row on the line of its number.
fn write_out(workbook: &mut Xlsx<BufReader<File>>, sheet: &str) -> Fallible<File> {
    let (mut cells, mut text) =
        (workbook.worksheet_cells_reader(sheet)?, BufWriter::new(tempfile::tempfile()?));
    let (mut at, mut written) = ((0, 0), 0);
    while let Some(cell) = cells.next_cell()? {
        let (value, (row, column)) = (spelled(cell.get_value()), cell.get_position());
        if value.is_empty() {
            continue;
        } else if (row, column) < at || ((row, column) == at && written > 0) {
            return Err(format!("the cells of row {} are out of order", u64::from(row) + 1).into());
        }
        let tabs = COLUMNS.check((if row > at.0 { column } else { column - at.1 }) as usize)?;
        let lines = STEPS.check((row - at.0) as usize)?;
        let field = format!("{}{}\"{}\"", "\n".repeat(lines), "\t".repeat(tabs), value.replace('"', "\"\""));
        (at, written) = ((row, column), INFLATED_BYTES.check(written + field.len())?);
        text.write_all(field.as_bytes())?;
    }
    text.write_all(b"\n")?;
    Ok(text.into_inner()?)
}

fn spelled(value: &DataRef) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.replace(char::is_control, " ")
        }
        DataRef::SharedString(text) => text.replace(char::is_control, " "),
        DataRef::DateTime(time) => spelled_time(time).unwrap_or_else(|| time.as_f64().to_string()),
        DataRef::Error(_) => "#N/A".into(),
        DataRef::Empty => String::new(),
    }
}

/// To the nearest second, since a fraction of a day is seldom exact.
fn spelled_time(time: &ExcelDateTime) -> Option<String> {
    if (0.0..=1.0).contains(&time.as_f64()) {
        let seconds = (time.as_f64() * 86_400.0).round() as u32;
        return Some(format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60));
    }
    // The year 2200, beyond which no time is read.
    let (year, month, day, hour, minute, second, milli) =
        (1.0..110_000.0).contains(&time.as_f64()).then(|| time.to_ymd_hms_milli())?;
    let seconds =
        3600 * i64::from(hour) + 60 * i64::from(minute) + i64::from(second) + i64::from(milli >= 500);
    let midnight = Date::new(year as i16, month as i8, day as i8).ok()?.at(0, 0, 0, 0);
    Some(
        midnight
            .checked_add(SignedDuration::from_secs(seconds))
            .ok()?
            .strftime("%Y-%m-%d %H:%M:%S")
            .to_string(),
    )
}
