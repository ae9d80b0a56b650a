//! The rows of a table, in whichever format its first bytes show.

mod parquet;
mod workbook;

use std::fs::File;
use std::path::Path;

use isohyet_conventions::Fallible;
use isohyet_conventions::table::{Rows, TableOptions};

use self::parquet::Parquet;
use self::workbook::Sheet;
use crate::text::Delimited;
use crate::{Error, InFile, Result, container, sandbox};

const ZIP: &[u8] = b"PK\x03\x04";

/// Opens a table. A sheet is named as if its workbook were a folder, like `rain.xlsx/June`.
pub(crate) fn open(path: &Path, options: &TableOptions) -> Result<Box<dyn Rows>> {
    let start = match container::first_bytes(path) {
        Ok(start) => start,
        Err(absent) => {
            let is_workbook = |book: &&Path| {
                container::members(book).is_ok_and(|members| members == [*book])
                    && container::first_bytes(book).is_ok_and(|start| start.starts_with(ZIP))
            };
            let (book, sheet) = path.parent().filter(is_workbook).zip(path.file_name()).ok_or(absent)?;
            return Ok(Box::new(Sheet::open(book, Some(&sheet.to_string_lossy()), options)?));
        }
    };
    let unread = |format: &str| {
        Err(Error::unreadable(
            path,
            format!("its format is {format}, which is not read; save the table as CSV, xlsx or Parquet"),
        ))
    };
    let text = start.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&start).trim_ascii_start();
    match text {
        // Any other zip file is an archive, and these would be the bytes of its member.
        _ if start.starts_with(ZIP) => Ok(Box::new(Sheet::open(path, None, options)?)),
        [b'P', b'A', b'R', b'1', ..0x20, ..] => Ok(Box::new(Parquet::open(path)?)),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => unread("that of Excel 97 (xls), or of a workbook with a password"),
        [b'A', b'R', b'R', b'O', b'W', b'1', ..] => unread("Arrow (Feather)"),
        [b'"', b'T', b'O', b'B', b'1'..=b'3', b'"', ..] => unread("Campbell's binary TOB"),
        [b'<', b'?' | b'!', ..] | [b'<', b'h', b't', b'm', b'l', ..] => unread("XML or HTML"),
        [b'{', rest @ ..] | [b'[', rest @ ..] if matches!(rest.trim_ascii_start(), [b'"' | b'{', ..]) => {
            unread("JSON")
        }
        _ => Ok(Box::new(Delimited::open(path, options)?)),
    }
}

/// An input as a file that can be read in any order.
fn unpacked(path: &Path) -> Result<File> {
    container::Local::of(path)?.read(|local| File::open(local).reading(local))
}

/// Runs calls into a crate that may panic on a damaged file.
fn guarded<T>(calls: impl FnOnce() -> Fallible<T>) -> Fallible<T> {
    sandbox::guarded(calls).ok_or("the file is damaged")?
}
