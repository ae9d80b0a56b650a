//! The baseline: what the loss would have been without the rain.
//!
//! Every method builds it from dry samples only. A record that starts in rain takes the dry time after
//! it; one with no dry time has no baseline.

mod dry_mean;
mod dry_median;
mod last_dry;
mod linear;

use isohyet_core::settings::require;
use isohyet_core::{Duration, Invalid};
use serde::{Deserialize, Serialize};

pub use dry_mean::DryMean;
pub use dry_median::DryMedian;
pub use last_dry::LastDry;
pub use linear::Linear;

use crate::state::{State, dry_loss};

/// A way to estimate the baseline.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "method", rename_all = "kebab-case")]
pub enum Baseline {
    /// A straight line across each wet spell.
    Linear(Linear),
    /// The last dry value.
    LastDry(LastDry),
    /// The mean of the last window that was dry.
    DryMean(DryMean),
    /// The median of the dry samples of the past day.
    DryMedian(DryMedian),
}

impl Default for Baseline {
    fn default() -> Baseline {
        Baseline::Linear(Linear::default())
    }
}

impl Baseline {
    /// Refuses settings that make no sense.
    pub fn check(&self) -> Result<(), Invalid> {
        match self {
            Baseline::Linear(method) => method.check(),
            Baseline::LastDry(method) => method.check(),
            Baseline::DryMean(method) => method.check(),
            Baseline::DryMedian(method) => method.check(),
        }
    }

    /// The baseline in dB under a record of loss sampled every `step`. In dry samples it is the loss itself.
    ///
    /// ```
    /// use isohyet_core::Duration;
    /// use isohyet_links::Baseline;
    /// use isohyet_links::State::{Dry, Wet};
    ///
    /// let level = Baseline::default().level(&[50.0, 60.0, 57.0, 53.0], &[Dry, Wet, Wet, Dry], Duration::MINUTE);
    /// assert_eq!(level, [50.0, 51.0, 52.0, 53.0]);
    /// ```
    ///
    /// # Panics
    /// If the settings fail [`Baseline::check`], or there is not one state for each sample.
    pub fn level(&self, loss: &[f32], states: &[State], step: Duration) -> Vec<f32> {
        require(self.check());
        assert_eq!(loss.len(), states.len(), "each sample needs a state");
        let mut level = dry_loss(loss, states);
        match self {
            Baseline::Linear(method) => method.fill(&mut level, step),
            Baseline::LastDry(method) => method.fill(&mut level, step),
            Baseline::DryMean(method) => method.fill(&mut level, loss, step),
            Baseline::DryMedian(method) => method.fill(&mut level, step),
        }
        level
    }

    /// The attenuation above the baseline: zero when dry, and missing where the state is unknown.
    /// Noise can make it negative.
    ///
    /// # Panics
    /// As [`Baseline::level`] does.
    pub fn attenuation(&self, loss: &[f32], states: &[State], step: Duration) -> Vec<f32> {
        let mut attenuation = self.level(loss, states, step);
        attenuation.iter_mut().zip(loss).for_each(|(level, loss)| *level = loss - *level);
        for unknown in crate::blocks::runs(states, |&state| state == State::Unknown) {
            attenuation[unknown].fill(f32::NAN);
        }
        attenuation
    }
}

/// The first `count` known values.
fn first_known<'a>(values: impl Iterator<Item = &'a f32>, count: usize) -> Vec<f32> {
    let mut known = Vec::with_capacity(count);
    known.extend(values.filter(|value| !value.is_nan()).take(count));
    known
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::State::{Dry, Wet};

    const LOSS: [f32; 10] = [50.0, 51.0, 53.0, 60.0, 64.0, 55.0, 51.0, 52.0, 58.0, 50.0];
    const STATES: [State; 10] = [Dry, Dry, Dry, Wet, Wet, Wet, Dry, Dry, Wet, Dry];

    fn method(text: &str) -> Baseline {
        toml::from_str(text).unwrap()
    }

    fn wet_levels(text: &str) -> [f32; 4] {
        let level = method(text).level(&LOSS, &STATES, Duration::MINUTE);
        [level[3], level[4], level[5], level[8]]
    }

    #[test]
    fn linear_and_last_dry_match_pycomlink() {
        assert_eq!(wet_levels("method = 'linear'\nanchor = '1min'"), [52.5, 52.0, 51.5, 51.0]);
        assert_eq!(wet_levels("method = 'last-dry'"), [53.0, 53.0, 53.0, 52.0]);
        assert_eq!(wet_levels("method = 'last-dry'\nanchor = '2min'"), [52.0, 52.0, 52.0, 51.5]);
    }

    #[test]
    fn the_dry_mean_holds_the_last_window_and_can_drop_shallow_fades() {
        assert_eq!(wet_levels("method = 'dry-mean'\nwindow = '2min'"), [52.0, 52.0, 52.0, 51.5]);
        // 55 dB is 3 dB above the baseline, which is less than 6 % of it.
        assert_eq!(wet_levels("method = 'dry-mean'\nwindow = '2min'\nmin_share = 0.06")[1..3], [52.0, 55.0]);
    }

    #[test]
    fn the_dry_median_looks_back_over_its_window() {
        assert_eq!(wet_levels("method = 'dry-median'"), [51.0; 4]);
        assert_eq!(wet_levels("method = 'dry-median'\nwindow = '4min'"), [51.0, 52.0, 53.0, 51.5]);
    }

    #[test]
    fn a_record_that_starts_in_rain_uses_the_dry_time_after_it() {
        for name in ["linear", "last-dry", "dry-mean", "dry-median"] {
            let method = method(&format!("method = '{name}'"));
            let attenuation = |states| method.attenuation(&[57.0, 54.0, 50.0], states, Duration::MINUTE);
            assert_eq!(attenuation(&[Wet, Wet, Dry]), [7.0, 4.0, 0.0], "{name}");
            assert!(attenuation(&[Wet; 3]).iter().all(|value| value.is_nan()), "{name}");
        }
    }
}
