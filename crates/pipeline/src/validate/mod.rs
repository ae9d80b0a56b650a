//! Cross-validation: how well each method predicts sensors that it has not seen.
//!
//! Withheld sensors leave the run itself, so they take no part in wet/dry decisions, in the correction of
//! the radar or in any fit. Every method is then scored on the same values.

mod candidate;
mod folds;
mod method;
mod table;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use isohyet_conventions::gauges::GaugeReader;
use isohyet_core::{Axis, Duration, Grid, Notes, Path, Span};
use isohyet_mapping::{Mapper, Mapping, MappingMethod, Merging, MergingMethod, Radius, SensorKind};
use rayon::prelude::*;

use crate::plan::Plan;
use crate::stages::Pipeline;
use crate::{Error, Result};
use candidate::{Candidate, WithheldStep};
pub use method::Method;
use table::Tally;
pub use table::{Row, VERSION, Validation};

/// Where the values to score against come from.
#[derive(Clone, Debug)]
pub enum Scheme {
    /// The sensors are dealt into this many groups, and each group is withheld in turn.
    Folds(usize),
    /// Each sensor is withheld in turn.
    LeaveOneOut,
    /// Gauges that are no input of the run.
    Gauges(Arc<GaugeReader>),
}

/// What to validate, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The source of the reference values.
    pub scheme: Scheme,
    /// The kind of sensor to withhold. By default gauges, or links where there are none.
    pub withhold: Option<SensorKind>,
    /// The methods to score beside the configured one, radar alone and ground alone. By default all.
    pub methods: Vec<Method>,
    /// Set it to give up.
    pub stop: Arc<AtomicBool>,
}

impl Options {
    /// The defaults, with this scheme.
    pub fn new(scheme: Scheme) -> Options {
        Options { scheme, withhold: None, methods: Vec::new(), stop: Arc::default() }
    }
}

/// Scores the methods.
pub fn validate(mut plan: Plan, options: &Options, notes: &Notes) -> Result<Validation> {
    let (config, steps, grid) = (plan.settings.clone(), plan.steps, plan.grid);
    let independent = match &options.scheme {
        Scheme::Gauges(reader) => Some((reader, place_independent(reader, &plan, notes)?)),
        Scheme::Folds(_) | Scheme::LeaveOneOut => None,
    };
    // The candidates do the mapping, so the pipeline is spared a fit of its own.
    let (method, radius) = (MappingMethod::Idw, Some(Radius::Metres(1.0)));
    plan.settings.mapping =
        Mapping { method, radius, checks: false, window: Duration::ZERO, ..Mapping::default() };
    plan.settings.merging.method = MergingMethod::GroundOnly;
    let has_radar = plan.inputs.radar.is_some();
    let pipeline = Pipeline::new(plan, notes)?;
    let sensors = Vec::from_iter(pipeline.sensors.iter().map(|sensor| sensor.placed));

    let methods = Method::to_compare(&config, has_radar, !sensors.is_empty(), &options.methods)?;
    let mapper = |method: &Method| {
        let mapping = Mapping { method: method.mapping, ..config.mapping.clone() };
        let merging = Merging { method: method.merging, ..config.merging.clone() };
        Mapper::new(grid, sensors.clone(), steps.step, has_radar, &mapping, &merging)
            .trusting_radar(config.radar.trusted)
    };
    let mappers: Vec<Mapper> = methods.iter().map(mapper).collect();
    let mut validation = CrossValidation {
        pipeline,
        steps,
        grid,
        mappers,
        tally: Tally::new(methods.len()),
        stop: &options.stop,
    };

    let scheme = if let Some((reader, paths)) = &independent {
        let measured = |step: Axis| {
            reader.depths(step, notes).values.columns().into_iter().map(|c| c.to_vec()).collect()
        };
        validation.run(&[], paths, Some(&measured))?;
        format!("{} independent gauges", paths.len())
    } else {
        let (folds, scheme) = folds::deal(&sensors, &grid, &options.scheme, options.withhold)?;
        for (number, fold) in folds.iter().enumerate() {
            tracing::info!("withholding group {} of {}", number + 1, folds.len());
            validation.run(
                fold,
                &fold.iter().map(|&sensor| sensors[sensor].path).collect::<Vec<_>>(),
                None,
            )?;
        }
        scheme
    };
    validation.tally.conclude(&methods, scheme, steps.step)
}

