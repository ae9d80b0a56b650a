//! Summing rain rates over time, following the storm between scans.
//! Unmarked constants are tuned by judgement, not on a case.

use std::ops::Range;

use isohyet_core::vector::vectorised;
use isohyet_core::{Depth, Duration, Field, Rate, Span, Time};
use ndarray::Array2;
use pulp::Arch;
use rayon::prelude::*;

use crate::Motion;

/// Side in cells of the tiles that move as one. Motion changes far more slowly than this.
const TILE: usize = 16;
/// Rain is moved a cell at a time, in at most this many substeps, which only cells far finer than any storm need.
const MOST_SUBSTEPS: usize = 32;

/// The rain of one step as it is gathered, with the time for which each cell is known.
///
/// ```
/// use isohyet_core::{Duration, Field};
/// use isohyet_radar::Accumulation;
///
/// let mut step = Accumulation::new((1, 2));
/// step.hold(&Field::new(ndarray::array![[6.0, 6.0]]), Duration::from_minutes(5));
/// step.hold(&Field::new(ndarray::array![[6.0, f32::NAN]]), Duration::from_minutes(5));
/// let depth = step.depth(Duration::from_minutes(15), 0.6);
/// assert_eq!(depth.get(0, 0).unwrap().0, 1.5);
/// assert_eq!(depth.get(0, 1), None);
/// ```
#[derive(Clone, Debug)]
pub struct Accumulation {
    /// mm/h times seconds.
    sum: Array2<f32>,
    /// Seconds.
    known: Array2<f32>,
}

impl Accumulation {
    /// Nothing known yet on a grid of this shape. Every field that is added must have it too.
    pub fn new(shape: (usize, usize)) -> Accumulation {
        Accumulation { sum: Array2::zeros(shape), known: Array2::zeros(shape) }
    }

    /// Adds rain that stays as it is for `duration`.
    pub fn hold(&mut self, rain: &Field<Rate>, duration: Duration) {
        if duration == Duration::ZERO {
            return;
        }
        let seconds = duration.0 as f32;
        assert_eq!(rain.values.dim(), self.sum.dim(), "a field must have the shape of the accumulation");
        let [sum, known] = self.cells();
        vectorised(
            Arch::new(),
            #[inline(always)]
            move || {
                for ((sum, known), &rate) in sum.iter_mut().zip(known).zip(rain.cells()) {
                    *sum += if rate.is_nan() { 0.0 } else { rate * seconds };
                    *known += if rate.is_nan() { 0.0 } else { seconds };
                }
            },
        );
    }

    /// The sums and the known times, row by row.
    fn cells(&mut self) -> [&mut [f32]; 2] {
        [&mut self.sum, &mut self.known].map(|all| all.as_slice_mut().expect("made in standard layout"))
    }

    /// Adds the rain during `part` of the `interval` between two scans, by advection correction: the first scan is
    /// advected forwards and the second backwards, with weights linear in time. So a fast cell leaves a swath.
    pub fn follow(&mut self, scans: [&Field<Rate>; 2], motion: &Motion, interval: Span, part: Span) {
        let Some(part) = part.intersection(interval) else { return };
        let share = |time: Time| (time - interval.start).0 as f32 / interval.duration().0 as f32;
        let (from, to, seconds) = (share(part.start), share(part.end), part.duration().0 as f32);
        self.advect(Arch::new(), scans[0], motion, from..to, seconds);
        self.advect(Arch::new(), scans[1], motion, from - 1.0..to - 1.0, seconds);
    }

