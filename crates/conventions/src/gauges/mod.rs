//! Rain gauges from datasets and tables: amounts, rates or running totals.
//!
//! Every record becomes a depth over an interval, and a step is known only where records cover all of it.
//! A record's interval follows from its neighbours in time alone, so any axis gives the same totals.

mod config;
mod doubts;
mod habits;
mod intervals;
mod network;
mod omitted;
mod survey;
mod totals;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use isohyet_core::{Axis, Depth, Duration, Gauge, Notes, Rate, Series, Span, Time, Unit};
use ndarray::Array2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub use self::config::{GaugeConfig, Omitted};
pub(crate) use self::intervals::heaviest_rain;
use self::intervals::{Amount, Listing, Sampling};
use self::network::Network;
use crate::names::Column;
use crate::records::{Archive, Kind, Recording, Request};
use crate::{Error, ExpectedTimes, InputFile, KnownRecords, RecordOptions, Result, Source};

/// Describes a network of gauges, and reads its rain over any intervals.
#[derive(Debug, Serialize, Deserialize)]
pub struct GaugeReader {
    archive: Archive,
    network: Network,
    /// For each gauge.
    samplings: Vec<Sampling>,
    /// For each gauge, the time in which it is dry unless it lists rain, if it lists nothing else.
    listed: Vec<Span>,
    cumulative: bool,
    omits_dry: bool,
}

/// A record that is longer than the step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LongRecord {
    /// Its time.
    pub span: Span,
    /// Its rain.
    pub depth: Depth,
}

impl Amount {
    /// Itself as a record. A dry spell between records gives one for each interval that it lasts.
    fn records(&self) -> impl Iterator<Item = LongRecord> {
        let Amount { span, depth, resolution } = *self;
        let step = if depth == 0.0 { resolution } else { span.duration() };
        let pieces = Axis { start: span.start, step: step.max(Duration(1)), len: 0 }.over(span).intervals();
        pieces.filter_map(move |piece| {
            Some(LongRecord { span: piece.intersection(span)?, depth: Depth(depth) })
        })
    }
}

/// What opening the files of a network of gauges has shown.
#[derive(Default)]
pub struct KnownGauges {
    /// Of the files.
    pub records: KnownRecords,
    survey: Option<survey::Survey>,
}

impl KnownGauges {
    /// Nothing, as yet.
    pub fn new(expected: ExpectedTimes) -> KnownGauges {
        KnownGauges { records: KnownRecords::new(expected), survey: None }
    }
}

impl GaugeReader {
    /// Reads which gauges the files hold and when. Damaged files and unusable gauges are noted and left out.
    pub fn open(
        source: Arc<dyn Source>,
        paths: &[PathBuf],
        config: &GaugeConfig,
        notes: &Notes,
    ) -> Result<GaugeReader> {
        GaugeReader::open_with(&mut KnownGauges::default(), source, paths, config, notes)
    }

    /// The same, without opening the files that are `known`.
    pub fn open_with(
        known: &mut KnownGauges,
        source: Arc<dyn Source>,
        paths: &[PathBuf],
        config: &GaugeConfig,
        notes: &Notes,
    ) -> Result<GaugeReader> {
        let GaugeConfig { time_label, variable, units, metadata, crs, csv, .. } = config.clone();
        let omits_dry = config.omitted == Some(Omitted::Dry);
        let request = Request {
            kind: Kind::Gauges,
            options: RecordOptions { time_label, variable, units, metadata, crs, csv },
            omits_dry,
        };
        let archive = known.records.open(source, paths, request, notes)?;
        let first = &archive.recordings[0].path;
        let network = Network::assemble(&archive, notes).map_err(|cause| Error::unreadable(first, cause))?;
        let cumulative = config.cumulative == Some(true);
        let is_rate = |recording: &&Recording| {
            recording.measures.iter().any(|measure| measure.quantity == Column::Rate)
        };
        if let Some(rates) = archive.recordings.iter().find(is_rate).filter(|_| cumulative) {
            let cause = "it holds rates, which cannot be running totals";
            return Err(Error::ambiguous(&rates.path, cause, "gauges.units"));
        }
        let samplings = survey::samplings_unless_known(&mut known.survey, &archive, &network, config, notes)?;
        let unbounded = archive.recordings.iter().any(|recording| recording.ends[0].bounds.is_none());
        if unbounded && archive.label()?.is_none() && !cumulative {
            notes.assume("gauges", "times name the end of their interval (`gauges.time_label`)");
        }
        let listed = omitted::listed_days(&archive, &network, omits_dry);
        Ok(GaugeReader { archive, network, samplings, listed, cumulative, omits_dry })
    }

