//! The noise and drift of a sublink in dry weather, which give the error of its baseline in rain.

use isohyet_core::{Duration, LinkFlags};

use crate::{State, blocks};

/// Noise is the change of level over this time, the usual distance from a wet sample to a dry one.
const LAG: Duration = Duration::from_minutes(30);
/// The smallest standard error of a baseline, in dB.
const LEAST_BASELINE_ERROR: f32 = 0.15;
/// The share of the day's drift that a baseline misses within one wet spell.
const MISSED_DRIFT: f32 = 0.15;
/// Noise, in dB, from which a link is flagged.
const NOISY: f32 = 0.6;
/// Drift, in dB, from which a link is flagged.
const DRIFTING: f32 = 2.5;
/// Sublinks disagree when one gives this many times the rain of another…
const DISAGREEING_RATIO: f32 = 2.0;
/// …and this many mm more.
const DISAGREEING_DEPTH: f32 = 3.0;

/// The dry-weather behaviour of one sublink.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DryStatistics {
    /// The standard deviation of five-minute means, in dB.
    noise: f32,
    /// The range of the level between its 5th and 95th percentile, in dB.
    drift: f32,
    /// The step in which levels are reported, in dB.
    resolution: f32,
}

impl DryStatistics {
    pub fn of(loss: &[f32], states: &[State], step: Duration, resolution: Option<f32>) -> DryStatistics {
        let (size, lag) = (blocks::size(step), blocks::samples_in(LAG, step));
        let first_block = |(loss, states): (&[f32], &[State])| {
            if states[0] == State::Dry { blocks::mean(&loss[..size.min(loss.len())]) } else { f32::NAN }
        };
        let dry: Vec<f32> = loss.chunks(lag).zip(states.chunks(lag)).map(first_block).collect();
        let squares: Vec<f32> = dry.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).collect();
        let quantile = |share| blocks::quantile(dry.iter().copied(), share).unwrap_or(0.0);
        DryStatistics {
            noise: (blocks::mean(&squares) / 2.0).max(0.0).sqrt(),
            drift: quantile(0.95) - quantile(0.05),
            resolution: resolution.unwrap_or(0.0),
        }
    }

    /// The standard error of an attenuation, in dB.
    pub fn error(self) -> f32 {
        let rounding = self.resolution.powi(2) / 12.0;
        (LEAST_BASELINE_ERROR.powi(2) + self.noise.powi(2) + (MISSED_DRIFT * self.drift).powi(2) + rounding)
            .sqrt()
    }

    pub fn flags(self) -> LinkFlags {
        let mut flags = LinkFlags::empty();
        flags.set(LinkFlags::NOISY, self.noise >= NOISY);
        flags.set(LinkFlags::DRIFTING, self.drift >= DRIFTING);
        flags
    }
}

/// Whether two sublinks' rain rates differ grossly over the samples that both have.
pub(crate) fn sublinks_disagree(one: &[f32], other: &[f32], step: Duration) -> bool {
    let both: Vec<f32> = one.iter().zip(other).map(|(a, b)| a + b).collect();
    let (a, b) = blocks::positive(&both).fold((0.0f32, 0.0f32), |(a, b), at| (a + one[at], b + other[at]));
    a.max(b) > DISAGREEING_RATIO * a.min(b) && (a - b).abs() * step.hours() as f32 > DISAGREEING_DEPTH
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;

    use super::*;
    use crate::simulated;

    fn statistics(loss: Vec<f32>) -> DryStatistics {
        DryStatistics::of(&loss, &vec![State::Dry; loss.len()], Duration::MINUTE, None)
    }

    #[test]
    fn white_noise_is_measured_on_five_minute_means() {
        let noisy = statistics(simulated::noise(20_000, 1.5, 1));
        assert!((noisy.noise - 1.5 / 5f32.sqrt()).abs() < 0.05, "{noisy:?}");
        assert_eq!(noisy.flags(), LinkFlags::NOISY);
        assert_eq!(statistics(simulated::noise(2880, 0.3, 1)).flags(), LinkFlags::empty());
    }

    #[test]
    fn a_daily_cycle_is_drift_and_not_noise() {
        let cycle = statistics((0..2880).map(|minute| 2.0 * (TAU * minute as f32 / 1440.0).sin()).collect());
        assert_eq!(cycle.flags(), LinkFlags::DRIFTING);
        assert!((cycle.drift - 3.95).abs() < 0.05, "{cycle:?}");
    }

    #[test]
    fn sublinks_disagree_only_over_real_amounts() {
        assert!(sublinks_disagree(&[9.0, 9.0], &[2.0, f32::NAN], Duration::HOUR));
        assert!(!sublinks_disagree(&[9.0, 9.0], &[2.0, f32::NAN], Duration::MINUTE));
        assert!(!sublinks_disagree(&[30.0], &[20.0], Duration::HOUR));
    }
}
