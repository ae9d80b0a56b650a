//! Combining ground sensors and radar, a file for each method.
//!
//! A method returns the radar adjusted, with NaN where the radar is missing. Every local adjustment fades
//! out towards the radius, so far from sensors the radar stands alone.

pub mod additive;
pub mod mean_field;
pub mod mixed;
pub mod multiplicative;
pub mod pairs;

use isohyet_core::Sources;

use crate::surface::Surface;
use pairs::Pairs;

/// What a method works with.
pub struct Step<'a> {
    /// The radar on the grid.
    pub radar: &'a [f32],
    pub pairs: &'a Pairs,
    /// The interpolation: from a value or NaN for each sensor to the grid.
    pub spread: &'a dyn Fn(&[f32]) -> Surface,
}

/// Rain on the grid and what it rests on.
pub struct Merged {
    pub values: Vec<f32>,
    pub sources: Vec<Sources>,
}

impl Merged {
    /// Gives each cell that has radar the value of `adjust(cell, radar)`, resting on `ground(cell)` too.
    pub fn from_radar(
        radar: &[f32],
        ground: impl Fn(usize) -> Sources,
        adjust: impl Fn(usize, f32) -> f32,
    ) -> Merged {
        let cell = |(cell, &radar): (usize, &f32)| match radar.is_finite() {
            true => (adjust(cell, radar).clamp(0.0, f32::MAX), ground(cell) | Sources::RADAR),
            false => (f32::NAN, Sources::empty()),
        };
        let (values, sources) = radar.iter().enumerate().map(cell).unzip();
        Merged { values, sources }
    }

    /// Takes the missing cells from `ground`.
    pub fn fill(&mut self, ground: &Surface) {
        for (cell, value) in self.values.iter_mut().enumerate().filter(|(_, value)| value.is_nan()) {
            (*value, self.sources[cell]) = (ground.values[cell], ground.sources[cell]);
        }
    }
}