/// Where gauges that the run never sees stand on its grid.
fn place_independent(reader: &GaugeReader, plan: &Plan, notes: &Notes) -> Result<Vec<Path>> {
    for gauge in reader.gauges().iter().filter(|&gauge| plan.inputs.gauges().any(|input| input == gauge)) {
        notes.warn(format!("gauge {}", gauge.id), "it is an input too, which flatters the scores");
    }
    let places: Vec<_> = reader.gauges().iter().map(|gauge| gauge.place).collect();
    Ok(plan.projection.project(&plan.crs, &places)?.into_iter().map(Path::at).collect())
}

/// For each of some steps, the mm that each target measured; NaN is missing.
type Measure<'a> = &'a dyn Fn(Axis) -> Vec<Vec<f32>>;

/// The run, repeated for each group of withheld sensors.
struct CrossValidation<'a> {
    pipeline: Pipeline,
    steps: Axis,
    grid: Grid,
    mappers: Vec<Mapper>,
    tally: Tally,
    stop: &'a AtomicBool,
}

impl CrossValidation<'_> {
    /// Scores the maps made without `withheld` along `targets`: against `measure`, or else against the withheld.
    fn run(&mut self, withheld: &[usize], targets: &[Path], measure: Option<Measure>) -> Result<()> {
        let mut flags = vec![false; self.pipeline.sensors.len()];
        withheld.iter().for_each(|&sensor| flags[sensor] = true);
        self.pipeline.withhold(flags);
        let (steps, pool) = (self.steps, |step: Span| self.mappers[0].pool(step));
        let needed = steps.over(pool(steps.interval(0)).hull(pool(steps.interval(steps.len - 1))));
        let mut candidates: Vec<Candidate> =
            self.mappers.iter().map(|mapper| Candidate::new(mapper, steps)).collect();
        let mut waiting: Vec<WithheldStep> = Vec::new();
        for batch in self.pipeline.batches(needed) {
            if self.stop.load(Ordering::Relaxed) {
                return Err(Error::Failed("stopped; no scores were saved".into()));
            }
            let mut measured = measure.map(|measure| measure(batch).into_iter());
            let first_new = waiting.len();
            for mut step in self.pipeline.batch(batch) {
                let take = |&sensor: &usize| step.ground[sensor].take().map_or(f32::NAN, |seen| seen.depth.0);
                let own = withheld.iter().map(take).collect();
                let measured = measured.as_mut().and_then(Iterator::next).unwrap_or(own);
                waiting.push(WithheldStep {
                    span: step.span,
                    ground: step.ground,
                    radar: step.radar.depth,
                    quality: step.radar.quality,
                    measured,
                });
            }
            candidates.par_iter_mut().for_each(|candidate| candidate.sample(&waiting[first_new..]));
            waiting.retain(|step| steps.span().contains(step.span.start) && step.is_measured());
            let complete = waiting.partition_point(|step| pool(step.span).end <= batch.span().end);
            let ready: Vec<WithheldStep> = waiting.drain(..complete).collect();
            let next = waiting.first().map_or(batch.interval(batch.len), |step| step.span);
            let estimate = |candidate: &mut Candidate| {
                let estimates = candidate.estimate(&ready, &self.grid, targets);
                candidate.forget_before(next);
                estimates
            };
            let estimates: Vec<_> = candidates.par_iter_mut().map(estimate).collect();
            self.tally.add(ready.iter().flat_map(|step| step.measured.iter().copied()), &estimates);
        }
        Ok(())
    }
}
