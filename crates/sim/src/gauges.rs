//! Simulated tipping buckets.

use isohyet_core::{Axis, Depth, Gauge, Point, Series};
use ndarray::{Array2, Zip};

use crate::{Plane, Storm, dice, scatter};

/// The rain that tips a bucket, in mm.
const BUCKET: f32 = 0.1;

/// Gauges scattered over a square.
pub struct GaugeNetwork {
    /// The gauges.
    pub gauges: Vec<Gauge>,
    points: Vec<Point>,
}

impl GaugeNetwork {
    /// `count` gauges within `half_width` metres of the origin.
    pub fn new(seed: u64, plane: Plane, half_width: f64, count: usize) -> GaugeNetwork {
        let mut dice = dice(seed, "gauges", [0, 0]);
        let points: Vec<_> = (0..count).map(|_| scatter(&mut dice, half_width)).collect();
        let gauge = |(index, &point)| Gauge { id: format!("G{index:05}"), place: plane.place(point) };
        GaugeNetwork { gauges: points.iter().enumerate().map(gauge).collect(), points }
    }

    /// The tips in each interval of `axis`, as depths. The buckets start half full.
    pub fn measure(&self, storm: &Storm, axis: Axis) -> Series<Depth> {
        let mut depths = Array2::zeros((self.points.len(), axis.len));
        Zip::from(depths.rows_mut()).and(&self.points).par_for_each(|mut row, &point| {
            let mut held = BUCKET / 2.0;
            for (depth, interval) in row.iter_mut().zip(axis.intervals()) {
                held += storm.depth(point, interval).0;
                *depth = (held / BUCKET).floor().max(0.0) * BUCKET;
                held -= *depth;
            }
        });
        Series::new(axis, depths)
    }
}
