//! Summing the frames of one radar over steps, with only a few frames in memory at a time.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use isohyet_conventions::frames::Frame;
use isohyet_core::{Axis, Depth, Duration, Field, Rate, Span};
use isohyet_radar::{Accumulation, Motion, ScanRecord};
use ndarray::Array2;
use rayon::prelude::*;

use super::CorrectedSweep;
use super::timeline::{Piece, Timeline};

/// A frame as rain, on the cells that are being summed.
pub(super) struct RateField {
    pub rain: Field<Rate>,
    /// None for a grid that states none and is the only radar.
    pub quality: Option<Array2<f32>>,
    /// The share of the rain that rests on the phase.
    pub by_phase: f32,
    pub record: Option<ScanRecord>,
    pub sweep: Option<CorrectedSweep>,
}

impl RateField {
    pub fn of(rain: Field<Rate>) -> RateField {
        RateField { rain, quality: None, by_phase: 0.0, record: None, sweep: None }
    }
}

/// One radar's part in one step.
#[derive(Default)]
pub(super) struct Sum {
    pub depth: Option<Field<Depth>>,
    /// The mean quality, in which missing time counts as none.
    pub quality: Option<Array2<f32>>,
    /// The mean share of the rain that rests on the phase, in the same way.
    pub by_phase: f32,
    pub records: Vec<ScanRecord>,
    pub sweeps: Vec<CorrectedSweep>,
}

/// The rain-rate fields that are at hand.
pub(super) type RateFields = BTreeMap<Frame, Arc<RateField>>;

pub(super) struct Summing<'a> {
    pub timeline: &'a Timeline,
    /// Frames to load at a time.
    pub batch: usize,
    /// The metres in a cell, if motion is to be followed.
    pub resolution: Option<f64>,
    pub min_coverage: f32,
}

impl Summing<'_> {
    /// The sum of each step. `rate_fields` keeps the last frames, with which the next steps will begin.
    pub fn over(
        &self,
        steps: Axis,
        rate_fields: &mut RateFields,
        mut load: impl FnMut(&[Frame]) -> Vec<Option<RateField>>,
    ) -> Vec<Sum> {
        let mut lost = BTreeSet::new();
        loop {
            // A frame that turns out unreadable changes which others are needed, so the steps are planned anew.
            match self.attempt(steps, &lost, rate_fields, &mut load) {
                Ok(sums) => return sums,
                Err(more) => lost.extend(more),
            }
        }
    }

    fn attempt(
        &self,
        steps: Axis,
        lost: &BTreeSet<Frame>,
        rate_fields: &mut RateFields,
        load: &mut impl FnMut(&[Frame]) -> Vec<Option<RateField>>,
    ) -> Result<Vec<Sum>, Vec<Frame>> {
        let plan: Vec<_> = steps.intervals().map(|step| self.timeline.pieces(step, lost)).collect();
        let needed: BTreeSet<_> = plan.iter().flatten().flat_map(|piece| piece.frames()).collect();
        let (mut sums, mut motions) = (Vec::new(), BTreeMap::new());
        for (step, pieces) in steps.intervals().zip(&plan) {
            let (mut sum, mut accumulation) = (Sum::default(), None);
            for &piece in pieces {
                let frames = piece.frames();
                if !frames.iter().all(|frame| rate_fields.contains_key(frame)) {
                    rate_fields.retain(|frame, _| frames.contains(frame));
                    let ahead = needed.range(frames[1]..).take(self.batch).chain(&frames[..1]);
                    let next = Vec::from_iter(BTreeSet::from_iter(
                        ahead.copied().filter(|frame| !rate_fields.contains_key(frame)),
                    ));
                    rate_fields.extend(
                        next.iter()
                            .zip(load(&next))
                            .filter_map(|(&frame, rate_field)| Some((frame, Arc::new(rate_field?)))),
                    );
                    let unreadable: Vec<_> =
                        next.into_iter().filter(|frame| !rate_fields.contains_key(frame)).collect();
                    if !unreadable.is_empty() {
                        return Err(unreadable);
                    }
                }
                let [first, last] = frames.map(|frame| &*rate_fields[&frame]);
                let new = || Accumulation::new(first.rain.values.dim());
                let duration = match piece {
                    Piece::Hold(_, duration) => {
                        sum.records.extend(first.record.clone());
                        sum.sweeps.extend(first.sweep.clone());
                        // A frame that fills the step alone needs no sums, which spares passes over the grid.
                        if pieces.len() == 1 && duration == steps.step {
                            sum.depth = Some(Field::new(&first.rain.values * duration.hours() as f32));
                        } else {
                            accumulation.get_or_insert_with(new).hold(&first.rain, duration);
                        }
                        duration
                    }
                    Piece::Follow(before, after) => {
                        if !motions.contains_key(&frames) {
                            motions = self.motions(&plan, rate_fields);
                        }
                        let interval = Span::new(before.span.start, after.span.start);
                        let scans = [&first.rain, &last.rain];
                        accumulation.get_or_insert_with(new).follow(scans, &motions[&frames], interval, step);
                        interval.intersection(step).map_or(Duration::ZERO, Span::duration)
                    }
                };
                let share = duration.0 as f32 / (2 * steps.step.0) as f32;
                sum.by_phase += share * (first.by_phase + last.by_phase);
                for quality in [first, last].iter().filter_map(|rate_field| rate_field.quality.as_ref()) {
                    let mean = sum.quality.get_or_insert_with(|| Array2::zeros(quality.dim()));
                    mean.zip_mut_with(quality, |mean, quality| *mean += share * quality.max(0.0));
                }
            }
            if let Some(accumulation) = accumulation {
                sum.depth = Some(accumulation.depth(steps.step, self.min_coverage));
            }
            sums.push(sum);
        }
        while rate_fields.len() > 2 {
            rate_fields.pop_first();
        }
        Ok(sums)
    }

    /// The motion between each two scans of the plan that are at hand.
    fn motions(&self, plan: &[Vec<Piece>], rate_fields: &RateFields) -> BTreeMap<[Frame; 2], Motion> {
        let followed = plan.iter().flatten().filter(|piece| matches!(piece, Piece::Follow(..)));
        let pairs: BTreeSet<_> = followed.map(|piece| piece.frames()).collect();
        let motion = |[before, after]: [Frame; 2]| {
            let (first, last, apart) =
                (rate_fields.get(&before)?, rate_fields.get(&after)?, after.span.start - before.span.start);
            let between = |resolution| Motion::between(&first.rain, &last.rain, resolution, apart);
            Some(([before, after], self.resolution.map_or_else(Motion::still, between)))
        };
        pairs.into_par_iter().filter_map(motion).collect()
    }
}
