//! Short gaps, and blackouts: the gaps that rain itself makes by fading a link below its receiver's floor.
//!
//! Skipping a blackout would leave out the heaviest rain. The loss in it is at least the largest that the
//! link ever measured, so it is filled with that.
//! Unmarked constants are tuned by judgement, not on a case.

use std::ops::Range;

use isohyet_core::{Duration, LinkFlags};

use super::{Checks, Mark};
use crate::blocks;

/// No link is planned with a smaller fade margin, in dB.
const DEEP_FADE: f32 = 10.0;
/// One edge of a blackout has reached this share of the link's deepest fade.
const NEAR_FLOOR: f32 = 0.6;
/// The other edge is still faded by this many dB. If not, the link may have stayed down after the rain.
const STILL_FADED: f32 = 3.0;

/// Fills what can be filled, and says where.
pub(super) fn fill(loss: &mut [f32], step: Duration, level: f32, checks: &Checks) -> Vec<Mark> {
    let mut marks = Vec::new();
    let mut peak = None;
    for gap in blocks::runs(loss, |value| value.is_nan()) {
        let (Some(&before), Some(&after)) = (loss[..gap.start].last(), loss.get(gap.end)) else { continue };
        let (duration, fade) = (step * gap.len() as i64, before.max(after) - level);
        if fade >= DEEP_FADE && before.min(after) - level >= STILL_FADED && duration <= checks.max_blackout {
            let peak = *peak.get_or_insert_with(|| loss.iter().copied().fold(level, f32::max));
            if fade >= NEAR_FLOOR * (peak - level) {
                loss[gap.clone()].fill(peak);
                marks.push((gap, LinkFlags::BLACKOUT));
                continue;
            }
        }
        if duration <= checks.max_gap {
            bridge(loss, gap.clone());
            marks.push((gap, LinkFlags::GAP_FILLED));
        }
    }
    marks
}

/// Joins the values on either side of `gap` by a straight line.
pub(crate) fn bridge(loss: &mut [f32], gap: Range<usize>) {
    let (before, after) = (loss[gap.start - 1], loss[gap.end]);
    let slope = (after - before) / (gap.len() + 1) as f32;
    for (passed, value) in loss[gap].iter_mut().enumerate() {
        *value = before + slope * (passed + 1) as f32;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled(before: f32, minutes: usize, after: f32) -> (f32, Vec<LinkFlags>) {
        let mut loss = [vec![50.0, 85.0, 50.0, before], vec![f32::NAN; minutes], vec![after, 50.0]].concat();
        let marks = fill(&mut loss, Duration::MINUTE, 50.0, &Checks::default());
        (loss[4], marks.into_iter().map(|mark| mark.1).collect())
    }

    #[test]
    fn a_gap_in_a_deep_fade_takes_the_largest_loss() {
        assert_eq!(filled(80.0, 20, 70.0), (85.0, vec![LinkFlags::BLACKOUT]));
    }

    #[test]
    fn a_short_gap_in_light_rain_is_bridged() {
        assert_eq!(filled(52.0, 3, 56.0), (53.0, vec![LinkFlags::GAP_FILLED]));
    }

    #[test]
    fn other_gaps_stay_missing() {
        for (before, minutes, after) in [(50.0, 6, 50.0), (80.0, 61, 80.0), (80.0, 30, 50.0), (62.0, 9, 62.0)]
        {
            let (value, marks) = filled(before, minutes, after);
            assert!(value.is_nan() && marks.is_empty(), "{before} {minutes} {after}");
        }
    }
}
