//! The checked records of a network, in the one form that every method reads.

use std::ops::Range;

use isohyet_core::itu::PowerLaw;
use isohyet_core::{Axis, Db, Ghz, Km, Link, LinkRecords, LinkSignal, Rate, Series, Sublink};
use rayon::prelude::*;

use crate::checks::{self, Checks, Findings};
use crate::neighbours::{self, Neighbour, Places};
use crate::{Context, WetDry};

/// Enough neighbours to outvote a few faulty ones.
const NEIGHBOURS: usize = 16;
/// Beyond this many km, rain at one link says little about rain at another.
pub(crate) const FARTHEST_NEIGHBOUR: f32 = 30.0;

/// What turns the attenuation of one sublink into rain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Channel {
    /// Carrier frequency.
    pub frequency: Ghz,
    /// Path length.
    pub length: Km,
    /// Specific attenuation against rain rate.
    pub law: PowerLaw,
}

impl Channel {
    /// A sublink of `link`, with the law of ITU-R P.838-3.
    pub fn itu(link: &Link, sublink: &Sublink) -> Channel {
        let law = PowerLaw::itu(sublink.frequency, sublink.polarization);
        Channel { frequency: sublink.frequency, length: link.length, law }
    }
}

/// What the loss of a sublink says about each of its intervals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sampling {
    /// Its value at one instant.
    Instant,
    /// Its mean.
    Mean,
    /// The middle of its two extremes.
    Midrange,
}

/// The losses of a network after the checks.
#[derive(Debug)]
pub struct Signals<'a> {
    pub(crate) links: &'a [Link],
    /// The rows of each link's sublinks.
    pub(crate) rows: Vec<Range<usize>>,
    pub(crate) loss: Series<Db>,
    /// For each sublink, what its `loss` is.
    pub(crate) sampling: Vec<Sampling>,
    /// Of min/max records, half the range of the loss in each interval.
    pub(crate) swing: Option<Series<Db>>,
    /// For each sublink.
    pub(crate) findings: Vec<Findings>,
    /// For each link, whether other links may consult it.
    pub(crate) trusted: Vec<bool>,
    /// For each link, the nearest others that are trusted.
    pub(crate) neighbours: Vec<Vec<Neighbour>>,
}

impl<'a> Signals<'a> {
    /// Checks and mends `signal`. Links marked in `withheld`, which may be empty, are consulted by no other.
    /// Gives the signal back if it is rain already.
    ///
    /// # Panics
    /// If the signal does not have a row for each sublink.
    pub fn new(
        links: &'a [Link],
        signal: LinkSignal,
        checks: &Checks,
        withheld: &[bool],
    ) -> Result<Signals<'a>, Series<Rate>> {
        Signals::checked(
            links,
            signal.into(),
            checks,
            &Context { withheld, ..Context::default() },
            &WetDry::default(),
        )
    }

    /// The same for any records, with radar and gauges as witnesses of deep fades.
    pub(crate) fn checked(
        links: &'a [Link],
        records: LinkRecords,
        checks: &Checks,
        context: &Context,
        wet_dry: &WetDry,
    ) -> Result<Signals<'a>, Series<Rate>> {
        let step = records.axis().step;
        let single = |mut loss: Series<Db>, sampling: Sampling| {
            let mended = rows_mut(&mut loss).map(|row| (checks.mend(row, step), sampling)).unzip();
            (loss, None, mended)
        };
        let (loss, swing, (findings, sampling)) = match records {
            LinkRecords::Rain(rain) => return Err(rain),
            LinkRecords::Samples(loss) => single(loss, Sampling::Instant),
            LinkRecords::Means(loss) => single(loss, Sampling::Mean),
            LinkRecords::Extremes { mut min, mut max, mean } => {
                let mend = |(row, (min, max))| {
                    checks.mend_extremes(min, max, mean.as_ref().map(|mean| mean.row(row)), step)
                };
                let mended = rows_mut(&mut min).zip(rows_mut(&mut max)).enumerate().map(mend).unzip();
                (min, Some(max), mended)
            }
        };
        let rows = Link::sublink_rows(links);
        assert_eq!(loss.sensors(), rows.last().map_or(0, |last| last.end), "each sublink needs a row");
        let (trusted, neighbours) = (Vec::new(), Vec::new());
        let mut signals = Signals { links, rows, loss, sampling, swing, findings, trusted, neighbours };
        signals.find_neighbours(context.withheld);
        checks::cross_check(&mut signals, checks, context, wet_dry);
        if (0..links.len()).any(|link| signals.trusted[link] && signals.live_rows(link).next().is_none()) {
            signals.find_neighbours(context.withheld);
        }
        Ok(signals)
    }

    /// The intervals of the records.
    pub fn axis(&self) -> Axis {
        self.loss.axis
    }

    /// The rows of a link's sublinks that hold any data, each with its usual level.
    pub(crate) fn live_rows(&self, link: usize) -> impl Iterator<Item = (usize, f32)> {
        self.rows[link].clone().filter_map(|row| Some((row, self.findings[row].level?)))
    }

    /// The channel of one of a link's rows, by the ITU law.
    pub(crate) fn itu_channel(&self, link: usize, row: usize) -> Channel {
        Channel::itu(&self.links[link], &self.links[link].sublinks[row - self.rows[link].start])
    }

    /// The trusted links in the order of their ids, in which sums over the network are taken.
    pub(crate) fn trusted_by_id(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.links.len()).filter(|&link| self.trusted[link]).collect();
        order.sort_by_key(|&link| &self.links[link].id);
        order
    }

    fn find_neighbours(&mut self, withheld: &[bool]) {
        let trusted = |link| withheld.get(link) != Some(&true) && self.live_rows(link).next().is_some();
        self.trusted = (0..self.links.len()).map(trusted).collect();
        let places = Places::of_links(self.links, |link| self.trusted[link]);
        let others = |(index, link)| {
            let near = places.near(neighbours::middle(link), NEIGHBOURS + 1, FARTHEST_NEIGHBOUR);
            near.into_iter().filter(|near| near.index != index).take(NEIGHBOURS).collect()
        };
        self.neighbours = self.links.par_iter().enumerate().map(others).collect();
    }
}

/// The rows of a series, to change in parallel.
pub(crate) fn rows_mut<U>(series: &mut Series<U>) -> impl IndexedParallelIterator<Item = &mut [f32]> {
    let rows = series.values.outer_iter_mut().into_par_iter();
    rows.map(|row| row.into_slice().expect("a series is in standard layout"))
}
