//! One pass over the records of a run, keeping only what the page has room for.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use isohyet_core::{Axis, Db, Depth, Duration, Span, Time};
use isohyet_io::records::{self, PeriodRecord};
use isohyet_pipeline::Result;
use isohyet_pipeline::links::Trace;
use isohyet_pipeline::radar::ScanRecord;
use isohyet_pipeline::step::StepRecord;
use serde::Serialize;
use serde_json::{Value, json};

use super::Run;
use super::networks::NetworkTotals;

/// Positions of the time slider. Beyond this, steps are summed.
const FRAMES: usize = 400;
/// In minutes: the lengths that read well on a slider.
const FRAME_LENGTHS: [i64; 11] = [5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 10_080];
/// Single steps that are kept when the slider shows sums.
const WETTEST_STEPS: usize = 24;
/// Days of which a link's signal is kept.
const WETTEST_DAYS: usize = 8;

/// What the records say about some consecutive steps.
#[derive(Clone, Serialize)]
pub(super) struct Stretch {
    pub start: Time,
    pub end: Time,
    pub steps: usize,
    /// The steps in which any cell has a value.
    pub steps_with_data: usize,
    provisional: bool,
    /// The sum of the steps' means in mm.
    mean: f64,
    /// The most rain of one cell in one step.
    peak: Depth,
    /// The largest attenuation in any scan.
    attenuation: Option<Db>,
    /// The wettest step, which stands for the others where they differ.
    #[serde(serialize_with = "super::maps::describe_step")]
    wettest: Option<StepRecord>,
}

/// A scan, and the corrected sweeps that were written with it.
pub(super) struct Scan {
    pub record: ScanRecord,
    pub files: Vec<PathBuf>,
}

pub(super) struct History {
    pub whole: Stretch,
    pub frames: Vec<Stretch>,
    /// The wettest first. Empty if every frame is a single step anyway.
    pub wettest_steps: Vec<Stretch>,
    pub map_files: Vec<(Axis, PathBuf)>,
    /// For each sensor and reason, the steps in which a map left it out.
    pub set_aside: BTreeMap<String, BTreeMap<String, usize>>,
    pub networks: NetworkTotals,
    /// Among the scans whose sweeps were kept.
    pub most_attenuated: Option<Scan>,
    /// The mean rain of each UTC day.
    days: BTreeMap<Time, f64>,
    traces: Vec<Trace>,
}

impl History {
    pub fn read(dir: &Path, run: &Run) -> Result<History> {
        let (span, frames) = (run.time.span(), frame_axis(run.time));
        let mut history = History {
            whole: Stretch::new(span),
            frames: frames
                .intervals()
                .filter_map(|frame| frame.intersection(span))
                .map(Stretch::new)
                .collect(),
            wettest_steps: Vec::new(),
            map_files: Vec::new(),
            set_aside: BTreeMap::new(),
            networks: NetworkTotals::default(),
            most_attenuated: None,
            days: BTreeMap::new(),
            traces: Vec::new(),
        };
        for path in &run.periods {
            let period: PeriodRecord = records::read(&dir.join(path))?;
            let Some(first) = period.steps.first() else { continue };
            let written = || period.products.iter().map(|product| &product.path);
            let is_map =
                |path: &&PathBuf| path.iter().count() == 1 && path.extension().is_some_and(|end| end == "nc");
            let steps = Axis { start: first.start, len: period.steps.len(), ..run.time };
            history.map_files.extend(written().find(is_map).map(|path| (steps, dir.join(path))));
            let sweeps: Vec<_> =
                written().filter(|path| path.starts_with("radar")).map(|path| dir.join(path)).collect();
            history.add_trace(period.trace);
            period.steps.iter().for_each(|step| history.add_step(step, frames, &sweeps));
        }
        Ok(history)
    }

    /// The signals of the wettest days, the wettest first.
    pub fn traces(&self) -> Vec<Value> {
        let mut traces: Vec<&Trace> = self.traces.iter().collect();
        traces.sort_by(|a, b| rain_of_day(&self.days, b).total_cmp(&rain_of_day(&self.days, a)));
        let describe = |Trace { id, axis, loss, baseline, wet }: &Trace| {
            let [loss, baseline] =
                [loss, baseline].map(|all| Vec::from_iter(all.iter().map(|db| db.map(hundredths))));
            json!({"id": id, "start": axis.start, "seconds": axis.step.0, "loss": loss, "baseline": baseline, "wet": wet})
        };
        traces.into_iter().map(describe).collect()
    }

