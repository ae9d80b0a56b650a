//! The rain that each bin has seen, summed twice over: in the even hours and in the odd ones.

use isohyet_core::{Dbz, Duration, Time};
use ndarray::{Array2, Zip};

use crate::ZR;

/// A ray is judged in about this many blocks (tuned by judgement).
const BLOCKS: usize = 24;
/// Stronger echoes count as this many dBZ, so that a few storm cores do not make the sum (tuned by judgement).
const STRONGEST: f32 = 45.0;
/// It rains from this many dBZ, which is 0.15 mm/h (tuned by judgement).
const WET: f32 = 10.0;
/// Z = 200 R^1.6 (published: Marshall and Palmer), so a tenth of the rain is this many dB.
pub(super) const DB_PER_DECADE: f32 = 16.0;
const LAW: ZR = ZR::PowerLaw { a: 200.0, b: 1.6 };

pub(super) struct RainSums {
    halves: [Half; 2],
}

struct Half {
    hours: f64,
    /// For each bin: the mm, the hours of rain, and the hours for which it was measured.
    sums: Array2<[f64; 3]>,
}

/// The rain in each half of the time, rays by blocks of bins. NaN where nothing was measured.
pub(super) struct Blocks {
    /// In mm.
    pub depths: [Array2<f32>; 2],
    /// The hours for which it rained in the drier half.
    pub wet_hours: Array2<f32>,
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
        Zip::from(&mut half.sums).and(dbz).for_each(|[depth, wet, known], &dbz| {
            if !dbz.is_nan() {
                *depth += hours * f64::from(LAW.rate(Dbz(dbz.min(STRONGEST))).0);
                *wet += if dbz >= WET { hours } else { 0.0 };
                *known += hours;
            }
        });
    }

    /// The means over blocks, without the bins that have a level of `clutter`.
    pub fn in_blocks(&self, clutter: &Array2<Option<f32>>) -> Blocks {
        let (rays, bins) = clutter.dim();
        let length = (bins / BLOCKS).max(1);
        let means = |quantity: usize| {
            self.halves.each_ref().map(|half| {
                Array2::from_shape_fn((rays, bins / length), |(ray, block)| {
                    let cells = (block * length..(block + 1) * length).map(|bin| (ray, bin));
                    let sums = cells.filter(|&cell| clutter[cell].is_none()).map(|cell| half.sums[cell]);
                    let (sum, known) =
                        sums.fold((0.0, 0.0), |all, one| (all.0 + one[quantity], all.1 + one[2]));
                    (sum / known * half.hours) as f32
                })
            })
        };
        let [mut wet_hours, odd] = means(1);
        wet_hours.zip_mut_with(&odd, |even, &odd| *even = even.min(odd));
        Blocks { depths: means(0), wet_hours, length }
    }
}
