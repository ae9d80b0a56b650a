//! Five-minute means of a record, and order statistics of values with gaps.
//!
//! Averaging reduces quantisation noise and makes records of any sampling interval look alike. Unmarked constants are
//! tuned by judgement, not on a case.

use isohyet_core::vector::vectorised;
use isohyet_core::{Axis, Duration, stats};

const MINUTES: usize = 5;
const BLOCK: Duration = Duration::from_minutes(MINUTES as i64);
/// Consecutive blocks are correlated, so a quantile is taken from this many, spread over the record.
const QUANTILE_SAMPLE_SIZE: usize = 200;
/// Items are tested this many at a time, which compiles to vector instructions.
const STRIDE: usize = u64::BITS as usize;

/// How many samples at intervals of `step` make up `duration`, to the nearest and at least one.
pub(crate) fn samples_in(duration: Duration, step: Duration) -> usize {
    ((duration.0 + step.0 / 2) / step.0).max(1) as usize
}

/// How many samples make a block.
pub(crate) fn size(step: Duration) -> usize {
    samples_in(BLOCK, step)
}

/// The axis of the blocks of samples on `axis`.
pub(crate) fn axis(axis: Axis) -> Axis {
    let size = size(axis.step);
    Axis { start: axis.start, step: axis.step * size as i64, len: axis.len.div_ceil(size) }
}

/// The mean of each `size` values in turn.
pub(crate) fn means(values: &[f32], size: usize) -> Vec<f32> {
    // Nearly every record has a sample a minute, and a size that is known when compiling vectorises.
    let (MINUTES, (whole, rest)) = (size, values.as_chunks::<MINUTES>()) else {
        return values.chunks(size).map(mean).collect();
    };
    let mut means = Vec::with_capacity(whole.len() + 1);
    means.resize(whole.len(), 0.0);
    vectorised(
        pulp::Arch::new(),
        #[inline(always)]
        || {
            for (into, block) in means.iter_mut().zip(whole) {
                *into = mean(block);
            }
        },
    );
    means.extend(rest.chunks(size).map(mean));
    means
}

/// The mean of the known values; missing if there are none.
#[inline(always)]
pub(crate) fn mean(values: &[f32]) -> f32 {
    let (mut sum, mut count) = (0.0, 0.0);
    for &value in values {
        sum += if value.is_nan() { 0.0 } else { value };
        count += if value.is_nan() { 0.0 } else { 1.0 };
    }
    sum / count
}

/// A quantile of the known values.
pub(crate) fn quantile(values: impl IntoIterator<Item = f32>, share: f32) -> Option<f32> {
    let values = values.into_iter();
    let mut known = Vec::with_capacity(values.size_hint().1.unwrap_or(0));
    known.extend(values.filter(|value| !value.is_nan()));
    stats::quantile(&mut known, share)
}

/// The median of the known values.
pub(crate) fn median(values: impl IntoIterator<Item = f32>) -> Option<f32> {
    quantile(values, 0.5)
}

/// Evenly spaced indices of a record of `len` values, enough to take a quantile from.
pub(crate) fn spaced(len: usize) -> impl Iterator<Item = usize> {
    let spacing = len.div_ceil(QUANTILE_SAMPLE_SIZE).max(1);
    (0..len.div_ceil(spacing)).map(move |count| count * spacing)
}

/// The stretches of consecutive items that pass `test`.
pub(crate) fn runs<T>(items: &[T], test: impl Fn(&T) -> bool) -> Vec<std::ops::Range<usize>> {
    let (mut runs, mut start) = (Vec::new(), None);
    vectorised(
        pulp::Arch::new(),
        #[inline(always)]
        || {
            for (number, stride) in items.chunks(STRIDE).enumerate() {
                let passed = passing(stride, &test);
                let mut edges = passed ^ (passed << 1 | u64::from(start.is_some()));
                while edges != 0 {
                    let at = number * STRIDE + edges.trailing_zeros() as usize;
                    match start.take() {
                        Some(start) => runs.push(start..at),
                        None => start = Some(at),
                    }
                    edges &= edges - 1;
                }
            }
        },
    );
    runs.extend(start.map(|start| start..items.len()));
    runs
}

/// The indices of the values above zero, which in a record of rain are few.
pub(crate) fn positive(values: &[f32]) -> impl Iterator<Item = usize> + use<> {
    runs(values, |&value| value > 0.0).into_iter().flatten()
}

/// The runs around each value that is above `least` and `marked`, extended both ways while `lasts` holds.
pub(crate) fn episodes(
    values: &[f32],
    least: f32,
    marked: impl Fn(usize) -> bool,
    lasts: impl Fn(usize) -> bool,
) -> Vec<std::ops::Range<usize>> {
    let mut found: Vec<std::ops::Range<usize>> = Vec::new();
    for at in runs(values, |&value| value > least).into_iter().flatten() {
        if found.last().is_none_or(|last| last.end <= at) && marked(at) {
            let start = (0..at).rfind(|&before| !lasts(before)).map_or(0, |before| before + 1);
            found.push(start..(at + 1..values.len()).find(|&after| !lasts(after)).unwrap_or(values.len()));
        }
    }
    found
}

/// A bit for each item of a stride, from the lowest up, that is set if it passes `test`.
#[inline(always)]
fn passing<T>(stride: &[T], test: impl Fn(&T) -> bool) -> u64 {
    /// Multiplying by this gathers the lowest bits of eight bytes in the highest byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let mut passed = [0; STRIDE];
    match stride.first_chunk::<STRIDE>() {
        Some(whole) => passed.iter_mut().zip(whole).for_each(|(into, item)| *into = u8::from(test(item))),
        None => passed.iter_mut().zip(stride).for_each(|(into, item)| *into = u8::from(test(item))),
    }
    if passed == [0; STRIDE] || passed == [1; STRIDE] {
        return u64::from(passed[0]).wrapping_neg();
    }
    let eights = passed.as_chunks::<8>().0.iter().map(|&eight| u64::from_le_bytes(eight));
    eights.rfold(0, |bits, eight| bits << 8 | eight.wrapping_mul(GATHER) >> 56)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn means_skip_gaps_and_keep_a_last_short_block() {
        let values = [1.0, 2.0, 3.0, 4.0, 5.0, f32::NAN, 2.0, 2.0, 4.0, 4.0, 7.0];
        assert_eq!((means(&values, 5), means(&values, 6)), (vec![3.0, 3.0, 7.0], vec![3.0, 3.8]));
    }

    #[test]
    fn runs_are_found_across_strides() {
        let items: Vec<usize> = (0..200).collect();
        let found = runs(&items, |&at| at == 0 || (63..130).contains(&at) || at > 197);
        assert_eq!(found, [0..1, 63..130, 198..200]);
        assert_eq!(runs(&items[..128], |&at| at != 64), [0..64, 65..128]);
    }
}
