//! Fitting retrieval parameters to rain gauges.
//!
//! [`Reference`] gives the rain that gauges suggest for a link's path. A [`Record`] collects it beside the link's
//! attenuation, day by day, and [`fit_wet_antenna`] and [`fit_power_law`] minimise the error over one record or many.
//! [`fit_threshold`] does the same for a classifier. Unmarked constants are tuned by judgement, not on a case.

mod record;
mod reference;
mod simplex;
mod threshold;

use isohyet_core::Time;
use isohyet_core::itu::PowerLaw;
use rayon::prelude::*;

pub use record::Record;
pub use reference::{Reference, Weighting};
pub use threshold::{fit_threshold, peak_contrasts};

use crate::wet_antenna::{KrAlt, Parameter};
use crate::{Channel, WetAntenna};

/// A link takes part only if the gauges saw this many mm along it…
const LEAST_DEPTH: f32 = 3.0;
/// …in this many periods…
const LEAST_PERIODS: usize = 4;
/// …and its rain correlates with theirs this well. If not, the gauges are too far or one of the two is faulty.
const LEAST_CORRELATION: f64 = 0.5;
/// The cost is RMSE (1 + this × Σ ln² factor), which keeps poorly constrained parameters near their start.
const REGULARISATION: f64 = 0.005;
/// Drop sizes explain no more than these factors on the ITU coefficient and exponent.
const PLAUSIBLE_FACTORS: [f64; 2] = [4.0, 1.6];

/// A parameter that ends at this share of its largest value has diverged.
const AT_LIMIT: f32 = 0.95;

/// Why there is no fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub enum Unfit {
    /// The gauges saw next to nothing.
    #[error(
        "too little rain: a fit needs {LEAST_DEPTH} mm at the gauges, spread over {LEAST_PERIODS} periods"
    )]
    TooLittleRain,
    /// There are not enough wet hours or not enough dry ones.
    #[error(
        "too little rain or too little dry weather: a threshold needs {} hours of each",
        threshold::LEAST_CASES
    )]
    TooFewCases,
    /// The link's rain is unlike the gauges'.
    #[error("link and gauges do not see the same rain: their correlation is below {LEAST_CORRELATION}")]
    Unrelated,
    /// The best parameters are not physical.
    #[error("the best fit lies outside what is physical")]
    Implausible,
}

/// The parameters of `start` that give the least mean RMSE over `records` (Pastorek et al. 2021, III.C).
/// Only the periods whose start passes `used` count. The `auto` model is replaced by `kr-alt`.
pub fn fit_wet_antenna(
    records: &[&Record],
    start: &WetAntenna,
    used: &(dyn Fn(Time) -> bool + Sync),
) -> Result<WetAntenna, Unfit> {
    let records = usable(records, used)?;
    let mut start = if start.is_matched() { WetAntenna::KrAlt(KrAlt::default()) } else { start.clone() };
    let free = start.parameters().iter().filter(|parameter| parameter.free).count();
    let moved = |logs: &[f64]| {
        let mut model = start.clone();
        for (parameter, log) in model.parameters().into_iter().filter(|parameter| parameter.free).zip(logs) {
            // A parameter of zero would stay there under any factor.
            let from = if *parameter.value > 0.0 { *parameter.value } else { 1.0 };
            *parameter.value =
                (from * log.exp() as f32).clamp(*parameter.range.start(), *parameter.range.end());
        }
        model
    };
    let mut best = moved(&least_error(&records, free, |record, logs| {
        record.pairs(Some(&moved(logs)), |_, channel| channel, used)
    }));
    let at_limit = |one: &Parameter| one.free && *one.value >= AT_LIMIT * one.range.end();
    if best.parameters().iter().any(at_limit) { Err(Unfit::Implausible) } else { Ok(best) }
}

/// The factors on the ITU coefficient a and exponent b that give the least mean RMSE over `records`
/// (Kim and Kwon 2018; Leijnse et al. 2007). Only the periods whose start passes `used` count.
pub fn fit_power_law(records: &[&Record], used: &(dyn Fn(Time) -> bool + Sync)) -> Result<[f32; 2], Unfit> {
    let logs = least_error(&usable(records, used)?, 2, |record, logs| {
        let law =
            |itu: PowerLaw| PowerLaw { a: itu.a * logs[0].exp() as f32, b: itu.b * logs[1].exp() as f32 };
        record.pairs(None, |itu, channel| Channel { law: law(itu), ..channel }, used)
    });
    let plausible = logs.iter().zip(PLAUSIBLE_FACTORS).all(|(log, factor)| log.abs() <= factor.ln());
    plausible.then(|| [logs[0].exp() as f32, logs[1].exp() as f32]).ok_or(Unfit::Implausible)
}

/// The records that can take part in a fit; if none can, the reason of the one that came nearest.
fn usable<'a>(
    records: &[&'a Record],
    used: &(dyn Fn(Time) -> bool + Sync),
) -> Result<Vec<&'a Record>, Unfit> {
    let verdict = |record: &&'a Record| {
        let pairs = record.pairs(None, |_, channel| channel, used);
        let wet = || pairs.iter().map(|pair| pair.1).filter(|&depth| depth > 0.0);
        if wet().count() < LEAST_PERIODS || wet().sum::<f32>() < LEAST_DEPTH {
            return Err(Unfit::TooLittleRain);
        }
        let correlation = isohyet_core::scores::Scores::of(pairs, 0.0).pearson;
        if correlation.is_some_and(|r| r >= LEAST_CORRELATION) { Ok(*record) } else { Err(Unfit::Unrelated) }
    };
    let verdicts: Vec<Result<&Record, Unfit>> = records.par_iter().map(verdict).collect();
    let usable: Vec<&Record> = verdicts.iter().flatten().copied().collect();
    let reason = verdicts.iter().filter_map(|verdict| verdict.err()).max().unwrap_or(Unfit::TooLittleRain);
    if usable.is_empty() { Err(reason) } else { Ok(usable) }
}

/// The logarithms of the factors on `count` parameters at which the summed RMSE of the records' `pairs` is least.
fn least_error<F>(records: &[&Record], count: usize, pairs: F) -> Vec<f64>
where
    F: Fn(&Record, &[f64]) -> Vec<(f32, f32)> + Sync,
{
    let rmse = |pairs: Vec<(f32, f32)>| {
        let squares = pairs.iter().map(|(link, reference)| f64::from(link - reference).powi(2));
        (squares.sum::<f64>() / pairs.len() as f64).sqrt()
    };
    simplex::minimise(count, |logs| {
        let errors: Vec<f64> = records.par_iter().map(|record| rmse(pairs(record, logs))).collect();
        errors.iter().sum::<f64>() * (1.0 + REGULARISATION * logs.iter().map(|log| log * log).sum::<f64>())
    })
}
