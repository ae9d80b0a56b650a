//! Running totals: counters that are reset and buckets that are emptied, evaporate and wobble.

use std::collections::VecDeque;

use isohyet_core::{Duration, Span};

use super::intervals::{Amount, Reading, Sampling};

/// A total must pass its highest value of this long before to be rain. Longer, and evaporation hides rain (tuned by
/// judgement).
pub(super) const MEMORY: Duration = Duration::from_hours(6);
/// A decrease of up to this many mm is noise or evaporation (tuned by judgement).
const WOBBLE: f32 = 2.0;
/// A decrease of less than this many mm is below what a counter resolves, so it is no reset (tuned by judgement).
const RESOLUTION: f32 = 0.05;
/// A jump that is undone within this many readings is a fault of the logger (tuned by judgement).
const GLITCH: usize = 6;

/// The rain of an instant depends on readings this far either side.
pub(super) fn reach(sampling: &Sampling) -> Duration {
    MEMORY.max(sampling.lattice.step) * 4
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
    let mut amounts = Vec::new();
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
        amounts.extend(depth.filter(|_| span.duration() <= memory).map(|depth| Amount { span, depth }));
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
