//! The standard error of a link's rain.
//!
//! Its sources last for hours, so errors of samples are averaged over a step and do not cancel.
//! Unmarked constants are tuned by judgement, not on a case.

use isohyet_core::{Duration, Km};

use crate::checks::Sampling;
use crate::wet_antenna::Inverse;

/// Drop sizes and uneven rain along the path put the power law off by this share.
const POWER_LAW: f32 = 0.15;
/// The loss on the antennas is known to this share of itself.
const ANTENNAS: f32 = 0.35;
/// In a blackout the rain is only a lower bound, off by this share.
pub(crate) const BLACKOUT: f32 = 0.5;
/// The mean rain of a quarter of an hour is known to this share from its two extremes…
const FROM_EXTREMES: f32 = 0.2;
/// …and to this share from one sample.
const FROM_ONE_SAMPLE: f32 = 0.4;
/// The smallest detection limit of a link, in mm/h.
const LEAST_DETECTION_LIMIT: f32 = 0.03;
/// Rain retrieved elsewhere is taken to be off by this share on a long path…
const PROCESSED: f32 = 0.2;
/// …and by this many mm/h when dry…
const PROCESSED_DETECTION_LIMIT: f32 = 0.1;
/// …and by twice the variance on a path of this many km.
const SHORT_PATH: f32 = 3.0;

/// The error of one sublink's rain.
pub(crate) struct ErrorModel<'a> {
    inverse: &'a Inverse,
    /// The standard error of the attenuation, in dB.
    baseline: f32,
    /// The error in dry weather, in mm/h: the detection limit.
    pub dry: f32,
}

impl<'a> ErrorModel<'a> {
    pub fn new(inverse: &'a Inverse, baseline: f32) -> ErrorModel<'a> {
        ErrorModel { inverse, baseline, dry: inverse.rate(baseline).max(LEAST_DETECTION_LIMIT) }
    }

    /// Rain in mm/h, its attenuation in dB and its error in mm/h, from the `observed` attenuation and
    /// what is `left` of it for the table.
    #[inline(always)]
    pub fn solve(&self, observed: f32, left: f32) -> [f32; 3] {
        let solution = self.inverse.solve(left);
        let antennas = ANTENNAS * (observed - solution.path).max(0.0);
        // The slope is infinite at zero on links below 20 GHz, so the lightest rain takes the dry error.
        let slope = if left > self.baseline { solution.slope } else { self.dry / self.baseline };
        let variance =
            slope.powi(2) * (self.baseline.powi(2) + antennas.powi(2)) + (POWER_LAW * solution.rate).powi(2);
        [solution.rate, solution.path, variance.sqrt().max(self.dry)]
    }
}

/// The relative error that comes from not seeing all of an interval `step` long.
pub(crate) fn of_sampling(step: Duration, sampling: Sampling) -> f32 {
    let unseen_quarters = 4.0 * (step - Duration::MINUTE).hours().max(0.0) as f32;
    let per_quarter = match sampling {
        Sampling::Mean => 0.0,
        Sampling::Midrange => FROM_EXTREMES,
        Sampling::Instant => FROM_ONE_SAMPLE,
    };
    unseen_quarters.sqrt() * per_quarter
}

/// The error, in mm/h, of rain that was retrieved elsewhere.
pub(crate) fn of_processed(rate: f32, length: Km) -> f32 {
    (PROCESSED * rate).hypot(PROCESSED_DETECTION_LIMIT) * (1.0 + SHORT_PATH / length.0.max(0.1)).sqrt()
}
