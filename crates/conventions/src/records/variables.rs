//! Which variables and groups of a dataset hold what.

use super::Request;
use super::describing::projected;
use crate::cf::{Dataset, Variable};
use crate::names::{Column, Heading};
use crate::{Error, Result};

/// The names of the variables, as if they were headings.
pub(super) fn headings(dataset: &Dataset) -> Vec<Heading> {
    dataset.variables().iter().map(|variable| Heading::new(&variable.name)).collect()
}

/// The variable that holds `column`, by its usual names.
pub(crate) fn find(dataset: &Dataset, column: Column) -> Option<&Variable> {
    column.find(&headings(dataset)).first().map(|&position| &dataset.variables()[position])
}

/// The variables of a dataset, found as the columns of a table are.
pub(super) struct Named<'a> {
    pub dataset: &'a Dataset,
    pub headings: Vec<Heading>,
    request: &'a Request,
}

impl<'a> Named<'a> {
    pub fn new(dataset: &'a Dataset, request: &'a Request) -> Named<'a> {
        Named { dataset, headings: headings(dataset), request }
    }

    pub fn find(&self, column: Column) -> Option<&'a Variable> {
        let named = || self.request.options.csv.candidates(&self.headings, column).first().copied();
        Some(&self.dataset.variables()[projected(self.request, &self.headings, column).or_else(named)?])
    }

    /// A fact that a file of one sensor states as an attribute.
    pub fn attribute(&self, column: Column) -> Option<f64> {
        let attributes = self.dataset.attributes();
        attributes
            .0
            .iter()
            .find(|(name, _)| column.is_called(name))
            .and_then(|(name, _)| attributes.number(name))
    }
}

/// The groups of a file that hold series, each with its name. None if the root has some.
pub(super) fn groups(dataset: &Dataset, request: &Request) -> Result<Vec<(String, Dataset)>> {
    let has_series =
        |dataset: &Dataset| !matches!(measured(&Named::new(dataset, request)), Err(Error::Unreadable { .. }));
    if measured(&Named::new(dataset, request)).is_ok() {
        return Ok(Vec::new());
    }
    let mut groups = Vec::new();
    for name in dataset.groups() {
        let group = dataset.group(&name)?;
        groups.extend(has_series(&group).then_some((name, group)));
    }
    Ok(groups)
}

/// The variables to read, the main one first.
pub(super) fn measured<'d>(named: &Named<'d>) -> Result<Vec<(Column, &'d Variable)>> {
    let Named { dataset, request, .. } = *named;
    let chosen: Vec<_> = match &request.options.variable {
        Some(name) => dataset.variable(name).map(|variable| (Column::Rain, variable)).into_iter().collect(),
        None => (request.choose(|column| named.find(column).is_some()).into_iter())
            .filter_map(|column| Some((column, named.find(column)?)))
            .collect(),
    };
    if !chosen.is_empty() {
        return Ok(chosen);
    }
    let wanted = match &request.options.variable {
        Some(name) => format!("`{name}`"),
        None if request.wants_rain() => "`rainfall_amount`".to_owned(),
        None => "`rsl`, `rsl_avg`, `rsl_min` and `rsl_max`, or `rainfall_amount`".to_owned(),
    };
    let names: Vec<_> = dataset.variables().iter().take(30).map(|variable| variable.name.as_str()).collect();
    let cause = format!("no variable {wanted} among [{}]", names.join(", "));
    if named.find(request.kind.coordinates()[0]).is_some() {
        return Err(Error::ambiguous(dataset.path(), cause, &request.key("variable")));
    }
    Err(Error::unreadable(dataset.path(), format!("not a file of {}: {cause}", request.kind.name())))
}
