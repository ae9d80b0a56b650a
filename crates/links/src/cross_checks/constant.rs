//! Levels that stay constant: a receiver that drops to its floor, or a logger that repeats its last value.
//!
//! Rain is never steady for long, but a coarse receiver is constant through a dry day. Only the neighbours can tell a
//! fault from dry weather. Unmarked constants are tuned by judgement, not on a case.

use std::ops::Range;

use isohyet_core::{Duration, LinkFlags};

use super::nearby::{Fades, NearbyObservations};
use crate::blocks;
use crate::checks::FINEST_RESOLUTION;

/// A working sublink detects any fade of this many dB (physical: more than its antennas, drift and rounding explain).
const DETECTION_LIMIT: f32 = 5.0;
/// A receiver is noisy if its dry level changes at this share of its samples, and then seldom repeats a value…
const NOISY_SHARE: f32 = 0.4;
/// …so a repeat is a fault if it misses only this many dB (both tuned on simulations and `germany-links`).
const NOISY_DETECTION_LIMIT: f32 = 1.0;
/// Without neighbours, a drop to a constant is a fault from this many dB (tuned on simulations).
const DEEP_DROP: f32 = 10.0;
/// A dropped level stays within this many dB plus this share of the drop (tuned on `douala`)…
const STEADY: (f32, f32) = (0.5, 0.03);
/// …for at least this many samples.
const FEWEST_SAMPLES: usize = 3;
/// Rain can be that steady for a shorter time than this, so a short drop must be deep and have two sharp edges
/// (tuned on `germany-links` and `gothenburg`).
const LONG_DROP: Duration = Duration::from_minutes(20);
/// A drop is rain only if most neighbours have this share of it (tuned on simulations).
const SUPPORT: f32 = 0.5;
/// A repeated value is suspect after this time.
const SHORTEST_REPEAT: Duration = Duration::from_minutes(30);
/// The neighbours must disagree for this long, which a passing shower does not (tuned on `germany-links`).
const LEAST_DISAGREEMENT: Duration = Duration::from_minutes(10);

pub(super) fn check(sublink: &mut Fades, link: usize, nearby: &NearbyObservations) {
    for (samples, fade) in drops(sublink) {
        let (blocks, rate) = (sublink.blocks(&samples), sublink.rate(fade));
        let supported = nearby.majority(link, blocks.clone(), |other| other >= SUPPORT * rate);
        let is_fault = match blocks.clone().any(|block| nearby.typical(link, block).is_some()) {
            true => 2 * supported.iter().filter(|&&supported| supported).count() <= blocks.len(),
            false => fade >= DEEP_DROP,
        };
        if is_fault {
            // The samples at its edges may be partly of the drop.
            let with_edges = samples.start.saturating_sub(1)..sublink.loss.len().min(samples.end + 1);
            sublink.reject(with_edges, LinkFlags::DEAD);
        }
    }
    let mut is_noisy = None;
    for samples in repeats(sublink) {
        let fade = sublink.loss[samples.start] - sublink.level;
        // The rain that ends a dry spell may reach the neighbours first.
        let least = blocks::samples_in(LEAST_DISAGREEMENT, sublink.step * blocks::size(sublink.step) as i64);
        let blocks = sublink.blocks(&samples);
        let inner = blocks.start + least..blocks.end.saturating_sub(least).max(blocks.start + least);
        if inner.is_empty() {
            continue;
        }
        let misses = |margin: f32| {
            let possible = [fade - margin, fade + margin].map(|fade| sublink.rate(fade));
            let wetter = nearby.majority(link, inner.clone(), |other| other > possible[1]);
            let drier = nearby.majority(link, inner.clone(), |other| other < possible[0]);
            wetter.iter().zip(drier).filter(|&(&wetter, drier)| wetter || drier).count() >= least
        };
        // Few repeats miss even the lower limit, so the noise seldom has to be looked at.
        let mut is_noisy = || *is_noisy.get_or_insert_with(|| is_noisy_when_dry(sublink));
        if misses(NOISY_DETECTION_LIMIT) && (is_noisy() || misses(DETECTION_LIMIT)) {
            sublink.reject(samples, LinkFlags::DEAD);
        }
    }
}

