//! Telling links, gauges and radar apart by the names in a file.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use isohyet_core::Notes;

use crate::cf::{Dataset, Variable};
use crate::frames::RadarReader;
use crate::names::Column;
use crate::projection::Projection;
use crate::radar::RadarOptions;
use crate::records::{self, LEVELS, find_variable, split_quantity};
use crate::table::{Clock, Row, Table, TableOptions};
use crate::{Error, Result, Source};

/// An archive is judged by this many of its members.
const SORTED_MEMBERS: usize = 32;

/// A kind of input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// Microwave links.
    Links,
    /// Rain gauges.
    Gauges,
    /// Radar.
    Radar,
}

impl Kind {
    /// Its table in the configuration.
    pub fn name(self) -> &'static str {
        match self {
            Kind::Links => "links",
            Kind::Gauges => "gauges",
            Kind::Radar => "radar",
        }
    }
}

/// What a file is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sorted {
    /// Measurements.
    Records(Kind),
    /// A table of the sites of links or of gauges.
    Sites(Kind),
}

/// What each file is. A wide table, whose columns are only ids, goes with the table of sites that has them.
pub fn sort(shared: &Arc<dyn Source>, projection: &dyn Projection, paths: &[PathBuf]) -> Vec<Result<Sorted>> {
    let (source, options) = (&**shared, TableOptions::default());
    let is_sites =
        |path: &'_ PathBuf| open_table(source, path, &options).ok().and_then(|table| sites(&table));
    let link_sites: Vec<_> = paths.iter().filter(|path| is_sites(path) == Some(Kind::Links)).collect();
    let link_ids: Vec<_> = link_sites
        .into_iter()
        .flat_map(|path| first_ids(source, path, &options).unwrap_or_default())
        .collect();
    let sort_one = |path: &PathBuf| {
        if source.is_dataset(path) {
            return Ok(Sorted::Records(
                source.dataset(path).map_or(Kind::Radar, |dataset| of_dataset(&dataset)),
            ));
        }
        let refusal = match open_table(source, path, &options) {
            Ok(table) => match of_table(&table, &link_ids) {
                Some(sorted) => return Ok(sorted),
                None => Error::unreadable(path, "it has no column of times"),
            },
            Err(refusal) => refusal,
        };
        let named_as_text = path
            .extension()
            .is_some_and(|own| ["csv", "tsv", "txt"].iter().any(|text| own.eq_ignore_ascii_case(text)));
        match RadarReader::open(
            shared.clone(),
            projection,
            std::slice::from_ref(path),
            &RadarOptions::default(),
            &Notes::silent(),
        ) {
            Err(Error::Unreadable { .. }) if named_as_text => Err(refusal),
            _ => Ok(Sorted::Records(Kind::Radar)),
        }
    };
    // Whatever is no table passes for radar, so the records of sensors decide what an archive is.
    let sort_members = |path: &PathBuf| {
        let sorted =
            records::parts_of(source, path)?.into_iter().take(SORTED_MEMBERS).map(|member| sort_one(&member));
        let rank = |sorted: &Result<Sorted>| match sorted {
            Ok(Sorted::Records(Kind::Links | Kind::Gauges)) => 0,
            Ok(Sorted::Sites(_)) => 1,
            Ok(Sorted::Records(Kind::Radar)) => 2,
            Err(_) => 3,
        };
        sorted.min_by_key(rank).unwrap_or_else(|| sort_one(path))
    };
    paths.iter().map(sort_members).collect()
}

fn open_table<'a>(source: &dyn Source, path: &'a Path, options: &'a TableOptions) -> Result<Table<'a>> {
    Table::new(source.table(path, options)?, path, options, "csv")
}

fn of_dataset(dataset: &Dataset) -> Kind {
    let find = |column| find_variable(dataset, column);
    let in_group = dataset.groups().first().and_then(|name| dataset.group(name).ok());
    if let Some(kind @ (Kind::Links | Kind::Gauges)) =
        in_group.filter(records::has_series).map(|group| of_dataset(&group))
    {
        return kind;
    }
    let axes = |variable: &Variable| variable.dimensions.iter().filter(|axis| axis.len > 1).count();
    if [Column::Rsl, Column::Loss, Column::RslAvg, Column::RslMin, Column::Site0Lon]
        .into_iter()
        .any(|column| find(column).is_some())
        || dataset.variable("cml_id").is_some()
    {
        return Kind::Links;
    }
    let at_points = match find(Column::Lon).zip(find(Column::Lat)) {
        Some((lon, lat)) => lon.dimensions == lat.dimensions && axes(lon) <= 1,
        None => {
            (find(Column::Id).is_some() || dataset.variables().iter().all(|variable| axes(variable) <= 1))
                && find(Column::Rain).or(find(Column::Rate)).is_some_and(|rain| axes(rain) <= 2)
        }
    };
    // A radar that delivers sweeps stands at a point too.
    let has_sweeps = dataset.find(&["azimuth", "sweep_group_name", "sweep_fixed_angle"]).is_some();
    if at_points && !has_sweeps { Kind::Gauges } else { Kind::Radar }
}

fn has(table: &Table, columns: &[Column]) -> bool {
    columns.iter().any(|column| !column.find(&table.headings).is_empty())
}

fn sites(table: &Table) -> Option<Kind> {
    records::sites_of(table).map(|kind| if kind == records::Kind::Links { Kind::Links } else { Kind::Gauges })
}

/// Enough ids of a table of sites to recognise their columns by.
fn first_ids(source: &dyn Source, path: &Path, options: &TableOptions) -> Result<Vec<String>> {
    let mut table = open_table(source, path, options)?;
    let (id, mut row, mut ids) = (table.find(Column::Id)?.unwrap_or(0), Row::default(), Vec::new());
    while ids.len() < 100 && table.next(&mut row)? {
        ids.push(row.get(id).to_owned());
    }
    Ok(ids)
}

fn of_table(table: &Table, link_ids: &[String]) -> Option<Sorted> {
    if let Some(kind) = sites(table) {
        return Some(Sorted::Sites(kind));
    }
    if matches!(Clock::of(table), Ok(None)) {
        return None;
    }
    let names_link = |name: &String| {
        link_ids.contains(name)
            || split_quantity(name, &LEVELS).is_some()
            || ["cml_id", "link_id"].contains(&&*name.to_lowercase())
    };
    let links = has(table, &LEVELS)
        || records::lists_levels(table)
        || has(table, &[Column::Site0Lon, Column::Frequency])
        || table.headings.iter().any(|heading| names_link(&heading.name));
    Some(Sorted::Records(if links { Kind::Links } else { Kind::Gauges }))
}

/// The variables of a dataset with their units, or the headings of a table. Empty for other files.
pub fn contents(source: &dyn Source, path: &Path) -> Vec<String> {
    let labelled = |variable: &Variable| match variable.attributes.text("units") {
        Some(units) => format!("{} [{units}]", variable.name),
        None => variable.name.clone(),
    };
    if source.is_dataset(path) {
        return source
            .dataset(path)
            .map_or(Vec::new(), |dataset| dataset.variables().iter().map(labelled).collect());
    }
    let options = TableOptions::default();
    let table = open_table(source, path, &options).ok().filter(|table| of_table(table, &[]).is_some());
    table.map_or(Vec::new(), |table| table.headings.into_iter().map(|heading| heading.text).collect())
}
