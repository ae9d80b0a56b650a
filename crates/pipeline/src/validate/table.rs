//! The scores of a validation, as they are stored and printed.

use std::fmt;

use isohyet_core::Duration;
use isohyet_core::scores::Scores;
use serde::{Deserialize, Serialize};

/// The version of the layout of [`Validation`]. Every later release reads every earlier one.
pub const VERSION: u32 = 1;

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
    /// What each network adds, if there are several.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub networks: Vec<Contribution>,
    /// The same for each greater length of the records that were scored against.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub longer: Vec<Validation>,
}

/// The configured method with and without one network, on the values for which both have an estimate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Contribution {
    /// Like `links.north`.
    pub name: String,
    /// With all networks.
    pub with: Scores,
    /// Without this one.
    pub without: Scores,
    /// The share of the values that have no estimate without it.
    pub uncovered: f64,
}

impl Contribution {
    /// The share by which the network lowers the RMSE.
    pub fn gain(&self) -> Option<f64> {
        Some(1.0 - self.with.rmse? / self.without.rmse.filter(|&rmse| rmse > 0.0)?)
    }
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
        line(f, "method", ["RMSE", "MAE", "bias %", "Pearson", "Spearman", "wet MCC", "in band %"], 10)?;
        for Row { name, scores, coverage } in &self.rows {
            let cells = [
                (scores.rmse, 3),
                (scores.mae, 3),
                percent(scores.relative_bias),
                (scores.pearson, 2),
                (scores.spearman, 2),
                (scores.contingency.mcc(), 2),
                percent(*coverage),
            ];
            line(f, name, cells.map(figure), 10)?;
        }
        if !self.networks.is_empty() {
            writeln!(f)?;
            line(
                f,
                "network",
                ["RMSE with it", "without it", "it gains %", "bias % without", "only it maps %"],
                16,
            )?;
        }
        for network in &self.networks {
            let Contribution { name, with, without, uncovered } = network;
            let [gain, bias, uncovered] =
                [network.gain(), without.relative_bias, Some(*uncovered)].map(percent);
            line(f, name, [(with.rmse, 3), (without.rmse, 3), gain, bias, uncovered].map(figure), 16)?;
        }
        self.longer.iter().try_for_each(|longer| write!(f, "\n\n{longer}"))
    }
}

fn line<const N: usize>(
    f: &mut fmt::Formatter,
    name: &str,
    cells: [impl fmt::Display; N],
    width: usize,
) -> fmt::Result {
    write!(f, "\n{name:<24}")?;
    cells.iter().try_for_each(|cell| write!(f, "{cell:>width$}"))
}

/// A share as a percentage, and its decimals.
fn percent(share: Option<f64>) -> (Option<f64>, usize) {
    (share.map(|share| 100.0 * share), 0)
}

fn figure((value, decimals): (Option<f64>, usize)) -> String {
    value.map_or("-".into(), |value| format!("{value:.decimals$}"))
}
