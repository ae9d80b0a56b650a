//! The rows of a pandas DataFrame, spelled as a text table would have them. `_table.py` is the other side.

use std::path::PathBuf;
use std::sync::Arc;

use isohyet_conventions::memory::Table;
use isohyet_conventions::table::{Row, Rows, TableOptions};
use isohyet_conventions::{InFile, Result};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

/// One column of a block of rows: its distinct texts, and for each row the position of its own.
type Column = (Vec<String>, Vec<u32>);

/// A DataFrame, and how far it has been read.
pub struct FrameRows {
    name: PathBuf,
    frame: Arc<Py<PyAny>>,
    block: Vec<Column>,
    /// The number of the next block, and that of the next row in this one.
    next: (usize, usize),
    line: u64,
}

impl FrameRows {
    /// The rows of `frame`, which messages call `name`.
    pub fn new(name: PathBuf, frame: Arc<Py<PyAny>>) -> FrameRows {
        FrameRows { name, frame, block: Vec::new(), next: (0, 0), line: 0 }
    }

    fn fetch(&self, py: Python) -> PyResult<Vec<Column>> {
        let block: Vec<(Vec<String>, PyReadonlyArray1<u32>)> =
            self.frame.bind(py).call_method1("block", (self.next.0,))?.extract()?;
        Ok(block.into_iter().map(|(texts, positions)| (texts, positions.as_array().to_vec())).collect())
    }
}

impl Table for FrameRows {
    fn rows(&self) -> Box<dyn Rows> {
        Box::new(FrameRows::new(self.name.clone(), self.frame.clone()))
    }
}

impl Rows for FrameRows {
    fn read(&mut self, row: &mut Row) -> Result<bool> {
        let is_read = |block: &[Column], index| block.first().is_none_or(|column| index >= column.1.len());
        if is_read(&self.block, self.next.1) {
            self.block = Python::attach(|py| self.fetch(py)).reading(&self.name)?;
            self.next = (self.next.0 + 1, 0);
            if is_read(&self.block, 0) {
                return Ok(false);
            }
        }
        self.line += 1;
        row.begin(self.line);
        self.block.iter().for_each(|(texts, positions)| row.push(&texts[positions[self.next.1] as usize]));
        self.next.1 += 1;
        Ok(true)
    }

    fn reopen(&self, _: &TableOptions) -> Result<Box<dyn Rows>> {
        Ok(self.rows())
    }

    fn is_cut(&self, _: bool) -> bool {
        false
    }
}
