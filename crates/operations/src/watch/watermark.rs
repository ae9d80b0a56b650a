//! Deciding whether to go on waiting for the data of some time.

use isohyet_core::{Duration, Span, Time};
use isohyet_pipeline::Kinds;

use super::Timeouts;
use crate::config::Config;

/// How far the input has come.
pub struct Watermark {
    /// Where each kind ends: at the dawn of time if no file has come, at its end if none is expected.
    ends: Kinds<Time>,
    /// Where the furthest kind ends.
    pub newest: Time,
    /// Data up to this time that have not come are no longer waited for.
    given_up: Time,
    /// If live input has stopped altogether, the time up to which steps are written without any.
    pub outage: Option<Time>,
}

impl Watermark {
    /// `is_quiet` says that no file has changed for the length of the deadline.
    pub fn new(
        config: &Config,
        spans: Kinds<Option<Span>>,
        Timeouts { deadline, lookback, .. }: Timeouts,
        is_quiet: bool,
        now: Time,
    ) -> Watermark {
        // A wrong clock in one logger must not call for years of empty maps.
        let latest = now + Duration::DAY;
        let newest = spans
            .each()
            .into_iter()
            .filter_map(|(_, span)| Some((*span)?.end))
            .max()
            .unwrap_or(now)
            .min(latest);
        let end = |span: Option<Span>, is_unused: bool| {
            span.map_or(Time(if is_unused { i64::MAX } else { i64::MIN }), |span| span.end)
        };
        let ends = Kinds {
            links: end(spans.links, config.settings.links.files.is_empty()),
            gauges: end(spans.gauges, config.settings.gauges.files.is_empty()),
            radar: end(spans.radar, config.settings.radar.files.is_empty()),
        };
        // While files keep coming their own times are the clock, so an archive can be replayed at any pace.
        let given_up = if is_quiet { now.max(newest) } else { newest } - deadline;
        // Input that ends longer ago is an archive, whose maps must not be followed by years of empty ones.
        let outage = (is_quiet && now - newest <= lookback).then_some(given_up);
        Watermark { ends, newest, given_up, outage }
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
    use super::*;

    #[test]
    fn a_step_waits_for_the_slower_kind_until_the_deadline() {
        let mut config = Config::default();
        (config.settings.links.files, config.settings.radar.files) = (vec!["l".into()], vec!["r".into()]);
        let until = |seconds| Some(Span::new(Time(0), Time(seconds)));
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
    }
}
