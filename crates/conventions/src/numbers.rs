//! Tables that hold only numbers.

use std::path::Path;

use isohyet_core::Notes;

use crate::limits::ARRAY_VALUES;
use crate::table::{Faults, Row, Table, TableOptions};
use crate::{InFile, Result, Source};

/// A table of numbers under one row of headings.
#[derive(Clone, Debug, PartialEq)]
pub struct Numbers {
    /// The headings, as written.
    pub columns: Vec<String>,
    /// The rows, each with a value for every column. NaN is missing.
    pub rows: Vec<Vec<f64>>,
}

/// Reads a small table that holds only numbers. Any other field is an error.
pub fn read_numbers(source: &dyn Source, path: &Path, notes: &Notes) -> Result<Numbers> {
    let options = TableOptions::default();
    let mut table = Table::new(source.table(path, &options)?, path, &options, "csv")?;
    let (mut row, mut rows, width) = (Row::default(), Vec::new(), table.headings.len());
    while table.next(&mut row)? {
        ARRAY_VALUES.check_shape([rows.len(), width]).reading(path)?;
        rows.push((0..width).map(|index| table.faults.number(&row, index)).collect());
    }
    let faults: Faults = std::mem::take(&mut table.faults);
    faults.report(path, 0, notes)?;
    Ok(Numbers { columns: table.headings.into_iter().map(|heading| heading.text).collect(), rows })
}
