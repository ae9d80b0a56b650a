//! Running totals: counters that are reset and buckets that are emptied, evaporate and wobble.

use std::collections::VecDeque;

use isohyet_core::{Duration, Span};

use super::intervals::{Amount, Listing, Reading, Sampling};

/// A total must pass its highest value of this long before to be rain. Longer, and evaporation hides rain (tuned by
/// judgement).
const MEMORY: Duration = Duration::from_hours(6);
/// A decrease of up to this many mm is noise or evaporation (tuned by judgement).
const WOBBLE: f32 = 2.0;
/// A decrease of less than this many mm is below what a counter resolves, so it is no reset (tuned by judgement).
const RESOLUTION: f32 = 0.05;
/// A jump that is undone within this many readings is a fault of the logger (tuned by judgement).
const GLITCH: usize = 6;

/// A total that is logged only when it changes is followed through a dry spell of this length (tuned by judgement).
const DRY_SPELL: Duration = Duration::from_hours(90 * 24);
/// A count that begins with up to this many mm begins with its first tip (physical).
const LARGEST_TIP: f32 = 0.55;

/// The longest gap that the rise of a total is followed across.
pub(super) fn longest_gap(sampling: &Sampling) -> Duration {
    if sampling.listing == Listing::Complete { MEMORY.max(sampling.lattice.step) } else { DRY_SPELL }
}

/// The rain of an instant depends on readings this far either side.
pub(super) fn reach(sampling: &Sampling) -> Duration {
    longest_gap(sampling) + MEMORY.max(sampling.lattice.step) * 3
}

/// The rain between tidy running totals.
pub(super) fn amounts(readings: &[Reading], sampling: &Sampling) -> Vec<Amount> {
    let memory = MEMORY.max(sampling.lattice.step);
    let readings = without_glitches(readings, memory);
    let rise = |index: usize| {
        readings
            .get(index)
            .zip(readings.get(index.wrapping_sub(1)))
            .map_or(0.0, |(now, before)| now.value - before.value)
    };
    // Where only changes are listed, the rain fell just before its record.
    let ending = |now: Reading, length: Duration, depth: f32| Amount {
        span: Span::new(now.stamp.time - length.min(sampling.length()), now.stamp.time),
        depth,
        resolution: sampling.lattice.step,
    };
    let begins = |now: Reading| {
        ending(now, sampling.length(), if now.value <= LARGEST_TIP { now.value } else { f32::NAN })
    };
    let is_complete = sampling.listing == Listing::Complete;
    let mut amounts = Vec::from_iter(readings.first().copied().filter(|_| !is_complete).map(begins));
    // The readings within memory that no later one has passed, so that the first is the highest.
    let mut highs = VecDeque::<Reading>::new();
    for (index, pair) in readings.windows(2).enumerate() {
        let [before, now] = [pair[0], pair[1]];
        highs.retain(|high| high.value > before.value && now.stamp.time - high.stamp.time <= memory);
        highs.push_back(before);
        let (span, decrease) = (Span::new(before.stamp.time, now.stamp.time), before.value - now.value);
        let reset = decrease > RESOLUTION && now.value < before.value / 2.0;
        let depth = if reset || decrease > WOBBLE {
            highs.clear();
            // A counter starts again from zero. More than the rain around it is what was left in a bucket.
            let likely = WOBBLE.max(2.0 * rise(index).max(rise(index + 2)));
            (reset && now.value <= likely).then_some(now.value)
        } else {
            Some((now.value - highs[0].value).max(0.0))
        };
        let resolution = sampling.resolution(span.duration());
        amounts.extend(match depth {
            _ if span.duration() > longest_gap(sampling) => (!is_complete).then(|| begins(now)),
            Some(depth) if is_complete => Some(Amount { span, depth, resolution }),
            depth => Some(ending(now, span.duration(), depth.unwrap_or(f32::NAN))),
        });
    }
    amounts
}

/// Leaves out readings that jump away from the total and back to it.
fn without_glitches(readings: &[Reading], memory: Duration) -> Vec<Reading> {
    let (mut kept, mut index) = (Vec::with_capacity(readings.len()), 0);
    while let Some(&from) = readings.get(index) {
        kept.push(from);
        index += 1;
        let away = |reading: &Reading| (reading.value - from.value).abs() > WOBBLE;
        let ahead = &readings[index..readings.len().min(index + GLITCH + 1)];
        let Some(out) = ahead.first().filter(|out| away(out)) else { continue };
        let flat = ahead.iter().take_while(|reading| (reading.value - out.value).abs() < RESOLUTION).count();
        let back = |back: &Reading| {
            let returned = back.value >= from.value - RESOLUTION
                && (back.value - from.value).abs() < (out.value - from.value).abs() / 2.0;
            returned && back.stamp.time - from.stamp.time <= memory
        };
        if ahead.get(flat).is_some_and(back) {
            index += flat;
        }
    }
    kept
}
