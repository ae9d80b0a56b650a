//! Minimising a function of one variable.

use std::ops::RangeInclusive;

/// Golden-section search (Kiefer 1953): where in `range`, to within `tolerance`, a `cost` with one
/// minimum is least. A tie moves the search down, so a cost may be infinite above some point.
pub fn golden_section(range: RangeInclusive<f64>, tolerance: f64, mut cost: impl FnMut(f64) -> f64) -> f64 {
    let ratio = (5f64.sqrt() - 1.0) / 2.0;
    let (mut low, mut high) = range.into_inner();
    let mut probe = |at: f64| (at, cost(at));
    let (mut left, mut right) = (probe(high - ratio * (high - low)), probe(low + ratio * (high - low)));
    while high - low > tolerance && left.0 < right.0 {
        if left.1 > right.1 {
            (low, left) = (left.0, right);
            right = probe(low + ratio * (high - low));
        } else {
            (high, right) = (right.0, left);
            left = probe(high - ratio * (high - low));
        }
    }
    (low + high) / 2.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_a_minimum_below_an_infinite_plateau() {
        let cost = |x: f64| if x > 2.0 { f64::INFINITY } else { (x - 1.25).abs() };
        assert!((golden_section(0.0..=10.0, 1e-6, cost) - 1.25).abs() < 1e-6);
    }
}
