//! A link's attenuation beside the rain that gauges measured.

use isohyet_core::itu::PowerLaw;
use isohyet_core::series::Overlap;
use isohyet_core::{Axis, Depth, Rate, Series, Time};
use rayon::prelude::*;

use crate::wet_antenna::Inverse;
use crate::{Channel, Classified, WetAntenna, blocks};

/// What a fit needs to know of one link. It holds only the periods for which there is a reference.
#[derive(Clone, Debug, Default)]
pub struct Record {
    segments: Vec<Segment>,
}

/// Consecutive periods from one retrieval.
#[derive(Clone, Debug)]
struct Segment {
    periods: Axis,
    /// In mm.
    reference: Vec<f32>,
    /// The samples that overlap the periods.
    samples: Axis,
    /// The model of the retrieval, and the factor that matching found for it.
    antennas: (WetAntenna, f32),
    parts: Vec<Part>,
}

/// A record of attenuation whose rain counts with `weight` in the link's.
#[derive(Clone, Debug)]
struct Part {
    observed: Vec<f32>,
    weight: f32,
    channel: Channel,
    itu: PowerLaw,
}

impl Record {
    /// Adds to each link's record the periods in which its row of `reference` has values.
    pub fn extend(records: &mut [Record], classified: &Classified, reference: &Series<Depth>) {
        let (signals, retriever) = (classified.signals(), classified.retriever());
        records.par_iter_mut().zip(classified.matches()).enumerate().for_each(|(link, (record, matched))| {
            let runs = blocks::runs(reference.row(link), |depth| !depth.is_nan());
            if runs.is_empty() {
                return;
            }
            let mut whole = Vec::new();
            for (row, channel) in signals.rows[link].clone().zip(retriever.channels(link)) {
                let itu = signals.itu_channel(link, row).law;
                let part = |(observed, weight)| Part { observed, weight, channel, itu };
                whole.extend(classified.observed(row).into_iter().map(part));
            }
            for run in runs {
                let periods = reference.axis.slice(run.clone());
                let samples = signals.axis().range(periods.span());
                let cut = |part: &Part| Part { observed: part.observed[samples.clone()].to_vec(), ..*part };
                record.segments.push(Segment {
                    periods,
                    reference: reference.row(link)[run].to_vec(),
                    samples: signals.axis().slice(samples.clone()),
                    antennas: (retriever.tuning()[link].wet_antenna.clone(), matched.factor),
                    parts: whole.iter().map(cut).collect(),
                });
            }
        });
    }

    /// (link, reference) in mm for each period that passes `used`, with another wet-antenna model if one is
    /// given, and with each channel changed by `tune`, which is also told its ITU law.
    pub(super) fn pairs(
        &self,
        model: Option<&WetAntenna>,
        tune: impl Fn(PowerLaw, Channel) -> Channel,
        used: &dyn Fn(Time) -> bool,
    ) -> Vec<(f32, f32)> {
        let mut pairs = Vec::new();
        let is_used = |segment: &&Segment| segment.periods.intervals().any(|period| used(period.start));
        for segment in self.segments.iter().filter(is_used) {
            let (model, factor) =
                model.map_or((&segment.antennas.0, segment.antennas.1), |model| (model, 1.0));
            let mut rates = crate::rolling::RowMean::new(segment.periods.len);
            for part in &segment.parts {
                let inverse = Inverse::new(model, &tune(part.itu, part.channel)).scaled(factor);
                let samples = inverse.rates(model.subtracted(&part.observed, segment.samples.step));
                let overlap = |period| Overlap::new(segment.samples, period);
                let mean = |period| overlap(period).mean(&samples).map_or(f32::NAN, |mean| mean.0);
                rates.add(&segment.periods.intervals().map(mean).collect::<Vec<_>>(), part.weight);
            }
            let known = segment.periods.intervals().zip(rates.finish()).zip(&segment.reference);
            for ((period, rate), &reference) in known {
                if used(period.start) && !rate.is_nan() {
                    pairs.push((Rate(rate).over(period.duration()).0, reference));
                }
            }
        }
        pairs
    }
}
