//! The table of sites.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use isohyet_core::{Duration, Notes, Time};

use super::describing::Describing;
use super::description::{loose, tidy_id};
use super::{Description, Request, unused};
use crate::limits::{DESCRIPTIONS, SENSORS};
use crate::names::{Column, Heading, plain};
use crate::table::{Row, Table, day};
use crate::{Error, InFile, Result, Source};

/// One row of the table.
struct Site {
    description: Description,
    /// The first and the last day that the row holds for, where it says so.
    days: [Option<Time>; 2],
    line: u64,
}

/// Another column by which records may name their sensors.
struct Alias {
    position: usize,
    /// Its heading, without separators.
    name: String,
    is_sublink: bool,
    /// The id and sublink of each of its values. None for a value that several sensors have.
    sensors: HashMap<String, Option<(String, String)>>,
    /// Whether none of its values could be taken for another sensor's id.
    is_distinct: bool,
}

/// A table of sites: a row for each gauge, link or sublink, and another for each time that it was moved.
#[derive(Default)]
pub(super) struct Metadata {
    by_id: BTreeMap<String, Vec<Site>>,
    aliases: Vec<Alias>,
    /// Whether any row says which days it holds for.
    has_moves: bool,
    /// The columns that the user has named and the table has.
    pub given: Vec<Column>,
    /// The heading of the ids.
    pub id_heading: String,
    /// The headings of the columns that are not read.
    pub unused: Vec<String>,
}

impl Metadata {
    /// Reads a table, or the first sheet of a workbook that lists sites.
    pub fn read(source: &dyn Source, path: &Path, request: &Request, notes: &Notes) -> Result<Metadata> {
        let (setting, options) = (request.key("csv"), &request.options.csv);
        let rows = source.table(path, options)?;
        if rows.sheets().is_empty() {
            return Metadata::of(Table::new(rows, path, options, &setting)?, request, notes);
        }
        let mut sheets =
            rows.sheets().iter().map(|sheet| Metadata::read(source, &path.join(sheet), request, notes));
        let first = sheets.next().expect("there are several");
        first.or_else(|refusal| sheets.find(Result::is_ok).unwrap_or(Err(refusal)))
    }

    fn of(mut table: Table, request: &Request, notes: &Notes) -> Result<Metadata> {
        let mut describing = Describing::of(&table, request)?;
        if let Some(&lacking) = request.kind.coordinates().iter().find(|&&column| !describing.has(column)) {
            return Err(request
                .lacks_crs(table.path, &table.headings)
                .unwrap_or_else(|| table.lacks(lacking)));
        }
        describing.id = table.find(Column::MetadataId)?.or(describing.id);
        if describing.id.is_none() {
            let is_free = |at: &usize| {
                !table.headings[*at].text.is_empty() && describing.positions().all(|own| own != *at)
            };
            let first =
                (0..table.headings.len()).find(is_free).ok_or_else(|| table.lacks(Column::MetadataId))?;
            let (heading, key) = (&table.headings[first].text, request.key("csv.columns.metadata_id"));
            notes
                .assume(table.subject(), format!("the ids of the sites are under `{heading:.40}` (`{key}`)"));
            describing.id = Some(first);
        }
        let days = [Column::Start, Column::End].map(|column| table.first_of(column));
        let used = |at: usize| describing.positions().chain(days.into_iter().flatten()).any(|own| own == at);
        let mut metadata = Metadata {
            aliases: Alias::all(&table, &describing),
            has_moves: days != [None; 2],
            given: table.options.given(&table.headings).collect(),
            id_heading: describing.id.map(|at| table.headings[at].text.clone()).unwrap_or_default(),
            unused: unused::of_sites(&table, used, request, notes),
            ..Metadata::default()
        };
        let (mut row, mut count) = (Row::default(), 0);
        while table.next(&mut row)? {
            let description = describing.read(&mut table, &row);
            metadata.aliases.iter_mut().for_each(|alias| alias.add(&row, &description));
            let days = days.map(|position| day(row.get(position?)));
            count += usize::from(metadata.add(Site { description, days, line: row.line }, table.path)?);
            SENSORS.check(count).reading(table.path)?;
        }
        metadata.by_id.values_mut().for_each(|sites| sites.sort_by_key(Site::order));
        for alias in &mut metadata.aliases {
            let is_own =
                |value: &String, id: &str| !metadata.by_id.contains_key(value) || loose(id) == *value;
            alias.is_distinct = alias
                .sensors
                .iter()
                .all(|(value, sensor)| is_own(value, sensor.as_ref().map_or("", |one| &one.0)));
        }
        table.close(count, notes)?;
        Ok(metadata)
    }

    /// Whether the row says anything new.
    fn add(&mut self, site: Site, path: &Path) -> Result<bool> {
        let (own, sites) = (&site.description, self.by_id.entry(loose(&site.description.id)).or_default());
        let is_rival = |other: &&Site| {
            (&other.description.id, &other.description.sublink) == (&own.id, &own.sublink)
                && other.order() == site.order()
        };
        match sites.iter().find(is_rival) {
            Some(other) if other.description.key() == own.key() => Ok(false),
            Some(other) => {
                let cause = format!(
                    "lines {} and {} describe `{}` differently; if it was moved, give each row's first day under `start`",
                    other.line, site.line, own.id
                );
                Err(Error::unreadable(path, cause))
            }
            None => {
                DESCRIPTIONS
                    .check(sites.len() + 1)
                    .map_err(|cause| format!("`{}`: {cause}", own.id))
                    .reading(path)?;
                sites.push(site);
                Ok(true)
            }
        }
    }

