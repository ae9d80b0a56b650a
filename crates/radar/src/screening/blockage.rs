//! Making up for the part of a beam that obstacles cut off.

use isohyet_core::Sweep;
use ndarray::{Array2, Zip};

/// A beam that has lost a larger share is not used (tuned by judgement, not on a case).
const SEVERE: f32 = 0.7;

/// Divides the reflectivity by the share of the beam that is left, and makes severely `blocked` gates missing.
///
/// The quality falls with the square of that share (tuned by judgement), since the correction grows less sure.
pub(super) fn correct(sweep: &mut Sweep, blocked: &Array2<f32>) {
    let quality = sweep.quality.get_or_insert_with(|| Array2::ones(blocked.dim()));
    Zip::from(&mut sweep.dbzh).and(quality).and(blocked).for_each(|dbz, quality, &blocked| {
        if blocked > 0.0 {
            let left = 1.0 - blocked;
            *dbz = if blocked > SEVERE { f32::NAN } else { *dbz - 10.0 * left.log10() };
            *quality = quality.min(1.0) * left * left;
        }
    });
}
