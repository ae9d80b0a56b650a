//! What a gauge's first values show of how it is logged: as a running total, tip by tip, or with reports in between.
//!
//! All constants here are tuned by judgement.

use std::collections::BTreeMap;

use isohyet_core::{Duration, Time};

use super::intervals::Reading;
use crate::records::{Lattice, usual_step};

/// The longest time that all `times` are whole multiples of apart. Zero unless two of them differ.
pub(super) fn grain(mut times: impl Iterator<Item = Time>) -> Duration {
    fn divisor(a: i64, b: i64) -> i64 {
        if b == 0 { a } else { divisor(b, a % b) }
    }
    let first = times.next().unwrap_or(Time(0));
    Duration(times.fold(0, |common, time| divisor((time - first).0.abs(), common)))
}

/// How values move from one record to the next, where the first of the two is at least some depth.
#[derive(Default)]
struct Moves {
    pairs: usize,
    rises: usize,
    stands: usize,
    falls: usize,
    /// The falls at which a whole hour passes.
    hourly_falls: usize,
    sum: f64,
}

impl Moves {
    fn of(readings: &[Reading], least: f32) -> Moves {
        let mut moves = Moves::default();
        for pair in readings.windows(2).filter(|pair| pair[0].value >= least) {
            let [before, now] = [pair[0], pair[1]];
            let falls = now.value < 0.95 * before.value;
            moves.pairs += 1;
            moves.sum += f64::from(before.value);
            moves.rises += usize::from(now.value > before.value);
            moves.stands += usize::from(now.value == before.value);
            moves.falls += usize::from(falls);
            moves.hourly_falls +=
                usize::from(falls && now.stamp.time.floor(Duration::HOUR) >= before.stamp.time);
        }
        moves
    }

    fn seldom_fall(&self) -> bool {
        6 * self.falls <= self.pairs
    }
}

/// Amounts fall about as often as they rise; a total rises or stands, until it is reset. None if there is too little
/// rain to tell.
pub(super) fn looks_cumulative(readings: &[Reading], step: Duration) -> Option<bool> {
    /// Below this many mm, amounts stand still too, at one or two tips.
    const TELLING: f32 = 1.0;
    /// No rain keeps up this many mm/h through all of its wet records.
    const SUSTAINED: f64 = 50.0;
    /// Nor does it rise this many times in a row, or bring this many mm in record after record.
    const ENDLESS: usize = 20;
    /// Nor does it stay exactly as it is for this long.
    const STILL: Duration = Duration::from_hours(8);
    const FEWEST: usize = 6;

    let amounts = Vec::from_iter(readings.iter().copied().filter(|reading| !reading.is_rate));
    let (large, wet) = (Moves::of(&amounts, TELLING), Moves::of(&amounts, f32::MIN_POSITIVE));
    let mean = large.sum / large.pairs as f64;
    let too_much = mean / step.hours() > SUSTAINED && (mean as usize).max(large.rises) >= ENDLESS;
    let stairs = large.rises >= 2 && 2 * large.stands >= large.rises;

    let levels = Vec::from_iter(amounts.chunk_by(|a, b| a.value == b.value));
    let stays_up = levels.windows(2).any(|pair| {
        let (level, length) = (pair[1][0], pair[1].len());
        let lasts = pair[1][length - 1].stamp.time - level.stamp.time;
        level.value > pair[0][0].value
            && length > FEWEST
            && (lasts >= STILL || wet.rises >= 2 * wet.falls.max(1))
    });
    let starts_hourly = 3 * step.0 <= Duration::HOUR.0
        && wet.falls >= 2
        && wet.hourly_falls == wet.falls
        && wet.rises >= 2 * wet.falls;
    if (large.pairs >= FEWEST && large.seldom_fall() && (too_much || stairs))
        || (stays_up && wet.seldom_fall())
        || starts_hourly
        || (wet.rises >= 3 && wet.stands >= FEWEST && 12 * wet.falls < wet.pairs)
        || (wet.seldom_fall() && are_tips(&amounts, true))
    {
        return Some(true);
    }
    (large.pairs >= FEWEST || (wet.falls >= 3 && !wet.seldom_fall())).then_some(false)
}

/// Whether amounts rise and stand but do not fall, as a total does, though too seldom to be sure of that.
pub(super) fn never_falls(readings: &[Reading]) -> bool {
    let (all, wet) = (Moves::of(readings, 0.0), Moves::of(readings, f32::MIN_POSITIVE));
    readings.iter().all(|reading| !reading.is_rate) && all.falls == 0 && all.rises > 0 && wet.stands >= 2
}

