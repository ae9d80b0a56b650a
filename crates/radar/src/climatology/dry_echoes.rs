//! Standing clutter: the echoes that are there in dry weather. Constants are tuned by judgement, not on a case.

use isohyet_core::Duration;
use ndarray::{Array2, Axis, Zip};

use super::lattice::Lattice;
use crate::screening::ClutterPatch;

/// An echo counts from this many dBZ, which is 0.15 mm/h.
const ECHO: f32 = 10.0;
/// Each of this many sectors of a sweep is dry if less than `DRY_SHARE` of it has an echo that looks like weather.
const SECTORS: usize = 8;
const DRY_SHARE: f32 = 0.2;
/// No shower stands still for so many sweeps and so long.
const LEAST_SWEEPS: u32 = 24;
const LEAST_TIME: Duration = Duration::from_hours(12);
/// Clutter is an echo in this share of the dry sweeps.
const STANDING: f32 = 0.5;
/// Clutter reaches two standard deviations above its mean. With this many dB more, rain is the larger part of an echo.
const MARGIN: f32 = 3.0;
/// Neighbouring bins make one patch while their levels are within one step of this many dB.
const LEVEL_STEP: f32 = 5.0;

/// The echoes of each bin while its sector was dry.
pub(super) struct DryEchoes {
    /// For each sector, how many sweeps were dry and for how many seconds they stand.
    dry: [(u32, i64); SECTORS],
    echoes: Array2<Echoes>,
}

/// The number of echoes, and the sums of their dBZ and of its square.
#[derive(Clone, Copy, Default)]
struct Echoes {
    count: u32,
    sum: f64,
    squares: f64,
}

impl DryEchoes {
    pub fn new(shape: (usize, usize)) -> DryEchoes {
        DryEchoes { dry: Default::default(), echoes: Array2::default(shape) }
    }

    /// Takes in a sweep as it was `measured`. `weather` is the same without the clutter that shows in it alone.
    pub fn add(&mut self, measured: &Array2<f32>, weather: &Array2<f32>, duration: Duration) {
        let rays = self.rays_of_a_sector();
        let sweeps = measured.axis_chunks_iter(Axis(0), rays).zip(weather.axis_chunks_iter(Axis(0), rays));
        let sectors = self.dry.iter_mut().zip(self.echoes.axis_chunks_iter_mut(Axis(0), rays));
        for ((dry, echoes), (measured, weather)) in sectors.zip(sweeps) {
            let known = measured.iter().filter(|dbz| !dbz.is_nan()).count();
            if weather.iter().filter(|&&dbz| dbz >= ECHO).count() as f32 >= DRY_SHARE * known as f32 {
                continue;
            }
            *dry = (dry.0 + 1, dry.1 + duration.0);
            Zip::from(echoes).and(measured).for_each(|echoes, &dbz| {
                if dbz >= ECHO {
                    echoes.count += 1;
                    echoes.sum += f64::from(dbz);
                    echoes.squares += f64::from(dbz * dbz);
                }
            });
        }
    }

    fn rays_of_a_sector(&self) -> usize {
        self.echoes.nrows().div_ceil(SECTORS)
    }

    /// The number of dry sweeps of a sector, if they are enough to judge by.
    fn dry_sweeps(&self, sector: usize) -> Option<u32> {
        let (sweeps, seconds) = self.dry[sector];
        (sweeps >= LEAST_SWEEPS && seconds >= LEAST_TIME.0).then_some(sweeps)
    }

    pub fn share_judged(&self) -> f32 {
        (0..SECTORS).filter_map(|sector| self.dry_sweeps(sector)).count() as f32 / SECTORS as f32
    }

    /// For each bin with standing clutter, the dBZ up to which its echo is that.
    pub fn levels(&self) -> Array2<Option<f32>> {
        Array2::from_shape_fn(self.echoes.dim(), |(ray, bin)| {
            let Echoes { count, sum, squares } = self.echoes[(ray, bin)];
            let sweeps = self.dry_sweeps(ray / self.rays_of_a_sector())?;
            (count as f32 >= STANDING * sweeps as f32).then(|| {
                let mean = sum / f64::from(count);
                let deviation = (squares / f64::from(count) - mean * mean).max(0.0).sqrt();
                (mean + 2.0 * deviation) as f32 + MARGIN
            })
        })
    }
}

/// The `levels` as runs along the rays.
pub(super) fn patches(levels: &Array2<Option<f32>>, lattice: &Lattice) -> Vec<ClutterPatch> {
    let step = |level: &Option<f32>| level.map(|dbz| (dbz / LEVEL_STEP).floor());
    let mut patches = Vec::new();
    for (ray, levels) in levels.rows().into_iter().enumerate() {
        let mut end = 0;
        for run in levels.to_vec().chunk_by(|a, b| step(a) == step(b)) {
            end += run.len();
            let Some(dbz) = run.iter().flatten().copied().reduce(f32::max) else { continue };
            let ranges = [end - run.len(), end].map(|bin| lattice.range(bin));
            patches.push(ClutterPatch { azimuths: lattice.azimuths(ray), ranges, dbz: dbz.ceil() });
        }
    }
    patches
}
