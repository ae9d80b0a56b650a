//! Values spread from sensors over the grid.

use isohyet_core::Sources;

/// What an interpolation gives, cell by cell and row by row.
#[derive(Clone)]
pub struct Surface {
    /// NaN out of the reach of every sensor.
    pub values: Vec<f32>,
    /// 1 near a sensor, falling to 0 at the radius, so that an adjustment of the radar leaves no ring.
    pub hold: Vec<f32>,
    pub sources: Vec<Sources>,
}

impl Surface {
    pub fn missing(cells: usize) -> Surface {
        Surface {
            values: vec![f32::NAN; cells],
            hold: vec![0.0; cells],
            sources: vec![Sources::empty(); cells],
        }
    }

    /// The value of a cell, faded towards zero with distance from the sensors.
    pub fn faded(&self, cell: usize) -> f32 {
        if self.hold[cell] > 0.0 { self.hold[cell] * self.values[cell] } else { 0.0 }
    }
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
