//! Sharing the records of gauges that are longer than the step among their steps.
//!
//! The amount comes from the gauge, and the timing from the radar, the links and the finer gauges around it. Each step
//! of a record gets the share that those give it. Where they do not tell, the record stays out of the maps.

use std::collections::BTreeMap;

use isohyet_conventions::gauges::LongRecord;
use isohyet_core::{Axis, Depth, Duration, Notes, Point, Span, Time};
use isohyet_mapping::Observation;
use rayon::prelude::*;

use crate::ground::{Ground, GroundSensor};
use crate::inputs::Network;

/// The longest record that is shared: a day on which the clocks go back.
const LONGEST: Duration = Duration::from_hours(25);
/// The timing must be known for this share of a record (tuned by judgement).
const LEAST_KNOWN: f32 = 0.8;
/// A record of more than `SLIGHT` mm is not timed by an estimate of less than `LEAST_SEEN` of it, as that has missed its
/// rain. A slighter one is spread evenly then (tuned by judgement).
const SLIGHT: f32 = 1.0;
const LEAST_SEEN: f32 = 0.05;

/// The gauges whose records are longer than the step, and their rain in each step.
pub struct LongRecords {
    gauges: Vec<CoarseGauge>,
    /// Where they stand.
    pub places: Vec<Point>,
    /// By the start of a step, the rough estimate of its mm at each.
    timing: BTreeMap<Time, Vec<f32>>,
    /// By the start of a step, each one's share of its records; NaN where it has none.
    shares: BTreeMap<Time, Vec<f32>>,
    /// The longest record that is shared. Zero if there are no such gauges.
    pub longest: Duration,
    step: Duration,
}

/// Its network and its row in that, and its number among all sensors.
struct CoarseGauge {
    network: usize,
    row: usize,
    sensor: usize,
}

impl LongRecords {
    /// For the gauges of `networks`, which are `placed`, in steps of `step`. It marks those that it takes.
    pub fn new(networks: &[Network], placed: &mut [Vec<GroundSensor>], step: Duration) -> LongRecords {
        let (mut gauges, mut places, mut longest, mut first) = (Vec::new(), Vec::new(), Duration::ZERO, 0);
        for (network, placed) in placed.iter_mut().enumerate() {
            let intervals =
                networks[network].as_gauges().into_iter().flat_map(|reader| reader.interval_of_each());
            for (row, interval) in
                intervals.enumerate().filter(|&(_, interval)| interval > step && interval <= LONGEST)
            {
                gauges.push(CoarseGauge { network, row, sensor: first + row });
                placed[row].placed.has_long_records = true;
                places.push(placed[row].placed.path.a);
                // A record may run over by the hour that clocks go back, or by being late.
                longest = longest.max(interval + interval.min(Duration::HOUR)).min(LONGEST);
            }
            first += placed.len();
        }
        LongRecords { gauges, places, timing: BTreeMap::new(), shares: BTreeMap::new(), longest, step }
    }

    /// Whether `steps` have yet to be given their shares.
    pub fn are_unshared(&self, steps: Axis) -> bool {
        !self.gauges.is_empty() && steps.intervals().any(|step| !self.shares.contains_key(&step.start))
    }

    /// The steps whose timing is lacking to share the records that overlap `steps`, which must be prepared.
    pub fn untimed(&self, steps: Axis, ground: &Ground) -> Option<Axis> {
        let of_step = |step| {
            self.gauges.iter().flat_map(move |gauge| ground.long_records(gauge.network, gauge.row, step))
        };
        let needed = steps.intervals().flat_map(of_step).map(|record| record.span).reduce(Span::hull)?;
        let lacking = steps.over(needed).intervals().filter(|step| !self.timing.contains_key(&step.start));
        lacking.reduce(Span::hull).map(|span| steps.over(span))
    }

    /// Takes the estimate of the mm at each gauge in the steps that begin at these times.
    pub fn add_timing(&mut self, timing: Vec<(Time, Vec<f32>)>) {
        self.timing.extend(timing);
    }

    /// Shares the records that overlap `steps`, which must be prepared and not [`untimed`](LongRecords::untimed).
    pub fn share(&mut self, steps: Axis, ground: &Ground, networks: &[Network], notes: &Notes) {
        let of_gauge = |(number, gauge): (usize, &CoarseGauge)| {
            let mut last: Option<(LongRecord, Option<Vec<f32>>)> = None;
            let of_step = |step: Span| {
                let (mut depth, mut covered) = (0.0, Duration::ZERO);
                for record in ground.long_records(gauge.network, gauge.row, step) {
                    let own = steps.over(record.span);
                    last.take_if(|(known, _)| *known != record);
                    let (_, parts) = last.get_or_insert_with(|| (record, self.parts(number, record, own)));
                    let Some(parts) = parts else {
                        let text = format!(
                            "some records longer than the step of {} are left out of the maps, since no radar, link \
                             or finer gauge shows when their rain fell",
                            steps.step
                        );
                        notes.warn(&networks[gauge.network].label, text);
                        continue;
                    };
                    depth += parts[own.range(step).start];
                    covered = covered + record.span.intersection(step).map_or(Duration::ZERO, Span::duration);
                }
                if covered == steps.step { depth } else { f32::NAN }
            };
            Vec::from_iter(steps.intervals().map(of_step))
        };
        let shares: Vec<_> = self.gauges.par_iter().enumerate().map(of_gauge).collect();
        for (index, step) in steps.intervals().enumerate() {
            self.shares.insert(step.start, shares.iter().map(|of_gauge| of_gauge[index]).collect());
        }
    }

