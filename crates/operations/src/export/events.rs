//! Telling spells of rain apart.

use isohyet_core::{Depth, Duration, Field, Rate, Span};

/// A step is wet when it rains this hard on [`WET_SHARE`] of the cells that have a value (tuned by judgement).
const WET_RATE: Rate = Rate(0.1);
/// More than clutter or one faulty sensor wets, and less than a shower over a city does (tuned by judgement).
const WET_SHARE: f64 = 0.01;

pub(super) fn is_wet(depth: &Field<Depth>, step: Duration) -> bool {
    let Depth(least) = WET_RATE.over(step);
    let wet = depth.cells().iter().filter(|&&depth| depth >= least).count();
    let known = depth.cells().iter().filter(|depth| !depth.is_nan()).count();
    wet > 0 && wet as f64 >= WET_SHARE * known as f64
}

/// Adds the next wet `step` to the last of `events`, or begins a new one if it comes `gap` or more after it.
pub(super) fn extend(events: &mut Vec<Span>, step: Span, gap: Duration) {
    match events.last_mut() {
        Some(event) if step.start - event.end < gap => event.end = step.end,
        _ => events.push(step),
    }
}
