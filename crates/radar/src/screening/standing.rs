//! Clutter and blockage that are the same in every sweep of one elevation, as masts and buildings cause them.

use std::ops::Range;

use isohyet_core::Sweep;
use ndarray::{Array2, s};
use serde::Deserialize;

use crate::beam::Gates;

/// Degrees by which sweeps of one nominal elevation can differ (tuned by judgement).
pub(crate) const SAME_ELEVATION: f64 = 0.075;

/// The standing faults of one elevation of a radar.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct StandingFaults {
    /// Degrees above the horizon.
    pub elevation: f64,
    /// Where the beam is cut off.
    pub blocked: Vec<BlockedSector>,
    /// Where there is an echo without rain.
    pub clutter: Vec<ClutterPatch>,
}

/// A sector in which echoes are too weak.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BlockedSector {
    /// From the first clockwise to the second, in degrees from north.
    pub azimuths: [f64; 2],
    /// The slant range in metres at which it begins.
    pub from: f64,
    /// The loss in dB.
    pub loss: f32,
}

/// Gates with an echo in dry weather.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ClutterPatch {
    /// From the first clockwise to the second, in degrees from north.
    pub azimuths: [f64; 2],
    /// From and to which slant range, in metres.
    pub ranges: [f64; 2],
    /// An echo of more dBZ than this is rain that outshines the clutter.
    pub dbz: f32,
}

impl StandingFaults {
    /// Those of `all` that apply to a sweep at `elevation`.
    pub fn at(all: &[StandingFaults], elevation: f64) -> Option<&StandingFaults> {
        let apart = |faults: &&StandingFaults| (faults.elevation - elevation).abs();
        all.iter()
            .filter(|faults| apart(faults) <= SAME_ELEVATION)
            .min_by(|a, b| apart(a).total_cmp(&apart(b)))
    }

    pub(super) fn mark_clutter(&self, sweep: &Sweep, gates: &Gates, marks: &mut Array2<bool>) {
        for patch in &self.clutter {
            let columns = columns(gates, patch.ranges, marks.ncols());
            for cell in
                rows(gates, patch.azimuths).flat_map(|row| columns.clone().map(move |gate| (row, gate)))
            {
                marks[cell] |= sweep.dbzh[cell].is_finite() && sweep.dbzh[cell] <= patch.dbz;
            }
        }
    }

    /// Raises the `blocked` shares of the beam to the learned ones. Those include what the terrain does.
    pub(super) fn block(&self, gates: &Gates, blocked: &mut Array2<f32>) {
        for sector in &self.blocked {
            let share = 1.0 - 10f32.powf(-sector.loss / 10.0);
            let columns = columns(gates, [sector.from, f64::INFINITY], blocked.ncols());
            for row in rows(gates, sector.azimuths) {
                blocked.slice_mut(s![row, columns.clone()]).mapv_inplace(|blocked| blocked.max(share));
            }
        }
    }
}

/// The rows of the rays from the first azimuth clockwise up to the second.
fn rows(gates: &Gates, [from, to]: [f64; 2]) -> impl Iterator<Item = usize> {
    let [first, end] = [from, to].map(|azimuth| gates.rays.partition_point(|ray| ray.0 < azimuth));
    let parts = if from <= to { [first..end, 0..0] } else { [first..gates.rays.len(), 0..end] };
    parts.into_iter().flatten().map(|rank| gates.rays[rank].1)
}

/// The gates, of `count`, whose centres lie from the first slant range up to the second.
fn columns(gates: &Gates, ranges: [f64; 2], count: usize) -> Range<usize> {
    let length = gates.range(1) - gates.range(0);
    let [first, end] = ranges.map(|range| (((range - gates.range(0)) / length).ceil() as usize).min(count));
    first..end.max(first)
}