    /// The rows for `id`, or failing that for the one id that is spelled nearly so; the oldest first.
    fn rows(&self, id: &str) -> Vec<&Site> {
        let near = self.by_id.get(&loose(id)).map_or(&[][..], Vec::as_slice);
        let alone = near.iter().all(|row| row.description.id == near[0].description.id);
        near.iter().filter(|row| alone || row.description.id == tidy_id(id)).collect()
    }

    /// The id and the sublink that `name` stands for, if it is from another column than that of the ids.
    /// `heading` is what the records call it.
    fn aliased(&self, name: &str, heading: &str) -> Option<(&str, Option<&str>)> {
        self.aliases.first()?;
        let (key, heading) = (loose(name), plain(heading));
        let same = self.aliases.iter().filter(|alias| alias.name == heading);
        let others = self.aliases.iter().filter(|alias| alias.is_distinct && !self.by_id.contains_key(&key));
        same.chain(others).find_map(|alias| {
            let (id, sublink) = alias.sensors.get(&key)?.as_ref()?;
            Some((id.as_str(), alias.is_sublink.then_some(sublink.as_str())))
        })
    }

    /// The id under which the table lists what records call `name`.
    pub fn listed_as(&self, name: &str) -> Option<&str> {
        let own = self.rows(name).first().map(|row| row.description.id.as_str());
        own.or_else(|| Some(self.aliased(name, "-")?.0))
    }

    pub fn knows(&self, name: &str) -> bool {
        self.listed_as(name).is_some()
    }

    /// Gives a sensor the id that the table has for it, if records name it by another column, under `heading`.
    pub fn rename(&self, description: &mut Description, heading: &str) {
        if let Some((id, sublink)) = self.aliased(&description.id, heading) {
            description.id = id.to_owned();
            description.sublink = sublink.map_or(description.sublink.clone(), str::to_owned);
        }
    }

    /// The link and sublink that the heading of a wide table names, as in `17` or `17_up`.
    pub fn split<'a>(&self, name: &'a str) -> (&'a str, &'a str) {
        let cuts = name.rmatch_indices(['_', '-', '.', ':', '/', ' ']).take(8);
        let mut readings = [(name, "")].into_iter().chain(cuts.map(|(at, _)| (&name[..at], &name[at + 1..])));
        readings.find(|(id, _)| self.knows(id)).unwrap_or((name, ""))
    }

    /// The rows of a channel, the oldest first, and whether they are of its own radio.
    fn history(&self, description: &Description) -> (Vec<&Site>, bool) {
        let rows = self.rows(&description.id);
        let of = |sublink: &str| {
            Vec::from_iter(
                rows.iter().copied().filter(|row| row.description.sublink.eq_ignore_ascii_case(sublink)),
            )
        };
        let own = of(&description.sublink);
        let Some(first) = rows.first().filter(|_| own.is_empty()) else { return (own, true) };
        let others = of(&first.description.sublink);
        let for_all = first.description.sublink.is_empty()
            || (others.len() == rows.len() && description.sublink.is_empty());
        (others, for_all)
    }

    /// The times after which another row holds for a channel, in order.
    pub fn moves(&self, description: &Description) -> Vec<Time> {
        if !self.has_moves {
            return Vec::new();
        }
        let moved = |pair: &[&Site]| pair[1].days[0].or(pair[0].days[1].map(|last| last + Duration::DAY));
        self.history(description).0.windows(2).map(|pair| moved(pair).unwrap_or(Time(i64::MIN))).collect()
    }

    /// Overrides `description` with what the table says of its sensor after so many `moves`.
    pub fn apply(&self, description: &mut Description, moves: usize) {
        let (rows, is_own) = self.history(description);
        let Some(mut stated) = rows.get(moves).map(|row| row.description.clone()) else { return };
        if !is_own {
            // Another sublink has the same path, but not the same radio.
            stated = Description { frequency: f64::NAN, polarization: String::new(), ..stated };
        }
        stated.complete(description);
        *description =
            Description { id: description.id.clone(), sublink: description.sublink.clone(), ..stated };
    }
}

impl Site {
    /// Sorts the rows of a sensor by age. One without a last day still holds.
    fn order(&self) -> (Option<Time>, Time) {
        (self.days[0], self.days[1].filter(|_| self.days[0].is_none()).unwrap_or(Time(i64::MAX)))
    }
}

impl Alias {
    fn all(table: &Table, describing: &Describing) -> Vec<Alias> {
        let is_name = |&(at, heading): &(usize, &Heading)| {
            Some(at) != describing.id
                && (matches!(heading.meaning(), Some(Column::Id | Column::Sublink))
                    || heading.words().has("id code name label number"))
        };
        let alias = |(position, heading): (usize, &Heading)| Alias {
            position,
            name: heading.plain.clone(),
            is_sublink: heading.meaning() == Some(Column::Sublink),
            sensors: HashMap::new(),
            is_distinct: false,
        };
        table.headings.iter().enumerate().filter(is_name).take(8).map(alias).collect()
    }

    fn add(&mut self, row: &Row, Description { id, sublink, .. }: &Description) {
        let Some(value) = Some(row.get(self.position)).filter(|value| !value.is_empty()) else { return };
        let known = self.sensors.entry(loose(value)).or_insert_with(|| Some((id.clone(), sublink.clone())));
        known.take_if(|known| known.0 != *id || (self.is_sublink && known.1 != *sublink));
    }
}
