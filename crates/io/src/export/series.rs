//! Catchment series as CSV.

use std::path::Path;

use isohyet_core::{Depth, Span};

use super::text_file::TextFile;
use crate::Result;

/// A table with a row for each step and a column of millimetres for each catchment. Missing is empty.
pub struct SeriesTable(TextFile);

impl SeriesTable {
    /// Begins the table.
    pub fn create(path: &Path, ids: &[&str]) -> Result<SeriesTable> {
        let mut file = TextFile::create(path)?;
        writeln!(file, "start,end,{}", ids.iter().map(|id| cell(id)).collect::<Vec<_>>().join(","))?;
        Ok(SeriesTable(file))
    }

    /// Adds the next step.
    pub fn push(&mut self, span: Span, depths: &[Option<Depth>]) -> Result<()> {
        write!(self.0, "{},{}", span.start, span.end)?;
        for depth in depths {
            match depth {
                Some(Depth(mm)) => write!(self.0, ",{mm:.5}")?,
                None => write!(self.0, ",")?,
            }
        }
        writeln!(self.0)
    }

    /// Gives the file its name.
    pub fn finish(self) -> Result<()> {
        self.0.finish()
    }
}

/// A table of the spells in which a catchment's rain is missing, or rests on only a part of it.
pub struct GapTable(TextFile);

impl GapTable {
    /// Begins the table.
    pub fn create(path: &Path) -> Result<GapTable> {
        let mut file = TextFile::create(path)?;
        writeln!(file, "catchment,start,end,rain,least_coverage")?;
        Ok(GapTable(file))
    }

    /// Adds a spell, with the least share of the catchment that had a value in any of its steps.
    pub fn push(&mut self, id: &str, span: Span, is_missing: bool, coverage: f32) -> Result<()> {
        let rain = if is_missing { "missing" } else { "partial" };
        writeln!(self.0, "{},{},{},{rain},{coverage:.3}", cell(id), span.start, span.end)
    }

    /// Gives the file its name.
    pub fn finish(self) -> Result<()> {
        self.0.finish()
    }
}

/// `id` as a quoted cell. An apostrophe goes before whatever a spreadsheet would run as a formula, also
/// after a semicolon, where spreadsheets in much of Europe would begin a new cell.
fn cell(id: &str) -> String {
    let (mut quoted, mut at_start) = (String::from('"'), true);
    for character in id.chars().map(|character| if character.is_control() { ' ' } else { character }) {
        if at_start && "=+-@".contains(character) {
            quoted.push('\'');
        }
        if character == '"' {
            quoted.push('"');
        }
        quoted.push(character);
        at_start = character == ';' || at_start && (character == '"' || character.is_whitespace());
    }
    quoted + "\""
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_never_become_formulas_or_new_cells() {
        assert_eq!(cell("north-east, \"old\""), r#""north-east, ""old""""#);
        assert_eq!(cell("=1+1"), r#""'=1+1""#);
        assert_eq!(cell("\t@SUM(A1)\n"), r#"" '@SUM(A1) ""#);
        assert_eq!(cell("a;-2"), r#""a;'-2""#);
    }
}