    /// A trace comes at the start of its day, so the rain of all earlier ones is known by then.
    fn add_trace(&mut self, trace: Option<Trace>) {
        let Some(trace) = trace else { return };
        self.traces.sort_by(|a, b| rain_of_day(&self.days, b).total_cmp(&rain_of_day(&self.days, a)));
        self.traces.truncate(WETTEST_DAYS - 1);
        self.traces.push(trace);
    }

    fn add_step(&mut self, step: &StepRecord, frames: Axis, sweeps: &[PathBuf]) {
        self.whole.add(step);
        self.networks.add(step);
        if let Some(frame) = frames.index(step.start).and_then(|index| self.frames.get_mut(index)) {
            frame.add(step);
        }
        *self.days.entry(step.start.floor(Duration::DAY)).or_default() += mean(step);
        for (sensor, reason) in &step.set_aside {
            *self.set_aside.entry(sensor.clone()).or_default().entry(reason.clone()).or_default() += 1;
        }
        let place = self.wettest_steps.partition_point(|kept| kept.mean >= mean(step));
        if frames.step > step.end - step.start && place < WETTEST_STEPS && mean(step) > 0.0 {
            let mut single = Stretch::new(Span::new(step.start, step.end));
            single.add(step);
            self.wettest_steps.insert(place, single);
            self.wettest_steps.truncate(WETTEST_STEPS);
        }
        for scan in step.scans.iter().filter(|_| !sweeps.is_empty()) {
            if self.most_attenuated.as_ref().is_none_or(|most| scan.max_pia > most.record.max_pia) {
                self.most_attenuated = Some(Scan { record: scan.clone(), files: sweeps.to_vec() });
            }
        }
    }
}

impl Stretch {
    fn new(Span { start, end }: Span) -> Stretch {
        let (steps, steps_with_data, peak) = (0, 0, Depth(0.0));
        Stretch {
            start,
            end,
            steps,
            steps_with_data,
            provisional: false,
            mean: 0.0,
            peak,
            attenuation: None,
            wettest: None,
        }
    }

    pub fn span(&self) -> Span {
        Span::new(self.start, self.end)
    }

    fn add(&mut self, step: &StepRecord) {
        self.steps += 1;
        self.steps_with_data += usize::from(step.max.is_some());
        self.provisional |= step.provisional;
        self.mean += mean(step);
        self.peak = Depth(self.peak.0.max(step.max.unwrap_or_default().0));
        let attenuations = step.scans.iter().map(|scan| scan.max_pia).chain(self.attenuation);
        self.attenuation = attenuations.max_by(|a, b| a.0.total_cmp(&b.0));
        if self.wettest.as_ref().is_none_or(|wettest| step.mean > wettest.mean) {
            self.wettest = Some(StepRecord { scans: Vec::new(), ..step.clone() });
        }
    }
}

fn hundredths(value: f32) -> f64 {
    (100.0 * f64::from(value)).round() / 100.0
}

fn mean(step: &StepRecord) -> f64 {
    step.mean.unwrap_or_default().0.into()
}

fn rain_of_day(days: &BTreeMap<Time, f64>, trace: &Trace) -> f64 {
    days.get(&trace.axis.interval(trace.axis.len / 2).start.floor(Duration::DAY)).copied().unwrap_or(0.0)
}

/// The positions of the slider: the steps, or if those are too many the shortest round sums of them.
fn frame_axis(steps: Axis) -> Axis {
    let origin = Time(steps.start.0.rem_euclid(steps.step.0));
    let of_length = |step| Axis { start: origin, step, len: 0 }.over(steps.span());
    let round =
        FRAME_LENGTHS.map(Duration::from_minutes).into_iter().filter(|length| length.0 % steps.step.0 == 0);
    let fitting = [steps.step].into_iter().chain(round).map(of_length).find(|frames| frames.len <= FRAMES);
    fitting.unwrap_or_else(|| of_length(steps.step * steps.len.div_ceil(FRAMES - 1) as i64))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_slider_has_round_and_few_positions_for_any_run() {
        let frames =
            |minutes, len| frame_axis(Axis { start: Time(0), step: Duration::from_minutes(minutes), len });
        assert_eq!((frames(5, 288).len, frames(5, 288 * 92).step), (288, Duration::from_hours(6)));
        assert_eq!((frames(7, 10_000_000).len, frames(7, 10_000_000).step.0 % 420), (FRAMES - 1, 0));
    }
}
