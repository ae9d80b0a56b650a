//! Very heavy rain and blackouts, which do the most harm if they are faults.

use isohyet_core::LinkFlags;

use super::Fault;
use super::nearby::{Fades, NearbyObservations};
use crate::{Signals, blocks};

/// A link may have this many times the heaviest rain observed nearby (tuned on `douala` and `germany-links`)…
const LARGEST_RATIO: f32 = 4.0;
/// …plus this many mm/h beside close neighbours (the same)…
const BASE_ALLOWANCE: f32 = 10.0;
/// …and twice that if they are this many km away (physical: the width of a heavy shower).
const SHOWER_WIDTH: f32 = 4.0;
/// It may have this many times more if a second sublink agrees (tuned on simulations).
const AGREEMENT_FACTOR: f32 = 5.0;
/// A fault lasts for as long as the rain exceeds this share of that allowance (tuned on `douala`).
const EDGE: f32 = 0.02;
/// If this share of the links around have a gap at once, their data feed has failed (tuned on `germany-links`).
const OUTAGE: f32 = 0.7;

/// The filled blackouts of a link that are gaps of another kind: the links around are silent too, or
/// another sublink measures the rain.
pub(super) fn false_blackouts(signals: &Signals, link: usize) -> Vec<Fault> {
    let measures = |link: usize, at: usize| {
        signals.rows[link].clone().any(|row| {
            let is_filled = signals.findings[row].marks.iter().any(|mark| mark.0.contains(&at));
            !signals.loss.row(row)[at].is_nan() && !is_filled
        })
    };
    let is_outage = |at: usize| {
        let mut others: Vec<usize> = signals.neighbours[link].iter().map(|near| near.index).collect();
        if others.is_empty() {
            others
                .extend((0..signals.links.len()).filter(|&other| other != link && signals.consulted[other]));
        }
        others.iter().filter(|&&other| !measures(other, at)).count() as f32 > OUTAGE * others.len() as f32
    };
    let mut faults = Vec::new();
    for row in signals.rows[link].clone() {
        for samples in signals.findings[row].blackouts() {
            let middle = samples.start.midpoint(samples.end);
            if measures(link, middle) || is_outage(middle) {
                faults.push(Fault { row, samples, flag: None });
            }
        }
    }
    faults
}

/// Rejects rain that is far heavier than any nearby observation.
pub(super) fn check(sublinks: &mut [Fades], link: usize, nearby: &NearbyObservations) {
    // The distance is that of the whole network, so the few links that an outage leaves get no larger allowance.
    let neighbours = nearby.neighbours(link);
    let distance = neighbours.get(2).or(neighbours.last()).map(|near| near.km);
    let allowance = BASE_ALLOWANCE * (1.0 + (distance.unwrap_or(2.0 * SHOWER_WIDTH) / SHOWER_WIDTH).powi(2));
    for at in 0..sublinks.len() {
        let (own, least) = (&sublinks[at], sublinks[at].fade(allowance));
        let exceeds = |block: usize, share: f32| {
            let rate = own.rate(own.fades[block]);
            let agreeing = sublinks.iter().filter(|other| 2.0 * other.rate(other.fades[block]) >= rate);
            let allowed = share * allowance * if agreeing.count() > 1 { AGREEMENT_FACTOR } else { 1.0 };
            // With no nearby observation, an isolated link passes; one whose neighbours all have a gap fails.
            let is_far_above = |seen: f32| rate > allowed + LARGEST_RATIO * seen;
            rate > allowed && nearby.heaviest(link, block).map_or(distance.is_some(), is_far_above)
        };
        let faults =
            blocks::episodes(&own.fades, least, |block| exceeds(block, 1.0), |block| exceeds(block, EDGE));
        // The same blocks are rejected on every sublink.
        for sublink in sublinks.iter_mut() {
            faults.iter().for_each(|blocks| sublink.reject(sublink.samples(blocks), LinkFlags::UNSUPPORTED));
        }
    }
}
