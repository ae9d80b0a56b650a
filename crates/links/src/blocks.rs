//! Five-minute means of a record, and order statistics of values with gaps.
//!
//! Averaging beats down quantisation noise and makes records of any sampling interval look alike.

use isohyet_core::{Axis, Duration, stats};

const BLOCK: Duration = Duration::from_minutes(5);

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
    let quick = |block: &[f32]| block.iter().sum::<f32>() / block.len() as f32;
    values
        .chunks(size)
        .map(|block| Some(quick(block)).filter(|mean| !mean.is_nan()).unwrap_or_else(|| mean(block)))
        .collect()
}

/// The mean of the known values; missing if there are none.
pub(crate) fn mean(values: &[f32]) -> f32 {
    let known = values.iter().filter(|value| !value.is_nan());
    let (sum, count) = known.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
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

/// The stretches of consecutive items that pass `test`.
pub(crate) fn runs<T>(items: &[T], test: impl Fn(&T) -> bool) -> Vec<std::ops::Range<usize>> {
    let (mut runs, mut from) = (Vec::new(), 0);
    while let Some(skipped) = items[from..].iter().position(&test) {
        let start = from + skipped;
        from = start + items[start..].iter().take_while(|item| test(item)).count();
        runs.push(start..from);
    }
    runs
}