    /// Adds one scan, advected over `lags` (in intervals between scans) with the weight 1 - |lag|.
    fn advect(&mut self, arch: Arch, scan: &Field<Rate>, motion: &Motion, lags: Range<f32>, seconds: f32) {
        assert_eq!(scan.values.dim(), self.sum.dim(), "a scan must have the shape of the accumulation");
        let columns = self.sum.ncols().max(1);
        let weight = seconds * (1.0 - ((lags.start + lags.end) / 2.0).abs());
        let [sum, known] = self.cells();
        let strips = sum.par_chunks_mut(TILE * columns).zip(known.par_chunks_mut(TILE * columns));
        let strips = strips.zip(scan.cells().par_chunks(TILE * columns));
        strips.enumerate().for_each(|(strip, ((sum, known), rates))| {
            for (known, rate) in known.iter_mut().zip(rates) {
                *known += if rate.is_nan() { 0.0 } else { weight };
            }
            let mut patch = Patch::default();
            for left in (0..columns).step_by(TILE) {
                let shift = motion.at(strip * TILE + TILE / 2, left + TILE / 2);
                if !patch.cut(scan, [strip * TILE, left], shift, &lags) {
                    continue;
                }
                let tile = vectorised(
                    arch,
                    #[inline(always)]
                    || patch.integrate(shift, &lags, seconds),
                );
                for ((sum, rates), line) in sum.chunks_mut(columns).zip(rates.chunks(columns)).zip(tile) {
                    for ((sum, rate), rain) in sum[left..].iter_mut().zip(&rates[left..]).zip(line) {
                        *sum += if rate.is_nan() { 0.0 } else { rain };
                    }
                }
            }
        });
    }

    /// The depth over `step`. A cell known for at least `min_coverage` of it is taken to have had the
    /// same mean rate for the rest; any other is missing.
    pub fn depth(mut self, step: Duration, min_coverage: f32) -> Field<Depth> {
        /// Lets a cell that is known throughout pass a coverage of 1 in spite of rounding.
        const ROUNDING: f32 = 0.9999;
        let (least, hours) = (min_coverage * ROUNDING * step.0 as f32, step.hours() as f32);
        let [sum, known] = self.cells();
        vectorised(
            Arch::new(),
            #[inline(always)]
            move || {
                for (sum, &known) in sum.iter_mut().zip(&*known) {
                    let depth = *sum / known * hours;
                    *sum = if known >= least { depth } else { f32::NAN };
                }
            },
        );
        Field::new(self.sum)
    }
}

/// The part of a scan that passes over a tile.
#[derive(Default)]
struct Patch {
    values: Vec<f32>,
    width: usize,
    /// Where the tile's first cell is in the patch.
    origin: [usize; 2],
}

impl Patch {
    /// Copies the patch, with NaN beyond the edge of the scan, and says whether there is rain in it.
    fn cut(&mut self, scan: &Field<Rate>, corner: [usize; 2], shift: [f32; 2], lags: &Range<f32>) -> bool {
        let furthest = |shift: f32| (shift * lags.start).max(shift * lags.end).max(0.0).ceil() as usize;
        self.origin = shift.map(furthest);
        let [height, width] = [0, 1].map(|axis| self.origin[axis] + TILE + furthest(-shift[axis]) + 1);
        self.width = width;
        self.values.clear();
        self.values.resize(height * width, f32::NAN);
        let (rows, columns) = scan.values.dim();
        let (skipped, left) =
            (self.origin[1].saturating_sub(corner[1]), corner[1].saturating_sub(self.origin[1]));
        let count = (width - skipped).min(columns - left);
        for (row, line) in self.values.chunks_mut(width).enumerate() {
            if let Some(row) = (corner[0] + row).checked_sub(self.origin[0]).filter(|&row| row < rows) {
                line[skipped..][..count].copy_from_slice(&scan.cells()[row * columns + left..][..count]);
            }
        }
        self.values.iter().fold(false, |wet, &rate| wet | (rate > 0.0))
    }

