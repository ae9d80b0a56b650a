//! Cross-validation: how well each method predicts sensors that it has not seen.
//!
//! Withheld sensors leave the run itself, so they take no part in wet/dry decisions, in the correction of
//! the radar or in any fit. Every method is then scored on the same values.

mod candidate;
mod folds;
mod long_sums;
mod method;
mod pass;
mod table;
mod tally;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use isohyet_conventions::gauges::GaugeReader;
use isohyet_core::{Duration, Notes, Path};
use isohyet_mapping::{Mapper, Mapping, MappingMethod, Merging, MergingMethod, Radius, Sensor};

use self::pass::{Fold, Pass, Target};
use crate::Result;
use crate::plan::Plan;
use crate::stages::Pipeline;
pub use method::Method;
pub use table::{Contribution, Row, VERSION, Validation};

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
    /// What to withhold: `gauges`, `links` or the name of a network. By default trusted gauges, else any, else links.
    pub withhold: Option<String>,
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

/// Scores the methods, and the configured one without each network in turn.
pub fn validate(mut plan: Plan, options: &Options, notes: &Notes) -> Result<Validation> {
    let (config, steps, grid, inputs) = (plan.settings.clone(), plan.steps, plan.grid, plan.inputs.clone());
    // The candidates do the mapping, so the pipeline is spared a fit of its own.
    let (method, radius) = (MappingMethod::Idw, Some(Radius::Metres(1.0)));
    plan.settings.mapping =
        Mapping { method, radius, checks: false, window: Duration::ZERO, ..Mapping::default() };
    plan.settings.merging.method = MergingMethod::GroundOnly;
    let mut pipeline = Pipeline::new(plan.clone(), notes)?;
    let sensors = Vec::from_iter(pipeline.sensors.iter().map(|sensor| sensor.placed));
    let has_radar = !inputs.radars.is_empty();
    let methods = Method::to_compare(&config, has_radar, !sensors.is_empty(), &options.methods)?;
    let mapper = |method: &Method| {
        let mapping = Mapping { method: method.mapping, ..config.mapping.clone() };
        let merging = Merging { method: method.merging, ..config.merging.clone() };
        Mapper::new(grid, sensors.clone(), steps.step, has_radar, &mapping, &merging)
            .trusting_radar(config.trusts_radar())
    };
    let mappers: Vec<Mapper> = methods.iter().map(mapper).collect();
    let (folds, scheme) = folds_of(&plan, &sensors, options, notes)?;
    let tally = |pipeline: &mut Pipeline, mappers: &[Mapper], without| {
        Pass { pipeline, steps, grid, mappers, without, stop: &options.stop, notes }.tally(&folds)
    };
    let with_all = tally(&mut pipeline, &mappers, None)?;
    with_all.check(&scheme)?;
    let mut tables = with_all.scores(&methods, &scheme);

    let on_the_ground = inputs.networks.iter().map(|network| network.label.clone());
    let labels = Vec::from_iter(on_the_ground.chain(inputs.radars.iter().map(|radar| radar.label())));
    for (number, label) in labels.iter().enumerate().filter(|_| labels.len() > 1) {
        tracing::info!("mapping without `{label}`");
        let without = match number.checked_sub(inputs.networks.len()) {
            None => tally(&mut pipeline, &mappers[..1], Some(number))?,
            Some(radar) => {
                let mut plan = plan.clone();
                plan.inputs.radars.remove(radar);
                tally(&mut Pipeline::new(plan, notes)?, &mappers[..1], None)?
            }
        };
        for table in &mut tables {
            table.networks.push(with_all.contribution(label, table.step, &without));
        }
    }
    let longer = tables.split_off(1);
    Ok(Validation { longer, ..tables.remove(0) })
}

/// What is scored against, in the groups that are scored together, and a phrase that describes it.
fn folds_of<'a>(
    plan: &'a Plan,
    sensors: &[Sensor],
    options: &'a Options,
    notes: &Notes,
) -> Result<(Vec<Fold<'a>>, String)> {
    if let Scheme::Gauges(reader) = &options.scheme {
        let target = |(number, path)| Target { number, path, gauge: Some((&**reader, number)) };
        let targets =
            Vec::from_iter(place_independent(reader, plan, notes)?.into_iter().enumerate().map(target));
        let scheme = format!("{} independent gauges", targets.len());
        return Ok((vec![Fold::Independent(reader, targets)], scheme));
    }
    let networks = &plan.inputs.networks;
    let (chosen, noun) = folds::choose(networks, sensors, &plan.grid, options.withhold.as_deref())?;
    let (folds, scheme) = folds::deal(sensors, &plan.grid, &options.scheme, &chosen, &noun)?;
    let target = |number: usize| {
        let Sensor { path, network, .. } = sensors[number];
        let row = number - sensors.partition_point(|sensor| sensor.network < network);
        Target { number, path, gauge: networks[network].as_gauges().map(|reader| (reader, row)) }
    };
    let fold = |numbers: Vec<usize>| Fold::Withheld(numbers.into_iter().map(target).collect());
    Ok((folds.into_iter().map(fold).collect(), scheme))
}

/// Where gauges that the run never sees stand on its grid.
fn place_independent(reader: &GaugeReader, plan: &Plan, notes: &Notes) -> Result<Vec<Path>> {
    for gauge in reader.gauges().iter().filter(|&gauge| plan.inputs.gauges().any(|input| input == gauge)) {
        notes.warn(format!("gauge {}", gauge.id), "it is an input too, which flatters the scores");
    }
    let places: Vec<_> = reader.gauges().iter().map(|gauge| gauge.place).collect();
    Ok(plan.projection.project(&plan.crs, &places)?.into_iter().map(Path::at).collect())
}
