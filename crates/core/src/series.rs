//! Values of many sensors on one time axis.

use std::marker::PhantomData;
use std::ops::Range;

use ndarray::{Array2, s};

use crate::{Axis, Invalid, Span, Unit};

/// One row of values in unit `U` for each sensor, one column for each interval of `axis`.
#[derive(Clone, Debug)]
pub struct Series<U> {
    /// The intervals of the columns.
    pub axis: Axis,
    /// Sensors by intervals, in standard layout. NaN is missing.
    pub values: Array2<f32>,
    unit: PhantomData<U>,
}

impl<U: Unit> Series<U> {
    /// Gives `values` a time axis and the unit `U`.
    ///
    /// # Panics
    /// If `values` does not have one column for each interval.
    pub fn new(axis: Axis, values: Array2<f32>) -> Self {
        assert_eq!(values.ncols(), axis.len, "a series needs one column for each interval");
        let values =
            if values.is_standard_layout() { values } else { values.as_standard_layout().into_owned() };
        Series { axis, values, unit: PhantomData }
    }

    /// A series with every value missing.
    pub fn missing(axis: Axis, sensors: usize) -> Self {
        // Most of the cost is the first touch of each page, which the threads can share.
        const WORTH_SHARING: usize = 1 << 21;
        let mut values = Array2::zeros((sensors, axis.len));
        if values.len() < WORTH_SHARING {
            values.fill(f32::NAN);
        } else {
            values.par_map_inplace(|value| *value = f32::NAN);
        }
        Series::new(axis, values)
    }

    /// The number of rows.
    pub fn sensors(&self) -> usize {
        self.values.nrows()
    }

    /// One value, unless it is missing or out of range.
    pub fn get(&self, sensor: usize, index: usize) -> Option<U> {
        self.values.get((sensor, index)).copied().filter(|value| !value.is_nan()).map(U::new)
    }

    /// The values of one sensor.
    pub fn row(&self, sensor: usize) -> &[f32] {
        self.values.row(sensor).to_slice().expect("a series is in standard layout")
    }

    /// The values of one sensor, to change.
    pub fn row_mut(&mut self, sensor: usize) -> &mut [f32] {
        self.values.row_mut(sensor).into_slice().expect("a series is in standard layout")
    }

    /// Copies in the intervals that `other`, on the same lattice and with the same sensors, shares with this.
    pub fn paste(&mut self, other: &Series<U>) {
        let (into, from) = (self.axis.range(other.axis.span()), other.axis.range(self.axis.span()));
        self.values.slice_mut(s![.., into]).assign(&other.values.slice(s![.., from]));
    }

    /// The mean of a sensor's known values over `span`, weighted by overlap, and the share of `span` they cover.
    pub fn mean(&self, sensor: usize, span: Span) -> Option<(U, f32)> {
        Overlap::new(self.axis, span).mean(self.row(sensor)).map(|(mean, share)| (U::new(mean), share))
    }
}

/// Refuses a series unless it has `rows` rows, one for each `sensor`, and a column for each interval.
pub fn check_rows<U>(key: &str, series: &Series<U>, rows: usize, sensor: &str) -> Result<(), Invalid> {
    let (found, needed) = (series.values.dim(), (rows, series.axis.len));
    if found != needed {
        let reason =
            format!("its shape is {found:?}; a row per {sensor} and a column per interval is {needed:?}");
        return Err(Invalid::new(key, reason));
    }
    if series.axis.step.0 > 0 { Ok(()) } else { Err(Invalid::new(key, "its interval must be positive")) }
}

/// The intervals of an axis that a span overlaps, found once for the means of many rows.
#[derive(Clone, Debug)]
pub struct Overlap {
    /// The intervals.
    pub range: Range<usize>,
    /// The same as an axis.
    axis: Axis,
    /// The span.
    pub span: Span,
}

impl Overlap {
    /// Of `span` with `axis`.
    pub fn new(axis: Axis, span: Span) -> Overlap {
        let range = axis.range(span);
        Overlap { axis: axis.slice(range.clone()), range, span }
    }

    /// The mean of the known values of `row`, weighted by overlap, and the share of the span that they cover.
    #[inline]
    pub fn mean(&self, row: &[f32]) -> Option<(f32, f32)> {
        let (span, step) = (self.span, self.axis.step.0);
        let (mut start, mut sum, mut known) = (self.axis.start.0, 0.0, 0);
        for &value in &row[self.range.clone()] {
            if !value.is_nan() {
                let seconds = (start + step).min(span.end.0) - start.max(span.start.0);
                sum += f64::from(value) * seconds as f64;
                known += seconds;
            }
            start += step;
        }
        (known > 0).then(|| ((sum / known as f64) as f32, (known as f64 / span.duration().0 as f64) as f32))
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::{Duration, Rate, Time};

    #[test]
    fn a_mean_weighs_by_overlap_and_skips_what_is_missing() {
        let axis = Axis { start: Time(0), step: Duration(60), len: 3 };
        let series = Series::<Rate>::new(axis, array![[3.0, 6.0, f32::NAN]]);
        assert_eq!(series.mean(0, Span::new(Time(30), Time(150))), Some((Rate(5.0), 0.75)));
        assert_eq!(series.mean(0, Span::new(Time(120), Time(240))), None);
    }

    #[test]
    fn pasting_fills_only_the_shared_intervals() {
        let axis = Axis { start: Time(0), step: Duration(60), len: 2 };
        let mut series = Series::<Rate>::new(axis, array![[1.0, 2.0]]);
        series.paste(&Series::new(Axis { start: Time(60), ..axis }, array![[7.0, 8.0]]));
        assert_eq!(series.row(0), [1.0, 7.0]);
    }
}
