//! From classified records to rain.
//! Unmarked constants are tuned by judgement, not on a case.

use std::ops::Range;

use isohyet_core::itu::PowerLaw;
use isohyet_core::vector::vectorised;
use isohyet_core::{Axis, LinkFlags, PathRain, Series, Span};
use ndarray::Array2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::checks::{DryStatistics, Findings, Sampling, sublinks_disagree};
use crate::rolling::RowMean;
use crate::signals::rows_mut;
use crate::uncertainty::{self, ErrorModel};
use crate::wet_antenna::Inverse;
use crate::wet_antenna::matching::{self, AntennaMatch, LookUpTable};
use crate::wet_dry::Verdict;
use crate::{Channel, Retriever, Signals, State, WetAntenna, blocks};

/// A link whose total is this far from its neighbours', as a log ratio, is flagged.
const OUTLYING: f32 = 1.0;
/// However far it is, its relative error grows by no more than this.
const LARGEST_MISFIT: f32 = 1.5;

/// One sublink's record as retrieval saw it, for a plot.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trace {
    /// The link.
    pub id: String,
    /// The intervals.
    pub axis: Axis,
    /// The loss after the checks, in dB.
    pub loss: Vec<Option<f32>>,
    /// The baseline, in dB.
    pub baseline: Vec<Option<f32>>,
    /// Whether each interval was classified as wet.
    pub wet: Vec<bool>,
}

/// The records of a network, with wet and dry told apart.
#[derive(Debug)]
pub struct Classified<'a> {
    retriever: &'a Retriever,
    signals: Signals<'a>,
    /// For each sublink.
    states: Vec<Vec<State>>,
}

/// The rain of one sublink.
struct SublinkRain {
    rate: Vec<f32>,
    error: Vec<f32>,
    /// Its weight among the sublinks of its link.
    weight: f32,
    sampling: Sampling,
}

impl<'a> Classified<'a> {
    pub(crate) fn new(
        retriever: &'a Retriever,
        mut signals: Signals<'a>,
        verdicts: Vec<Verdict>,
        frozen: &[Range<usize>],
    ) -> Self {
        let overrule = |(Verdict { mut states, outliers }, findings): (Verdict, &mut Findings)| {
            findings.marks.extend(outliers.into_iter().map(|range| (range, LinkFlags::OUTLIER)));
            findings.marks.extend(frozen.iter().map(|range| (range.clone(), LinkFlags::FROZEN)));
            for (range, flag) in &findings.marks {
                match *flag {
                    LinkFlags::BLACKOUT => states[range.clone()].fill(State::Wet),
                    LinkFlags::OUTLIER | LinkFlags::FROZEN => states[range.clone()].fill(State::Unknown),
                    _ => {}
                }
            }
            states
        };
        let states = verdicts.into_iter().zip(&mut signals.findings).map(overrule).collect();
        Classified { retriever, signals, states }
    }

    /// The rain of `links` in the intervals that overlap `span`, given the matches of the whole network.
    pub(crate) fn rain(&self, links: Range<usize>, matches: &[AntennaMatch], span: Span) -> PathRain {
        let (range, own_rows) = (self.signals.axis().range(span), &self.signals.rows[links.clone()]);
        let axis = self.signals.axis().slice(range.clone());
        let (mut rate, mut error) = (Series::missing(axis, links.len()), Series::missing(axis, links.len()));
        let mut attenuation = Series::missing(axis, own_rows.iter().map(Range::len).sum());
        let mut flags = Array2::default((links.len(), axis.len));
        let mut rows = attenuation.values.outer_iter_mut().filter_map(|row| row.into_slice());
        let paths: Vec<Vec<&mut [f32]>> =
            own_rows.iter().map(|own| rows.by_ref().take(own.len()).collect()).collect();
        let (rates, errors) = (rows_mut(&mut rate.values), rows_mut(&mut error.values));
        let outputs = (links, rates, errors, rows_mut(&mut flags), paths);
        outputs.into_par_iter().for_each(|(link, rate, error, flags, paths)| {
            let (matched, model) = (matches[link], &self.retriever.tuning()[link].wet_antenna);
            let mut sublinks = Vec::new();
            let inverses = self.signals.rows[link].clone().zip(self.retriever.inverses(link));
            for ((row, inverse), path) in inverses.zip(paths) {
                self.flag_marks(row, &range, flags);
                if self.signals.findings[row].level.is_some() {
                    let inverse = inverse.scaled(matched.factor);
                    sublinks.push(self.sublink_rain(row, model, &inverse, &range, path, flags));
                }
            }
            self.combine(&sublinks, matched, rate, error, flags);
        });
        PathRain { rate, error, flags, attenuation }
    }

