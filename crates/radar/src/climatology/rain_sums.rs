//! The rain that each bin has seen, summed twice over: in the even hours and in the odd ones.

use isohyet_core::{Dbz, Duration, Time};
use ndarray::{Array2, Zip};

use crate::ZR;

/// A ray is judged in about this many blocks (tuned by judgement).
const BLOCKS: usize = 24;
/// Stronger echoes count as this many dBZ, so that a few storm cores do not make the sum (tuned by judgement).
const STRONGEST: f32 = 45.0;
/// Z = 200 R^1.6 (published: Marshall and Palmer), so a tenth of the rain is this many dB.
pub(super) const DB_PER_DECADE: f32 = 16.0;
const LAW: ZR = ZR::PowerLaw { a: 200.0, b: 1.6 };

pub(super) struct RainSums {
    halves: [Half; 2],
}

struct Half {
    hours: f64,
    /// For each bin, the mm and the hours for which it was measured.
    sums: Array2<(f64, f64)>,
}

/// The mm in each half of the time, rays by blocks of bins. NaN where nothing was measured.
pub(super) struct Blocks {
    pub depths: [Array2<f32>; 2],
    /// The bins in a block.
    pub length: usize,
}

impl RainSums {
    pub fn new(shape: (usize, usize)) -> RainSums {
        RainSums { halves: [(); 2].map(|()| Half { hours: 0.0, sums: Array2::default(shape) }) }
    }

    pub fn add(&mut self, dbz: &Array2<f32>, time: Time, duration: Duration) {
        let half = &mut self.halves[time.0.div_euclid(Duration::HOUR.0).rem_euclid(2) as usize];
        let hours = duration.hours();
        half.hours += hours;
        Zip::from(&mut half.sums).and(dbz).for_each(|(depth, known), &dbz| {
            if !dbz.is_nan() {
                *depth += hours * f64::from(LAW.rate(Dbz(dbz.min(STRONGEST))).0);
                *known += hours;
            }
        });
    }

    /// The means over blocks, without the bins that have a level of `clutter`.
    pub fn in_blocks(&self, clutter: &Array2<Option<f32>>) -> Blocks {
        let (rays, bins) = clutter.dim();
        let length = (bins / BLOCKS).max(1);
        let depths = self.halves.each_ref().map(|half| {
            Array2::from_shape_fn((rays, bins / length), |(ray, block)| {
                let cells = (block * length..(block + 1) * length).map(|bin| (ray, bin));
                let sums = cells.filter(|&cell| clutter[cell].is_none()).map(|cell| half.sums[cell]);
                let (depth, known) = sums.fold((0.0, 0.0), |all, one| (all.0 + one.0, all.1 + one.1));
                (depth / known * half.hours) as f32
            })
        });
        Blocks { depths, length }
    }
}
