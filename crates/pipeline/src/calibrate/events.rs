//! What the gauges saw: the rain along each link, and the events that it falls in.

use std::ops::Range;

use isohyet_core::{Axis, Depth, Duration, Notes, Series, Span, Time};
use isohyet_links::calibration::Reference;

use super::{Options, Target, radius};
use crate::plan::Plan;
use crate::{Error, Result};

/// Links and gauges are compared over the shortest of these minutes that both resolve. Fifteen even out
/// tipping buckets and the drift of rain between them (Pastorek et al. 2021, III.C).
const PERIODS: [i64; 8] = [15, 30, 60, 120, 180, 360, 720, 1440];
/// An event ends when all gauges have been dry this long, which also lets the antennas dry (tuned by judgement).
const PAUSE: Duration = Duration::HOUR;
/// Longer events are cut, since it always rains somewhere in a large network (tuned by judgement).
const LONGEST_EVENT: Duration = Duration::from_hours(6);
/// An event brings more than this many mm to some gauge, as in the same paper.
const LEAST_DEPTH: f32 = 2.0;

pub(super) struct GaugeReference {
    /// A row for each gauge.
    depths: Series<Depth>,
    /// For each link.
    references: Vec<Reference>,
    /// In order of time, each with its fold, 0 or 1.
    pub events: Vec<(Span, usize)>,
    /// How far from a path gauges count, in metres.
    pub radius: f64,
}

impl GaugeReference {
    pub fn new(plan: &Plan, options: &Options, notes: &Notes) -> Result<GaugeReference> {
        let refuse = |cause: String| Error::Refused(cause);
        let (links, gauges) = (plan.inputs.link_stages().next().zip(plan.inputs.gauge_readers().next()))
            .ok_or_else(|| refuse("calibration needs readable files of both links and gauges".into()))?;
        let shared =
            (plan.steps.span().intersection(links.span()).and_then(|span| span.intersection(gauges.span())))
                .ok_or_else(|| {
                    refuse(format!(
                        "links ({}) and gauges ({}) share no time within the steps",
                        links.span(),
                        gauges.span()
                    ))
                })?;
        let finest = gauges.intervals().first().copied().unwrap_or(Duration::MINUTE);
        let period = (PERIODS
            .map(Duration::from_minutes)
            .into_iter()
            .find(|period| period.0 % links.interval().0 == 0 && *period >= finest))
        .ok_or_else(|| {
            refuse(format!("the gauges report every {finest}; calibration needs at least daily values"))
        })?;
        let depths = gauges.depths(Axis::covering(shared, period), notes);
        let radius = options
            .radius
            .unwrap_or_else(|| radius::of_influence(options.weighting, gauges.gauges(), &depths));
        let references: Vec<Reference> = links
            .links()
            .iter()
            .map(|link| Reference::new(link, gauges.gauges(), options.weighting, radius))
            .collect();
        let mut used: Vec<usize> = references.iter().flat_map(Reference::gauges).collect();
        used.sort_unstable();
        used.dedup();
        if used.is_empty() {
            return Err(refuse(format!(
                "no gauge is within {radius:.0} m of a link; widen that with --radius"
            )));
        }
        let events = folded(events(&depths, &used));
        if events.len() < 2 {
            return Err(refuse(format!(
                "too little rain to calibrate: it takes two events of more than {LEAST_DEPTH} mm, one to fit and \
                 one to test, and from {shared} the gauges near the links saw {}; give it a longer record",
                events.len()
            )));
        }
        Ok(GaugeReference { depths, references, events, radius })
    }

    /// The periods in which links and gauges are compared.
    pub fn periods(&self) -> Axis {
        self.depths.axis
    }

    /// The number of links, with or without a gauge near.
    pub fn all_links(&self) -> usize {
        self.references.len()
    }

    /// The number of links with a gauge near.
    pub fn links(&self) -> usize {
        (0..self.references.len()).filter(|&link| self.has(link)).count()
    }

    pub fn has(&self, link: usize) -> bool {
        self.references[link].gauges().next().is_some()
    }

    /// The UTC days that a fit draws on. A classifier also needs the dry ones.
    pub fn days(&self, target: Target) -> impl Iterator<Item = Span> {
        let days = Axis::covering(self.periods().span(), Duration::DAY).intervals();
        days.filter(move |day| {
            target == Target::Stft || self.events.iter().any(|event| event.0.overlaps(*day))
        })
    }

