//! The run, repeated for each group of withheld sensors.

use std::sync::atomic::{AtomicBool, Ordering};

use isohyet_conventions::gauges::GaugeReader;
use isohyet_core::{Axis, Duration, Grid, Notes, Path, Span};
use isohyet_mapping::Mapper;
use rayon::prelude::*;

use super::candidate::{Candidate, WithheldStep};
use super::long_sums::LongSums;
use super::tally::Tally;
use crate::stages::Pipeline;
use crate::{Error, Result};

/// Records up to a month are scored.
const LONGEST: Duration = Duration::from_hours(32 * 24);

/// A sensor that the maps are scored against.
pub struct Target<'a> {
    /// Its number among the sensors of the run, or among the independent gauges.
    pub number: usize,
    pub path: Path,
    /// If it is a gauge, its reader and its row in that.
    pub gauge: Option<(&'a GaugeReader, usize)>,
}

/// Targets that are scored together.
pub enum Fold<'a> {
    /// Sensors of the run, which are withheld from it.
    Withheld(Vec<Target<'a>>),
    /// All gauges of a reader that the run never sees.
    Independent(&'a GaugeReader, Vec<Target<'a>>),
}

/// Some methods on some input.
pub struct Pass<'a> {
    pub pipeline: &'a mut Pipeline,
    pub steps: Axis,
    pub grid: Grid,
    pub mappers: &'a [Mapper],
    /// The number of a network that takes no part at all.
    pub without: Option<usize>,
    pub stop: &'a AtomicBool,
    pub notes: &'a Notes,
}

impl Pass<'_> {
    /// The values of all `folds`, and the estimates of them.
    pub fn tally(mut self, folds: &[Fold]) -> Result<Tally> {
        let mut tally = Tally::default();
        for (number, fold) in folds.iter().enumerate() {
            if folds.len() > 1 {
                tracing::info!("withholding group {} of {}", number + 1, folds.len());
            }
            self.run(fold, &mut tally)?;
        }
        Ok(tally)
    }

    /// The sums to be made for each target. Only a gauge whose usual interval is longer than the step has any.
    fn long_sums<'t>(&self, targets: &[Target<'t>]) -> Vec<LongSums> {
        let mut read: Option<(&GaugeReader, Vec<_>)> = None;
        let sums = |target: &Target<'t>| {
            let (reader, row) = target.gauge?;
            let interval =
                reader.interval_of_each().nth(row).filter(|&interval| interval > self.steps.step)?;
            read.take_if(|(known, _)| !std::ptr::eq(*known, reader));
            let (_, records) = read.get_or_insert_with(|| {
                (reader, reader.depths_and_long_records(self.steps, LONGEST, self.notes).1)
            });
            Some(LongSums::new(interval, std::mem::take(&mut records[row])))
        };
        targets
            .iter()
            .map(sums)
            .map(|sums| sums.unwrap_or(LongSums::new(Duration::ZERO, Vec::new())))
            .collect()
    }

    fn run(&mut self, fold: &Fold, tally: &mut Tally) -> Result<()> {
        let (Fold::Withheld(targets) | Fold::Independent(_, targets)) = fold;
        let sensors = self.pipeline.sensors.clone();
        let mut withheld = Vec::from_iter(sensors.iter().map(|one| Some(one.placed.network) == self.without));
        if let Fold::Withheld(targets) = fold {
            targets.iter().for_each(|target| withheld[target.number] = true);
        }
        self.pipeline.withhold(withheld.clone());
        let (paths, mut long) =
            (Vec::from_iter(targets.iter().map(|target| target.path)), self.long_sums(targets));
        let (steps, pool) = (self.steps, |step: Span| self.mappers[0].pool(step));
        let needed = steps.over(pool(steps.interval(0)).hull(pool(steps.interval(steps.len - 1))));
        let mut candidates = Vec::from_iter(self.mappers.iter().map(|mapper| Candidate::new(mapper, steps)));
        let mut waiting: Vec<WithheldStep> = Vec::new();
        for batch in self.pipeline.batches(needed) {
            if self.stop.load(Ordering::Relaxed) {
                return Err(Error::Failed("stopped; no scores were saved".into()));
            }
            let independent = match fold {
                Fold::Withheld(_) => None,
                Fold::Independent(reader, _) => {
                    Some(reader.depths_and_long_records(batch, LONGEST, self.notes).0)
                }
            };
            let first_new = waiting.len();
            for (index, mut step) in self.pipeline.batch(batch).into_iter().enumerate() {
                // A share of a long record is no measurement.
                let measure = |(target, long): (&Target, &LongSums)| match &independent {
                    Some(depths) => depths.values[(target.number, index)],
                    None if long.needs(step.span) => f32::NAN,
                    None => step.ground[target.number].map_or(f32::NAN, |seen| seen.depth.0),
                };
                let measured = targets.iter().zip(&long).map(measure).collect();
                step.ground
                    .iter_mut()
                    .zip(&withheld)
                    .for_each(|(seen, &withheld)| _ = seen.take_if(|_| withheld));
                let (radar, quality) = (step.radar.depth, step.radar.quality);
                waiting.push(WithheldStep { span: step.span, ground: step.ground, radar, quality, measured });
            }
            candidates.par_iter_mut().for_each(|candidate| candidate.sample(&waiting[first_new..]));
            waiting.retain(|step| {
                let is_measured = step.measured.iter().any(|depth| !depth.is_nan());
                steps.span().contains(step.span.start)
                    && (is_measured || long.iter().any(|long| long.needs(step.span)))
            });
            let complete = waiting.partition_point(|step| pool(step.span).end <= batch.span().end);
            let ready: Vec<WithheldStep> = waiting.drain(..complete).collect();
            let next = waiting.first().map_or(batch.interval(batch.len), |step| step.span);
            let estimate = |candidate: &mut Candidate| {
                let estimates = candidate.estimate(&ready, &self.grid, &paths);
                candidate.forget_before(next);
                estimates
            };
            let estimates: Vec<_> = candidates.par_iter_mut().map(estimate).collect();
            let values = ready.iter().flat_map(|step| (0..targets.len()).map(move |target| (step, target)));
            for (at, (step, target)) in values.enumerate() {
                let (number, own) =
                    (targets[target].number, Vec::from_iter(estimates.iter().map(|of| of[at])));
                if step.measured[target] >= 0.0 {
                    tally.add(steps.step, (number, step.span.start), step.measured[target], &own);
                }
                for (record, sums) in long[target].add(step.span, &own) {
                    tally.add(long[target].interval, (number, record.span.start), record.depth.0, &sums);
                }
            }
        }
        Ok(())
    }
}
