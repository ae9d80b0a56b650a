//! Intervals that are given by their first and last minute, so that one does not begin where the last ended.

use std::collections::HashMap;

use isohyet_core::{Duration, Span, Time};

/// What the first rows of a table show of its intervals.
#[derive(Default)]
pub(super) struct Edges {
    last: HashMap<String, Span>,
    /// The time between each row and the one before of its sensor.
    gaps: Vec<Duration>,
    spans: Vec<Span>,
}

/// How to make an interval from the two times of a row.
#[derive(Clone, Copy)]
pub(super) enum Mending {
    /// Move the start back and the end on by this much.
    Widen([Duration; 2]),
    /// The two are always the same, and so no interval.
    Instants,
}

impl Edges {
    pub fn add(&mut self, sensor: &str, start: Time, end: Time) {
        let span = Span { start, end };
        if let Some(last) = self.last.insert(sensor.to_owned(), span).filter(|&last| last != span) {
            self.gaps.push((start - last.end).max(last.start - end));
        }
        self.spans.push(span);
    }

    pub fn mending(&self) -> Mending {
        let instants = self.spans.iter().filter(|span| span.start == span.end).count();
        if instants > 0 && instants == self.spans.len() {
            return Mending::Instants;
        }
        let least = self.gaps.iter().copied().filter(|&gap| gap >= Duration::ZERO).min();
        let unit = least.filter(|&unit| instants > 0 || unit <= Duration::MINUTE).unwrap_or(Duration::ZERO);
        // 00:00 to 00:14 names its minutes by their starts, and 00:01 to 00:15 by their ends.
        let round = if unit < Duration::MINUTE { 60 } else { 300 };
        let names_starts = |span: &Span| span.start.0 % round == 0 && (span.end + unit).0 % round == 0;
        match instants == 0 && self.spans.iter().all(names_starts) {
            true => Mending::Widen([Duration::ZERO, unit]),
            false => Mending::Widen([unit, Duration::ZERO]),
        }
    }
}
