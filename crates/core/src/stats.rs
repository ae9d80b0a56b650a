//! Order statistics. Both functions reorder their input, which must hold no NaN.

/// The quantile at `share` (0 to 1), interpolated linearly between ranks. None of no values.
pub fn quantile(values: &mut [f32], share: f32) -> Option<f32> {
    let rank = f64::from(share.clamp(0.0, 1.0)) * values.len().checked_sub(1)? as f64;
    let (_, &mut low, above) = values.select_nth_unstable_by(rank as usize, f32::total_cmp);
    if rank.fract() == 0.0 {
        return Some(low);
    }
    let high = above.iter().copied().fold(f32::INFINITY, f32::min);
    Some(low + rank.fract() as f32 * (high - low))
}

/// The median. None of no values.
pub fn median(values: &mut [f32]) -> Option<f32> {
    quantile(values, 0.5)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_interpolate_between_ranks() {
        assert_eq!(median(&mut [4.0, 1.0, 3.0, 2.0]), Some(2.5));
        assert_eq!(quantile(&mut [4.0, 1.0, 3.0, 2.0], 0.25), Some(1.75));
        assert_eq!(quantile(&mut [4.0, 1.0], 1.0), Some(4.0));
        assert_eq!(median(&mut []), None);
    }
}
