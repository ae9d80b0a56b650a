//! Values interpolated from sensors onto the grid.

use isohyet_core::Sources;
use rayon::prelude::*;

/// What an interpolation gives, cell by cell and row by row.
pub struct Interpolated {
    /// NaN out of the reach of every sensor.
    pub values: Vec<f32>,
    /// The distance taper: 1 near a sensor and 0 at the radius, so that an adjustment of the radar leaves no
    /// ring.
    pub taper: Vec<f32>,
    pub sources: Vec<Sources>,
    /// The kriging variance in sills; empty unless it was asked for.
    pub variance: Vec<f32>,
    /// The kriged share of sensors that are not zero; empty with the variance.
    pub wet_share: Vec<f32>,
}

/// Some whole rows of an interpolation.
pub struct Strip<'a> {
    pub values: &'a mut [f32],
    pub taper: &'a mut [f32],
    pub sources: &'a mut [Sources],
    pub variance: &'a mut [f32],
    pub wet_share: &'a mut [f32],
}

/// Further work on a strip, given the number of its first row.
pub type AfterStrip<'a> = &'a (dyn Fn(usize, &mut Strip) + Sync);

impl Interpolated {
    pub fn missing(cells: usize) -> Interpolated {
        let (values, taper, sources) =
            (vec![f32::NAN; cells], vec![0.0; cells], vec![Sources::empty(); cells]);
        Interpolated { values, taper, sources, variance: Vec::new(), wet_share: Vec::new() }
    }

    /// Pieces of `cells` cells, for threads to fill.
    pub fn strips(&mut self, cells: usize) -> Vec<Strip<'_>> {
        let mut optional = [self.variance.chunks_mut(cells), self.wet_share.chunks_mut(cells)];
        let rest = self.taper.chunks_mut(cells).zip(self.sources.chunks_mut(cells));
        let strips = self.values.chunks_mut(cells).zip(rest).map(|(values, (taper, sources))| {
            let [variance, wet_share] = optional.each_mut().map(|chunks| chunks.next().unwrap_or_default());
            Strip { values, taper, sources, variance, wet_share }
        });
        strips.collect()
    }

    /// Hands all its strips to `then`. The grid is `columns` wide.
    pub fn followed_by(mut self, columns: usize, then: AfterStrip) -> Interpolated {
        const ROWS: usize = 64;
        let strips = self.strips(ROWS * columns).into_par_iter().enumerate().with_min_len(4);
        strips.for_each(|(number, mut strip)| then(number * ROWS, &mut strip));
        self
    }

    /// The value of a cell times its distance taper.
    pub fn tapered(&self, cell: usize) -> f32 {
        if self.taper[cell] > 0.0 { self.taper[cell] * self.values[cell] } else { 0.0 }
    }
}

/// Whether any value is NaN. It looks at all of them, which vectorises and so is quicker than stopping early.
pub fn has_gap(values: &[f32]) -> bool {
    values.iter().fold(false, |gap, value| gap | value.is_nan())
}

/// Rises from 0 at 0 to 1 at 1, level at both ends.
#[inline(always)]
pub fn smoothstep(x: f32) -> f32 {
    let x = x.clamp(0.0, 1.0);
    x * x * (3.0 - 2.0 * x)
}

/// The distance taper of a cell whose nearest sensor is `share` of the radius away: 1 up to half the radius
/// (tuned by judgement), then a smoothstep down to 0.
#[inline(always)]
pub fn taper(share: f32) -> f32 {
    smoothstep(2.0 - 2.0 * share)
}