    /// The mm of a gauge's `record` in each of its `steps`, if it can be timed.
    fn parts(&self, gauge: usize, record: LongRecord, steps: Axis) -> Option<Vec<f32>> {
        let part = |step: Span| {
            let inside = record.span.intersection(step).map_or(0, |span| span.duration().0);
            (inside as f32 / steps.step.0 as f32, self.timing[&step.start][gauge])
        };
        share(record.depth, &Vec::from_iter(steps.intervals().map(part)))
    }

    /// Gives the gauges in the `ground` of a step their shares, where they have no finer record.
    pub fn fill(&self, step: Span, ground: &mut [Option<Observation>]) {
        let shares = self.gauges.iter().zip(self.shares.get(&step.start).into_iter().flatten());
        for (gauge, &depth) in shares.filter(|(_, depth)| !depth.is_nan()) {
            ground[gauge.sensor].get_or_insert(Observation { depth: Depth(depth), error: None });
        }
    }

    /// Drops what no step from `start` on needs.
    pub fn forget_before(&mut self, start: Time) {
        self.shares = self.shares.split_off(&start);
        self.timing = self.timing.split_off(&(start - self.longest - self.step));
    }

    /// The starts of the steps whose timing is at hand.
    pub fn timed(&self) -> impl Iterator<Item = Time> {
        self.timing.keys().copied()
    }

    /// Drops the timing and the shares that are stale, of steps by their start.
    pub fn forget(&mut self, is_timing_stale: impl Fn(Time) -> bool, is_share_stale: impl Fn(Time) -> bool) {
        self.timing.retain(|&start, _| !is_timing_stale(start));
        self.shares.retain(|&start, _| !is_share_stale(start));
    }
}

/// Shares `depth` among steps. Each has the share of it that the record covers, and the estimate of its mm.
/// A step without an estimate gets NaN, and counts as one of mean rain.
fn share(Depth(depth): Depth, steps: &[(f32, f32)]) -> Option<Vec<f32>> {
    let known = || steps.iter().filter(|(_, estimate)| !estimate.is_nan());
    let length: f32 = steps.iter().map(|step| step.0).sum();
    let known_length: f32 = known().map(|step| step.0).sum();
    if known_length < LEAST_KNOWN * length {
        return None;
    }
    let total = |weight: &dyn Fn(f32) -> f32| {
        known().map(|&(part, mm)| part * weight(mm)).sum::<f32>() * length / known_length
    };
    let is_seen = total(&|mm| mm) > LEAST_SEEN * depth;
    if !is_seen && depth > SLIGHT {
        return None;
    }
    let weight = |mm: f32| if is_seen || mm.is_nan() { mm } else { 1.0 };
    let total = total(&weight);
    Some(steps.iter().map(|&(part, mm)| depth * part * weight(mm) / total).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shared(mm: f32, estimates: &[f32]) -> Option<Vec<f32>> {
        share(Depth(mm), &Vec::from_iter(estimates.iter().map(|&estimate| (1.0, estimate))))
    }

    #[test]
    fn the_gauge_gives_the_amount_and_the_estimate_the_timing() {
        assert_eq!(shared(6.0, &[0.0, 1.0, 1.0, 0.0]), Some(vec![0.0, 3.0, 3.0, 0.0]));
        assert_eq!(shared(0.0, &[0.0, 1.0]), Some(vec![0.0, 0.0]));
        assert_eq!(share(Depth(3.0), &[(0.5, 2.0), (1.0, 2.0)]), Some(vec![1.0, 2.0]));
    }

    #[test]
    fn a_record_whose_rain_nothing_saw_is_not_shared_unless_it_is_slight() {
        assert_eq!(shared(6.0, &[0.0, 0.01, 0.0, 0.0]), None);
        assert_eq!(shared(0.2, &[0.0; 4]), Some(vec![0.05; 4]));
        assert_eq!(shared(0.0, &[1.0, f32::NAN, f32::NAN]), None);
        let parts = shared(5.0, &[1.0, 1.0, 1.0, 1.0, f32::NAN]).unwrap();
        assert!(parts[..4] == [1.0; 4] && parts[4].is_nan());
    }
}
