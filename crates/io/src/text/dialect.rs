//! Finding the delimiter and the header row.

use std::cmp::Reverse;
use std::io::Read;

use csv::{ByteRecord, Reader, ReaderBuilder};

use isohyet_conventions::names::{Column, Heading};
use isohyet_conventions::table::TableOptions;

/// In order of preference: a comma may also be a decimal mark, and a space part of anything.
const DELIMITERS: [u8; 5] = *b"\t;|, ";
/// The header lies within this many rows of the start.
const SAMPLE_ROWS: usize = 100;
/// Names are looked for in this many columns; what follows in a wide table are sensors.
const SAMPLE_COLUMNS: usize = 64;

#[derive(Clone, Copy, Debug)]
pub(super) struct Dialect {
    pub delimiter: u8,
    /// Rows that are not blank above the header.
    pub titles: usize,
    /// Each row begins with a name that has no heading, as R writes it.
    pub row_names: bool,
}

pub(super) fn reader<R: Read>(text: R, delimiter: u8) -> Reader<R> {
    ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text)
}

/// The trimmed fields of a record. Spaces that align columns make no fields.
pub(super) fn fields(record: &ByteRecord, delimiter: u8) -> impl Iterator<Item = &[u8]> {
    record.iter().map(<[u8]>::trim_ascii).filter(move |field| delimiter != b' ' || !field.is_empty())
}

pub(super) fn is_blank(record: &ByteRecord) -> bool {
    record.as_slice().trim_ascii().is_empty()
}

/// The columns of a line under the delimiter that it has most of.
pub(super) fn most_columns(line: &[u8]) -> usize {
    let columns = |delimiter| line.split(|&byte| byte == delimiter).count();
    DELIMITERS.into_iter().map(columns).max().unwrap_or(0)
}

/// The reading of `start` under which a row names the most known columns and the most rows below fit it.
pub(super) fn detect(start: &[u8], options: &TableOptions) -> Option<Dialect> {
    let mut candidates = Vec::new();
    for (preference, delimiter) in DELIMITERS.into_iter().enumerate() {
        let records = reader(start, delimiter).into_byte_records().map_while(Result::ok);
        let rows: Vec<_> = records.filter(|record| !is_blank(record)).take(SAMPLE_ROWS).collect();
        let widths: Vec<_> = rows.iter().map(|row| fields(row, delimiter).count()).collect();
        for (titles, (row, &width)) in rows.iter().zip(&widths).enumerate() {
            let below = &widths[titles + 1..];
            let fitting = |width| below.iter().filter(|&&other| other == width).count();
            let row_names = b" \t".contains(&delimiter) && fitting(width) == 0 && fitting(width + 1) > 0;
            let fit = fitting(width + usize::from(row_names));
            let filled = fields(row, delimiter).filter(|field| !field.is_empty()).count();
            // Any sentence has fields between its spaces.
            if width < 2 || (delimiter == b' ' && 2 * fit <= below.len()) {
                continue;
            }
            let known = known(fields(row, delimiter), options);
            let score = (known, fit > 0, filled + 1 >= width, fit, Reverse(preference), Reverse(titles));
            candidates.push((score, Dialect { delimiter, titles, row_names }));
        }
    }
    candidates.into_iter().max_by_key(|(score, _)| *score).map(|(_, dialect)| dialect)
}

fn known<'a>(fields: impl Iterator<Item = &'a [u8]>, options: &TableOptions) -> usize {
    let texts = fields.take(SAMPLE_COLUMNS).map(String::from_utf8_lossy);
    let words = texts.filter(|text| text.len() < 200 && text.contains(char::is_alphabetic));
    let headings: Vec<_> = words.map(|text| Heading::new(&text)).collect();
    let named = |column: &&Column| match options.columns.get(column) {
        Some(given) if headings.iter().any(|heading| heading.text.eq_ignore_ascii_case(given)) => true,
        _ => !column.find(&headings).is_empty(),
    };
    if headings.is_empty() { 0 } else { Column::ALL.iter().filter(named).count() }
}
