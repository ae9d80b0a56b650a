//! Finding the delimiter and the header row.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;

use csv::{ByteRecord, Reader, ReaderBuilder};
use encoding_rs::WINDOWS_1252;
use isohyet_conventions::names::{Column, Heading};
use isohyet_conventions::table::TableOptions;

use super::aligned::Columns;

/// In order of preference: a comma may also be a decimal mark, and a space part of anything.
const DELIMITERS: [u8; 5] = *b"\t;|, ";
/// The header lies within this many rows of the start.
const SAMPLE_ROWS: usize = 200;
/// Names are looked for in this many columns; what follows in a wide table are sensors.
const SAMPLE_COLUMNS: usize = 64;

pub(super) struct Dialect {
    pub delimiter: u8,
    /// Rows that are not blank above the header.
    pub titles: usize,
    /// Each row begins with a name that has no heading, as R writes it.
    pub row_names: bool,
    /// Where spaces part the columns, how to tell those from the spaces within a cell.
    pub columns: Option<Columns>,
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

/// The reading of `start` under which a row names the most known columns and the most rows below fit it. `only` is
/// the delimiter, if that is known.
pub(super) fn detect(start: &[u8], only: Option<u8>, options: &TableOptions) -> Option<Dialect> {
    let mut candidates = Vec::new();
    for (preference, delimiter) in DELIMITERS.into_iter().enumerate() {
        if only.is_some_and(|only| only != delimiter) || !start.contains(&delimiter) {
            continue;
        }
        let records = reader(start, delimiter).into_byte_records().map_while(Result::ok);
        let rows: Vec<_> = records.filter(|record| !is_blank(record)).take(SAMPLE_ROWS).collect();
        let widths: Vec<_> = rows.iter().map(|row| fields(row, delimiter).count()).collect();
        let names = Vec::from_iter(rows.iter().map(|row| Names::of(fields(row, delimiter), options)));
        let of_times = Vec::from_iter((0..rows.len()).filter(|&at| widths[at] > 1 && names[at].heads_times));
        // How many rows below the one at hand have each width.
        let mut counts = BTreeMap::<usize, usize>::new();
        widths.iter().for_each(|&width| *counts.entry(width).or_default() += 1);
        for (titles, (row, &width)) in rows.iter().zip(&widths).enumerate() {
            counts.entry(width).and_modify(|count| *count -= 1);
            if width < 2 {
                continue;
            }
            let below = &widths[titles + 1..];
            let fitting = |width| counts.get(&width).copied().unwrap_or(0);
            let row_names = b" \t".contains(&delimiter) && fitting(width) == 0 && fitting(width + 1) > 0;
            let (mut fit, mut known) = (fitting(width + usize::from(row_names)), names[titles].known);
            let mut dialect = Dialect { delimiter, titles, row_names, columns: None };
            if delimiter == b' '
                && known > 1
                && let Some((columns, arranged)) = Columns::best(row, &rows[titles + 1..])
                && arranged >= fit
                && !(row_names && arranged == fit && is_numbered(&rows[titles + 1..]))
            {
                known = Names::of(columns.headings().iter().map(Vec::as_slice), options).known;
                (fit, dialect.row_names, dialect.columns) = (arranged, false, Some(columns));
            }
            // Any sentence has fields between its spaces.
            if delimiter == b' ' && 2 * fit <= below.len() {
                continue;
            }
            // A small table above the records may describe their station, and have more known names than they.
            let heads_records = |&later: &usize| {
                later > titles + 1 && rows.len() - later > later - titles && rows[later] != *row
            };
            let is_last = !of_times.iter().any(heads_records);
            let filled = fields(row, delimiter).filter(|field| !field.is_empty()).count();
            let score =
                (is_last, known, fit > 0, filled + 1 >= width, fit, Reverse(preference), Reverse(titles));
            candidates.push((score, dialect));
        }
    }
    candidates.into_iter().max_by_key(|(score, _)| *score).map(|(_, dialect)| dialect)
}

/// Whether rows begin with numbers that differ, as the names that R gives them do.
fn is_numbered(rows: &[ByteRecord]) -> bool {
    let numbers =
        rows.iter().filter_map(|row| str::from_utf8(fields(row, b' ').next()?).ok()?.parse::<u64>().ok());
    numbers.collect::<BTreeSet<_>>().len() == rows.len()
}

/// What a row would name, if it were the header.
struct Names {
    /// How many known columns.
    known: usize,
    /// Whether one is of times, and no cell is a time itself.
    heads_times: bool,
}

impl Names {
    fn of<'a>(fields: impl Iterator<Item = &'a [u8]>, options: &TableOptions) -> Names {
        let (mut headings, mut has_time) = (Vec::new(), false);
        for field in fields.take(SAMPLE_COLUMNS).filter(|field| field.len() < 200) {
            let is_time = field.first().is_some_and(u8::is_ascii_digit)
                && field.iter().filter(|byte| b"-/.:".contains(byte)).count() > 1;
            has_time |= is_time || matches!(field, [b'0'..=b'9', b'0'..=b'9', b':', ..]);
            let text = str::from_utf8(field)
                .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(field).0, Cow::from);
            headings.extend((!is_time && text.contains(char::is_alphabetic)).then(|| Heading::new(&text)));
        }
        let given = options.columns.iter().filter(|(_, name)| Heading::position(&headings, name).is_some());
        let columns: BTreeSet<Column> =
            headings.iter().filter_map(Heading::meaning).chain(given.map(|(column, _)| *column)).collect();
        // The parts of a time are short words that mean much else, and count as one.
        let is_part = |column: &&Column| (Column::Month..=Column::Second).contains(column);
        Names {
            known: columns.len() - columns.iter().filter(is_part).count().saturating_sub(1),
            heads_times: !has_time && columns.iter().any(|column| column.tells_time()),
        }
    }
}
