//! What radar and gauges say about rain on a link.
//!
//! They vote like neighbouring links, but alone make neither a quiet link wet nor one with clear evidence dry.
//! Unmarked constants are tuned on `germany-links`, `gothenburg`, `douala` and simulations.

use std::ops::Range;

use isohyet_core::{Axis, Duration};
use rayon::prelude::*;

use super::evidence::ramp;
use super::{distance_weight, lag};
use crate::neighbours::Places;
use crate::rolling::{RollingWindow, RowMean};
use crate::signals::FARTHEST_NEIGHBOUR;
use crate::wet_dry::along_path::resampled;
use crate::{Context, Signals};

/// Their evidence grows from none to full over these rates, in mm/h.
const RAINING: Range<f32> = 0.05..0.4;
/// Their largest vote, which is just too little to make a quiet link wet.
const FULL_VOTE: f32 = 0.75;
/// Radar sees the path itself, so it counts for several neighbours.
const RADAR_WEIGHT: f32 = 2.0;
/// The gauges that vote on a link.
const GAUGES: usize = 3;
/// A bucket tips only this often in light rain.
const GAUGE_WINDOW: Duration = Duration::from_minutes(30);

pub(super) struct RadarAndGauges<'a> {
    signals: &'a Signals<'a>,
    context: &'a Context<'a>,
    axis: Axis,
    /// The gauges that report, and every gauge's vote.
    gauges: Option<(Places<'a>, Vec<Vec<f32>>)>,
}

impl<'a> RadarAndGauges<'a> {
    pub fn new(signals: &'a Signals, context: &'a Context, axis: Axis) -> RadarAndGauges<'a> {
        let gauges = context.gauges.map(|(gauges, rates)| {
            let window = RollingWindow::around(axis.count(GAUGE_WINDOW) / 2);
            let votes =
                (0..gauges.len()).into_par_iter().map(|row| votes(window.mean(&resampled(rates, row, axis))));
            (Places::of_gauges(gauges, rates), votes.collect())
        });
        RadarAndGauges { signals, context, axis, gauges }
    }

    /// Adds their votes on `link` to its support. Returns how surely they see rain there, from 0 to 1.
    pub fn add_to(&self, support: &mut RowMean, link: usize) -> Option<Vec<f32>> {
        let mut seen = None;
        let mut count = |votes: &[f32], weight: f32| {
            support.add(votes, weight);
            for (seen, vote) in seen.get_or_insert_with(|| vec![0.0f32; votes.len()]).iter_mut().zip(votes) {
                *seen = seen.max(vote / FULL_VOTE * weight.min(1.0));
            }
        };
        if let Some(echo) = self.context.radar {
            let rates = RollingWindow::around(lag(self.axis)).mean(&resampled(echo, link, self.axis));
            count(&votes(rates), RADAR_WEIGHT);
        }
        if let Some((places, votes)) = &self.gauges {
            for near in places.near(&self.signals.links[link], GAUGES, FARTHEST_NEIGHBOUR) {
                count(&votes[near.index], distance_weight(near.km));
            }
        }
        seen
    }
}

fn votes(rates: Vec<f32>) -> Vec<f32> {
    rates.into_iter().map(|rate| FULL_VOTE * ramp(rate, &RAINING)).collect()
}
