//! Which frames of a radar make up a step, and for how long each counts.

use std::collections::BTreeSet;

use isohyet_conventions::frames::Frame;
use isohyet_core::{Duration, Span};

/// A part of a step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Piece {
    /// One frame's rain lasts this long.
    Hold(Frame, Duration),
    /// The rain moves from one scan to the next, for as much of that time as is in the step.
    Follow(Frame, Frame),
}

impl Piece {
    /// Its first and last frame.
    pub fn frames(self) -> [Frame; 2] {
        match self {
            Piece::Hold(frame, _) => [frame; 2],
            Piece::Follow(before, after) => [before, after],
        }
    }
}

/// The frames of one radar in the order of time.
pub(super) struct Timeline {
    frames: Vec<Frame>,
    longest: Duration,
    max_gap: Duration,
}

impl Timeline {
    pub fn new(frames: Vec<Frame>, max_gap: Duration) -> Timeline {
        let longest = frames.iter().map(|frame| frame.span.duration()).max().unwrap_or(Duration::ZERO);
        Timeline { frames, longest, max_gap }
    }

    /// Whether any frame is a scan at an instant.
    pub fn has_scans(&self) -> bool {
        self.frames.iter().any(|frame| frame.span.duration() == Duration::ZERO)
    }

    /// The frames that start within `span`, its end included.
    pub fn starting_in(&self, span: Span) -> &[Frame] {
        let first = self.frames.partition_point(|frame| frame.span.start < span.start);
        &self.frames[first..self.frames.partition_point(|frame| frame.span.start <= span.end)]
    }

    /// The pieces of `step` in the order of their frames, as if the `lost` frames did not exist.
    /// Sums over intervals go before scans at instants. Every scan in the step is in some piece.
    pub fn pieces(&self, step: Span, lost: &BTreeSet<Frame>) -> Vec<Piece> {
        let near = |margin| {
            self.starting_in(step.widened(margin)).iter().copied().filter(|frame| !lost.contains(frame))
        };
        let sums: Vec<_> = near(self.longest).filter(|frame| frame.span.overlaps(step)).collect();
        if !sums.is_empty() {
            return of_sums(sums, step);
        }
        let scans: Vec<_> =
            near(self.max_gap).filter(|frame| frame.span.duration() == Duration::ZERO).collect();
        let mut pieces = Vec::new();
        for (at, &scan) in scans.iter().enumerate() {
            let time = scan.span.start;
            let close = |other: &&Frame| (other.span.start - time).0.abs() <= self.max_gap.0;
            let (before, after) = (scans[..at].last().filter(close), scans.get(at + 1).filter(close));
            if step.contains(time) {
                // The first and last scan of an unbroken series reach to the edge of their step, if it is near.
                let is_first = scans[..at].last().is_none_or(|scan| !step.contains(scan.span.start));
                let is_last = scans.get(at + 1).is_none_or(|scan| !step.contains(scan.span.start));
                let ends = [
                    (is_first && before.is_none(), time - step.start),
                    (is_last && after.is_none(), step.end - time),
                ];
                let held = ends.iter().filter(|&&(open, length)| open && length <= self.max_gap);
                pieces.push(Piece::Hold(scan, held.fold(Duration::ZERO, |sum, end| sum + end.1)));
            }
            if let Some(&after) = after.filter(|after| Span::new(time, after.span.start).overlaps(step)) {
                pieces.push(Piece::Follow(scan, after));
            }
        }
        pieces
    }
}

/// Running sums overlap. Those that fit the step best are laid first, end to end; the rest only fill what is left.
fn of_sums(mut sums: Vec<Frame>, step: Span) -> Vec<Piece> {
    let inside = |frame: &Frame| frame.span.intersection(step).unwrap_or(step);
    sums.sort_by_key(|frame| (frame.span.duration() - inside(frame).duration(), frame.span));
    let (mut open, mut pieces) = (vec![step], Vec::new());
    for only_whole in [true, false] {
        for frame in &sums {
            let shared = open.iter().filter_map(|gap| gap.intersection(frame.span));
            let filled = shared.fold(Duration::ZERO, |sum, part| sum + part.duration());
            if filled > Duration::ZERO && (!only_whole || filled == inside(frame).duration()) {
                pieces.push(Piece::Hold(*frame, filled));
                let around = |gap: &Span| {
                    [
                        Span::new(gap.start, gap.end.min(frame.span.start)),
                        Span::new(gap.start.max(frame.span.end), gap.end),
                    ]
                };
                open = open.iter().flat_map(around).filter(|gap| gap.start < gap.end).collect();
            }
        }
    }
    pieces.sort_by_key(|piece| piece.frames());
    pieces
}

#[cfg(test)]
mod tests {
    use isohyet_core::Time;

    use super::*;

    /// The pieces of a step, all in minutes: `5:10` holds the frame at 5 for 10, `5>10` follows from 5 to 10.
    fn pieces(starts: &[i64], length: i64, step: [i64; 2]) -> String {
        let span = |from: i64, to: i64| Span::new(Time(60 * from), Time(60 * to));
        let frames = starts.iter().enumerate().map(|(index, &at)| Frame {
            span: span(at, at + length),
            radar: 0,
            index,
        });
        let timeline = Timeline::new(frames.collect(), Duration::from_minutes(20));
        let text = |piece| match piece {
            Piece::Hold(_, Duration::ZERO) => None,
            Piece::Hold(frame, held) => Some(format!("{}:{}", frame.span.start.0 / 60, held.0 / 60)),
            Piece::Follow(a, b) => Some(format!("{}>{}", a.span.start.0 / 60, b.span.start.0 / 60)),
        };
        Vec::from_iter(timeline.pieces(span(step[0], step[1]), &BTreeSet::new()).into_iter().filter_map(text))
            .join(" ")
    }

    #[test]
    fn short_gaps_are_bridged_and_long_ones_are_not() {
        assert_eq!(pieces(&[-5, 0, 5, 15, 20], 0, [0, 15]), "0>5 5>15");
        assert_eq!(pieces(&[-3, 17], 0, [0, 15]), "-3>17");
        assert_eq!(pieces(&[-5, 25], 0, [0, 15]), "");
        assert_eq!(pieces(&[0, 5, 40, 55], 0, [0, 60]), "0>5 40>55 55:5");
    }

    #[test]
    fn a_lone_scan_stands_for_a_short_step_only() {
        assert_eq!(pieces(&[4], 0, [0, 15]), "4:15");
        assert_eq!(pieces(&[4], 0, [0, 60]), "4:4");
    }

    #[test]
    fn sums_count_by_overlap_and_running_sums_only_once() {
        assert_eq!(pieces(&[-2, 3, 13], 5, [0, 15]), "-2:3 3:5 13:2");
        assert_eq!(pieces(&[-20, 0, 20, 40, 60, 80, 100], 60, [0, 120]), "0:60 60:60");
        assert_eq!(pieces(&[-20, 10], 60, [0, 60]), "-20:10 10:50");
    }
}
