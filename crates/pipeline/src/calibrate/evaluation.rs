//! Scoring the retrieval before and after calibration, on events that the fit did not see.

use isohyet_core::scores::{Contingency, Scores};
use isohyet_core::series::Overlap;
use isohyet_core::{Notes, PathRain, Span};
use isohyet_links::Retriever;

use super::events::GaugeReference;
use super::fitting::WET_DEPTH;
use super::{Target, day_of};
use crate::Result;
use crate::links::LinkStage;
use crate::stages::Pipeline;

/// How well links agree with the gauges near them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HeldOut {
    /// Of the depth in each period of each event, in mm.
    pub depths: Scores,
    /// Of wet and dry in each hour of the record.
    pub hours: Contingency,
}

/// The scores of the pipeline's own retrieval, and of `without_fold`, each on the fold that it has not seen.
/// Both are taken on the same values.
pub(super) fn held_out(
    pipeline: &mut Pipeline,
    gauged: &GaugeReference,
    without_fold: &[Retriever; 2],
    notes: &Notes,
) -> Result<[HeldOut; 2]> {
    let mut depths: Vec<([f32; 2], f32)> = Vec::new();
    let mut hours: Vec<([bool; 2], bool)> = Vec::new();
    for day in gauged.days(Target::Stft) {
        let (stage, evidence) = day_of(pipeline, day)?;
        let signal = stage.signal(day, notes);
        let rain =
            |retriever: &Retriever| retriever.rain_of(signal.clone(), &stage.context(&evidence), day).0;
        let (before, after) = (rain(stage.retriever()), without_fold.each_ref().map(rain));
        let both = |link: usize, span: Span| {
            let depth = |rain: &PathRain| {
                Some(LinkStage::steps(rain, link, &[Overlap::new(rain.rate.axis, span)]).next()?.rain?.0.0)
            };
            Some([depth(&before)?, depth(&after[gauged.fold(span.start)])?])
        };
        let reference = gauged.in_events(day);
        for link in (0..reference.sensors()).filter(|&link| gauged.has(link)) {
            let periods = reference.axis.intervals().enumerate();
            depths.extend(periods.filter_map(|(at, period)| {
                Some((reference.get(link, at)?.0, both(link, period)?)).map(|(truth, found)| (found, truth))
            }));
            let wet = |hour: Span| {
                Some((
                    both(link, hour)?.map(|depth| depth >= WET_DEPTH),
                    gauged.total(link, hour)?.0 >= WET_DEPTH,
                ))
            };
            hours.extend(gauged.hours(day).intervals().filter_map(wet));
        }
    }
    Ok([0, 1].map(|side| HeldOut {
        depths: Scores::of(depths.iter().map(|&(found, truth)| (found[side], truth)), WET_DEPTH),
        hours: Contingency::of(hours.iter().map(|&(found, truth)| (found[side], truth))),
    }))
}
