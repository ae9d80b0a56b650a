//! Which values of a long table are read: those of some columns, or those of some rows where each row names its
//! parameter.

use std::collections::{BTreeMap, HashMap};

use super::Request;
use super::cells::Series;
use crate::limits::Limit;
use crate::names::{Column, Heading};
use crate::table::{Row, Table};
use crate::units::{self, RainUnit};
use crate::{Error, InFile, Result};

/// The longer names come first, since the shorter ones are part of them.
pub(crate) const LEVELS: [Column; 12] = {
    use Column::{Loss, LossAvg, LossMax, LossMin, Rsl, RslAvg, RslMax, RslMin, Tsl, TslAvg, TslMax, TslMin};
    [RslMin, RslMax, RslAvg, TslMin, TslMax, TslAvg, LossMin, LossMax, LossAvg, Rsl, Tsl, Loss]
};

/// A column of parameters under an unknown heading shows itself within this many rows.
const TRIAL_ROWS: usize = 20_000;

/// A radio has some hundreds of counters.
const PARAMETERS: Limit = Limit { most: 10_000, what: "parameters" };

/// The series of a long table.
#[derive(Default)]
pub(super) struct Measured {
    pub series: Vec<Series>,
    /// The column of parameters, and the series that each of them belongs to.
    pub parameters: Option<(usize, HashMap<String, usize>)>,
    /// The parameters that are not read, each with a value of it.
    pub others: Vec<(Heading, String)>,
    /// The columns that the user has named and that are among the parameters.
    pub given: Vec<Column>,
    /// The column that gives each row's unit.
    pub unit: Option<usize>,
}

/// Whether a column or a parameter is called like something that links or gauges measure.
pub(super) fn is_quantity(heading: &Heading) -> bool {
    heading
        .meaning()
        .is_some_and(|column| LEVELS.contains(&column) || [Column::Rain, Column::Rate].contains(&column))
}

/// The quantities to read, and where they are among `headings`.
fn choose(table: &Table, headings: &[Heading], request: &Request) -> Result<Vec<(Column, usize)>> {
    if let Some(name) = &request.options.variable {
        return Ok(Vec::from_iter(
            Heading::position(headings, name).map(|position| (Column::Rain, position)),
        ));
    }
    let mut found = Vec::new();
    for column in request.choose(|column| !table.options.candidates(headings, column).is_empty()) {
        found.extend(table.find_among(headings, column)?.map(|position| (column, position)));
    }
    Ok(found)
}

/// The column whose cells name what each row's value is of. `free` are those that have no other job.
pub(super) fn parameter_column(table: &Table, free: &[usize]) -> Result<Option<usize>> {
    if let Some(named) = table.find(Column::Parameter)? {
        return Ok(Some(named));
    }
    let is_text = |&&at: &&usize| {
        table.headings[at].meaning().is_none() && table.first(at).starts_with(char::is_alphabetic)
    };
    let mut texts = Vec::from_iter(free.iter().filter(is_text).take(16).map(|&at| (at, String::new())));
    if texts.is_empty() {
        return Ok(None);
    }
    let (mut ahead, mut row, mut rows) = (table.reopen()?, Row::default(), 0);
    while rows < TRIAL_ROWS && ahead.next(&mut row)? {
        for (at, last) in texts.iter_mut().filter(|(at, last)| row.get(*at) != last) {
            // One letter is more likely a flag.
            if row.get(*at).len() > 1 && is_quantity(&Heading::new(row.get(*at))) {
                return Ok(Some(*at));
            }
            row.get(*at).clone_into(last);
        }
        rows += 1;
    }
    Ok(None)
}

impl Measured {
    /// No series if the table is wide, or holds nothing known. `free` are the columns that have no other job.
    pub fn of(table: &Table, free: &[usize], request: &Request) -> Result<Measured> {
        let chosen = choose(table, &table.headings, request)?;
        // A column of any values may have been named as that of rain or of the level.
        let named = [Column::Rain, Column::Rsl].into_iter().filter_map(|column| table.first_of(column));
        let value = match chosen[..] {
            [] => table.find(Column::Value)?.or(named.min()),
            [(_, only)] => Some(only),
            _ => None,
        };
        let value = value
            .filter(|&at| !is_quantity(&table.headings[at]) || table.first_of(Column::Value) == Some(at));
        let mut measured = Measured { unit: table.first_of(Column::Unit), ..Measured::default() };
        if let Some(value) = value
            && let Some(parameter) = parameter_column(table, free)?
            && measured.pivot(table, [parameter, value], request, !chosen.is_empty())?
        {
            return Ok(measured);
        }
        let is_unit = |text: &str| text.parse::<RainUnit>().is_ok() || units::decibels(text).is_some();
        measured.unit.take_if(|&mut at| !is_unit(table.first(at)));
        let series = |(column, at): (Column, usize)| {
            Series::new(column, Some(at), &table.headings[at].name, table.headings[at].unit.as_deref())
        };
        measured.series = chosen.into_iter().map(series).collect();
        if free.is_empty() && matches!(request.options.units, Some(RainUnit::Depth(_))) {
            measured.series.push(Series::new(Column::Rain, None, "rows", None));
        }
        Ok(measured)
    }

    /// Takes the parameters for headings. False if there is only an unknown one, and the user has `named` the values.
    fn pivot(
        &mut self,
        table: &Table,
        [parameter, value]: [usize; 2],
        request: &Request,
        named: bool,
    ) -> Result<bool> {
        let (mut ahead, mut row, mut firsts) = (table.reopen()?, Row::default(), BTreeMap::new());
        while ahead.next(&mut row)? {
            if !firsts.contains_key(row.get(parameter)) && !row.get(parameter).is_empty() {
                firsts.insert(row.get(parameter).to_owned(), row.get(value).to_owned());
                PARAMETERS.check(firsts.len()).reading(table.path)?;
            }
        }
        let names = Vec::from_iter(firsts.keys().map(|name| Heading::new(name)));
        let chosen = choose(table, &names, request)?;
        if chosen.is_empty() {
            if named && names.len() <= 1 {
                return Ok(false);
            }
            let listed =
                Vec::from_iter(names.iter().take(20).map(|name| format!("`{:.40}`", name.text))).join(", ");
            let cause =
                format!("no known parameter under `{}` among {listed}", table.headings[parameter].text);
            let key = if request.wants_rain() { "variable" } else { "csv.columns.rsl" };
            return Err(Error::ambiguous(table.path, cause, &request.key(key)));
        }
        let mut rows = HashMap::new();
        for &(column, at) in &chosen {
            let label = names[at].unit.as_ref().or(table.headings[value].unit.as_ref());
            rows.insert(names[at].text.clone(), self.series.len());
            self.series.push(Series::new(column, Some(value), &names[at].name, label.map(String::as_str)));
        }
        self.given = table.options.given(&names).collect();
        self.others = names
            .into_iter()
            .zip(firsts.into_values())
            .filter(|(name, _)| !rows.contains_key(&name.text))
            .collect();
        self.parameters = Some((parameter, rows));
        Ok(true)
    }

    /// The columns that it reads.
    pub fn positions(&self) -> impl Iterator<Item = usize> {
        let parameter = self.parameters.as_ref().map(|(position, _)| *position);
        self.series.iter().filter_map(|series| series.position).chain(parameter).chain(self.unit)
    }

    /// The first series that a row has a value of, if any.
    pub fn first_of_row(&self, row: &Row) -> Option<usize> {
        self.parameters.as_ref().map_or(Some(0), |(position, rows)| rows.get(row.get(*position)).copied())
    }
}
