//! The link stage alone: rain along the links of one network, without any map.

use isohyet_core::series::Overlap;
use isohyet_core::{Axis, Duration, Link, Notes, Span};
use ndarray::{Array2, Array3, ArrayViewMut2, ArrayViewMut3, s};
use rayon::prelude::*;

use crate::ground::across_midnight;
use crate::links::{Evidence, LinkStage, LinkValue};
use crate::plan::Plan;
use crate::stages::Pipeline;
use crate::{Error, Result};

/// What the links of a network measured.
pub struct LinkRain {
    /// Steps by links.
    pub values: Array2<LinkValue>,
    /// The mean loss after the checks and the mean baseline in dB, for each sublink of each link in turn: sublinks
    /// by steps by those two. NaN for links that deliver rain. It has no rows unless it was asked for.
    pub levels: Array3<f32>,
}

/// Retrieves the first network of links in `plan`, whose radar and gauges help to tell wet from dry.
/// `before_day` is told how many steps are done, and can end the work with an error.
pub fn link_rain(
    plan: Plan,
    with_levels: bool,
    notes: &Notes,
    before_day: impl Fn(usize) -> Result<()>,
) -> Result<LinkRain> {
    let no_links = || Error::Refused("there are no links".into());
    let (steps, stage) = (plan.steps, plan.inputs.link_stages().next().ok_or_else(no_links)?);
    let sublinks =
        Link::sublink_rows(stage.links()).last().filter(|_| with_levels).map_or(0, |rows| rows.end);
    let mut rain = LinkRain {
        values: Array2::default((steps.len, stage.links().len())),
        levels: Array3::from_elem((sublinks, steps.len, 2), f32::NAN),
    };
    let (measured, mut pipeline) = (stage.span(), Pipeline::new(plan, notes)?);
    for day in Axis::covering(steps.span(), Duration::DAY).intervals() {
        let range = steps.range(day);
        before_day(range.start)?;
        let own = steps.slice(range.clone());
        let mut values = Vec::new();
        if measured.overlaps(day) {
            let (stage, evidence) = pipeline.evidence(day).ok_or_else(no_links)?;
            values = stage.day(stage.signal(day, notes), day, own, false, &evidence, notes).values;
            if with_levels {
                let levels = rain.levels.slice_mut(s![.., range.clone(), ..]);
                fill_levels(stage, day, own, &evidence, notes, levels);
            }
        }
        for (index, (step, span)) in range.zip(own.intervals()).enumerate() {
            for (link, total) in rain.values.row_mut(step).iter_mut().enumerate() {
                let part = values.get(index).map(|of_step| of_step[link]).unwrap_or_default();
                *total = if span.start < day.start { across_midnight(*total, part) } else { part };
            }
        }
    }
    Ok(rain)
}

/// Retrieval keeps no baseline, so the signal is classified once more for it.
fn fill_levels(
    stage: &LinkStage,
    day: Span,
    steps: Axis,
    evidence: &Evidence,
    notes: &Notes,
    mut levels: ArrayViewMut3<f32>,
) {
    let Ok(classified) = stage.retriever().classify(stage.signal(day, notes), &stage.context(evidence))
    else {
        return;
    };
    let overlaps = Vec::from_iter(steps.intervals().map(|step| Overlap::new(classified.axis(), step)));
    let fill = |(row, mut levels): (usize, ArrayViewMut2<f32>)| {
        let (loss, baseline) = classified.loss_and_baseline(row);
        for (step, overlap) in overlaps.iter().enumerate() {
            for (column, series) in [loss, &baseline].into_iter().enumerate() {
                levels[(step, column)] = overlap.mean(series).map_or(f32::NAN, |(mean, _)| mean);
            }
        }
    };
    levels.outer_iter_mut().into_par_iter().enumerate().for_each(fill);
}