    /// The record of a link's first sublink with data, over `span`.
    pub fn trace(&self, link: usize, span: Span) -> Option<Trace> {
        let ((row, _), axis) = (self.signals.live_rows(link).next()?, self.signals.axis());
        let (loss, states, range) = (self.signals.loss.row(row), &self.states[row], axis.range(span));
        let round = |value: &f32| (!value.is_nan()).then(|| (value * 100.0).round() / 100.0);
        let rounded = |values: &[f32]| values[range.clone()].iter().map(round).collect();
        Some(Trace {
            id: self.signals.links[link].id.clone(),
            axis: axis.slice(range.clone()),
            loss: rounded(loss),
            baseline: rounded(&self.retriever.retrieval().baseline.level(loss, states, axis.step)),
            wet: states[range].iter().map(|&state| state == State::Wet).collect(),
        })
    }

    /// The intervals of the records.
    pub fn axis(&self) -> Axis {
        self.signals.axis()
    }

    /// The loss of the sublink in `row` after the checks, and its baseline, in dB.
    pub fn loss_and_baseline(&self, row: usize) -> (&[f32], Vec<f32>) {
        let loss = self.signals.loss.row(row);
        (loss, self.retriever.retrieval().baseline.level(loss, &self.states[row], self.axis().step))
    }

    /// What classified them.
    pub fn retriever(&self) -> &Retriever {
        self.retriever
    }

