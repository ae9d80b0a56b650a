//! Cross-checks of each sublink against nearby observations: its other sublinks, neighbours, radar and gauges.
//!
//! A failing radio fades as rain does, and a stuck one looks dry, so a record cannot be checked on its own. Every
//! check here asks whether the nearby observations show about the rain that a stretch of the record implies. If they
//! do not, the stretch becomes missing, before it can mislead the classification or the baseline.

mod constant;
mod heavy;
mod nearby;
mod sublinks;
#[cfg(test)]
mod tests;

use std::ops::Range;

use isohyet_core::settings::require;
use isohyet_core::{Link, LinkFlags, LinkRecords, Rate, Series};
use rayon::prelude::*;

use self::nearby::{Fades, NearbyObservations};
use crate::checks::{Checks, Mark, gaps, usual_level};
use crate::{Context, Signals, WetDry};

/// Samples of one sublink that are rejected.
struct Fault {
    row: usize,
    samples: Range<usize>,
    /// None for a gap that was wrongly taken for a blackout.
    flag: Option<LinkFlags>,
}

impl<'a> Signals<'a> {
    /// Checks and mends `signal`, such as a `LinkSignal`. Links marked in `withheld`, which may be empty, are
    /// consulted by no other. Gives the signal back if it is rain already.
    ///
    /// # Panics
    /// If the signal or `withheld` does not match the links in shape, or `checks` fails [`Checks::check`].
    pub fn new(
        links: &'a [Link],
        signal: impl Into<LinkRecords>,
        checks: &Checks,
        withheld: &[bool],
    ) -> Result<Signals<'a>, Series<Rate>> {
        let context = Context { withheld, ..Context::default() };
        Signals::checked(links, signal.into(), checks, &context, &WetDry::default())
    }

    /// The same, with radar and gauges to confirm deep fades.
    pub(crate) fn checked(
        links: &'a [Link],
        records: LinkRecords,
        checks: &Checks,
        context: &Context,
        wet_dry: &WetDry,
    ) -> Result<Signals<'a>, Series<Rate>> {
        require(records.check(links).and(context.check(links.len())).and(checks.check()));
        let mut signals = Signals::mended(links, records, checks, context.withheld)?;
        cross_check(&mut signals, checks, context, wet_dry);
        if (0..links.len()).any(|link| signals.consulted[link] && signals.live_rows(link).next().is_none()) {
            signals.find_neighbours(context.withheld);
        }
        Ok(signals)
    }
}

/// Makes what the nearby observations contradict missing, and flags it.
fn cross_check(signals: &mut Signals, checks: &Checks, context: &Context, wet_dry: &WetDry) {
    let links = || (0..signals.links.len()).into_par_iter();
    let faults: Vec<Fault> = links().flat_map_iter(|link| heavy::false_blackouts(signals, link)).collect();
    remove(signals, checks, faults);

    let nearby = NearbyObservations::new(signals, context);
    let check = |link: usize| {
        let mut sublinks = Fades::of_link(signals, link);
        sublinks.iter_mut().for_each(|sublink| constant::check(sublink, link, &nearby));
        sublinks::check(&mut sublinks, link, &nearby);
        if !wet_dry.is_rainlink() {
            heavy::check(&mut sublinks, link, &nearby);
        }
        sublinks.into_iter().flat_map(|sublink| sublink.faults)
    };
    let faults = (0..signals.links.len()).into_par_iter().flat_map_iter(check).collect();
    remove(signals, checks, faults);
}

/// `faults` are in the order of their rows.
fn remove(signals: &mut Signals, checks: &Checks, faults: Vec<Fault>) {
    let step = signals.axis().step;
    for faults in faults.chunk_by(|a, b| a.row == b.row) {
        let row = faults[0].row;
        let (loss, findings) = (signals.loss.row_mut(row), &mut signals.findings[row]);
        for Fault { samples, flag, .. } in faults {
            // A blackout that overlaps a fault is removed as a whole.
            let overlaps = |range: &Range<usize>| range.start < samples.end && samples.start < range.end;
            let is_disproved = |mark: &mut Mark| mark.1 == LinkFlags::BLACKOUT && overlaps(&mark.0);
            findings.marks.extract_if(.., is_disproved).for_each(|(gap, _)| loss[gap].fill(f32::NAN));
            loss[samples.clone()].fill(f32::NAN);
            match flag {
                Some(flag) => findings.marks.push((samples.clone(), *flag)),
                None if step * samples.len() as i64 <= checks.max_gap => {
                    gaps::bridge(loss, samples.clone());
                    findings.marks.push((samples.clone(), LinkFlags::GAP_FILLED));
                }
                None => {}
            }
        }
        findings.level = usual_level(loss);
        if let Some(half_range) = &mut signals.half_range {
            for (half_range, loss) in half_range.row_mut(row).iter_mut().zip(loss) {
                *half_range += 0.0 * *loss;
            }
        }
    }
}
