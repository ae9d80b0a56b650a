//! The rolling standard deviation (Schleiss and Berne 2010; Kim and Kwon 2018, eq. 3-5).

use isohyet_core::settings::{require, within};
use isohyet_core::{Duration, Invalid};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Gauges, State, widen_wet_spells};
use crate::rolling::{RollingWindow, RowMean};
use crate::{Context, Signals, blocks};

/// The least quantile threshold in dB, above the rounding of a constant (tuned by judgement, not on a case).
const LEAST_THRESHOLD: f32 = 0.01;

/// A sample is wet when the standard deviation of the loss in its window exceeds a threshold.
///
/// Without a fixed threshold, a quantile of the record's own deviations serves. That assumes that it rains for a
/// fixed share of the time, and loses much of the rain in a wetter record. The defaults are those of the pycomlink
/// workflow that the README compares with.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RollingStd {
    /// The length of the window; at least two samples.
    pub window: Duration,
    /// Whether the window is centred on the sample, or ends with it.
    pub centred: bool,
    /// A fixed threshold in dB.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub threshold: Option<f32>,
    /// The quantile that gives the threshold otherwise…
    pub quantile: f32,
    /// …when multiplied by this.
    pub factor: f32,
    /// Whether the mean loss of all links is classified, for all of them (Pastorek et al. 2021, III.A).
    pub pooled: bool,
    /// Whether rain at a gauge also makes a sample wet: at any gauge if pooled, else at one near the path.
    pub with_gauges: bool,
    /// How long antennas stay wet after a spell.
    pub drying: Duration,
}

impl Default for RollingStd {
    fn default() -> RollingStd {
        RollingStd {
            window: Duration::HOUR,
            centred: true,
            threshold: None,
            quantile: 0.8,
            factor: 1.12,
            pooled: false,
            with_gauges: false,
            drying: Duration::ZERO,
        }
    }
}

impl RollingStd {
    pub(super) fn check(&self) -> Result<(), Invalid> {
        within("window", self.window, Duration::from_minutes(2)..=Duration::from_hours(12))?;
        self.threshold.map_or(Ok(()), |threshold| within("threshold", threshold, 0.001..=20.0))?;
        within("quantile", self.quantile, 0.0..=1.0)?;
        within("factor", self.factor, 0.1..=100.0)?;
        within("drying", self.drying, Duration::ZERO..=Duration::from_hours(6))
    }

    /// Classifies one record of loss in dB, sampled every `step`.
    ///
    /// # Panics
    /// If a setting is out of range.
    pub fn classify(&self, loss: &[f32], step: Duration) -> Vec<State> {
        require(self.check());
        let len = blocks::samples_in(self.window, step).max(2);
        let window = if self.centred { RollingWindow::centred(len) } else { RollingWindow::trailing(len) };
        let deviations = window.deviation(loss, blocks::mean(loss));
        let quantile = || blocks::quantile(deviations.iter().copied(), self.quantile);
        let own = || quantile().map_or(f32::NAN, |quantile| (self.factor * quantile).max(LEAST_THRESHOLD));
        let threshold = self.threshold.unwrap_or_else(own);
        let mut states: Vec<State> = deviations.iter().map(|&value| State::above(value, threshold)).collect();
        widen_wet_spells(&mut states, 0, (self.drying.0 / step.0) as usize);
        states
    }

    pub(super) fn classify_network(&self, signals: &Signals, context: &Context) -> Vec<Vec<State>> {
        let (axis, rows) = (signals.axis(), signals.loss.sensors());
        let gauges = Gauges { margin: Duration::MINUTE, drying: self.drying, ..Gauges::default() };
        if self.pooled {
            let mut mean = RowMean::new(axis.len);
            let links = signals.consulted_by_id().into_iter();
            for (row, level) in links.flat_map(|link| signals.live_rows(link)) {
                // Without its level, a link that drops out would make a step in the mean.
                mean.add(&signals.loss.row(row).iter().map(|loss| loss - level).collect::<Vec<f32>>(), 1.0);
            }
            let mut states = self.classify(&mean.finish(), axis.step);
            if let Some((_, rates)) = context.gauges.filter(|_| self.with_gauges) {
                join(&mut states, &gauges.classify(rates, 0..rates.sensors(), axis));
            }
            return vec![states; rows];
        }
        let mut states: Vec<Vec<State>> =
            (0..rows).into_par_iter().map(|row| self.classify(signals.loss.row(row), axis.step)).collect();
        if self.with_gauges {
            for (rows, by_gauges) in signals.rows.iter().zip(gauges.classify_network(signals, context)) {
                states[rows.clone()].iter_mut().for_each(|states| join(states, &by_gauges));
            }
        }
        states
    }
}

/// Makes wet whatever is wet in `other`.
fn join(states: &mut [State], other: &[State]) {
    for (state, _) in states.iter_mut().zip(other).filter(|&(_, &other)| other == State::Wet) {
        *state = State::Wet;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simulated;

    fn spells(method: RollingStd) -> Vec<(usize, usize)> {
        let states = method.classify(&simulated::formula_record(), Duration::MINUTE);
        blocks::runs(&states, |&state| state == State::Wet)
            .into_iter()
            .map(|run| (run.start, run.end))
            .collect()
    }

    #[test]
    fn spells_match_those_of_pandas() {
        let trailing = RollingStd {
            window: Duration::from_minutes(90),
            centred: false,
            threshold: Some(0.5),
            ..RollingStd::default()
        };
        assert_eq!(spells(trailing), [(871, 1020), (1194, 1296)]);
        assert_eq!(spells(RollingStd::default()), [(830, 974), (1156, 1246)]);
    }
}
