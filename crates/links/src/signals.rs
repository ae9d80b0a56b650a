//! The checked records of a network, in the one form that every method reads.
//! Unmarked constants are tuned by judgement, not on a case.

use std::ops::Range;

use isohyet_core::{Axis, Db, Link, LinkRecords, Rate, Series};
use ndarray::Array2;
use rayon::prelude::*;

use crate::checks::{Checks, Findings, Sampling};
use crate::neighbours::{Neighbour, Places};
use crate::{Channel, blocks};

/// Enough neighbours to outvote a few faulty ones.
const NEIGHBOURS: usize = 16;
/// Beyond this many km, rain at one link says little about rain at another.
pub(crate) const FARTHEST_NEIGHBOUR: f32 = 30.0;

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
    pub(crate) half_range: Option<Series<Db>>,
    /// For each sublink.
    pub(crate) findings: Vec<Findings>,
    /// For each link, whether other links may consult it.
    pub(crate) consulted: Vec<bool>,
    /// For each link, the nearest others that may be consulted.
    pub(crate) neighbours: Vec<Vec<Neighbour>>,
}

impl<'a> Signals<'a> {
    /// Mends each record on its own, and finds the neighbours. Gives the records back if they are rain already.
    pub(crate) fn mended(
        links: &'a [Link],
        records: LinkRecords,
        checks: &Checks,
        withheld: &[bool],
    ) -> Result<Signals<'a>, Series<Rate>> {
        let step = records.axis().step;
        let single = |mut loss: Series<Db>, sampling: Sampling| {
            let mended = rows_mut(&mut loss.values).map(|row| (checks.mend(row, step), sampling)).unzip();
            (loss, None, mended)
        };
        let (loss, half_range, (findings, sampling)) = match records {
            LinkRecords::Rain(rain) => return Err(rain),
            LinkRecords::Samples(loss) => single(loss, Sampling::Instant),
            LinkRecords::Means(loss) => single(loss, Sampling::Mean),
            LinkRecords::Extremes { mut min, mut max, mean } => {
                let mend = |(row, (min, max))| {
                    checks.mend_extremes(min, max, mean.as_ref().map(|mean| mean.row(row)), step)
                };
                let rows = rows_mut(&mut min.values).zip(rows_mut(&mut max.values));
                let mended = rows.enumerate().map(mend).unzip();
                (min, Some(max), mended)
            }
        };
        let rows = Link::sublink_rows(links);
        let (consulted, neighbours) = (Vec::new(), Vec::new());
        let mut signals =
            Signals { links, rows, loss, sampling, half_range, findings, consulted, neighbours };
        signals.find_neighbours(withheld);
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

    /// The loss of a row above `level`, in blocks.
    pub(crate) fn block_fades(&self, row: usize, level: f32) -> Vec<f32> {
        let means = blocks::means(self.loss.row(row), blocks::size(self.axis().step));
        means.into_iter().map(|mean| mean - level).collect()
    }

    /// The channel of one of a link's rows, by the ITU law.
    pub(crate) fn itu_channel(&self, link: usize, row: usize) -> Channel {
        Channel::itu(&self.links[link], &self.links[link].sublinks[row - self.rows[link].start])
    }

    /// The links that may be consulted, in the order of their ids, which is the order of sums over the network.
    pub(crate) fn consulted_by_id(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.links.len()).filter(|&link| self.consulted[link]).collect();
        order.sort_by_key(|&link| &self.links[link].id);
        order
    }

    pub(crate) fn find_neighbours(&mut self, withheld: &[bool]) {
        let consulted = |link| withheld.get(link) != Some(&true) && self.live_rows(link).next().is_some();
        self.consulted = (0..self.links.len()).map(consulted).collect();
        let places = Places::of_links(self.links, |link| self.consulted[link]);
        let others = |(index, link)| {
            let near = places.near(link, NEIGHBOURS + 1, FARTHEST_NEIGHBOUR);
            near.into_iter().filter(|near| near.index != index).take(NEIGHBOURS).collect()
        };
        self.neighbours = self.links.par_iter().enumerate().map(others).collect();
    }
}

/// The rows of an array, to change in parallel.
pub(crate) fn rows_mut<T: Send + Sync>(all: &mut Array2<T>) -> impl IndexedParallelIterator<Item = &mut [T]> {
    let rows = all.outer_iter_mut().into_par_iter();
    rows.map(|row| row.into_slice().expect("a series is in standard layout"))
}