    /// The fold of the event that `time` is in or follows.
    pub fn fold(&self, time: Time) -> usize {
        self.events[self.events.partition_point(|event| event.0.start <= time).saturating_sub(1)].1
    }

    /// The rain along each link in the periods of `day` that belong to an event.
    pub fn in_events(&self, day: Span) -> Series<Depth> {
        let columns = self.periods().range(day);
        let mut along = Series::missing(self.periods().slice(columns.clone()), self.references.len());
        for column in self
            .events
            .iter()
            .filter_map(|event| event.0.intersection(day))
            .flat_map(|span| self.periods().range(span))
        {
            for (link, reference) in self.references.iter().enumerate() {
                along.row_mut(link)[column - columns.start] =
                    reference.depth(&self.depths, column).map_or(f32::NAN, |depth| depth.0);
            }
        }
        along
    }

    /// The hours of `day`, or its periods if they are longer, in which wet and dry are counted.
    pub fn hours(&self, day: Span) -> Axis {
        let step = self.periods().step.max(Duration::HOUR);
        day.intersection(self.periods().span())
            .map_or(Axis { start: day.start, step, len: 0 }, |span| Axis::covering(span, step))
    }

    /// The rain along a link in `span`, unless some of it is unknown.
    pub fn total(&self, link: usize, span: Span) -> Option<Depth> {
        let columns = Some(self.periods().range(span))
            .filter(|columns| self.periods().slice(columns.clone()).span() == span)?;
        columns
            .map(|column| Some(self.references[link].depth(&self.depths, column)?.0))
            .sum::<Option<f32>>()
            .map(Depth)
    }
}

/// Each event with the depth at its wettest gauge.
fn events(depths: &Series<Depth>, gauges: &[usize]) -> Vec<(Span, f32)> {
    let axis = depths.axis;
    let mut spells: Vec<Range<usize>> = Vec::new();
    for at in (0..axis.len).filter(|&at| gauges.iter().any(|&gauge| depths.row(gauge)[at] > 0.0)) {
        let end = axis.len.min(at + 1 + (PAUSE.0 / axis.step.0) as usize);
        match spells.last_mut() {
            Some(spell) if at < spell.end => spell.end = end,
            _ => spells.push(at..end),
        }
    }
    let pieces = spells.into_iter().flat_map(|spell| {
        let count = spell.len().div_ceil(axis.count(LONGEST_EVENT));
        let edge = move |piece: usize| spell.start + spell.len() * piece / count;
        (0..count).map(move |piece| edge(piece)..edge(piece + 1))
    });
    let event = |piece: Range<usize>| {
        let total = |&gauge: &usize| {
            depths.row(gauge)[piece.clone()].iter().filter(|depth| **depth > 0.0).sum::<f32>()
        };
        (axis.slice(piece.clone()).span(), gauges.iter().map(total).fold(0.0, f32::max))
    };
    pieces.map(event).filter(|event| event.1 > LEAST_DEPTH).collect()
}

/// Deals events, the largest first, to whichever fold has less rain so far.
fn folded(mut events: Vec<(Span, f32)>) -> Vec<(Span, usize)> {
    events.sort_by(|a, b| b.1.total_cmp(&a.1));
    let mut totals = [0.0; 2];
    let deal = |(span, depth): (Span, f32)| {
        let fold = usize::from(totals[1] < totals[0]);
        totals[fold] += depth;
        (span, fold)
    };
    let mut dealt: Vec<(Span, usize)> = events.into_iter().map(deal).collect();
    dealt.sort();
    dealt
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_part_events_drizzle_is_none_and_long_ones_are_cut() {
        let axis = Axis { start: Time(0), step: Duration::HOUR, len: 24 };
        let mut depths = Series::missing(axis, 1);
        depths.row_mut(0)[1..7].copy_from_slice(&[2.0, 3.0, 0.0, 0.0, 0.5, 0.0]);
        depths.row_mut(0)[10..19].copy_from_slice(&[4.0, 4.0, 4.0, 4.0, 4.0, 1.0, 1.0, 1.0, 1.0]);
        let hours = |range| axis.slice(range).span();
        assert_eq!(folded(events(&depths, &[0])), [(hours(1..4), 1), (hours(10..15), 0), (hours(15..20), 1)]);
    }
}
