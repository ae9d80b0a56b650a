//! Scoring against records that are longer than the step, by summing the maps over each.

use isohyet_conventions::gauges::LongRecord;
use isohyet_core::{Depth, Duration, Span};

use super::candidate::Estimate;
use crate::ground::overlapping;

/// The long records of one target, and the sums of each method over the record that is under way.
pub struct LongSums {
    /// The usual length of its records.
    pub interval: Duration,
    /// In order of time.
    records: Vec<LongRecord>,
    /// The time of the record under way, and how much of it has been summed.
    under_way: Option<(Span, Duration)>,
    sums: Vec<Option<Depth>>,
}

impl LongSums {
    pub fn new(interval: Duration, records: Vec<LongRecord>) -> LongSums {
        LongSums { interval, records, under_way: None, sums: Vec::new() }
    }

    /// Whether a record needs the map of `step`.
    pub fn needs(&self, step: Span) -> bool {
        overlapping(&self.records, step).next().is_some()
    }

    /// Adds each method's estimate for `step`. Gives the records that this completes, with each method's sum.
    pub fn add(&mut self, step: Span, estimates: &[Estimate]) -> Vec<(LongRecord, Vec<Estimate>)> {
        let mut complete = Vec::new();
        for &record in overlapping(&self.records, step) {
            if self.under_way.is_none_or(|(span, _)| span != record.span) {
                self.under_way = None;
                self.sums = vec![Some(Depth(0.0)); estimates.len()];
            }
            let (_, summed) = self.under_way.get_or_insert((record.span, Duration::ZERO));
            let inside = record.span.intersection(step).map_or(Duration::ZERO, Span::duration);
            let share = inside.0 as f32 / step.duration().0 as f32;
            for (sum, estimate) in self.sums.iter_mut().zip(estimates) {
                *sum = sum.zip(estimate.depth).map(|(sum, depth)| Depth(sum.0 + share * depth.0));
            }
            *summed = *summed + inside;
            if *summed == record.span.duration() {
                complete
                    .push((record, self.sums.iter().map(|&depth| Estimate { depth, band: None }).collect()));
            }
        }
        complete
    }
}
