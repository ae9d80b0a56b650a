//! What a user can say about a table when detection cannot settle it.

use std::collections::BTreeMap;

use encoding_rs::Encoding;
use isohyet_core::Invalid;
use jiff::tz::{Offset, TimeZone};
use serde::{Deserialize, Serialize};

use super::date;
use crate::cf::TimeUnits;
use crate::names::Column;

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