/// Whether values every `step` are sums over the last `period`: whatever enters such a sum leaves it a period later,
/// so that taking it apart gives no negative rain.
pub(super) fn are_moving_sums(readings: &[Reading], step: Duration, period: Duration) -> bool {
    /// What rounding may leave, in mm.
    const ROUNDING: f32 = 0.03;
    let count = (period.0 / step.0) as usize;
    let (mut fitting, mut others) = (0, 0);
    // Each shower, from the dry record before it to its last wet one.
    let showers = readings.chunk_by(|a, b| b.value > 0.0 && b.stamp.time - a.stamp.time == step);
    for shower in showers.filter(|shower| shower[0].value == 0.0 && shower.len() > 1) {
        let mut parts = Vec::<f32>::new();
        for (index, pair) in shower.windows(2).enumerate() {
            parts.push(
                pair[1].value - pair[0].value + index.checked_sub(count).map_or(0.0, |left| parts[left]),
            );
        }
        let is_over = shower.last().zip(readings.last()).is_some_and(|(own, last)| own.stamp != last.stamp);
        let (wet, is_short) =
            (parts.iter().filter(|&&part| part > ROUNDING).count(), is_over && parts.len() < count);
        // All that is left when the sum falls to zero entered it a period before.
        let lingers = is_over && parts.iter().rev().take(count - 1).any(|&part| part > ROUNDING);
        others += usize::from(is_short || lingers || parts.iter().any(|&part| part < -ROUNDING));
        fitting += usize::from(
            wet >= 3 && parts.len() > count && shower.windows(2).any(|pair| pair[1].value < pair[0].value),
        );
    }
    count > 2 && period.0 % step.0 == 0 && fitting > 4 * others && !readings[0].is_rate
}

/// Whether a record is made whenever the bucket tips: nearly all rain comes in equal depths, at any time.
pub(super) fn are_tips(readings: &[Reading], cumulative: bool) -> bool {
    const FEWEST: usize = 5;
    if grain(readings.iter().map(|reading| reading.stamp.time)) > Duration::MINUTE {
        return false;
    }
    let times = Vec::from_iter(readings.iter().map(|reading| reading.stamp.time));
    let record = |pair: &[Reading]| {
        (
            pair[1].value - if cumulative { pair[0].value } else { 0.0 },
            pair[1].stamp.time - pair[0].stamp.time,
        )
    };
    let wet = Vec::from_iter(readings.windows(2).map(record).filter(|(depth, _)| *depth > 0.0));
    let tip = wet.iter().map(|(depth, _)| *depth).fold(f32::MAX, f32::min);
    let single = wet.iter().filter(|(depth, _)| *depth < 1.2 * tip).count();
    let step = usual_step(&times).unwrap_or(Duration::ZERO);
    let on_time = wet.iter().filter(|(_, gap)| 5 * (*gap - step).0.abs() <= step.0).count();
    // A coarse clock gives several tips one time, but not all of them, as it does the rows of a copy.
    let shared = wet.iter().filter(|(_, gap)| *gap == Duration::ZERO).count();
    let is_crowded = shared > 0
        && wet.len() + 1 == readings.len()
        && times.chunk_by(|a, b| a == b).any(|same| same.len() == 1);
    wet.len() >= FEWEST
        && readings.iter().all(|reading| !reading.is_rate && reading.stamp.bounds.is_none())
        && 4 * single >= 3 * wet.len()
        && (2 * on_time < wet.len() - shared || is_crowded)
}

/// The lattice of the routine reports, if most periods of `step` have one and some have further reports.
pub(super) fn routine(readings: &[Reading], step: Duration) -> Option<Lattice> {
    if grain(readings.iter().map(|reading| reading.stamp.time)).0 % step.0 == 0 {
        return None;
    }
    let mut times = Vec::from_iter(readings.iter().map(|reading| reading.stamp.time));
    times.dedup();
    let mut counts = BTreeMap::<_, usize>::new();
    times.iter().for_each(|time| *counts.entry(time.0.rem_euclid(step.0)).or_default() += 1);
    let periods = times.chunk_by(|a, b| a.floor(step) == b.floor(step)).count();
    // Of phases that serve about equally well, as those of a moving sum do, the earliest is the roundest.
    let most = counts.values().copied().max()?;
    let (&phase, &count) = counts.iter().find(|(_, count)| **count + 1 >= most)?;
    (count >= 3 && 3 * count >= 2 * periods && times.len() > count)
        .then_some(Lattice { step, phase: Duration(phase) })
}

/// Whether the reports between those on `lattice` give the rain so far of the next one.
pub(super) fn sum_up(readings: &[Reading], lattice: Lattice) -> bool {
    let period = |reading: &Reading| (reading.stamp.time - lattice.phase).ceil(lattice.step);
    let pairs =
        || readings.windows(2).filter(|pair| !pair[0].is_rate && period(&pair[0]) == period(&pair[1]));
    let between = |pair: &&[Reading]| !lattice.is_near(pair[0].stamp.time) && pair[0].value > 0.0;
    pairs().any(|pair| between(&pair))
        && pairs().any(|pair| pair[1].value > pair[0].value)
        && pairs().filter(between).all(|pair| pair[1].value >= pair[0].value)
}