    /// Gives a deserialised reader its source again.
    pub fn attach(&mut self, source: Arc<dyn Source>) {
        self.archive.source = source;
    }

    /// The usable gauges, sorted by id.
    pub fn gauges(&self) -> &[Gauge] {
        &self.network.gauges
    }

    /// The files that are read.
    pub fn files(&self) -> Vec<InputFile> {
        // A record sets the interval of those beside it, and a running total their depths.
        let coarsest = self.intervals().last().copied().unwrap_or(Duration::ZERO);
        let gaps = self.samplings.iter().filter(|_| self.cumulative).map(totals::longest_gap);
        let (reach, mut reached) = (gaps.max().unwrap_or(coarsest), None);
        let omits_dry = self.samplings.iter().any(|sampling| sampling.listing != Listing::Complete);
        self.archive.files(|one| {
            let [first, last] =
                one.ends.map(|stamp| stamp.bounds.unwrap_or(Span::new(stamp.time, stamp.time)));
            let span = first.hull(last).widened(reach);
            if !omits_dry {
                return span;
            }
            // A file also makes the rest of its days dry, and the time since the file before.
            let days = span.aligned(Duration::DAY);
            reached.replace(days).map_or(days, |before| Span::new(before.end.min(days.start), days.end))
        })
    }

    /// The time that the records cover.
    pub fn span(&self) -> Span {
        let spans = self.archive.channels.iter().zip(&self.network.rows).filter_map(|(channel, row)| {
            let (sampling, ends) = (self.samplings[(*row)?], channel.ends()?);
            let [first, last] = sampling.used_ends(ends).map(|stamp| sampling.nominal(stamp));
            Some(match self.cumulative && first.end < last.end {
                true => Span::new(first.end, last.end),
                false => first.hull(last),
            })
        });
        spans.reduce(Span::hull).expect("every gauge has records")
    }

    /// The time that more than one sensor has reached, if there are several.
    pub fn newest(&self) -> Time {
        self.span().end - self.archive.lead()
    }

    /// The intervals at which gauges record, from the shortest.
    pub fn intervals(&self) -> Vec<Duration> {
        Vec::from_iter(self.samplings.iter().map(|sampling| sampling.lattice.step).collect::<BTreeSet<_>>())
    }

    /// The usual interval of each gauge.
    pub fn interval_of_each(&self) -> impl Iterator<Item = Duration> {
        self.samplings.iter().map(|sampling| sampling.lattice.step)
    }

    /// What is read, in words: the content and the names that it has in the files.
    pub fn describe(&self) -> String {
        let describe = |recording: &Recording| {
            let measure = &recording.measures[0];
            let content = match measure.quantity {
                Column::Rate => "rain rates in mm/h",
                _ if self.cumulative => "running totals in mm",
                _ => "rain amounts in mm",
            };
            format!("{content} ({})", measure.name)
        };
        Vec::from_iter(self.archive.recordings.iter().map(describe).collect::<BTreeSet<_>>()).join(", ")
    }

    /// The names of what the files, and the table of sites, hold that is not read.
    pub fn unused(&self) -> [Vec<String>; 2] {
        [self.archive.unused(), self.archive.unused_of_sites.clone()]
    }

    /// The rain of each gauge in each interval of `axis`, where its records cover all of the interval.
    ///
    /// A record across an edge is shared by time. One that is longer than the step is not used, because
    /// nothing says when within it the rain fell.
    pub fn depths(&self, axis: Axis, notes: &Notes) -> Series<Depth> {
        self.depths_and_long_records(axis, Duration::ZERO, notes).0
    }

