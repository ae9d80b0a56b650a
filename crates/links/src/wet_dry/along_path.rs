//! Wet and dry from other instruments: radar along the path, or gauges near it.
//! Unmarked constants are tuned by judgement, not on a case.

use isohyet_core::settings::{require, within};
use isohyet_core::{Axis, Duration, Invalid, Link, Rate, Series};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{State, widen_wet_spells};
use crate::neighbours::Places;
use crate::{Context, Signals};

const LONGEST_MARGIN: Duration = Duration::from_hours(6);

/// A sample is wet when the radar sees rain along the path, and unknown when there is no radar.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Radar {
    /// The path mean above which it rains, in mm/h.
    pub threshold: f32,
    /// Spells begin this much earlier and end this much later, since rain takes time to fall and drift.
    pub margin: Duration,
    /// How long antennas stay wet after that.
    pub drying: Duration,
}

impl Default for Radar {
    fn default() -> Radar {
        Radar { threshold: 0.1, margin: Duration::from_minutes(10), drying: Duration::ZERO }
    }
}

impl Radar {
    pub(super) fn check(&self) -> Result<(), Invalid> {
        within("threshold", self.threshold, 0.0..=100.0)?;
        within("margin", self.margin, Duration::ZERO..=LONGEST_MARGIN)?;
        within("drying", self.drying, Duration::ZERO..=LONGEST_MARGIN)
    }

    /// Classifies the intervals of `axis` by one row of rain along links.
    ///
    /// # Panics
    /// If a setting or a row is out of range.
    pub fn classify(&self, echo: &Series<Rate>, row: usize, axis: Axis) -> Vec<State> {
        require(self.check());
        let states = resampled(echo, row, axis).into_iter().map(|rate| State::above(rate, self.threshold));
        lengthened(states.collect(), self.margin, self.drying, axis.step)
    }

    pub(super) fn classify_network(&self, signals: &Signals, context: &Context) -> Vec<Vec<State>> {
        let (links, axis) = (signals.links.len(), signals.axis());
        let Some(echo) = context.radar else { return vec![vec![State::Unknown; axis.len]; links] };
        (0..links).into_par_iter().map(|link| self.classify(echo, link, axis)).collect()
    }
}

/// A sample is wet when any gauge near the path measures rain, and unknown when none reports.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Gauges {
    /// A gauge is near within this many metres of the circle that has the path as its diameter.
    pub radius: f64,
    /// Spells begin this much earlier and end this much later, since a bucket takes time to fill.
    pub margin: Duration,
    /// How long antennas stay wet after that.
    pub drying: Duration,
}

impl Default for Gauges {
    fn default() -> Gauges {
        Gauges { radius: 5000.0, margin: Duration::from_minutes(30), drying: Duration::ZERO }
    }
}

impl Gauges {
    pub(super) fn check(&self) -> Result<(), Invalid> {
        within("radius", self.radius, 0.0..=100_000.0)?;
        within("margin", self.margin, Duration::ZERO..=LONGEST_MARGIN)?;
        within("drying", self.drying, Duration::ZERO..=LONGEST_MARGIN)
    }

    /// Classifies the intervals of `axis` by some rows of rain at gauges.
    ///
    /// # Panics
    /// If a setting or a row is out of range.
    pub fn classify(
        &self,
        rates: &Series<Rate>,
        rows: impl IntoIterator<Item = usize>,
        axis: Axis,
    ) -> Vec<State> {
        require(self.check());
        let mut heaviest = vec![f32::NAN; axis.len];
        for row in rows {
            for (peak, rate) in heaviest.iter_mut().zip(resampled(rates, row, axis)) {
                *peak = peak.max(rate);
            }
        }
        let states = heaviest.into_iter().map(|rate| State::above(rate, 0.0));
        lengthened(states.collect(), self.margin, self.drying, axis.step)
    }

    pub(super) fn classify_network(&self, signals: &Signals, context: &Context) -> Vec<Vec<State>> {
        let (links, axis) = (signals.links, signals.axis());
        let Some((gauges, rates)) = context.gauges else {
            return vec![vec![State::Unknown; axis.len]; links.len()];
        };
        let places = Places::of_gauges(gauges, rates);
        let classify = |link: &Link| {
            let near = places.near(link, usize::MAX, (self.radius / 1000.0) as f32 + link.length.0 / 2.0);
            self.classify(rates, near.iter().map(|near| near.index), axis)
        };
        links.par_iter().map(classify).collect()
    }
}

/// One row's means over the intervals of `axis`.
pub(crate) fn resampled(rates: &Series<Rate>, row: usize, axis: Axis) -> Vec<f32> {
    if rates.axis == axis {
        return rates.row(row).to_vec();
    }
    axis.intervals().map(|interval| rates.mean(row, interval).map_or(f32::NAN, |(rate, _)| rate.0)).collect()
}

fn lengthened(mut states: Vec<State>, margin: Duration, drying: Duration, step: Duration) -> Vec<State> {
    widen_wet_spells(&mut states, (margin.0 / step.0) as usize, ((margin + drying).0 / step.0) as usize);
    states
}

#[cfg(test)]
mod tests {
    use isohyet_core::Time;
    use ndarray::array;

    use super::*;
    use crate::blocks;

    const MINUTES: Axis = Axis { start: Time(0), step: Duration::MINUTE, len: 60 };

    fn rates() -> Series<Rate> {
        let values = array![[0.0, 0.05, 2.0, 0.0, 0.0, f32::NAN], [0.0, 0.0, 0.0, 0.0, f32::NAN, f32::NAN]];
        Series::new(Axis { step: Duration::from_minutes(10), len: 6, ..MINUTES }, values)
    }

    fn spans(states: &[State], state: State) -> Vec<(usize, usize)> {
        blocks::runs(states, |&found| found == state).into_iter().map(|run| (run.start, run.end)).collect()
    }

    #[test]
    fn radar_above_its_threshold_is_wet_with_margins() {
        let radar = Radar {
            margin: Duration::from_minutes(3),
            drying: Duration::from_minutes(5),
            ..Radar::default()
        };
        let states = radar.classify(&rates(), 0, MINUTES);
        assert_eq!(spans(&states, State::Wet), [(17, 38)]);
        assert_eq!(spans(&states, State::Unknown), [(50, 60)]);
    }

    #[test]
    fn any_rain_at_any_gauge_is_wet() {
        let states =
            Gauges { margin: Duration::ZERO, ..Gauges::default() }.classify(&rates(), [1, 0], MINUTES);
        assert_eq!(spans(&states, State::Wet), [(10, 30)]);
        assert_eq!(spans(&states, State::Unknown), [(50, 60)]);
    }
}
