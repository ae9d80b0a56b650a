//! The rows of a Parquet file, spelled as a text table would have them.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use isohyet_conventions::Fallible;
use isohyet_conventions::limits::{ARRAY_VALUES, COLUMNS, INFLATED_BYTES};
use isohyet_conventions::table::{Row, Rows, TableOptions};
use jiff::Timestamp;
use parquet::basic::{Compression, LogicalType, TimeUnit};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::record::reader::RowIter;

use super::{guarded, unpacked};
use crate::{InFile, Result};

struct Column {
    name: String,
    /// Whether its times are instants, and not readings of a local clock.
    is_utc: bool,
    /// Whether its plain numbers are times in nanoseconds, which the crate does not convert.
    counts_nanoseconds: bool,
}

pub(super) struct Parquet {
    path: PathBuf,
    columns: Vec<Column>,
    rows: RowIter<'static>,
    /// How many rows have been read, with that of the headings.
    count: u64,
    text: String,
}

impl Parquet {
    pub fn open(path: &Path) -> Result<Parquet> {
        let file = unpacked(path)?;
        let open = || {
            let reader = SerializedFileReader::new(file)
                .map_err(|cause| format!("truncated or damaged Parquet ({cause})"))?;
            Ok((columns(&reader)?, RowIter::from_file_into(Box::new(reader))))
        };
        let (columns, rows) = guarded(open).reading(path)?;
        Ok(Parquet { path: path.to_owned(), columns, rows, count: 0, text: String::new() })
    }
}

/// The columns of a file that is within the limits.
fn columns(reader: &dyn FileReader) -> Fallible<Vec<Column>> {
    let fields = reader.metadata().file_metadata().schema().get_fields();
    for group in reader.metadata().row_groups() {
        ARRAY_VALUES.check_shape([group.num_rows() as usize, COLUMNS.check(group.num_columns())?])?;
        for chunk in group.columns() {
            INFLATED_BYTES.check(chunk.uncompressed_size().max(chunk.compressed_size()) as usize)?;
            if matches!(chunk.compression(), Compression::BROTLI(_) | Compression::LZO) {
                return Err("Parquet that is packed with Brotli or LZO is not read; write it with Snappy or Zstandard".into());
            }
        }
    }
    let column = |field: &parquet::schema::types::TypePtr| {
        let time = match field.get_basic_info().logical_type_ref() {
            Some(LogicalType::Timestamp(time)) => Some(time),
            _ => None,
        };
        Column {
            // As pandas stores an index without a name.
            name: if field.name().starts_with("__index_level_") {
                String::new()
            } else {
                field.name().to_owned()
            },
            is_utc: time.is_some_and(|time| time.is_adjusted_to_u_t_c),
            counts_nanoseconds: time.is_some_and(|time| time.unit == TimeUnit::NANOS),
        }
    };
    Ok(fields.iter().map(column).collect())
}

impl Column {
    fn spell(&self, field: &Field, text: &mut String) -> std::fmt::Result {
        let mut time = |count: i64, per_second: i64| {
            let seconds = count.saturating_add(per_second / 2).div_euclid(per_second);
            match Timestamp::from_second(seconds) {
                Ok(time) => write!(
                    text,
                    "{}{}",
                    time.strftime("%Y-%m-%d %H:%M:%S"),
                    if self.is_utc { "Z" } else { "" }
                ),
                Err(_) => write!(text, "{count} since 1970"),
            }
        };
        match field {
            Field::Null => Ok(()),
            Field::Long(count) if self.counts_nanoseconds => time(*count, 1_000_000_000),
            Field::TimestampMicros(count) => time(*count, 1_000_000),
            Field::TimestampMillis(count) => time(*count, 1000),
            Field::Date(days) => time(i64::from(*days) * 86_400, 1),
            Field::Float(number) => write!(text, "{number}"),
            Field::Double(number) => write!(text, "{number}"),
            Field::Str(string) => text.write_str(string),
            Field::Bytes(bytes) => text.write_str(&String::from_utf8_lossy(bytes.data())),
            other => write!(text, "{other}"),
        }
    }
}

impl Rows for Parquet {
    fn read(&mut self, row: &mut Row) -> Result<bool> {
        self.count += 1;
        row.begin(self.count);
        if self.count == 1 {
            self.columns.iter().for_each(|column| row.push(&column.name));
            return Ok(true);
        }
        let read = || {
            let Some(fields) = self.rows.next().transpose()? else { return Ok(false) };
            for ((_, field), column) in fields.get_column_iter().zip(&self.columns) {
                self.text.clear();
                column.spell(field, &mut self.text)?;
                row.push(&self.text);
            }
            Ok(true)
        };
        guarded(read).map_err(|cause| format!("row {}: {cause}", self.count - 1)).reading(&self.path)
    }

    fn reopen(&self, _: &TableOptions) -> Result<Box<dyn Rows>> {
        Ok(Box::new(Parquet::open(&self.path)?))
    }

    fn is_cut(&self, _: bool) -> bool {
        false
    }
}
