//! Collecting what a fit needs, day by day, and fitting each group of links.

use std::collections::BTreeMap;

use isohyet_core::{Span, Time};
use isohyet_links::calibration::{self, Record, Unfit};
use isohyet_links::{Classified, Retriever, WetDry};
use rayon::prelude::*;

use super::events::GaugeReference;
use super::{Grouping, Target, groups};
use crate::links::{Factors, Rule};
use crate::{Error, Result};

/// Gauges see rain in an hour from this many mm; less is the tail of a distant one's weight (tuned by judgement).
pub(super) const WET_DEPTH: f32 = 0.1;

/// For each link, what its fit needs.
pub(super) struct TrainingData {
    target: Target,
    records: Vec<Record>,
    /// Each hour's start, the largest STFT contrast in it, and whether gauges saw rain.
    hours: Vec<Vec<(Time, f32, bool)>>,
}

/// The rules that were found.
pub(super) struct FittedRules {
    /// On all events.
    pub rules: Vec<Rule>,
    /// On all but one fold, for the same groups as far as that was possible.
    pub without_fold: [Vec<Rule>; 2],
    /// How many groups with gauges got no rule, by reason.
    pub unfit: BTreeMap<Unfit, usize>,
}

impl TrainingData {
    pub fn new(target: Target, links: usize) -> TrainingData {
        TrainingData { target, records: vec![Record::default(); links], hours: vec![Vec::new(); links] }
    }

    pub fn add(&mut self, classified: &Classified, gauged: &GaugeReference, day: Span) {
        let (Target::Stft, WetDry::Stft(method)) = (self.target, &classified.retriever().retrieval().wet_dry)
        else {
            return Record::extend(&mut self.records, classified, &gauged.in_events(day));
        };
        let axis = gauged.hours(day);
        self.hours.par_iter_mut().enumerate().filter(|&(link, _)| gauged.has(link)).for_each(
            |(link, hours)| {
                let peaks = axis.intervals().zip(calibration::peak_contrasts(method, classified, link, axis));
                hours.extend(peaks.filter_map(|(hour, peak)| {
                    Some((hour.start, peak, gauged.total(link, hour)?.0 >= WET_DEPTH))
                }));
            },
        );
    }

    pub fn fit(
        &self,
        retriever: &Retriever,
        grouping: Grouping,
        gauged: &GaugeReference,
    ) -> Result<FittedRules> {
        let fit = |selector: Rule| {
            let members: Vec<usize> =
                selector.selected(retriever.links()).into_iter().filter(|&link| gauged.has(link)).collect();
            let without = |fold: Option<usize>| {
                self.fit_group(&selector, &members, retriever, &|time| Some(gauged.fold(time)) != fold)
            };
            (!members.is_empty())
                .then(|| without(None).map(|rule| (rule, [0, 1].map(|fold| without(Some(fold)).ok()))))
        };
        let results: Vec<_> =
            groups::selectors(grouping, retriever.links()).into_par_iter().filter_map(fit).collect();
        let mut fits =
            FittedRules { rules: Vec::new(), without_fold: Default::default(), unfit: BTreeMap::new() };
        for result in results {
            match result {
                Ok((rule, folds)) => {
                    fits.rules.push(rule);
                    fits.without_fold.iter_mut().zip(folds).for_each(|(rules, rule)| rules.extend(rule));
                }
                Err(reason) => *fits.unfit.entry(reason).or_default() += 1,
            }
        }
        if fits.rules.is_empty() {
            let reasons: Vec<String> = fits.unfit.keys().map(Unfit::to_string).collect();
            return Err(Error::Refused(format!("nothing could be fitted: {}", reasons.join("; "))));
        }
        Ok(fits)
    }

    /// `selector` with the parameters that suit `members` best at the times that pass `used`.
    fn fit_group(
        &self,
        selector: &Rule,
        members: &[usize],
        retriever: &Retriever,
        used: &(dyn Fn(Time) -> bool + Sync),
    ) -> std::result::Result<Rule, Unfit> {
        let (mut rule, records) =
            (selector.clone(), members.iter().map(|&link| &self.records[link]).collect::<Vec<_>>());
        match self.target {
            Target::WetAntenna => {
                rule.wet_antenna =
                    Some(calibration::fit_wet_antenna(&records, &retriever.retrieval().wet_antenna, used)?);
            }
            Target::PowerLaw => {
                let [a, b] = calibration::fit_power_law(&records, used)?;
                let factors = Factors { a, b };
                // One link's laws are easier to read and compare as they are.
                if let (Some(_), &[link]) = (&rule.link, members) {
                    let link = &retriever.links()[link];
                    rule.power_law = link
                        .sublinks
                        .iter()
                        .map(|sublink| (sublink.id.clone(), factors.on(sublink)))
                        .collect();
                } else {
                    rule.itu_factors = Some(factors);
                }
            }
            Target::Stft => {
                let hours = members.iter().flat_map(|&link| &self.hours[link]).filter(|hour| used(hour.0));
                rule.stft_threshold =
                    Some(calibration::fit_threshold(hours.map(|&(_, peak, wet)| (peak, wet)))?);
            }
        }
        rule.check().map_err(|_| Unfit::Implausible)?;
        Ok(rule)
    }
}