    /// The weighted sum over the lags. Where the upstream value is missing, the cell's own is used.
    #[inline(always)]
    fn integrate(&self, shift: [f32; 2], lags: &Range<f32>, seconds: f32) -> [[f32; TILE]; TILE] {
        let length = lags.end - lags.start;
        let substeps =
            ((shift[0].abs().max(shift[1].abs()) * length).ceil() as usize).clamp(1, MOST_SUBSTEPS);
        let mut tile = [[0.0; TILE]; TILE];
        for step in 0..substeps {
            let lag = lags.start + length * (step as f32 + 0.5) / substeps as f32;
            let weight = seconds * (1.0 - lag.abs()) / substeps as f32;
            let [top, left] = [0, 1].map(|axis| self.origin[axis] as f32 - lag * shift[axis]);
            let (down, across) = (top.fract(), left.fract());
            for (row, line) in tile.iter_mut().enumerate() {
                let upper = &self.values[(top as usize + row) * self.width + left as usize..];
                let (upper, lower) = (&upper[..=TILE], &upper[self.width..][..=TILE]);
                let unmoved = &self.values[(self.origin[0] + row) * self.width + self.origin[1]..][..TILE];
                for lane in 0..TILE {
                    let above = upper[lane] + across * (upper[lane + 1] - upper[lane]);
                    let below = lower[lane] + across * (lower[lane + 1] - lower[lane]);
                    let moved = above + down * (below - above);
                    line[lane] += weight * if moved.is_nan() { unmoved[lane] } else { moved };
                }
            }
        }
        tile
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use isohyet_core::Time;

    use super::*;
    use crate::motion::tests::showers;

    const INTERVAL: Span = Span { start: Time(0), end: Time(300) };

    fn shower(share: f32) -> Field<Rate> {
        showers((61, 75), 5.0, &[[36.0 - 7.0 * share, 20.0 + 19.0 * share]])
    }

    #[test]
    fn a_fast_shower_leaves_the_swath_that_a_scan_every_second_would_see() {
        let (mut dense, mut followed) = (Accumulation::new((61, 75)), Accumulation::new((61, 75)));
        (0..300).for_each(|second| dense.hold(&shower((second as f32 + 0.5) / 300.0), Duration(1)));
        let (before, after) = (shower(0.0), shower(1.0));
        let motion = Motion::between(&before, &after, 500.0, INTERVAL.duration());
        for part in [Span::new(Time(-50), Time(70)), Span::new(Time(70), Time(300))] {
            followed.follow([&before, &after], &motion, INTERVAL, part);
        }
        let [dense, followed] = [dense, followed].map(|step| step.depth(INTERVAL.duration(), 1.0).values);
        let peak = dense.fold(0.0, |peak, &depth| depth.max(peak));
        assert!(dense.iter().zip(&followed).all(|(a, b)| (a - b).abs() < 0.08 * peak));
        assert_relative_eq!(followed.sum(), dense.sum(), max_relative = 2e-3);
        assert_eq!(followed[(5, 70)], 0.0);
    }

    #[test]
    fn uniform_rain_stays_uniform_up_to_edges_and_holes() {
        let mut rain = Field::new(Array2::from_elem((61, 75), 12.0));
        rain.values[(30, 30)] = f32::NAN;
        let motion = Motion::between(&shower(0.0), &shower(1.0), 500.0, INTERVAL.duration());
        let mut step = Accumulation::new((61, 75));
        step.follow([&rain, &rain], &motion, INTERVAL, INTERVAL);
        let depth = step.depth(INTERVAL.duration(), 1.0);
        assert_eq!(depth.get(30, 30), None);
        assert_eq!(depth.cells().iter().filter(|&depth| (depth - 1.0).abs() < 1e-5).count(), 61 * 75 - 1);
    }

    #[test]
    fn the_vector_kernel_equals_the_portable_one() {
        let motion = Motion::between(&shower(0.0), &shower(1.0), 500.0, INTERVAL.duration());
        let [fast, portable] = [Arch::new(), Arch::Scalar].map(|arch| {
            let mut step = Accumulation::new((61, 75));
            step.advect(arch, &shower(0.0), &motion, 0.1..0.9, 240.0);
            step.sum
        });
        assert!(fast.sum() > 0.0 && fast == portable);
    }
}
