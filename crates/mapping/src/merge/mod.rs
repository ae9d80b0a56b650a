//! Combining ground sensors and radar, a file for each method.
//!
//! A method returns the radar adjusted, with NaN where the radar is missing. Every local adjustment tapers
//! off towards the radius, so far from sensors the radar stands alone.

pub mod additive;
pub mod anchors;
pub mod auto;
pub mod ceiling;
pub mod conditional;
pub mod external_drift;
pub mod gap_edges;
pub mod mean_field;
pub mod mixed;
pub mod multiplicative;
pub mod pairs;
pub mod quality;

use isohyet_core::{Duration, Sources};

use crate::interpolator::Interpolator;
use crate::settings::MergingMethod;
use pairs::Pairs;

/// How a method is carried out.
#[derive(Clone, Copy)]
pub enum Procedure {
    RadarOnly,
    GroundOnly,
    Auto,
    /// An adjustment of the radar by checked pairs. `has_factor` if the record is to give the mean-field factor.
    Adjust {
        merge: fn(&MergeInput) -> Merged,
        has_factor: bool,
    },
}

impl Procedure {
    pub fn of(method: MergingMethod) -> Procedure {
        let adjust = |merge, has_factor| Procedure::Adjust { merge, has_factor };
        match method {
            MergingMethod::RadarOnly => Procedure::RadarOnly,
            MergingMethod::GroundOnly => Procedure::GroundOnly,
            MergingMethod::Auto => Procedure::Auto,
            MergingMethod::MeanField => adjust(mean_field::merge, true),
            MergingMethod::Additive => adjust(additive::merge, false),
            MergingMethod::Multiplicative => adjust(multiplicative::merge, false),
            MergingMethod::Mixed => adjust(mixed::merge, false),
            MergingMethod::ExternalDrift => adjust(external_drift::merge, true),
            MergingMethod::Conditional => adjust(conditional::merge, false),
        }
    }

    /// Whether it kriges with a variance and with the adjacent steps, as the band and advection need.
    pub fn has_error_model(self) -> bool {
        match self {
            Procedure::Auto | Procedure::GroundOnly => true,
            Procedure::RadarOnly | Procedure::Adjust { .. } => false,
        }
    }
}

/// What a method works with.
pub struct MergeInput<'a> {
    /// The radar on the grid.
    pub radar: &'a [f32],
    pub pairs: &'a Pairs,
    /// The mean-field factor.
    pub factor: f32,
    /// The length of the step.
    pub duration: Duration,
    /// The interpolation, written I in the equations.
    pub interpolator: &'a Interpolator<'a>,
}

/// Rain on the grid and what it rests on.
pub struct Merged {
    pub values: Vec<f32>,
    pub sources: Vec<Sources>,
    /// The 10th and 90th percentiles.
    pub band: Option<[Vec<f32>; 2]>,
}

impl Merged {
    pub fn missing(cells: usize) -> Merged {
        Merged { values: vec![f32::NAN; cells], sources: vec![Sources::empty(); cells], band: None }
    }

    /// The radar times a factor that rests on `ground`.
    pub fn scaled(radar: &[f32], factor: f32, ground: Sources) -> Merged {
        Merged::from_radar(radar, |_| ground, |_, radar| factor * radar)
    }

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
        Merged { values, sources, band: None }
    }

    /// Takes the missing cells from `other`.
    pub fn fill(&mut self, other: &Merged) {
        for (cell, value) in self.values.iter_mut().enumerate().filter(|(_, value)| value.is_nan()) {
            (*value, self.sources[cell]) = (other.values[cell], other.sources[cell]);
            if let Some(([low, high], from)) = self.band.as_mut().zip(other.band.as_ref()) {
                (low[cell], high[cell]) = (from[0][cell], from[1][cell]);
            }
        }
    }
}
