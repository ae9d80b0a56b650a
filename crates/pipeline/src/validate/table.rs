//! The scores of a validation, as they are gathered and printed.

use std::fmt;

use isohyet_core::Duration;
use isohyet_core::scores::Scores;
use serde::{Deserialize, Serialize};

use super::Method;
use super::candidate::Estimate;
use crate::{Error, Result};

/// The version of the layout of [`Validation`]. Every later release reads every earlier one.
pub const VERSION: u32 = 1;
/// The least mm that count as wet: one tip of a fine gauge.
const WET: f32 = 0.1;

/// The scores of several methods on the same values.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Validation {
    /// The version of this format.
    pub version: u32,
    /// What the methods were scored against.
    pub scheme: String,
    /// Errors are in mm in this time.
    pub step: Duration,
    /// Measured values that were not scored, because some method had no estimate there.
    pub skipped: usize,
    /// The configured method comes first.
    pub rows: Vec<Row>,
}

/// The scores of one method.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Row {
    /// Like `idw/additive`.
    pub name: String,
    /// Wet is 0.1 mm or more.
    pub scores: Scores,
    /// Where the estimate is wet, the share of measured values inside the 10-90 % band, if the method has one.
    pub coverage: Option<f64>,
}

impl fmt::Display for Validation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let count = self.rows.first().map_or(0, |row| row.scores.count);
        writeln!(f, "{count} values of {}; errors in mm per {}", self.scheme, self.step)?;
        if self.skipped > 0 {
            writeln!(f, "{} more are left out, where some method has no estimate", self.skipped)?;
        }
        let line = |f: &mut fmt::Formatter, name: &str, cells: [&str; 7]| {
            write!(f, "\n{name:<24}")?;
            cells.iter().try_for_each(|cell| write!(f, "{cell:>10}"))
        };
        line(f, "method", ["RMSE", "MAE", "bias %", "Pearson", "Spearman", "wet MCC", "in band %"])?;
        for Row { name, scores, coverage } in &self.rows {
            let percent = |share: Option<f64>| (share.map(|share| 100.0 * share), 0);
            let cells = [
                (scores.rmse, 3),
                (scores.mae, 3),
                percent(scores.relative_bias),
                (scores.pearson, 2),
                (scores.spearman, 2),
                (scores.contingency.mcc(), 2),
                percent(*coverage),
            ];
            let cells =
                cells.map(|(value, digits)| value.map_or("-".into(), |value| format!("{value:.digits$}")));
            line(f, name, cells.each_ref().map(String::as_str))?;
        }
        Ok(())
    }
}

/// The values that every method has an estimate for.
pub struct Tally {
    measured: Vec<f32>,
    skipped: usize,
    columns: Vec<Column>,
}

#[derive(Clone, Default)]
struct Column {
    estimates: Vec<f32>,
    with_band: usize,
    inside_band: usize,
}

impl Tally {
    pub fn new(methods: usize) -> Tally {
        Tally { measured: Vec::new(), skipped: 0, columns: vec![Column::default(); methods] }
    }

    /// `estimates` has a list for each method, in step with `measured`.
    pub fn add(&mut self, measured: impl Iterator<Item = f32>, estimates: &[Vec<Estimate>]) {
        for (at, measured) in measured.enumerate().filter(|&(_, depth)| depth >= 0.0) {
            let Some(depths) = estimates.iter().map(|of| of[at].depth).collect::<Option<Vec<_>>>() else {
                self.skipped += 1;
                continue;
            };
            self.measured.push(measured);
            for ((column, estimates), depth) in self.columns.iter_mut().zip(estimates).zip(depths) {
                column.estimates.push(depth.0);
                if let Some([low, high]) = estimates[at].band.filter(|_| depth.0 >= WET) {
                    column.with_band += 1;
                    column.inside_band += usize::from((low.0..=high.0).contains(&measured));
                }
            }
        }
    }

    pub fn conclude(self, methods: &[Method], scheme: String, step: Duration) -> Result<Validation> {
        if self.measured.is_empty() {
            let cause = match self.skipped {
                0 => "none has a value in the steps of the run",
                _ => {
                    "wherever one has a value, some method has none; they may lie off the grid or far from all input"
                }
            };
            return Err(Error::Refused(format!("nothing to score with {scheme}: {cause}")));
        }
        let row = |(method, column): (&Method, &Column)| Row {
            name: method.to_string(),
            scores: Scores::of(column.estimates.iter().copied().zip(self.measured.iter().copied()), WET),
            coverage: (column.with_band > 0).then(|| column.inside_band as f64 / column.with_band as f64),
        };
        let rows = methods.iter().zip(&self.columns).map(row).collect();
        Ok(Validation { version: VERSION, scheme, step, skipped: self.skipped, rows })
    }
}
