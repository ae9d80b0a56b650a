//! Values spread from sensors over the grid.

use isohyet_core::Sources;

/// What an interpolation gives, cell by cell and row by row.
pub struct Surface {
    /// NaN out of the reach of every sensor.
    pub values: Vec<f32>,
    /// 1 near a sensor, falling to 0 at the radius, so that an adjustment of the radar leaves no ring.
    pub hold: Vec<f32>,
    pub sources: Vec<Sources>,
    /// The kriging variance in sills; empty unless it was asked for.
    pub variance: Vec<f32>,
    /// The kriged share of sensors that are not zero; empty with the variance.
    pub wetness: Vec<f32>,
}

/// Some whole rows of a surface.
pub struct Strip<'a> {
    pub values: &'a mut [f32],
    pub hold: &'a mut [f32],
    pub sources: &'a mut [Sources],
    pub variance: &'a mut [f32],
    pub wetness: &'a mut [f32],
}

impl Surface {
    pub fn missing(cells: usize) -> Surface {
        let (values, hold, sources) =
            (vec![f32::NAN; cells], vec![0.0; cells], vec![Sources::empty(); cells]);
        Surface { values, hold, sources, variance: Vec::new(), wetness: Vec::new() }
    }

    /// Pieces of `cells` cells, for threads to fill.
    pub fn strips(&mut self, cells: usize) -> Vec<Strip<'_>> {
        let (mut variance, mut wetness) = (self.variance.chunks_mut(cells), self.wetness.chunks_mut(cells));
        let always = self
            .values
            .chunks_mut(cells)
            .zip(self.hold.chunks_mut(cells))
            .zip(self.sources.chunks_mut(cells));
        always
            .map(|((values, hold), sources)| Strip {
                values,
                hold,
                sources,
                variance: variance.next().unwrap_or_default(),
                wetness: wetness.next().unwrap_or_default(),
            })
            .collect()
    }

    /// The value of a cell, faded towards zero with distance from the sensors.
    pub fn faded(&self, cell: usize) -> f32 {
        if self.hold[cell] > 0.0 { self.hold[cell] * self.values[cell] } else { 0.0 }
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

/// The hold of sensors on a cell whose nearest one is `share` of the radius away: whole up to half of it.
#[inline(always)]
pub fn hold(share: f32) -> f32 {
    smoothstep(2.0 - 2.0 * share)
}
