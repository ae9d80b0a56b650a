//! The sensor of a table that has no column of ids.

use std::collections::BTreeSet;
use std::path::Path;

use isohyet_core::Notes;

use super::describing::signed;
use super::metadata::Metadata;
use super::{Description, Kind};
use crate::names::Column;
use crate::table::{Table, degrees};

/// The id that a table's name or the lines above it give, where it is one of the table of sites.
fn listed<'a>(table: &Table, stem: &str, metadata: &'a Metadata) -> Option<&'a str> {
    let known = |names: &mut dyn Iterator<Item = &str>| {
        BTreeSet::from_iter(names.filter_map(|name| metadata.listed_as(name)))
    };
    let facts = || table.preamble.facts.iter();
    let stated =
        known(&mut facts().filter(|(name, _)| name.meaning() == Some(Column::Id)).map(|(_, id)| &**id));
    // Of a named number, such as a height or an interval, nobody would think that it is an id.
    let is_other = |text: &&String| {
        facts().any(|(name, value)| {
            value == *text && name.words().has("height elevation altitude interval version")
        })
    };
    let texts = facts().map(|(_, value)| value).chain(&table.preamble.cells);
    let above = known(&mut texts.filter(|text| !is_other(text)).map(String::as_str));
    // Every run of the words of the name, since an id may have several.
    let cuts = Vec::from_iter(stem.match_indices(['_', '-', '.', ' ']).map(|(at, _)| at).take(32));
    let starts = [0].into_iter().chain(cuts.iter().map(|at| at + 1));
    let ends = || cuts.iter().copied().chain([stem.len()]);
    let parts =
        starts.flat_map(|start| ends().filter(move |&end| start < end).map(move |end| &stem[start..end]));
    // The month and the day of a date in the name are no ids.
    let is_dated = stem.split(['_', '-', '.', ' ']).any(|word| word.len() == 4 && word.starts_with("20"));
    let in_name =
        known(&mut parts.filter(|part| !(is_dated && part.len() <= 2 && part.parse::<u8>().is_ok())));
    let both = above.intersection(&in_name).copied().collect();
    let found = [stated, both, above, in_name].into_iter().find(|ids| !ids.is_empty())?;
    found.first().copied().filter(|_| found.len() == 1)
}

fn stem_of(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().display().to_string();
    let name = [".gz", ".bz2"].iter().find_map(|packing| name.strip_suffix(packing)).unwrap_or(&name);
    name.rsplit_once('.').map_or(name, |(stem, _)| stem).to_owned()
}

/// What a table's name and the lines above it say of its one sensor.
pub(super) fn describe(table: &Table, kind: Kind, metadata: &Metadata, notes: &Notes) -> Description {
    let stem = stem_of(table.path);
    // An archive or a workbook may be named after the sensor.
    let holder = table
        .path
        .ancestors()
        .skip(1)
        .find(|path| path.extension().is_some_and(|own| ["zip", "xlsx"].iter().any(|one| own == *one)));
    let in_names = || listed(table, &stem, metadata).or_else(|| listed(table, &stem_of(holder?), metadata));
    let (id, stem) = (if metadata.knows(&stem) { None } else { in_names() }, stem.as_str());
    if id.is_some() {
        notes.assume(
            table.subject(),
            "a table without ids is of the site that its name or its first lines name",
        );
    }
    let stated = table.preamble.stated(Column::Id).map(|(_, id)| id.as_str());
    let mut description =
        Description::new(id.or(stated.filter(|_| !metadata.knows(stem))).unwrap_or(stem), "");
    for &column in kind.coordinates() {
        if let Some((name, text)) = table.preamble.stated(column)
            && let Some((value, is_signed)) = degrees(text, column.is_latitude())
        {
            description.set(column, if is_signed { value } else { signed(value, column, &name.text) }, None);
        }
    }
    description
}
