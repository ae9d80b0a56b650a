//! The mean rain of an interval of which only the smallest and largest loss are known.

use isohyet_core::Invalid;
use isohyet_core::settings::{require, within};
use serde::{Deserialize, Serialize};

use crate::{State, blocks};

/// A fade A is taken to vary so that A + this many dB is exponential in time: nearly linear if shallow, sharply
/// peaked if deep (tuned by judgement, not on a case).
const FADE_OFFSET: f32 = 6.0;

/// A way to get from the two extremes to the mean.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "method", rename_all = "kebab-case", deny_unknown_fields)]
pub enum MinMax {
    /// The mean of a fade that grows or decays exponentially between the extremes, after the range that the link also
    /// has in dry weather is taken off.
    LogMean {},
    /// R = α R(max) + (1 - α) R(min) (Overeem et al. 2016).
    Weighted {
        /// α; the default is the paper's.
        #[serde(default = "overeem_alpha")]
        alpha: f32,
    },
}

fn overeem_alpha() -> f32 {
    0.33
}

impl Default for MinMax {
    fn default() -> MinMax {
        MinMax::LogMean {}
    }
}

impl MinMax {
    /// Refuses settings that make no sense.
    pub fn check(&self) -> Result<(), Invalid> {
        match *self {
            MinMax::LogMean {} => Ok(()),
            MinMax::Weighted { alpha } => within("alpha", alpha, 0.0..=1.0),
        }
    }

    /// Whether the method takes the extremes even where the mean loss is known.
    pub(crate) fn ignores_means(&self) -> bool {
        match self {
            MinMax::LogMean {} => false,
            MinMax::Weighted { .. } => true,
        }
    }

    /// Records of attenuation whose rain, summed with their weights, is the mean rain. `middle` is the
    /// attenuation midway between the extremes, which lie `half_range` dB on either side.
    ///
    /// # Panics
    /// If the settings fail [`MinMax::check`], or the slices differ in length.
    pub fn parts(&self, middle: &[f32], half_range: &[f32], states: &[State]) -> Vec<(Vec<f32>, f32)> {
        require(self.check());
        assert_eq!([half_range.len(), states.len()], [middle.len(); 2], "the slices differ in length");
        let each = |wet: &dyn Fn(f32, f32) -> f32| -> Vec<f32> {
            let value =
                |at| if states[at] == State::Wet { wet(middle[at], half_range[at]) } else { middle[at] };
            (0..middle.len()).map(value).collect()
        };
        match *self {
            MinMax::LogMean {} => {
                let dry = half_range.iter().zip(states).filter(|&(_, &state)| state == State::Dry);
                let usual = blocks::median(dry.map(|(&half_range, _)| half_range)).unwrap_or(0.0);
                vec![(each(&|middle, half_range| log_mean(middle, half_range - usual)), 1.0)]
            }
            MinMax::Weighted { alpha } => vec![
                (each(&|middle, half_range| middle + half_range), alpha),
                (each(&|middle, half_range| middle - half_range), 1.0 - alpha),
            ],
        }
    }
}

fn log_mean(middle: f32, half_range: f32) -> f32 {
    let (low, high) = ((middle - half_range).max(0.0), middle + half_range);
    if half_range > 0.0 && high > low {
        (high - low) / ((high - low) / (low + FADE_OFFSET)).ln_1p() - FADE_OFFSET
    } else {
        middle
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_log_mean_is_exact_for_an_exponential_fade() {
        let fade: Vec<f32> = (0..=1000).map(|at| 7.0 * (0.002 * at as f32).exp() - FADE_OFFSET).collect();
        let (middle, half_range) = ((fade[1000] + fade[0]) / 2.0, (fade[1000] - fade[0]) / 2.0);
        let parts =
            MinMax::default().parts(&[0.0, middle], &[0.5, half_range + 0.5], &[State::Dry, State::Wet]);
        assert_eq!(parts[0].0[0], 0.0);
        assert!((parts[0].0[1] - blocks::mean(&fade)).abs() < 0.01, "{parts:?}");
    }
}
