//! Fitting the parameters of link retrieval to gauges.
//!
//! The rain events are dealt into two folds. Parameters fitted on each are scored on the other, through
//! the same retrieval that a run uses, so every event is scored and none by parameters that have seen it.
//! The result is a third fit, on all events.

mod evaluation;
mod events;
mod fitting;
mod groups;
mod radius;
mod summary;

use isohyet_core::{Duration, Notes, Span};
use isohyet_links::calibration::Weighting;
use isohyet_links::{Retriever, WetDry};

pub use self::evaluation::HeldOut;
use self::events::GaugeReference;
use self::fitting::TrainingData;
pub use self::summary::Summary;
use crate::links::{Evidence, LinkStage, Rule};
use crate::plan::Plan;
use crate::settings::Settings;
use crate::stages::Pipeline;
use crate::{Error, Result};

/// What is fitted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Target {
    /// The parameters of the configured wet-antenna model.
    #[default]
    WetAntenna,
    /// The coefficients of k = a R^b.
    PowerLaw,
    /// The threshold of the `stft` classifier.
    Stft,
}

/// Which links share one set of parameters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Grouping {
    /// All of them, also those with no gauge near.
    #[default]
    All,
    /// Those in one frequency band.
    Band,
    /// None.
    Link,
}

/// How to calibrate.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// What is fitted.
    pub target: Target,
    /// Which links share parameters.
    pub grouping: Grouping,
    /// How gauges give the rain along a path.
    pub weighting: Weighting,
    /// How many metres from a path a gauge may be. By default, as far as the gauges' variogram says.
    pub radius: Option<f64>,
}

/// Fits the first network of links to the first of gauges, as `options` say. They must pass [`check`].
pub fn calibrate(plan: Plan, options: &Options, notes: &Notes) -> Result<Summary> {
    let gauged = GaugeReference::new(&plan, options, notes)?;
    let mut pipeline = Pipeline::new(plan, notes)?;
    let mut training = TrainingData::new(options.target, gauged.all_links());
    let mut retriever = None;
    for day in gauged.days(options.target) {
        let (stage, evidence) = day_of(&mut pipeline, day)?;
        let classified = stage.retriever().classify(stage.signal(day, notes), &stage.context(&evidence));
        let refusal = "the link files hold rain that is already retrieved; calibration needs signal levels";
        training.add(&classified.map_err(|_| Error::Refused(refusal.into()))?, &gauged, day);
        retriever.get_or_insert_with(|| stage.retriever().clone());
    }
    let retriever = retriever.ok_or_else(|| Error::Refused("links and gauges share no day".into()))?;
    let fits = training.fit(&retriever, options.grouping, &gauged)?;
    let tuned = |rules: &[Rule]| -> Retriever {
        let mut tuned = retriever.clone();
        rules.iter().for_each(|rule| rule.apply(&mut tuned));
        tuned
    };
    let [before, after] = evaluation::held_out(
        &mut pipeline,
        &gauged,
        &fits.without_fold.each_ref().map(|rules| tuned(rules)),
        notes,
    )?;
    Ok(Summary::new(&gauged, fits, before, after))
}

/// Refuses `options` that cannot work with these settings, whatever the input.
pub fn check(config: &Settings, options: &Options) -> Result<()> {
    let links = config.links.iter().find(|links| !links.files.is_empty());
    let Some(links) = links.filter(|_| config.gauges.are_used()) else {
        let refusal =
            "calibration compares links with trusted gauges; set both `links.files` and `gauges.files`";
        return Err(Error::Refused(refusal.into()));
    };
    let refusal = if options.target == Target::Stft && !matches!(links.wet_dry, WetDry::Stft(_)) {
        "only the `stft` classifier has this threshold; add --set links.wet_dry.method=stft"
    } else if options.target == Target::WetAntenna
        && matches!(links.wet_antenna, isohyet_links::WetAntenna::None(_))
    {
        "the wet-antenna model `none` has nothing to fit; choose another `links.wet_antenna.method`"
    } else if options.radius.is_some_and(|radius| !(1.0..=radius::LONGEST).contains(&radius)) {
        return Err(Error::Refused(format!("the radius is in metres, from 1 to {}", radius::LONGEST)));
    } else {
        return Ok(());
    };
    Err(Error::Refused(refusal.into()))
}

/// The link stage and its evidence on a day.
fn day_of(pipeline: &mut Pipeline, day: Span) -> Result<(&LinkStage, Evidence<'_>)> {
    debug_assert_eq!(day.duration(), Duration::DAY);
    let (stage, mut evidence) =
        pipeline.evidence(day).ok_or_else(|| Error::Refused("no link file could be read".into()))?;
    // The gauges are the reference, so they tell wet from dry only for a classifier that cannot do without.
    evidence.gauges.take_if(|_| matches!(stage.retriever().retrieval().wet_dry, WetDry::Network {}));
    Ok((stage, evidence))
}