/// The steady stretches that begin or end with a jump of most of their fade, and that fade in dB.
fn drops(Fades { loss, step, level, blackouts, .. }: &Fades) -> Vec<(Range<usize>, f32)> {
    let mut drops = Vec::new();
    let (least, long) = (FEWEST_SAMPLES, blocks::samples_in(LONG_DROP, *step));
    for faded in blocks::runs(loss, |loss| loss - level >= DETECTION_LIMIT) {
        let mut start = faded.start;
        while start + least <= faded.end {
            let (mut end, mut fade) = (start + 1, loss[start] - level);
            while end < faded.end && (loss[end] - level - fade).abs() <= STEADY.0 + STEADY.1 * fade {
                fade += (loss[end] - level - fade) / (end + 1 - start) as f32;
                end += 1;
            }
            // The sample next to it may be partly of the drop, so the jump is measured to the one beyond.
            let jumps = |beyond: Option<&f32>| beyond.is_some_and(|loss| loss - level < fade / 3.0);
            let (onset, ending) = (jumps(start.checked_sub(2).map(|at| &loss[at])), jumps(loss.get(end + 1)));
            let is_abrupt =
                if end - start >= long { onset || ending } else { onset && ending && fade >= DEEP_DROP };
            let is_filled = blackouts.iter().any(|gap| gap.start < end && start < gap.end);
            if is_abrupt && !is_filled && end - start >= least.max(oversampling(loss) + 1) {
                drops.push((start..end, fade));
            }
            start = end;
        }
    }
    drops
}

/// The long stretches of one and the same value, with any gaps inside them.
fn repeats(Fades { loss, step, .. }: &Fades) -> Vec<Range<usize>> {
    let least = blocks::samples_in(SHORTEST_REPEAT, *step).max(2 * oversampling(loss) + 1);
    let (mut repeats, mut at) = (Vec::new(), 0);
    // Any stretch that is long enough holds one of these samples, so the others are skipped.
    while at < loss.len() {
        let differs = |other: &f32| (other - loss[at]).abs() > FINEST_RESOLUTION;
        if loss[at].is_nan() {
            at += 1;
            continue;
        }
        let start = loss[..at].iter().rposition(differs).map_or(0, |last| last + 1);
        let end = loss[at..].iter().position(differs).map_or(loss.len(), |len| at + len);
        let known = |loss: &f32| !loss.is_nan();
        let first = start + loss[start..end].iter().position(known).unwrap_or(0);
        if loss[first..end].iter().filter(|loss| known(loss)).count() >= least {
            repeats.push(first..end);
        }
        at = end + least - 1;
    }
    repeats
}

/// Whether the level changes often outside its long repeats, where it is within a dB of the usual one.
fn is_noisy_when_dry(sublink: &Fades) -> bool {
    let long = blocks::samples_in(SHORTEST_REPEAT, sublink.step).max(FEWEST_SAMPLES);
    let runs = sublink.loss.chunk_by(|a, b| (a - b).abs() <= FINEST_RESOLUTION);
    let dry = runs.filter(|run| (run[0] - sublink.level).abs() < 1.0);
    // Each run counts as at most `long` samples, or a stuck receiver would be taken for a coarse one.
    let (changes, samples) =
        dry.fold((0, 0), |(changes, samples), run| (changes + 1, samples + run.len().min(long)));
    samples > 4 * long && changes as f32 >= NOISY_SHARE * samples as f32
}

/// For how many samples each value is held: more than one in a slow record on the axis of faster ones.
fn oversampling(loss: &[f32]) -> usize {
    const LONGEST: usize = 60;
    let mut shortest = LONGEST + 1;
    for same in loss.chunk_by(|a, b| a == b).skip(1).filter(|same| !same[0].is_nan()) {
        shortest = shortest.min(same.len());
        if shortest == 1 {
            break;
        }
    }
    if shortest > LONGEST { 1 } else { shortest }
}
