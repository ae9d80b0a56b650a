//! The whole retrieval for a network.

mod classified;
mod processed;

use std::ops::Range;
use std::sync::OnceLock;

use isohyet_core::itu::PowerLaw;
use isohyet_core::{Invalid, Link, LinkRecords, PathRain, Rate, Series, Span};
use rayon::prelude::*;

pub use classified::{Classified, Trace};

use crate::weather::{self, Corrections};
use crate::wet_antenna::Inverse;
use crate::{Baseline, Channel, Checks, Context, MinMax, Signals, WetAntenna, WetDry};

/// The method of each step.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Retrieval {
    /// Mending the records.
    pub checks: Checks,
    /// The use of weather data, if there are any.
    pub weather: Corrections,
    /// Telling wet from dry.
    pub wet_dry: WetDry,
    /// The loss without rain.
    pub baseline: Baseline,
    /// The loss on the antennas.
    pub wet_antenna: WetAntenna,
    /// The mean of a min/max interval.
    pub min_max: MinMax,
}

impl Retrieval {
    /// Refuses settings that make no sense.
    pub fn check(&self) -> Result<(), Invalid> {
        self.checks.check().map_err(|invalid| invalid.under("checks"))?;
        self.weather.check().map_err(|invalid| invalid.under("weather"))?;
        self.wet_dry.check().map_err(|invalid| invalid.under("wet_dry"))?;
        self.baseline.check().map_err(|invalid| invalid.under("baseline"))?;
        self.wet_antenna.check().map_err(|invalid| invalid.under("wet_antenna"))?;
        self.min_max.check().map_err(|invalid| invalid.under("min_max"))
    }
}

/// The parameters in which one link may differ from the others.
#[derive(Clone, Debug, PartialEq)]
pub struct Tuning {
    /// The law of each sublink.
    pub laws: Vec<PowerLaw>,
    /// The loss on its antennas.
    pub wet_antenna: WetAntenna,
    /// Its own threshold for the `stft` classifier.
    pub stft_threshold: Option<f32>,
}

/// Turns the signals of one network into rain.
#[derive(Clone, Debug)]
pub struct Retriever {
    links: Vec<Link>,
    retrieval: Retrieval,
    tuning: Vec<Tuning>,
    /// The tables of each link's sublinks, which follow from its tuning.
    inverses: Vec<OnceLock<Vec<Inverse>>>,
}

impl Retriever {
    /// Every link starts with the ITU law and the wet-antenna model of `retrieval`.
    pub fn new(links: Vec<Link>, retrieval: Retrieval) -> Result<Retriever, Invalid> {
        retrieval.check()?;
        let tuning = |link: &Link| Tuning {
            laws: link.sublinks.iter().map(|sublink| Channel::itu(link, sublink).law).collect(),
            wet_antenna: retrieval.wet_antenna.clone(),
            stft_threshold: None,
        };
        let inverses = vec![OnceLock::new(); links.len()];
        Ok(Retriever { inverses, tuning: links.iter().map(tuning).collect(), links, retrieval })
    }

    /// The links.
    pub fn links(&self) -> &[Link] {
        &self.links
    }

    /// The methods.
    pub fn retrieval(&self) -> &Retrieval {
        &self.retrieval
    }

    /// The parameters of each link.
    pub fn tuning(&self) -> &[Tuning] {
        &self.tuning
    }

    /// The parameters of each link, to change.
    pub fn tuning_mut(&mut self) -> &mut [Tuning] {
        self.inverses.fill(OnceLock::new());
        &mut self.tuning
    }

    /// The table from attenuation to rain of each sublink of a link.
    fn inverses(&self, link: usize) -> &[Inverse] {
        let inverse = |channel: Channel| Inverse::new(&self.tuning[link].wet_antenna, &channel);
        self.inverses[link].get_or_init(|| self.channels(link).map(inverse).collect())
    }

    /// The channel of each sublink of a link.
    pub fn channels(&self, link: usize) -> impl Iterator<Item = Channel> {
        let Link { sublinks, length, .. } = &self.links[link];
        let laws = sublinks.iter().zip(&self.tuning[link].laws);
        laws.map(|(sublink, &law)| Channel { frequency: sublink.frequency, length: *length, law })
    }

