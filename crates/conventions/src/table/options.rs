//! What a user can say about a table when detection cannot settle it.

use std::collections::BTreeMap;

use encoding_rs::Encoding;
use isohyet_core::Invalid;
use jiff::tz::{Offset, TimeZone};
use serde::{Deserialize, Serialize};

use super::date;
use crate::cf::TimeUnits;
use crate::names::{Column, Heading};

/// A number or a word that stands for something else in a table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "a number or a word in quotes")]
pub enum Code {
    /// However it is spelled.
    Number(f64),
    /// In any letter case.
    Word(String),
}

impl Code {
    /// Whether a field holds it. `value` is the number in the field, if there is one.
    pub(crate) fn is(&self, field: &str, value: Option<f64>) -> bool {
        match self {
            Code::Number(own) => value == Some(*own),
            Code::Word(own) => own.eq_ignore_ascii_case(field),
        }
    }
}

/// The `csv` table of a kind of input.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TableOptions {
    /// The headings of columns whose names are not among the usual ones.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub columns: BTreeMap<Column, String>,
    /// A `strftime` pattern such as `%d/%m/%Y %H:%M`, or units such as `days since 1899-12-30`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_format: Option<String>,
    /// The zone of times that state no offset: `Europe/Berlin` or `+01:00`. By default UTC.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_zone: Option<String>,
    /// The encoding of text that is neither Unicode nor Windows-1252, such as `euc-kr`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encoding: Option<String>,
    /// Values that stand for a missing one, besides the usual marks.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub missing: Vec<Code>,
    /// Values that stand for a trace of rain, which counts as none.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub trace: Vec<Code>,
    /// The quality flags whose rows are missing. Unset, those are the words that plainly say so.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bad_flags: Option<Vec<Code>>,
}

impl TableOptions {
    /// Refuses a zone, an encoding or a time format that does not exist.
    pub fn check(&self) -> Result<(), Invalid> {
        self.zone()?;
        self.legacy_encoding()?;
        match &self.time_format {
            Some(format) if !format.contains('%') && format.parse::<TimeUnits>().is_err() => {
                Err(Invalid::new(
                    "time_format",
                    "write a pattern like \"%d/%m/%Y %H:%M\" or units like \"days since 1899-12-30\"",
                ))
            }
            _ => Ok(()),
        }
    }

    /// The positions of the headings that may be `column`: the one that the user has named, or else those with the
    /// most certain of its usual names.
    pub fn candidates(&self, headings: &[Heading], column: Column) -> Vec<usize> {
        if let Some(position) = self.columns.get(&column).and_then(|name| Heading::position(headings, name)) {
            return vec![position];
        }
        let mut found = column.find(headings);
        found.retain(|&at| !self.columns.values().any(|name| Heading::position(headings, name) == Some(at)));
        found
    }

    /// The columns that the user has named and that are among `headings`.
    pub(crate) fn given(&self, headings: &[Heading]) -> impl Iterator<Item = Column> {
        let found = self.columns.iter().filter(|(_, name)| Heading::position(headings, name).is_some());
        found.map(|(column, _)| *column)
    }

    pub(super) fn zone(&self) -> Result<Option<TimeZone>, Invalid> {
        let Some(name) = &self.time_zone else { return Ok(None) };
        let fixed = date::offset(&name.to_lowercase()).and_then(|east| Offset::from_seconds(east).ok());
        let refusal =
            || format!("`{name}` is not a known zone; write it like \"Europe/Berlin\" or \"+01:00\"");
        let zone = fixed.map(TimeZone::fixed).or_else(|| TimeZone::get(name).ok());
        zone.map(Some).ok_or_else(|| Invalid::new("time_zone", refusal()))
    }

    /// The encoding that is given, if any.
    pub fn legacy_encoding(&self) -> Result<Option<&'static Encoding>, Invalid> {
        let Some(label) = &self.encoding else { return Ok(None) };
        let refusal = || format!("`{label}` is not a known encoding; write it like \"windows-1250\"");
        let encoding = Encoding::for_label_no_replacement(label.as_bytes());
        encoding.map(Some).ok_or_else(|| Invalid::new("encoding", refusal()))
    }
}
