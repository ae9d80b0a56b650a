//! Deciding whether to go on waiting for the data of some time.

use isohyet_core::{Span, Time};
use isohyet_pipeline::{Kinds, Settings};

use super::Timeouts;
use crate::config::Config;

/// How far the input has come.
pub struct Watermark {
    /// Where each kind ends, if it has data.
    pub reached: Kinds<Option<Time>>,
    /// The same, but before all time if no file has come, and after all time if none is expected.
    ends: Kinds<Time>,
    /// Where the furthest kind ends.
    pub newest: Time,
    /// Data up to this time that have not come are no longer waited for.
    given_up: Time,
    /// If live input has stopped altogether, the time up to which steps are written without any.
    pub outage: Option<Time>,
}

impl Watermark {
    /// `reached` has, for each kind, where more than one sensor ends and where the furthest does. `is_quiet` says
    /// that no file has changed for the length of the deadline.
    pub fn new(
        config: &Config,
        reached: Kinds<Option<(Time, Time)>>,
        Timeouts { deadline, lookback, .. }: Timeouts,
        is_quiet: bool,
        now: Time,
    ) -> Watermark {
        let Settings { time, links, gauges, radar, .. } = &config.settings;
        let end = |(several, furthest): (Time, Time)| {
            // A sensor that goes on alone is followed as far as the clock has given up on the others.
            let is_followed = is_quiet || furthest >= now - deadline;
            several.max(if is_followed { furthest.min(now - deadline) } else { several }).min(now + time.step)
        };
        let reached = reached.map(|reached| reached.map(end));
        let newest = reached.each().into_iter().filter_map(|(_, end)| *end).max().unwrap_or(now);
        let is_unused =
            Kinds { links: &links.files, gauges: &gauges.files, radar: &radar.files }.map(Vec::is_empty);
        let ends = reached
            .zip(is_unused)
            .map(|(end, is_unused)| end.unwrap_or(Time(if is_unused { i64::MAX } else { i64::MIN })));
        // While files keep coming their own times are the clock, so an archive can be replayed at any pace.
        let given_up = if is_quiet { now.max(newest) } else { newest } - deadline;
        // Input that ends longer ago is an archive, whose maps must not be followed by years of empty ones.
        let outage = (is_quiet && now - newest <= lookback).then_some(given_up);
        Watermark { reached, ends, newest, given_up, outage }
    }

    /// Whether every kind has reached its time in `times`, or has missed the deadline for it.
    pub fn has_passed(&self, times: Kinds<Time>) -> bool {
        self.ends
            .each()
            .into_iter()
            .zip(times.each())
            .all(|((_, &end), (_, &time))| end.max(self.given_up) >= time)
    }

    /// Whether `step` should be written now.
    pub fn is_due(&self, step: Span) -> bool {
        (step.start < self.newest || self.outage.is_some())
            && self.has_passed(Kinds { links: step.end, gauges: step.end, radar: step.end })
    }
}

#[cfg(test)]
mod tests {
    use isohyet_core::Duration;

    use super::*;

    #[test]
    fn a_step_waits_for_the_slower_kind_until_the_deadline() {
        let mut config = Config::default();
        (config.settings.links.files, config.settings.radar.files) = (vec!["l".into()], vec!["r".into()]);
        let until = |seconds| Some((Time(seconds), Time(seconds)));
        let last_due = |links, radar, is_quiet, now| {
            let watermark = Watermark::new(
                &config,
                Kinds { links, gauges: None, radar },
                Timeouts { poll: Duration(1), deadline: Duration(600), lookback: Duration::HOUR },
                is_quiet,
                Time(now),
            );
            (0..100)
                .map(|step| Span::new(Time(300 * step), Time(300 * step + 300)))
                .take_while(|&step| watermark.is_due(step))
                .count()
        };
        assert_eq!(last_due(until(3000), until(2700), false, 3010), 9);
        assert_eq!(last_due(until(3000), until(300), false, 3010), 8);
        assert_eq!(last_due(until(3000), None, false, 3010), 8);
        assert_eq!(last_due(until(3000), until(2700), true, 9000), 10, "an archive");
        assert_eq!(last_due(until(3000), until(2700), true, 6000), 18, "an outage");
        let lone = Some((Time(3000), Time(6000)));
        assert_eq!(last_due(lone, lone, false, 90_000), 10, "one sensor ahead of a replay");
        assert_eq!(last_due(lone, lone, false, 6010), 18, "one sensor left of a live network");
    }
}
