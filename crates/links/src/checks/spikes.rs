//! Spikes: one sample far from a quiet signal, as an undeclared code for "no value" leaves.
//! Unmarked constants are tuned by judgement, not on a case.

use isohyet_core::Duration;

use crate::blocks;

/// A shower can come and go between samples that are farther apart.
const LONGEST_STEP: Duration = Duration::from_minutes(2);
/// Rain does not add this many dB for a single sample.
const SPIKE: f32 = 10.0;
/// The samples on both sides lie within this many dB of the usual level.
const QUIET: f32 = 2.0;

/// Makes spikes missing.
pub(super) fn remove(loss: &mut [f32], step: Duration, level: f32) {
    if step > LONGEST_STEP {
        return;
    }
    for far in blocks::runs(loss, move |value| (value - level).abs() > SPIKE) {
        let quiet = |value: Option<&f32>| value.is_some_and(|value| (value - level).abs() < QUIET);
        if far.len() == 1 && quiet(loss[..far.start].last()) && quiet(loss.get(far.end)) {
            loss[far.start] = f32::NAN;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lone_spike_goes_and_a_sharp_shower_stays() {
        let mut loss = [50.0, 90.0, 50.0, 50.0, 56.0, 75.0, 58.0, 50.0];
        remove(&mut loss, Duration::MINUTE, 50.0);
        assert!(loss[1].is_nan());
        assert_eq!(loss[4..7], [56.0, 75.0, 58.0]);
    }
}
