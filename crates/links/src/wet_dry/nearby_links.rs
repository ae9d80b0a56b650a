//! The nearby-link method and its outlier filter (Overeem et al. 2016).
//! Unmarked constants are those of the paper, as are the defaults.

use isohyet_core::settings::within;
use isohyet_core::{Axis, Duration, Invalid, Link};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{State, Verdict};
use crate::neighbours::Places;
use crate::rolling::RollingWindow;
use crate::{Signals, blocks};

/// The thresholds are for the largest loss in this time, so faster records are reduced to that.
const INTERVAL: Duration = Duration::from_minutes(15);
/// A fade is measured from the smallest loss of this much time before…
const LOOK_BACK: Duration = Duration::DAY;
/// …of which this much must have data.
const LEAST_HISTORY: Duration = Duration::from_hours(6);
/// A wet sample whose own fade exceeds this many dB makes the time around it wet:
const DEEP_FADE: f32 = 2.0;
const WET_BEFORE: Duration = Duration::from_minutes(30);
const WET_AFTER: Duration = Duration::from_minutes(15);

/// A sample is wet when the median fade of the sublinks around, itself among them, is large both in dB and
/// in dB/km. It is unknown where there are too few, or where the sublink is an outlier.
///
/// Fades are positive here, and negative in the paper.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct NearbyLinks {
    /// A link is nearby if both its ends are within this many metres of both ends of the other.
    pub radius: f64,
    /// How many other sublinks must be nearby.
    pub min_links: usize,
    /// The threshold on the median fade, in dB.
    pub fade: f32,
    /// The threshold on the median fade per length, in dB/km.
    pub specific_fade: f32,
    /// A sublink is an outlier when its fade per length exceeds the median by this many dB h/km over a day.
    pub outlier: f32,
}

impl Default for NearbyLinks {
    fn default() -> NearbyLinks {
        NearbyLinks { radius: 15_000.0, min_links: 3, fade: 1.4, specific_fade: 0.7, outlier: 32.5 }
    }
}

impl NearbyLinks {
    pub(super) fn check(&self) -> Result<(), Invalid> {
        within("radius", self.radius, 100.0..=100_000.0)?;
        within("min_links", self.min_links, 0..=100)?;
        within("fade", self.fade, 0.0..=20.0)?;
        within("specific_fade", self.specific_fade, 0.0..=20.0)?;
        within("outlier", self.outlier, 0.0..=1e6)
    }

    pub(super) fn classify_network(&self, signals: &Signals) -> Vec<Verdict> {
        let (links, samples) = (signals.links, signals.axis());
        let size = samples.count(INTERVAL);
        let axis = Axis { step: samples.step * size as i64, len: samples.len.div_ceil(size), ..samples };
        let fades: Vec<Vec<f32>> =
            (0..signals.loss.sensors()).into_par_iter().map(|row| fades(signals, row, axis)).collect();
        let places = Places::of_links(links, |link| signals.consulted[link]);
        let verdicts = |(index, link): (usize, &Link)| {
            let nearby = |other: &Link| {
                link.sites.iter().all(|a| other.sites.iter().all(|b| a.distance(*b) < self.radius))
            };
            let others = places.near(link, usize::MAX, (self.radius / 1000.0) as f32);
            let others =
                others.iter().map(|near| near.index).filter(|&other| other != index && nearby(&links[other]));
            let around: Vec<(&[f32], f32)> = (others.chain([index]))
                .flat_map(|other| signals.rows[other].clone().map(move |row| (row, links[other].length.0)))
                .map(|(row, km)| (fades[row].as_slice(), km))
                .collect();
            let medians: Vec<[f32; 2]> = (0..axis.len).map(|at| self.medians(&around, at)).collect();
            let verdict = |row: usize| self.verdict(&fades[row], link.length.0, &medians, axis.step);
            let own = signals.rows[index].clone().map(verdict);
            own.map(|verdict| for_samples(verdict, size, samples.len)).collect::<Vec<_>>()
        };
        links.par_iter().enumerate().flat_map_iter(verdicts).collect()
    }

    /// The median fade in dB and in dB/km at one time.
    fn medians(&self, around: &[(&[f32], f32)], at: usize) -> [f32; 2] {
        if around.iter().filter(|(fades, _)| !fades[at].is_nan()).count() <= self.min_links {
            return [f32::NAN; 2];
        }
        let fade = blocks::median(around.iter().map(|(fades, _)| fades[at]));
        let specific = blocks::median(around.iter().map(|(fades, km)| fades[at] / km));
        [fade, specific].map(|median| median.unwrap_or(f32::NAN))
    }

    fn verdict(&self, fades: &[f32], km: f32, medians: &[[f32; 2]], step: Duration) -> Verdict {
        let state = |&[fade, specific]: &[f32; 2]| {
            State::above((fade - self.fade).min(specific - self.specific_fade), 0.0)
        };
        let first: Vec<State> = medians.iter().map(state).collect();
        let mut states = first.clone();
        for at in (0..first.len()).filter(|&at| first[at] == State::Wet && fades[at] > DEEP_FADE) {
            let (before, after) = (blocks::samples_in(WET_BEFORE, step), blocks::samples_in(WET_AFTER, step));
            let around = &mut states[at.saturating_sub(before)..first.len().min(at + after + 1)];
            around.iter_mut().filter(|state| **state == State::Dry).for_each(|state| *state = State::Wet);
        }
        let surplus: Vec<f32> =
            fades.iter().zip(medians).map(|(fade, median)| fade / km - median[1]).collect();
        let sums = RollingWindow::trailing(blocks::samples_in(LOOK_BACK, step)).sum(&surplus);
        let outliers = blocks::runs(&sums, |sum| sum * step.hours() as f32 >= self.outlier);
        outliers.iter().for_each(|run| states[run.clone()].fill(State::Unknown));
        Verdict { states, outliers }
    }
}

/// How far the largest loss of each interval is above the smallest such of the past day.
fn fades(signals: &Signals, row: usize, axis: Axis) -> Vec<f32> {
    let half_range =
        |at: usize| signals.half_range.as_ref().map_or(0.0, |half_range| half_range.row(row)[at]);
    let largest: Vec<f32> =
        signals.loss.row(row).iter().enumerate().map(|(at, loss)| loss + half_range(at)).collect();
    let intervals = largest.chunks(signals.axis().count(axis.step));
    let levels: Vec<f32> = intervals.map(|losses| -losses.iter().copied().fold(f32::NAN, f32::max)).collect();
    let (window, least) = (RollingWindow::trailing(axis.count(LOOK_BACK)), axis.count(LEAST_HISTORY) as f32);
    (window.max(&levels).into_iter().zip(window.count(&levels)).zip(&levels))
        .map(|((best, count), level)| if count < least { f32::NAN } else { best - level })
        .collect()
}

/// A verdict on intervals of `size` samples, for each of `len` samples.
fn for_samples(verdict: Verdict, size: usize, len: usize) -> Verdict {
    Verdict {
        states: (0..len).map(|at| verdict.states[at / size]).collect(),
        outliers: verdict.outliers.iter().map(|run| run.start * size..len.min(run.end * size)).collect(),
    }
}
