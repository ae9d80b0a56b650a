//! The whole retrieval for a network.

use std::ops::Range;

use isohyet_core::itu::PowerLaw;
use isohyet_core::{Gauge, Invalid, Link, LinkRecords, LinkSignal, PathRain, Rate, Series, Span};
use rayon::prelude::*;

use crate::weather::{self, Corrections, Weather};
use crate::{Baseline, Channel, Checks, Classified, MinMax, Signals, Trace, WetAntenna, WetDry, processed};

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

/// What else is known while the links measure. Any of it may be absent.
#[derive(Clone, Copy, Debug, Default)]
pub struct Context<'a> {
    /// Radar rain along each link, without correction for attenuation.
    pub radar: Option<&'a Series<Rate>>,
    /// Gauges and their rain.
    pub gauges: Option<(&'a [Gauge], &'a Series<Rate>)>,
    /// The air.
    pub weather: Option<&'a Weather>,
    /// For each link, or empty: whether it takes no part in the retrieval of the others.
    pub withheld: &'a [bool],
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
///
/// ```
/// use isohyet_core::*;
/// use isohyet_links::{Context, Retrieval, Retriever, WetAntenna, wet_antenna::NoLoss};
///
/// let sublink = Sublink { id: "up".into(), frequency: Ghz(23.0), polarization: Polarization::Vertical };
/// let sites = [LonLat { lon: 11.0, lat: 48.0 }, LonLat { lon: 11.0, lat: 48.045 }];
/// let link = Link { id: "A".into(), sites, length: Km(5.0), sublinks: vec![sublink] };
/// let retrieval = Retrieval { wet_antenna: WetAntenna::None(NoLoss {}), ..Retrieval::default() };
/// let retriever = Retriever::new(vec![link], retrieval)?;
///
/// // A day of levels, with half an hour of 12 mm/h.
/// let axis = Axis { start: Time(0), step: Duration::MINUTE, len: 1440 };
/// let fade = retriever.tuning()[0].laws[0].attenuation(Rate(12.0), Km(5.0)).0;
/// let mut loss = Series::missing(axis, 1);
/// loss.row_mut(0).fill(55.0);
/// loss.row_mut(0)[600..630].fill(55.0 + fade);
///
/// let (rain, _) = retriever.rain(LinkSignal::Loss(loss), &Context::default(), axis.span());
/// let total = rain.rate.row(0).iter().sum::<f32>() / 60.0;
/// assert!((total - 6.0).abs() < 0.01);
/// # Ok::<(), Invalid>(())
/// ```
#[derive(Clone, Debug)]
pub struct Retriever {
    links: Vec<Link>,
    retrieval: Retrieval,
    tuning: Vec<Tuning>,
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
        Ok(Retriever { tuning: links.iter().map(tuning).collect(), links, retrieval })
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
        &mut self.tuning
    }

    /// The channel of each sublink of a link.
    pub fn channels(&self, link: usize) -> impl Iterator<Item = Channel> {
        let (sublinks, length) = (self.links[link].sublinks.iter(), self.links[link].length);
        sublinks.zip(&self.tuning[link].laws).map(move |(sublink, &law)| Channel {
            frequency: sublink.frequency,
            length,
            law,
        })
    }

    /// The rain in the intervals of `signal` that overlap `span`, and the record of the wettest link.
    /// The rest of the signal serves to find dry levels and noise.
    pub fn rain(&self, signal: LinkSignal, context: &Context, span: Span) -> (PathRain, Option<Trace>) {
        self.rain_of(signal.into(), context, span)
    }

    /// As [`Retriever::rain`], for anything that link files hold.
    #[doc(hidden)]
    pub fn rain_of(&self, records: LinkRecords, context: &Context, span: Span) -> (PathRain, Option<Trace>) {
        let (mut parts, trace) = self.rain_in_parts(records, context, span, usize::MAX, |_, rain| rain);
        (parts.remove(0), trace)
    }

    /// As [`Retriever::rain`], but hands the rain to `reduce` for `size` links at a time, so that it is never
    /// in memory all at once. There is at least one part.
    #[doc(hidden)]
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
            let total = |row| rain.rate.row(row).iter().filter(|rate| **rate > 0.0).sum::<f32>();
            let totals: Vec<f32> = (0..links.len()).map(total).collect();
            (reduce(links, rain), totals)
        };
        let (parts, totals): (Vec<T>, Vec<Vec<f32>>) = parts.map(part).unzip();
        let wet = totals.into_iter().flatten().enumerate().filter(|&(_, total)| total > 0.0);
        let wettest = wet.max_by(|a, b| a.1.total_cmp(&b.1));
        (parts, wettest.and_then(|(link, _)| classified.trace(link, span)))
    }

    /// The steps up to wet and dry. Gives the signal back if it is rain already.
    #[doc(hidden)]
    pub fn classify(
        &self,
        mut records: LinkRecords,
        context: &Context,
    ) -> Result<Classified<'_>, Series<Rate>> {
        let Retrieval { checks, weather: corrections, wet_dry, min_max, .. } = &self.retrieval;
        // The methods of Overeem et al. (2016) are defined on the extremes alone.
        if let LinkRecords::Extremes { mean, .. } = &mut records
            && (matches!(wet_dry, WetDry::NearbyLinks(_)) || matches!(min_max, MinMax::Weighted { .. }))
        {
            *mean = None;
        }
        let mut signals = Signals::checked(&self.links, records, checks, context, wet_dry)?;
        let classify = |signals: &Signals| match wet_dry {
            WetDry::Stft(method) => method.verdicts(signals, |link| self.tuning[link].stft_threshold),
            _ => wet_dry.classify(signals, context),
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
        crate::blocks::runs(&air, |air| {
            air.is_some_and(|air| air.temperature < self.retrieval.weather.frozen_below)
        })
    }
}
