//! A first guess of the rain on every link, from its fade above the usual level.
//! Unmarked constants are tuned by judgement, not on a case.

use std::ops::Range;
use std::sync::OnceLock;

use isohyet_core::{Axis, Duration, LinkFlags};
use rayon::prelude::*;

use super::Fault;
use crate::neighbours::{Neighbour, Places};
use crate::signals::FARTHEST_NEIGHBOUR;
use crate::wet_antenna::Inverse;
use crate::{Context, Signals, WetAntenna, blocks};

/// The neighbours that are consulted (tuned on `douala` and `germany-links`).
const CONSULTED: usize = 8;
/// When most of those are silent, so many of the nearest links are searched for others.
const SEARCHED: usize = 256;
/// The gauges that are consulted.
const GAUGES: usize = 3;
/// A shower reaches the neighbours within about this time, before or after (physical: 6 km at 10 m/s).
const TRAVEL_TIME: Duration = Duration::from_minutes(10);

/// One sublink while it is checked.
pub(super) struct Fades<'a> {
    row: usize,
    /// Its samples, in dB.
    pub loss: &'a [f32],
    pub step: Duration,
    /// Its usual loss.
    pub level: f32,
    /// The loss above that in each block; missing where a fault has been found.
    pub fades: Vec<f32>,
    /// The samples that were filled in as blackouts.
    pub blackouts: Vec<Range<usize>>,
    table: Inverse,
    pub faults: Vec<Fault>,
}

impl<'a> Fades<'a> {
    /// The sublinks of `link` that have data.
    pub fn of_link(signals: &'a Signals, link: usize) -> Vec<Fades<'a>> {
        let sublink = |(row, level): (usize, f32)| {
            let (loss, step) = (signals.loss.row(row), signals.axis().step);
            let fades = signals.block_fades(row, level);
            let table = Inverse::new(&WetAntenna::default(), &signals.itu_channel(link, row));
            let blackouts = signals.findings[row].blackouts().collect();
            Fades { row, loss, step, level, fades, blackouts, table, faults: Vec::new() }
        };
        signals.live_rows(link).map(sublink).collect()
    }

    /// The rain in mm/h that would give a fade. Missing gives missing.
    pub fn rate(&self, fade: f32) -> f32 {
        if fade <= 0.0 { 0.0 } else { self.table.rate(fade) }
    }

    /// The fade in dB that this many mm/h would give.
    pub fn fade(&self, rate: f32) -> f32 {
        self.table.attenuation(rate)
    }

    /// The blocks that hold any of `samples`.
    pub fn blocks(&self, samples: &Range<usize>) -> Range<usize> {
        let size = blocks::size(self.step);
        samples.start / size..samples.end.div_ceil(size)
    }

    /// The samples of `blocks`.
    pub fn samples(&self, blocks: &Range<usize>) -> Range<usize> {
        let size = blocks::size(self.step);
        blocks.start * size..self.loss.len().min(blocks.end * size)
    }

    pub fn reject(&mut self, samples: Range<usize>, flag: LinkFlags) {
        let blocks = self.blocks(&samples);
        self.fades[blocks].fill(f32::NAN);
        self.faults.push(Fault { row: self.row, samples, flag: Some(flag) });
    }
}

/// What the network, the radar and the gauges see in each block.
pub(super) struct NearbyObservations<'a> {
    signals: &'a Signals<'a>,
    context: &'a Context<'a>,
    axis: Axis,
    /// For each link, in mm/h: the least rain of its sublinks, so that a fault of one confirms nothing.
    rates: Vec<Vec<f32>>,
    links: OnceLock<Places<'a>>,
    gauges: Option<Places<'a>>,
}

impl<'a> NearbyObservations<'a> {
    pub fn new(signals: &'a Signals, context: &'a Context) -> NearbyObservations<'a> {
        let axis = blocks::axis(signals.axis());
        let rates = |link: usize| {
            let mut rates = vec![f32::NAN; axis.len];
            for mut sublink in Fades::of_link(signals, link) {
                for gap in std::mem::take(&mut sublink.blackouts) {
                    sublink.reject(gap, LinkFlags::BLACKOUT);
                }
                sublink.fades.iter_mut().for_each(|fade| *fade = fade.clamp(0.0, f32::INFINITY));
                for (least, rate) in rates.iter_mut().zip(sublink.table.rates(sublink.fades)) {
                    *least = least.min(rate);
                }
            }
            rates
        };
        let rates = (0..signals.links.len()).into_par_iter().map(rates).collect();
        let gauges = context.gauges.map(|(gauges, rates)| Places::of_gauges(gauges, rates));
        NearbyObservations { signals, context, axis, rates, links: OnceLock::new(), gauges }
    }

    /// The neighbours of a link that are consulted as long as they have data, nearest first.
    pub fn neighbours(&self, link: usize) -> &[Neighbour] {
        let all = &self.signals.neighbours[link];
        &all[..all.len().min(CONSULTED)]
    }

    /// The median rain of a link's neighbours in one block, unless none has a value.
    pub fn typical(&self, link: usize, block: usize) -> Option<f32> {
        blocks::median(self.neighbours(link).iter().map(|near| self.rates[near.index][block]))
    }

    /// For each of `blocks`, whether the rain of more than half of the neighbours with a value passes `test`.
    pub fn majority(&self, link: usize, blocks: Range<usize>, test: impl Fn(f32) -> bool) -> Vec<bool> {
        let mut balances = vec![0i32; blocks.len()];
        for near in self.neighbours(link) {
            for (balance, &rate) in balances.iter_mut().zip(&self.rates[near.index][blocks.clone()]) {
                *balance += 2 * i32::from(test(rate)) - i32::from(!rate.is_nan());
            }
        }
        balances.into_iter().map(|balance| balance > 0).collect()
    }

    /// The heaviest rain in mm/h that anything sees around a link at about the time of `block`. Of three or
    /// more neighbours the wettest does not count, since two links can fail together.
    pub fn heaviest(&self, link: usize, block: usize) -> Option<f32> {
        let reach = self.axis.count(TRAVEL_TIME);
        let around = block.saturating_sub(reach)..self.axis.len.min(block + reach + 1);
        let peaks = |near: &[Neighbour]| -> Vec<f32> {
            let others = near.iter().filter(|near| near.index != link).map(|near| &self.rates[near.index]);
            let present = others.filter(|rates| !rates[block].is_nan()).take(CONSULTED);
            present.map(|rates| rates[around.clone()].iter().copied().fold(0.0, f32::max)).collect()
        };
        let own = &self.signals.links[link];
        let mut seen = peaks(&self.signals.neighbours[link]);
        if 2 * seen.len() < self.neighbours(link).len() {
            let all = || Places::of_links(self.signals.links, |link| self.signals.consulted[link]);
            seen = peaks(&self.links.get_or_init(all).near(own, SEARCHED, FARTHEST_NEIGHBOUR));
        }
        if seen.len() >= 3 {
            seen.sort_by(f32::total_cmp);
            seen.pop();
        }
        let span = self.axis.slice(around).span();
        if let Some(radar) = self.context.radar {
            seen.extend(&radar.row(link)[radar.axis.range(span)]);
        }
        if let Some((places, (_, rates))) = self.gauges.as_ref().zip(self.context.gauges) {
            for near in places.near(own, GAUGES, FARTHEST_NEIGHBOUR) {
                seen.extend(&rates.row(near.index)[rates.axis.range(span)]);
            }
        }
        seen.into_iter().filter(|rate| !rate.is_nan()).reduce(f32::max)
    }
}
