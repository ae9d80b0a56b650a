//! Faulty zeros and bursts, from one station's record beside the median of its neighbours.
//! Constants are tuned on `amsterdam`.

use std::fmt;

use isohyet_core::{Axis, Span};
use ndarray::{ArrayView1, ArrayViewMut1};

/// A station that stays at zero while its neighbours get this many mm is stuck.
const MISSED: f32 = 1.0;
/// After a silence in which its neighbours got `OWED` mm, a value is delayed rain if it is `DELAYED` times theirs.
const OWED: f32 = 0.3;
const DELAYED: f32 = 2.5;
/// A value is no rain at all if it is `INFLUX` mm/h while the neighbours have had less than a tenth of that within
/// `SHOWER` intervals: the bucket was tipped by hand or by a sprinkler.
const INFLUX: f32 = 20.0;
const SHOWER: usize = 3;
/// The tip of a common bucket, in mm (physical).
const TIP: f32 = 0.1;

/// Why a station's value is not used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// It reads zero while it rains around.
    FaultyZero,
    /// It delivers delayed rain, or water that is no rain, at once.
    Burst,
    /// Its total is far from that of its neighbours.
    FarOff,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Fault::FaultyZero => "stuck at zero while its neighbours have rain",
            Fault::Burst => "a burst of delayed rain, or of water that its neighbours do not see",
            Fault::FarOff => "its total over the last days is far from that of its neighbours",
        })
    }
}

/// Makes the faulty `depths` missing, and lists their times. `expected` is the median of the neighbours.
pub(super) fn remove(
    mut depths: ArrayViewMut1<f32>,
    expected: ArrayView1<f32>,
    axis: Axis,
) -> Vec<(Span, Fault)> {
    let mut marks = vec![None; depths.len()];
    // Each turn takes a silence, of zeros and gaps, and the rain that ends it.
    let mut start = 0;
    for end in (0..depths.len()).filter(|&at| depths[at] > 0.0).chain([depths.len()]) {
        let silence = start..end;
        let zeros = silence.clone().filter(|&at| depths[at] == 0.0);
        let around = |at: usize| expected[at].max(0.0);
        let is_delayed = end < depths.len()
            && silence.map(around).sum::<f32>() >= OWED
            && depths[end] > DELAYED * (expected[end] + TIP);
        if is_delayed || zeros.clone().map(around).sum::<f32>() >= MISSED {
            // Before the neighbours' rain its zeros were right.
            zeros.skip_while(|&at| around(at) == 0.0).for_each(|at| marks[at] = Some(Fault::FaultyZero));
        }
        let is_influx = || {
            let shower = end.saturating_sub(SHOWER)..depths.len().min(end + SHOWER + 1);
            let most = shower.map(|at| expected[at]).fold(f32::NAN, f32::max);
            depths[end] >= INFLUX * axis.step.hours() as f32 && depths[end] > 10.0 * most
        };
        if is_delayed || (end < depths.len() && is_influx()) {
            marks[end] = Some(Fault::Burst);
        }
        start = end + 1;
    }
    let (mut faults, mut end) = (Vec::new(), 0);
    for run in marks.chunk_by(|a, b| a == b) {
        end += run.len();
        let Some(fault) = run[0] else { continue };
        (end - run.len()..end).for_each(|at| depths[at] = f32::NAN);
        faults.push((axis.slice(end - run.len()..end).span(), fault));
    }
    faults
}
