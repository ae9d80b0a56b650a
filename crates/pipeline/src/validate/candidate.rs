//! One method, taken through the stages of the mapper just as a run takes it.

use std::collections::BTreeMap;

use isohyet_core::{Axis, Depth, Field, Grid, Path, RadarQuality, Span, Time};
use isohyet_mapping::{Fit, Mapper, Observation, Sample, along};
use rayon::prelude::*;

/// One step without the withheld sensors.
pub struct WithheldStep {
    pub span: Span,
    pub ground: Vec<Option<Observation>>,
    pub radar: Option<Field<Depth>>,
    pub quality: Option<RadarQuality>,
    /// The mm to predict, one for each target; NaN is missing.
    pub measured: Vec<f32>,
}

/// What a map says at one target.
#[derive(Clone, Copy)]
pub struct Estimate {
    pub depth: Option<Depth>,
    pub band: Option<[Depth; 2]>,
}

pub struct Candidate<'a> {
    mapper: &'a Mapper,
    steps: Axis,
    samples: BTreeMap<Time, Sample>,
    fits: BTreeMap<Span, Fit>,
}

impl<'a> Candidate<'a> {
    pub fn new(mapper: &'a Mapper, steps: Axis) -> Candidate<'a> {
        Candidate { mapper, steps, samples: BTreeMap::new(), fits: BTreeMap::new() }
    }

    pub fn sample(&mut self, withheld_steps: &[WithheldStep]) {
        let sample = |step: &WithheldStep| {
            let (radar, quality) = (step.radar.as_ref(), step.quality.as_ref());
            (step.span.start, self.mapper.sample_with_quality(step.ground.clone(), radar, quality))
        };
        let samples: Vec<_> = withheld_steps.par_iter().map(sample).collect();
        self.samples.extend(samples);
    }

    /// Step by step and target by target. The pools of `withheld_steps` must have been sampled.
    pub fn estimate(
        &mut self,
        withheld_steps: &[WithheldStep],
        grid: &Grid,
        targets: &[Path],
    ) -> Vec<Estimate> {
        let samples = |pool: Span| -> Vec<&Sample> {
            self.steps.over(pool).intervals().map(|step| &self.samples[&step.start]).collect()
        };
        for pool in withheld_steps.iter().map(|step| self.mapper.pool(step.span)) {
            self.fits.entry(pool).or_insert_with(|| self.mapper.fit(&samples(pool)));
        }
        let estimates = |step: &WithheldStep| {
            let pool = self.mapper.pool(step.span);
            let index = self.steps.over(pool).range(step.span).start;
            let (radar, quality) = (step.radar.as_ref(), step.quality.as_ref());
            let (map, _) = self.mapper.map_among(&samples(pool), index, &self.fits[&pool], radar, quality);
            targets.iter().map(move |&path| Estimate {
                depth: along(grid, &map.depth, path),
                band: map
                    .band
                    .as_ref()
                    .and_then(|[low, high]| Some([along(grid, low, path)?, along(grid, high, path)?])),
            })
        };
        withheld_steps.par_iter().flat_map_iter(estimates).collect()
    }

    /// Drops what neither `step` nor a later one needs.
    pub fn forget_before(&mut self, step: Span) {
        let pool = self.mapper.pool(step);
        self.samples = self.samples.split_off(&self.steps.over(pool).start);
        self.fits.retain(|kept, _| kept.end >= pool.end);
    }
}
