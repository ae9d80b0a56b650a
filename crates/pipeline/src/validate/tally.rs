//! Gathering the measured values of a validation and their estimates, and scoring them.

use std::collections::BTreeMap;

use isohyet_core::scores::Scores;
use isohyet_core::{Duration, Time};

use super::Method;
use super::candidate::Estimate;
use super::table::{Contribution, Row, VERSION, Validation};
use crate::{Error, Result};

/// The least mm that count as wet: one tip of a fine gauge.
const WET: f32 = 0.1;

/// The values that every method has an estimate for, by the length of their records.
#[derive(Default)]
pub struct Tally(BTreeMap<Duration, Values>);

#[derive(Default)]
struct Values {
    /// The target and the time of each.
    keys: Vec<(usize, Time)>,
    measured: Vec<f32>,
    skipped: usize,
    /// For each method.
    columns: Vec<Column>,
}

#[derive(Clone, Default)]
struct Column {
    estimates: Vec<f32>,
    with_band: usize,
    inside_band: usize,
}

impl Tally {
    /// Adds the mm that a target `measured` in a record of this `length`, and the estimate of each method.
    pub fn add(&mut self, length: Duration, key: (usize, Time), measured: f32, estimates: &[Estimate]) {
        let values = self.0.entry(length).or_default();
        let Some(depths) = estimates.iter().map(|estimate| estimate.depth).collect::<Option<Vec<_>>>() else {
            values.skipped += 1;
            return;
        };
        values.keys.push(key);
        values.measured.push(measured);
        values.columns.resize(estimates.len(), Column::default());
        for ((column, estimate), depth) in values.columns.iter_mut().zip(estimates).zip(depths) {
            column.estimates.push(depth.0);
            if let Some([low, high]) = estimate.band.filter(|_| depth.0 >= WET) {
                column.with_band += 1;
                column.inside_band += usize::from((low.0..=high.0).contains(&measured));
            }
        }
    }

    /// Refuses a tally without any value.
    pub fn check(&self, scheme: &str) -> Result<()> {
        let cause = match self.0.values().any(|values| values.skipped > 0) {
            _ if self.0.values().any(|values| !values.measured.is_empty()) => return Ok(()),
            false => "none has a value in the steps of the run",
            true => {
                "wherever one has a value, some method has none; they may lie off the grid or far from all input"
            }
        };
        Err(Error::Refused(format!("nothing to score with {scheme}: {cause}")))
    }

    /// The scores for each length of record, the shortest first.
    pub fn scores(&self, methods: &[Method], scheme: &str) -> Vec<Validation> {
        let validation = |(&step, values): (&Duration, &Values)| {
            let row = |(method, column): (&Method, &Column)| Row {
                name: method.to_string(),
                scores: Scores::of(
                    column.estimates.iter().copied().zip(values.measured.iter().copied()),
                    WET,
                ),
                coverage: (column.with_band > 0).then(|| column.inside_band as f64 / column.with_band as f64),
            };
            let (rows, scheme) = (methods.iter().zip(&values.columns).map(row).collect(), scheme.to_owned());
            Validation {
                version: VERSION,
                scheme,
                step,
                skipped: values.skipped,
                rows,
                networks: Vec::new(),
                longer: Vec::new(),
            }
        };
        self.0.iter().filter(|(_, values)| !values.measured.is_empty()).map(validation).collect()
    }

    /// What the network `name` adds to the first method for records of this `length`, given the tally `without` it.
    pub fn contribution(&self, name: &str, length: Duration, without: &Tally) -> Contribution {
        let (own, none) = (&self.0[&length], Values::default());
        let without = without.0.get(&length).unwrap_or(&none);
        let mut by_key = Vec::from_iter(0..without.keys.len());
        by_key.sort_unstable_by_key(|&at| without.keys[at]);
        let find =
            |key| by_key.binary_search_by_key(key, |&at| without.keys[at]).ok().map(|rank| by_key[rank]);
        let pairs =
            Vec::from_iter(own.keys.iter().enumerate().filter_map(|(at, key)| Some([at, find(key)?])));
        let scores = |values: &Values, side: usize| {
            Scores::of(
                pairs.iter().map(|at| (values.columns[0].estimates[at[side]], own.measured[at[0]])),
                WET,
            )
        };
        let uncovered = 1.0 - pairs.len() as f64 / own.keys.len() as f64;
        Contribution { name: name.to_owned(), with: scores(own, 0), without: scores(without, 1), uncovered }
    }
}
