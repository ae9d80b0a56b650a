//! From the numbers in a file to loss or rain rate, with what cannot be a measurement taken out.

use std::collections::BTreeSet;

use super::Content;
use crate::names::Column;
use crate::records::Block;

/// Open bounds in dBm. Receivers lose their lock above -99, and files mark that with -99, -99.9, -128 or 0
/// (physical).
const RECEIVED: (f32, f32) = (-98.95, 0.0);
/// Open bounds in dBm. No radio sends 100 W; files mark a silent one with 255 or -99 (physical).
const TRANSMITTED: (f32, f32) = (-50.0, 50.0);

/// Open bounds in dB of a loss. No receiver works beyond it (physical).
const LOSS: (f32, f32) = (0.0, 150.0);
/// No link is planned to receive less than this many dBm in dry weather. Levels that never reach it are the
/// received minus the transmitted one (tuned by judgement).
const WEAKEST_DRY: f32 = -70.0;
/// What files write for a lost signal, among the values that such a difference can have.
const MARKS: [f32; 6] = [-99.0, -99.9, -99.99, -100.0, -127.0, -128.0];
/// A fade passes through a mark if a value beside it is within this many dB (tuned by judgement).
const PASSING: f32 = 8.0;

/// The values of one channel, one for each stamp of its block.
pub(super) struct Samples {
    /// The loss for each of [`Content::received`], where the channel has it; or rain as the file counts it.
    pub layers: Vec<Option<Vec<f32>>>,
    /// Whether the loss is counted from a known transmitted level, not from 0 dBm.
    pub referenced: bool,
    /// How many values were present, how many of those impossible, and how many different ones were too weak.
    pub counts: [usize; 3],
}

/// A column without its impossible values, and how many are left.
type Possible = (Vec<f32>, u32);

impl Samples {
    pub fn of(block: &Block, index: usize, content: Content) -> Samples {
        let mut counts = [0; 3];
        let sent = [Column::Tsl, Column::TslAvg, Column::TslMin, Column::TslMax];
        let has_transmitted = sent.into_iter().any(|column| block.has(column));
        let mut read = |column, (low, high): (f32, f32)| {
            let mut values = block.series(column, index)?;
            let mut low = low;
            if column != Column::as_level(column) {
                values.iter_mut().for_each(|loss| *loss = loss.abs());
            } else if low == RECEIVED.0 && !has_transmitted && are_differences(&values) {
                (values, low) = (without_marks(&values), -LOSS.1);
            }
            if low == RECEIVED.0 && !has_transmitted {
                let weak = values
                    .iter()
                    .filter(|&&level| level <= low && level > -LOSS.1 && !MARKS.contains(&level));
                counts[2] = counts[2].max(BTreeSet::from_iter(weak.map(|level| level.to_bits())).len());
            }
            let (mut present, mut kept) = (0, 0);
            for value in &mut values {
                let possible = (*value > low) & (*value < high);
                present += u32::from(!value.is_nan());
                kept += u32::from(possible);
                *value = if possible { *value } else { f32::NAN };
            }
            counts = [counts[0] + present as usize, counts[1] + (present - kept) as usize, counts[2]];
            (kept > 0).then_some((values, kept))
        };
        if content.is_rain() {
            let column = if content == Content::Rates { Column::Rate } else { Column::Rain };
            let rain = read(column, (-f32::MIN_POSITIVE, f32::MAX)).map(|(rain, _)| rain);
            return Samples { layers: vec![rain], referenced: false, counts };
        }
        let mut referenced = true;
        let loss = |&column: &Column| {
            if let Some((loss, _)) = column.loss().and_then(|loss| read(loss, LOSS)) {
                return Some(loss);
            }
            let (mut loss, received) = read(column, RECEIVED)?;
            match transmitted(column, |column| read(column, TRANSMITTED)) {
                Some((sent, known)) => match seldom_and_steady(&sent, known, received) {
                    Some(sent) => loss.iter_mut().for_each(|level| *level = sent - *level),
                    None => loss.iter_mut().zip(sent).for_each(|(level, sent)| *level = sent - *level),
                },
                None => {
                    referenced = false;
                    loss.iter_mut().for_each(|level| *level = -*level);
                }
            }
            Some(loss)
        };
        let mut layers: Vec<_> = content.received().iter().map(loss).collect();
        if let [Some(least), Some(greatest), ..] = &mut layers[..] {
            // Some exports name the extremes of the loss, not of the level.
            least.iter_mut().zip(greatest).filter(|(a, b)| **a > **b).for_each(|(a, b)| std::mem::swap(a, b));
        }
        Samples { layers, referenced, counts }
    }
}

fn are_differences(levels: &[f32]) -> bool {
    !levels.iter().any(|&level| level > WEAKEST_DRY && level < 0.0)
}

/// Puts a value that is out of all bounds in place of each mark that no fade leads to.
fn without_marks(levels: &[f32]) -> Vec<f32> {
    let is_passed = |at: usize| {
        let beside = &levels[at.saturating_sub(1)..levels.len().min(at + 2)];
        beside.iter().any(|other| !MARKS.contains(other) && (other - levels[at]).abs() < PASSING)
    };
    (0..levels.len())
        .map(|at| if MARKS.contains(&levels[at]) && !is_passed(at) { f32::MIN } else { levels[at] })
        .collect()
}

/// The transmitted level that goes best with a `received` one, of those that the channel has.
fn transmitted(received: Column, mut read: impl FnMut(Column) -> Option<Possible>) -> Option<Possible> {
    use Column::{RslAvg, RslMax, RslMin, Tsl, TslAvg, TslMax, TslMin};
    // Power control raises the transmitted level as the received one fades, so their extremes coincide.
    let nearest: &[Column] = match received {
        RslMin => &[TslMax, TslAvg, Tsl],
        RslMax => &[TslMin, TslAvg, Tsl],
        RslAvg => &[TslAvg, Tsl],
        _ => &[Tsl, TslAvg],
    };
    nearest.iter().find_map(|&column| read(column)).or_else(|| match (read(TslMin), read(TslMax)) {
        (Some((low, known)), Some((high, _))) => {
            Some((low.iter().zip(high).map(|(low, high)| (low + high) / 2.0).collect(), known))
        }
        (Some(low), None) if received == RslMin => Some(other_extreme(low, f32::max)),
        (None, Some(high)) if received == RslMax => Some(other_extreme(high, f32::min)),
        (low, high) => low.or(high),
    })
}

/// A bound on one extreme of the level from the other: it passes through the edges of each interval, so the
/// least level is no higher than the greatest of the intervals before and after.
fn other_extreme((levels, known): Possible, pick: fn(f32, f32) -> f32) -> Possible {
    let around = |at: usize| &levels[at.saturating_sub(1)..levels.len().min(at + 2)];
    ((0..levels.len()).map(|at| around(at).iter().copied().fold(levels[at], pick)).collect(), known)
}

/// The transmitted level, if it is logged only now and then because it never changes.
fn seldom_and_steady(sent: &[f32], known: u32, received: u32) -> Option<f32> {
    let mut levels = sent.iter().filter(|level| !level.is_nan());
    let first = *levels.next().filter(|_| 2 * known < received)?;
    levels.all(|&level| level == first).then_some(first)
}