    /// The rain in the intervals of `records` that overlap `span`, and the record of the wettest link.
    /// The rest of the records serves to find dry levels and noise.
    ///
    /// # Panics
    /// If `records` fail [`LinkRecords::check`], or the rows of `context` are not those of the links and gauges.
    pub fn rain_of(&self, records: LinkRecords, context: &Context, span: Span) -> (PathRain, Option<Trace>) {
        let (mut parts, trace) = self.rain_in_parts(records, context, span, usize::MAX, |_, rain| rain);
        (parts.remove(0), trace)
    }

    /// As [`Retriever::rain_of`], but hands the rain to `reduce` for `size` links at a time, so that it is never
    /// in memory all at once. There is at least one part.
    pub fn rain_in_parts<T: Send>(
        &self,
        records: LinkRecords,
        context: &Context,
        span: Span,
        size: usize,
        reduce: impl Fn(Range<usize>, PathRain) -> T + Sync,
    ) -> (Vec<T>, Option<Trace>) {
        let count = self.links.len();
        let parts = (0..count.div_ceil(size).max(1)).into_par_iter();
        let parts = parts.map(|part| part * size..count.min((part + 1) * size));
        let classified = match self.classify(records, context) {
            Ok(classified) => classified,
            Err(rates) => {
                let frozen = self.frozen(context, rates.axis.slice(rates.axis.range(span)));
                let part = |links: Range<usize>| {
                    reduce(links.clone(), processed::path_rain(self, &rates, links, span, &frozen))
                };
                return (parts.map(part).collect(), None);
            }
        };
        let matches = classified.matches();
        let part = |links: Range<usize>| {
            let rain = classified.rain(links.clone(), &matches, span);
            let total = |rates: &[f32]| crate::blocks::positive(rates).map(|at| rates[at]).sum::<f32>();
            let totals: Vec<f32> = (0..links.len()).map(|row| total(rain.rate.row(row))).collect();
            (reduce(links, rain), totals)
        };
        let (parts, totals): (Vec<T>, Vec<Vec<f32>>) = parts.map(part).unzip();
        let wet = totals.into_iter().flatten().enumerate().filter(|&(_, total)| total > 0.0);
        let wettest = wet.max_by(|a, b| a.1.total_cmp(&b.1));
        (parts, wettest.and_then(|(link, _)| classified.trace(link, span)))
    }

    /// The checks, the weather corrections and wet/dry classification. Gives the signal back if it is rain already.
    /// Panics as [`Retriever::rain_of`] does.
    pub fn classify(
        &self,
        mut records: LinkRecords,
        context: &Context,
    ) -> Result<Classified<'_>, Series<Rate>> {
        let Retrieval { checks, weather: corrections, wet_dry, min_max, .. } = &self.retrieval;
        if let LinkRecords::Extremes { mean, .. } = &mut records
            && (wet_dry.is_rainlink() || min_max.ignores_means())
        {
            *mean = None;
        }
        let mut signals = Signals::checked(&self.links, records, checks, context, wet_dry)?;
        let classify = |signals: &Signals| {
            wet_dry.classify_tuned(signals, context, |link| self.tuning[link].stft_threshold)
        };
        if let Some(air) = context.weather.map(|weather| weather.on(signals.axis())) {
            if corrections.vapour {
                weather::remove_vapour(&mut signals, &air);
            }
            if corrections.temperature {
                let verdicts = classify(&signals);
                weather::remove_temperature(&mut signals, &air, &verdicts);
            }
        }
        let (verdicts, frozen) = (classify(&signals), self.frozen(context, signals.axis()));
        Ok(Classified::new(self, signals, verdicts, &frozen))
    }

    /// The intervals of `axis` in which precipitation would not be liquid.
    fn frozen(&self, context: &Context, axis: isohyet_core::Axis) -> Vec<Range<usize>> {
        let air = context.weather.map(|weather| weather.on(axis)).unwrap_or_default();
        let below = self.retrieval.weather.frozen_below;
        crate::blocks::runs(&air, |air| air.is_some_and(|air| air.temperature < below))
    }
}
