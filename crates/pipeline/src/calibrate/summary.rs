//! What a calibration found, in words and a table.

use std::collections::BTreeMap;
use std::fmt;

use isohyet_core::Duration;
use isohyet_links::calibration::Unfit;

use super::events::GaugeReference;
use super::fitting::FittedRules;
use super::{HeldOut, groups};
use crate::links::Rule;

/// More rules than this are counted and not listed.
const LISTED: usize = 16;

/// The outcome of a calibration.
#[derive(Clone, Debug)]
pub struct Summary {
    /// The new rules.
    pub rules: Vec<Rule>,
    /// The scores of the configuration as it is.
    pub before: HeldOut,
    /// The scores with parameters fitted on other events.
    pub after: HeldOut,
    unfit: BTreeMap<Unfit, usize>,
    /// How many rules could be tested on both folds.
    tested: usize,
    links: usize,
    events: usize,
    radius: f64,
    period: Duration,
}

impl Summary {
    pub(super) fn new(
        gauged: &GaugeReference,
        fits: FittedRules,
        before: HeldOut,
        after: HeldOut,
    ) -> Summary {
        let FittedRules { rules, unfit, without_fold } = fits;
        let (links, events, period) = (gauged.links(), gauged.events.len(), gauged.periods().step);
        let tested = without_fold[0].len().min(without_fold[1].len());
        Summary { rules, before, after, unfit, tested, links, events, radius: gauged.radius, period }
    }

    /// What was compared, and the table of scores.
    pub fn scores(&self) -> String {
        let Summary { links, events, radius, period, .. } = self;
        let mut text = format!(
            "{links} links have gauges within {radius:.0} m. Each of {events} events is scored with parameters fitted on others.\n\n\
             {:<32}{:>9}{:>9}\n",
            "", "before", "after"
        );
        let mut row = |name: &str, decimals: usize, score: &dyn Fn(&HeldOut) -> Option<f64>| {
            let [before, after] = [&self.before, &self.after]
                .map(|side| score(side).map_or("-".into(), |value| format!("{value:.decimals$}")));
            text += &format!("{name:<32}{before:>9}{after:>9}\n");
        };
        row(&format!("RMSE (mm in {period})"), 3, &|side| side.depths.rmse);
        row(&format!("MAE (mm in {period})"), 3, &|side| side.depths.mae);
        row("relative bias (%)", 1, &|side| Some(100.0 * side.depths.relative_bias?));
        row("Pearson", 3, &|side| side.depths.pearson);
        row("Spearman", 3, &|side| side.depths.spearman);
        row("hours: hits", 0, &|side| Some(side.hours.hits as f64));
        row("hours: misses", 0, &|side| Some(side.hours.misses as f64));
        row("hours: false alarms", 0, &|side| Some(side.hours.false_alarms as f64));
        row("hours: correct negatives", 0, &|side| Some(side.hours.correct_negatives as f64));
        row("wet error rate", 3, &|side| side.hours.wet_error());
        row("dry error rate", 3, &|side| side.hours.dry_error());
        row("weighted error rate", 3, &|side| side.hours.weighted_error());
        row("MCC", 3, &|side| side.hours.mcc());
        text
    }

    /// Whether the fit did better on held-out events, by the score that it minimises.
    pub fn improves(&self) -> bool {
        if self.rules.iter().any(|rule| rule.stft_threshold.is_some()) {
            self.after.hours.weighted_error() < self.before.hours.weighted_error()
        } else {
            self.after.depths.rmse < self.before.depths.rmse
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{}", self.scores())?;
        if self.rules.len() > LISTED {
            writeln!(f, "{} links fitted", self.rules.len())?;
        } else {
            for rule in &self.rules {
                let text = toml::to_string(&Rule { link: None, band: None, ..rule.clone() })
                    .map_err(|_| fmt::Error)?;
                let parameters: Vec<&str> = text.lines().filter(|line| !line.is_empty()).collect();
                writeln!(f, "{}: {}", groups::name(rule), parameters.join(", ").replace("], ", "] "))?;
            }
        }
        for (reason, count) in &self.unfit {
            writeln!(f, "{count} not fitted: {reason}")?;
        }
        if self.tested < self.rules.len() {
            let untested = self.rules.len() - self.tested;
            writeln!(
                f,
                "{untested} could not be fitted on half of the events, and are scored there as before"
            )?;
        }
        if !self.improves() {
            writeln!(
                f,
                "The fit does no better on held-out events than the configuration as it is; keep that."
            )?;
        }
        Ok(())
    }
}
