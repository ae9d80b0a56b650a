//! Cross-validation: how well each method predicts sensors that it has not seen.
//!
//! Withheld sensors leave the run itself, so they take no part in wet/dry decisions, in the correction of
//! the radar or in any fit. Every method is then scored on the same values.

mod contender;
mod folds;
mod method;
mod table;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use isohyet_core::{Axis, Duration, Grid, NoteKind, Notes, Path, Span};
use isohyet_io::gauges::GaugeFiles;
use isohyet_mapping::{Mapper, Mapping, MappingMethod, Merging, MergingMethod, Radius, SensorKind};
use rayon::prelude::*;

use crate::config::Config;
use crate::pipeline::Pipeline;
use crate::plan::{FileList, Plan};
use crate::{Error, Result};
use contender::{Contender, Moment};
pub use method::Method;
use table::Tally;
pub use table::{Row, Validation};

/// Where the values to score against come from.
#[derive(Clone, Debug, PartialEq)]
pub enum Scheme {
    /// The sensors are dealt into this many groups, and each group is withheld in turn.
    Folds(usize),
    /// Each sensor is withheld in turn.
    LeaveOneOut,
    /// Gauge files that are no input of the run. They are read with the settings of `[gauges]`.
    Gauges(Vec<PathBuf>),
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

/// Scores the methods and saves the table in the output folder.
pub fn validate(config: Config, options: &Options, notes: &Notes) -> Result<Validation> {
    let mut plan = Plan::new(config, notes)?;
    let (config, steps, grid) = (plan.config.clone(), plan.steps, plan.grid);
    let independent = match &options.scheme {
        Scheme::Gauges(files) => Some(Independent::open(files, &plan, notes)?),
        _ => None,
    };
    // The contenders do the mapping, so the pipeline is spared a fit of its own.
    let (method, radius) = (MappingMethod::Idw, Some(Radius::Metres(1.0)));
    plan.config.mapping =
        Mapping { method, radius, checks: false, window: Duration::ZERO, ..Mapping::default() };
    plan.config.merging.method = MergingMethod::GroundOnly;
    let has_radar = plan.inputs.radar.is_some();
    let pipeline = Pipeline::new(plan, notes)?;
    let sensors = pipeline.sensors().to_vec();

    let methods = Method::line_up(&config, has_radar, !sensors.is_empty(), &options.methods)?;
    let mapper = |method: &Method| {
        let mapping = Mapping { method: method.mapping, ..config.mapping.clone() };
        let merging = Merging { method: method.merging, ..config.merging.clone() };
        Mapper::new(grid, sensors.clone(), steps.step, has_radar, &mapping, &merging)
            .trusting_radar(config.radar.trusted)
    };
    let mappers: Vec<Mapper> = methods.iter().map(mapper).collect();
    let mut trial =
        Trial { pipeline, steps, grid, mappers, tally: Tally::new(methods.len()), stop: &options.stop };

    let scheme = if let Some(Independent { files, paths }) = &independent {
        let measured =
            |step: Axis| files.depths(step, notes).values.columns().into_iter().map(|c| c.to_vec()).collect();
        trial.run(&[], paths, Some(&measured))?;
        format!("{} independent gauges", paths.len())
    } else {
        let (folds, scheme) = folds::deal(&sensors, &grid, &options.scheme, options.withhold)?;
        for (number, fold) in folds.iter().enumerate() {
            tracing::info!("withholding group {} of {}", number + 1, folds.len());
            trial.run(fold, &fold.iter().map(|&sensor| sensors[sensor].path).collect::<Vec<_>>(), None)?;
        }
        scheme
    };
    let validation = trial.tally.conclude(&methods, scheme, steps.step)?;
    validation.save(&config.output.dir)?;
    Ok(validation)
}

/// Gauges that the run never sees.
struct Independent {
    files: GaugeFiles,
    paths: Vec<Path>,
}

impl Independent {
    fn open(files: &[PathBuf], plan: &Plan, notes: &Notes) -> Result<Independent> {
        let inputs = FileList::find_all(&plan.config)?.paths.gauges;
        let inputs: Vec<PathBuf> = inputs.iter().filter_map(|path| path.canonicalize().ok()).collect();
        if let Some(file) =
            files.iter().find(|file| file.canonicalize().is_ok_and(|file| inputs.contains(&file)))
        {
            let advice = "take it out of `gauges.files`, or validate by folds";
            return Err(Error::Refused(format!(
                "{}: it is an input of the run, so it is not independent; {advice}",
                file.display()
            )));
        }
        let files = GaugeFiles::open(files, &plan.config.gauges, notes)?;
        let places: Vec<_> = files.gauges().iter().map(|gauge| gauge.place).collect();
        for gauge in files.gauges().iter().filter(|gauge| plan.inputs.gauges().contains(gauge)) {
            notes.add(
                NoteKind::Warning,
                format!("gauge {}", gauge.id),
                "it is an input too, which flatters the scores",
            );
        }
        Ok(Independent { files, paths: plan.crs.project(&places)?.into_iter().map(Path::at).collect() })
    }
}

/// For each of some steps, the mm that each target measured; NaN is missing.
type Measure<'a> = &'a dyn Fn(Axis) -> Vec<Vec<f32>>;

/// The run, repeated for each group of withheld sensors.
struct Trial<'a> {
    pipeline: Pipeline,
    steps: Axis,
    grid: Grid,
    mappers: Vec<Mapper>,
    tally: Tally,
    stop: &'a AtomicBool,
}

impl Trial<'_> {
    /// Scores the maps made without `withheld` along `targets`: against `measure`, or else against the withheld.
    fn run(&mut self, withheld: &[usize], targets: &[Path], measure: Option<Measure>) -> Result<()> {
        let mut flags = vec![false; self.pipeline.sensors().len()];
        withheld.iter().for_each(|&sensor| flags[sensor] = true);
        self.pipeline.withhold(flags);
        let (steps, pool) = (self.steps, |step: Span| self.mappers[0].pool(step));
        let needed = steps.over(pool(steps.interval(0)).hull(pool(steps.interval(steps.len - 1))));
        let mut contenders: Vec<Contender> =
            self.mappers.iter().map(|mapper| Contender::new(mapper, steps)).collect();
        let mut waiting: Vec<Moment> = Vec::new();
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
                waiting.push(Moment {
                    span: step.span,
                    ground: step.ground,
                    radar: step.radar.depth,
                    measured,
                });
            }
            contenders.par_iter_mut().for_each(|contender| contender.sample(&waiting[first_new..]));
            waiting.retain(|moment| steps.span().contains(moment.span.start) && moment.is_measured());
            let complete = waiting.partition_point(|moment| pool(moment.span).end <= batch.span().end);
            let ready: Vec<Moment> = waiting.drain(..complete).collect();
            let next = waiting.first().map_or(batch.interval(batch.len), |moment| moment.span);
            let estimate = |contender: &mut Contender| {
                let estimates = contender.estimate(&ready, &self.grid, targets);
                contender.forget_before(next);
                estimates
            };
            let estimates: Vec<_> = contenders.par_iter_mut().map(estimate).collect();
            self.tally.add(ready.iter().flat_map(|moment| moment.measured.iter().copied()), &estimates);
        }
        Ok(())
    }
}
