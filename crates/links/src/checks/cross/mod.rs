//! Holding each sublink against its witnesses: the link's other sublinks, its neighbours, radar and gauges.
//!
//! A failing radio fades as rain does, and a stuck one looks dry, so no record can clear itself. Every check
//! here asks whether the witnesses see about the rain that a stretch of the record implies. If they do not,
//! the stretch becomes missing, before it can mislead the classification or the baseline.

mod constant;
mod heavy;
mod sublinks;
#[cfg(test)]
mod tests;
mod witnesses;

use std::ops::Range;

use isohyet_core::LinkFlags;
use rayon::prelude::*;

use self::witnesses::{Fades, Witnesses};
use super::{Checks, gaps, usual_level};
use crate::{Context, Signals, WetDry};

/// Samples of one sublink that are not believed.
struct Fault {
    row: usize,
    samples: Range<usize>,
    /// None for a gap that was wrongly taken for a blackout.
    flag: Option<LinkFlags>,
}

/// Makes what the witnesses contradict missing, and flags it.
pub(crate) fn cross_check(signals: &mut Signals, checks: &Checks, context: &Context, wet_dry: &WetDry) {
    let links = || (0..signals.links.len()).into_par_iter();
    let faults: Vec<Fault> = links().flat_map_iter(|link| heavy::false_blackouts(signals, link)).collect();
    remove(signals, checks, faults);

    let witnesses = Witnesses::new(signals, context);
    let check = |link: usize| {
        let mut sublinks = Fades::of_link(signals, link);
        for sublink in &mut sublinks {
            constant::check(sublink, link, &witnesses);
        }
        sublinks::check(&mut sublinks, link, &witnesses);
        // Overeem et al. (2016) have their own filter of outliers, which must see them.
        if !matches!(wet_dry, WetDry::NearbyLinks(_)) {
            heavy::check(&mut sublinks, link, &witnesses);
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
            // A blackout that is partly disproved goes as a whole.
            let overlaps = |range: &Range<usize>| range.start < samples.end && samples.start < range.end;
            let is_disproved =
                |mark: &mut (Range<usize>, LinkFlags)| mark.1 == LinkFlags::BLACKOUT && overlaps(&mark.0);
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
        if let Some(swing) = &mut signals.swing {
            swing.row_mut(row).iter_mut().zip(loss).for_each(|(swing, loss)| *swing += 0.0 * *loss);
        }
    }
}