    pub(crate) fn signals(&self) -> &Signals<'a> {
        &self.signals
    }

    /// A sublink's attenuation above its baseline, as records whose rain is to be summed with their weights.
    /// Only a weighted min/max record has more than one.
    pub(crate) fn observed(&self, row: usize) -> Vec<(Vec<f32>, f32)> {
        let (retrieval, states) = (self.retriever.retrieval(), &self.states[row]);
        let middle =
            retrieval.baseline.attenuation(self.signals.loss.row(row), states, self.signals.axis().step);
        match self.signals.half_range.as_ref().filter(|_| self.signals.sampling[row] == Sampling::Midrange) {
            Some(half_range) => retrieval.min_max.parts(&middle, half_range.row(row), states),
            None => vec![(middle, 1.0)],
        }
    }

    /// Matches the links whose wet-antenna model is `auto` to their neighbours.
    pub(crate) fn matches(&self) -> Vec<AntennaMatch> {
        let axis = self.signals.axis();
        let table = |(link, tuning): (usize, &crate::Tuning)| {
            if !tuning.wet_antenna.is_matched() {
                return None;
            }
            let (mut observed, mut channels) = (RowMean::new(blocks::axis(axis).len), Vec::new());
            for (row, channel) in self.signals.rows[link].clone().zip(self.retriever.channels(link)) {
                if self.signals.findings[row].level.is_some() {
                    channels.push(channel);
                    for (part, weight) in self.observed(row) {
                        observed.add(&blocks::means(&part, blocks::size(axis.step)), weight);
                    }
                }
            }
            let channel = mean_channel(&channels)?;
            Some(LookUpTable::new(&observed.finish(), blocks::axis(axis).step, &tuning.wet_antenna, &channel))
        };
        let tables: Vec<_> = self.retriever.tuning().par_iter().enumerate().map(table).collect();
        matching::fit(&self.signals, &tables)
    }

    fn flag_marks(&self, row: usize, range: &Range<usize>, flags: &mut [LinkFlags]) {
        for (marked, flag) in &self.signals.findings[row].marks {
            for at in marked.start.max(range.start)..marked.end.min(range.end) {
                flags[at - range.start] |= *flag;
            }
        }
    }

    /// Also writes the attenuation by the rain to `path`, and adds to the link's `flags`.
    fn sublink_rain(
        &self,
        row: usize,
        model: &WetAntenna,
        inverse: &Inverse,
        range: &Range<usize>,
        path: &mut [f32],
        flags: &mut [LinkFlags],
    ) -> SublinkRain {
        let (step, loss, states) = (self.signals.axis().step, self.signals.loss.row(row), &self.states[row]);
        let statistics = DryStatistics::of(loss, states, step, self.signals.findings[row].resolution);
        let errors = ErrorModel::new(inverse, statistics.error());
        let (mut rate, mut error) = (vec![0.0; range.len()], vec![0.0; range.len()]);
        path.fill(0.0);
        for (observed, weight) in self.observed(row) {
            let left = model.subtracted(&observed[..range.end], step);
            let (observed, left) = (&observed[range.clone()], &left[range.clone()]);
            vectorised(
                pulp::Arch::new(),
                #[inline(always)]
                || {
                    let outputs = rate.iter_mut().zip(&mut *path).zip(&mut error);
                    let dry = weight * errors.dry;
                    for (((rate, path), error), &observed) in outputs.zip(observed) {
                        let missing = 0.0 * observed;
                        (*rate, *path) = (*rate + missing, *path + missing);
                        *error += missing + if observed > 0.0 { 0.0 } else { dry };
                    }
                    for at in blocks::positive(observed) {
                        let solved = errors.solve(observed[at], left[at]);
                        rate[at] += weight * solved[0];
                        path[at] += weight * solved[1];
                        error[at] += weight * solved[2];
                    }
                },
            );
        }
        let (always, loss) = (statistics.flags(), &loss[range.clone()]);
        flags.iter_mut().for_each(|flags| *flags |= always);
        let spells = blocks::runs(&states[range.clone()], |&state| state == State::Wet);
        for at in spells.into_iter().flatten().filter(|&at| !loss[at].is_nan()) {
            flags[at] |=
                if rate[at].is_nan() { LinkFlags::WET | LinkFlags::NO_BASELINE } else { LinkFlags::WET };
        }
        SublinkRain { rate, error, weight: statistics.error().powi(-2), sampling: self.signals.sampling[row] }
    }

    /// The weighted mean of the sublinks. Their errors are shared, so it is no smaller; their difference adds to it.
    fn combine(
        &self,
        sublinks: &[SublinkRain],
        matched: AntennaMatch,
        rate: &mut [f32],
        error: &mut [f32],
        flags: &mut [LinkFlags],
    ) {
        let (mut rates, mut errors) = (RowMean::new(rate.len()), RowMean::new(rate.len()));
        for sublink in sublinks {
            rates.add(&sublink.rate, sublink.weight);
            errors.add(&sublink.error, sublink.weight);
        }
        rate.copy_from_slice(&rates.finish());
        error.copy_from_slice(&errors.finish());
        let step = self.signals.axis().step;
        let of_sampling = sublinks.iter().map(|sublink| uncertainty::of_sampling(step, sublink.sampling));
        let relative = of_sampling.fold(0.0, f32::max).hypot(matched.misfit.min(LARGEST_MISFIT));
        for at in blocks::positive(rate) {
            let apart =
                sublinks.iter().map(|sublink| (sublink.rate[at] - rate[at]).abs()).fold(0.0, f32::max);
            let blackout = if flags[at].contains(LinkFlags::BLACKOUT) { uncertainty::BLACKOUT } else { 0.0 };
            let proportional = rate[at].powi(2) * (relative.powi(2) + blackout.powi(2));
            error[at] = (error[at].powi(2) + apart.powi(2) + proportional).sqrt();
        }
        let mut always = LinkFlags::empty();
        let disagree = sublinks.windows(2).any(|pair| sublinks_disagree(&pair[0].rate, &pair[1].rate, step));
        always.set(LinkFlags::SUBLINKS_DISAGREE, disagree);
        always.set(LinkFlags::OUTLIER, matched.misfit >= OUTLYING);
        flags.iter_mut().for_each(|flags| *flags |= always);
    }
}

/// One channel that stands for the sublinks of a link.
fn mean_channel(channels: &[Channel]) -> Option<Channel> {
    let mean = |part: fn(&Channel) -> f32| channels.iter().map(part).sum::<f32>() / channels.len() as f32;
    Some(Channel {
        length: channels.first()?.length,
        frequency: isohyet_core::Ghz(mean(|channel| channel.frequency.0)),
        law: PowerLaw { a: mean(|channel| channel.law.a), b: mean(|channel| channel.law.b) },
    })
}
