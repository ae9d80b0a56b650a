//! Deciding whether to go on waiting for the data of some time.

use isohyet_core::{Duration, Span, Time};
use isohyet_pipeline::{Kinds, Progress};

use super::Timeouts;

/// How far the input has come.
pub struct Watermark {
    /// Where the furthest network of each kind ends, if any has data.
    pub reached: Kinds<Option<Time>>,
    /// For each network, where it ends if it has data, and its interval if that is longer than the step.
    ends: Kinds<Vec<(Option<Time>, Duration)>>,
    /// Where the furthest kind ends.
    pub newest: Time,
    /// Data up to this time that have not come are no longer waited for.
    given_up: Time,
    /// If live input has stopped altogether, the time up to which steps are written without any.
    pub outage: Option<Time>,
}

impl Watermark {
    /// `networks` has the progress of each network that is expected, if it has data. `is_quiet` says that no file has
    /// changed for the length of the deadline.
    pub fn new(
        step: Duration,
        networks: Kinds<Vec<Option<Progress>>>,
        Timeouts { deadline, lookback, .. }: Timeouts,
        is_quiet: bool,
        now: Time,
    ) -> Watermark {
        let end = |Progress { newest: several, furthest, .. }| {
            // A sensor that goes on alone is followed as far as the clock has given up on the others.
            let is_followed = is_quiet || furthest >= now - deadline;
            several.max(if is_followed { furthest.min(now - deadline) } else { several }).min(now + step)
        };
        let long_interval =
            |network: Option<Progress>| network.map(|own| own.interval).filter(|&interval| interval > step);
        let of_network =
            |network: Option<Progress>| (network.map(end), long_interval(network).unwrap_or(Duration::ZERO));
        let ends = networks.map(|networks| Vec::from_iter(networks.into_iter().map(of_network)));
        let reached = ends.as_ref().map(|ends| ends.iter().filter_map(|(end, _)| *end).max());
        let newest = reached.each().into_iter().filter_map(|(_, end)| *end).max().unwrap_or(now);
        // While files keep coming their own times are the clock, so an archive can be replayed at any pace.
        let given_up = if is_quiet { now.max(newest) } else { newest } - deadline;
        // Input that ends longer ago is an archive, whose maps must not be followed by years of empty ones.
        let outage = (is_quiet && now - newest <= lookback).then_some(given_up);
        Watermark { reached, ends, newest, given_up, outage }
    }

    /// Whether every network has reached the end of its kind's window in `times`, or has missed the deadline for it.
    ///
    /// Windows reach a whole long record ahead, so a network of those is one interval behind when it is complete. It
    /// has half an interval more to deliver, as daily gauges are read in the morning and reported during the day.
    pub fn has_passed(&self, times: Kinds<Time>) -> bool {
        self.ends.each().into_iter().zip(times.each()).all(|((_, networks), (_, &time))| {
            networks.iter().all(|&(end, interval)| {
                end.is_some_and(|end| end + interval >= time)
                    || self.given_up - Duration(interval.0 / 2) >= time
            })
        })
    }

    /// Whether `step` should be written now. It does not wait for records that are longer than it.
    pub fn is_due(&self, step: Span) -> bool {
        let networks = self.ends.each().into_iter().flat_map(|(_, networks)| networks);
        let mut fine = networks.filter(|(_, interval)| *interval == Duration::ZERO);
        (step.start < self.newest || self.outage.is_some())
            && fine.all(|&(end, _)| end.max(Some(self.given_up)) >= Some(step.end))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TIMEOUTS: Timeouts =
        Timeouts { poll: Duration(1), deadline: Duration(600), lookback: Duration::HOUR };

    fn until(seconds: i64) -> Option<Progress> {
        Some(Progress { newest: Time(seconds), furthest: Time(seconds), interval: Duration::ZERO })
    }

    fn steps_due(watermark: &Watermark) -> usize {
        let steps = (0..1000).map(|step| Span::new(Time(300 * step), Time(300 * step + 300)));
        steps.take_while(|&step| watermark.is_due(step)).count()
    }

    #[test]
    fn a_step_waits_for_the_slower_network_until_the_deadline() {
        let last_due = |one, other, is_quiet, now| {
            let networks = Kinds { links: vec![one, other], ..Kinds::default() };
            steps_due(&Watermark::new(Duration(300), networks, TIMEOUTS, is_quiet, Time(now)))
        };
        assert_eq!(last_due(until(3000), until(2700), false, 3010), 9);
        assert_eq!(last_due(until(3000), until(300), false, 3010), 8);
        assert_eq!(last_due(until(3000), None, false, 3010), 8);
        assert_eq!(last_due(until(3000), until(2700), true, 9000), 10, "an archive");
        assert_eq!(last_due(until(3000), until(2700), true, 6000), 18, "an outage");
        let lone = until(3000).map(|progress| Progress { furthest: Time(6000), ..progress });
        assert_eq!(last_due(lone, lone, false, 90_000), 10, "one sensor ahead of a replay");
        assert_eq!(last_due(lone, lone, false, 6010), 18, "one sensor left of a live network");
    }

    #[test]
    fn daily_gauges_hold_back_no_step_but_its_being_final() {
        let watermark = |daily: i64, now: i64| {
            let gauges = vec![until(daily).map(|progress| Progress { interval: Duration::DAY, ..progress })];
            let networks = Kinds { links: Vec::new(), gauges, radar: vec![until(now)] };
            Watermark::new(Duration(300), networks, TIMEOUTS, false, Time(now))
        };
        assert_eq!(steps_due(&watermark(0, 6000)), 20);
        let window = Kinds { links: (), gauges: (), radar: () }.map(|()| Time(6000) + Duration::DAY);
        let is_final = |daily, now| watermark(daily, now).has_passed(window);
        assert_eq!(
            [is_final(0, 100_000), is_final(86_400, 100_000), is_final(0, 140_000)],
            [false, true, true]
        );
    }
}