    /// The same, and for each gauge its longer records that overlap `axis`, if they last no more than `longest`.
    pub fn depths_and_long_records(
        &self,
        axis: Axis,
        longest: Duration,
        notes: &Notes,
    ) -> (Series<Depth>, Vec<Vec<LongRecord>>) {
        self.series(axis, notes, |amounts, depths| {
            let (fine, coarse): (Vec<&Amount>, Vec<_>) =
                amounts.iter().partition(|amount| amount.resolution <= axis.step);
            let records = coarse.iter().flat_map(|amount| amount.records());
            let long = Vec::from_iter(records.filter(|record| record.span.duration() <= longest));
            if fine.is_empty() && long.is_empty() && !coarse.is_empty() {
                let limit = if longest > axis.step {
                    longest.to_string()
                } else {
                    format!("the step of {}", axis.step)
                };
                let text = format!("records longer than {limit} are left out of the maps");
                notes.warn("gauges", text);
            }
            if fine.iter().any(|amount| amount.depth > 0.0 && axis.over(amount.span).len > 1) {
                notes.assume("gauges", "a record that spans two steps is shared between them by time");
            }
            for (depth, (sum, covered)) in depths.iter_mut().zip(sums(fine, axis)) {
                *depth = if covered == axis.step { sum as f32 } else { f32::NAN };
            }
            long
        })
    }

    /// The mean rate of each gauge over the part of each interval that its records cover, however long they are.
    pub fn rates(&self, axis: Axis, notes: &Notes) -> Series<Rate> {
        self.series(axis, notes, |amounts, rates| {
            for (rate, (sum, covered)) in rates.iter_mut().zip(sums(amounts, axis)) {
                *rate = if covered > Duration::ZERO { (sum / covered.hours()) as f32 } else { f32::NAN };
            }
        })
        .0
    }

    /// Has `fill` make each gauge's row from its amounts on `axis`, and gathers what else it makes.
    fn series<U: Unit, T: Send>(
        &self,
        axis: Axis,
        notes: &Notes,
        fill: impl Fn(&[Amount], &mut [f32]) -> T + Sync,
    ) -> (Series<U>, Vec<T>) {
        let reach =
            |sampling: &Sampling| if self.cumulative { totals::reach(sampling) } else { sampling.reach() };
        let margin = self.samplings.iter().map(reach).max().unwrap_or(Duration::ZERO);
        let readings =
            self.network.readings(&self.archive, axis.span().widened(margin), self.omits_dry, notes);
        let mut values = Array2::from_elem((readings.len(), axis.len), f32::NAN);
        let rows =
            values.outer_iter_mut().into_par_iter().zip(readings).zip(&self.samplings).zip(self.gauges());
        let made = rows.zip(&self.listed).map(|((((row, readings), sampling), gauge), listed)| {
            let readings = sampling.tidy(readings, self.cumulative, &gauge.id, notes);
            let mut amounts = if self.cumulative {
                totals::amounts(&readings, sampling)
            } else {
                sampling.amounts(&readings, notes)
            };
            if let Some(listed) =
                listed.intersection(axis.span()).filter(|_| sampling.listing != Listing::Complete)
            {
                amounts = omitted::with_dry_gaps(amounts, listed, sampling.lattice.step);
            }
            amounts.retain(|amount| {
                amount.span.overlaps(axis.span())
                    && !amount.depth.is_nan()
                    && amount.is_possible(&gauge.id, notes)
            });
            fill(&amounts, row.into_slice().expect("a new array is in standard layout"))
        });
        let made = made.collect();
        (Series::new(axis, values), made)
    }
}

/// For each interval, the rain that falls in it and the time that records cover.
fn sums<'a>(amounts: impl IntoIterator<Item = &'a Amount>, axis: Axis) -> Vec<(f64, Duration)> {
    let mut sums = vec![(0.0, Duration::ZERO); axis.len];
    for amount in amounts {
        for index in axis.range(amount.span) {
            let shared =
                axis.interval(index).intersection(amount.span).map_or(Duration::ZERO, Span::duration);
            let (sum, covered) = &mut sums[index];
            *sum += f64::from(amount.depth) * (shared.0 as f64 / amount.span.duration().0 as f64);
            *covered = *covered + shared;
        }
    }
    sums
}
