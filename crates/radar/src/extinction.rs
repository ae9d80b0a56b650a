//! Signal extinction: behind heavy rain, a gate without echo is missing and not dry.
//! Unmarked constants are tuned by judgement, not on a case.

use isohyet_core::NO_ECHO;
use isohyet_core::stats::quantile;
use ndarray::Array2;

use crate::beam::Gates;

/// A gate is extinguished when rain of this many dBZ (0.6 mm/h) would have gone unseen.
const DETECTION_LIMIT: f32 = 20.0;
/// With less path attenuation in dB, an empty gate is due to the radar's ordinary sensitivity.
const LEAST_LOSS: f32 = 10.0;

/// Marks the gates without echo that lie too deep in the shadow of rain to be called dry.
pub(crate) fn find(measured: &Array2<f32>, pia: &Array2<f32>, gates: &Gates) -> Array2<bool> {
    let weakest = weakest_visible(measured, gates);
    Array2::from_shape_fn(measured.dim(), |cell| {
        measured[cell] == NO_ECHO
            && pia[cell] >= LEAST_LOSS
            && weakest[cell.1].max(0.0) + pia[cell] >= DETECTION_LIMIT
    })
}

/// The sensitivity in dBZ at each gate. Files seldom state it, but the weakest echoes show it: it worsens with the
/// square of range, down to a threshold that the processor may set.
fn weakest_visible(measured: &Array2<f32>, gates: &Gates) -> Vec<f32> {
    let spreading = |gate: usize| 20.0 * gates.range(gate).max(1.0).log10() as f32;
    let mut weakest = vec![f32::INFINITY; measured.ncols()];
    for ray in measured.rows() {
        for (least, &dbz) in weakest.iter_mut().zip(ray).filter(|(_, dbz)| dbz.is_finite()) {
            *least = least.min(dbz);
        }
    }
    let seen = weakest.iter().enumerate().filter(|(_, dbz)| dbz.is_finite());
    let mut constants: Vec<_> = seen.map(|(gate, dbz)| dbz - spreading(gate)).collect();
    let constant = quantile(&mut constants, 0.1).unwrap_or(f32::NEG_INFINITY);
    let threshold = weakest.iter().copied().fold(DETECTION_LIMIT, f32::min);
    (0..weakest.len()).map(|gate| threshold.max(constant + spreading(gate))).collect()
}
