//! The default merge, with every parameter learned (see [`crate::learn`]).
//!
//! B is the radar shifted, smoothed and scaled, and w its weight. Near sensors the map is
//! w B + s I[(ground − w B) / s], where s grows with B because errors do. At w = 0 that is the ground
//! alone, at w = 1 a kriged adjustment of the radar. Towards the radius the map returns to B.

use isohyet_core::vector::vectorised;
use isohyet_core::{Grid, Sources};
use pulp::Arch;
use rayon::prelude::*;

use super::Merged;
use crate::band::Band;
use crate::footprint::Footprint;
use crate::interpolator::Spreader;
use crate::kriging::{Extras, Guide, Role};
use crate::learn::window::Filter;
use crate::scale::Scale;
use crate::surface::{Strip, Surface};

/// Cells that a thread takes at a time.
const STRIP: usize = 1 << 14;

/// Ground rain beyond this many times the radar is rain that the radar missed.
const LARGEST_RATIO: f32 = 3.0;

/// How the radar is used.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trust {
    pub factor: f32,
    pub filter: Filter,
    pub weight: f32,
    pub growth: Growth,
}

/// The power of the radar's rain with which its error grows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Growth {
    None,
    SquareRoot,
    ThreeQuarters,
}

impl Growth {
    pub fn power(self) -> f32 {
        match self {
            Growth::None => 0.0,
            Growth::SquareRoot => 0.5,
            Growth::ThreeQuarters => 0.75,
        }
    }
}

impl Default for Trust {
    /// The radar as it is, adjusted additively.
    fn default() -> Trust {
        Trust { factor: 1.0, filter: Filter::default(), weight: 1.0, growth: Growth::None }
    }
}

impl Trust {
    /// s, where B is `radar`.
    #[inline(always)]
    pub fn spread(&self, radar: f32, scale: Scale) -> f32 {
        let root = (self.weight * radar + scale.floor()).sqrt();
        match self.growth {
            Growth::None => 1.0,
            Growth::SquareRoot => root,
            Growth::ThreeQuarters => root * root.sqrt(),
        }
    }

    /// The part of a sensor's rain that the radar missed. It is spread as it is: divided by the small s of a
    /// dry radar, it would multiply the next echo.
    pub fn missed(&self, ground: f32, radar: f32, scale: Scale) -> f32 {
        (ground - LARGEST_RATIO * (radar + scale.floor())).max(0.0)
    }
}

/// What the default merge needs of a step.
pub struct Auto<'a> {
    pub grid: &'a Grid,
    pub footprints: &'a [Footprint],
    pub spreader: &'a Spreader<'a>,
    pub trust: Trust,
    pub band: Band,
    pub scale: Scale,
    pub with_band: bool,
    pub arch: Arch,
}

impl Auto<'_> {
    /// The ground alone, with its band: everywhere, or at least in the gaps of a field.
    pub fn ground(&self, ground: &[f32], gaps_of: Option<&[f32]>) -> Merged {
        let mut surface =
            self.spreader.spread_with(ground, Extras { guide: None, with_doubt: self.with_band, gaps_of });
        if self.with_band {
            // There is no radar to return to.
            surface.hold.fill(1.0);
        }
        self.with_percentiles(surface)
    }

    /// NaN where the radar is missing.
    pub fn merge(&self, ground: &[f32], radar: &[f32]) -> Merged {
        let radar = self.trust.filter.apply(self.grid, radar, self.trust.factor, self.scale.wet);
        let mut surface = self.corrections(ground, &radar);
        surface.strips(STRIP).into_par_iter().zip(radar.par_chunks(STRIP)).for_each(|(strip, radar)| {
            vectorised(
                self.arch,
                #[inline(always)]
                || self.blend(strip, radar),
            );
        });
        self.with_percentiles(surface)
    }

    /// Turns corrections into rain.
    #[inline(always)]
    fn blend(&self, strip: Strip, radar: &[f32]) {
        let weight = self.trust.weight;
        // As far as the radar is trusted, it takes more than drizzle to wet a cell that it sees dry.
        let drizzle = weight * self.scale.wet;
        for ((value, hold), radar) in strip.values.iter_mut().zip(&*strip.hold).zip(radar) {
            let rain = hold * (weight * radar + *value).max(0.0) + (1.0 - hold) * radar;
            *value = if *radar == 0.0 && rain < drizzle { 0.0 } else { rain };
        }
        for ((sources, &hold), radar) in strip.sources.iter_mut().zip(&*strip.hold).zip(radar) {
            let by_ground = if hold > 0.0 { *sources } else { Sources::empty() };
            let by_radar = if hold < 1.0 || weight > 0.0 { Sources::RADAR } else { Sources::empty() };
            *sources = if radar.is_nan() { Sources::empty() } else { by_ground | by_radar };
        }
    }

    /// s I[(ground − w B) / s].
    fn corrections(&self, ground: &[f32], radar: &[f32]) -> Surface {
        let (trust, scale) = (self.trust, self.scale);
        let pairs = ground.iter().zip(self.footprints).map(|(&ground, footprint)| {
            // A sensor outside the radar's view still informs the cells inside, as one that agrees with it.
            (ground, Some(footprint.mean(radar)).filter(|mean| !mean.is_nan()).unwrap_or(ground))
        });
        let extras = Extras { with_doubt: self.with_band, ..Extras::default() };
        if trust.growth == Growth::None {
            let differences: Vec<f32> = pairs.map(|(ground, radar)| ground - trust.weight * radar).collect();
            return self.spreader.spread_with(&differences, extras);
        }
        let split = |(ground, radar): (f32, f32)| {
            let missed = if ground.is_nan() { ground } else { trust.missed(ground, radar, scale) };
            (missed, (ground - missed - trust.weight * radar) / trust.spread(radar, scale))
        };
        let (missed, scaled): (Vec<f32>, Vec<f32>) = pairs.map(split).unzip();
        let field: Vec<f32> = radar.iter().map(|&radar| trust.spread(radar, scale)).collect();
        self.spreader.spread_with(
            &missed,
            Extras { guide: Some(Guide { field: &field, role: Role::Scale(&scaled) }), ..extras },
        )
    }

    /// The percentiles overwrite the variance and the wetness that they come from, to spare two grids.
    fn with_percentiles(&self, mut surface: Surface) -> Merged {
        if self.with_band {
            surface.strips(STRIP).into_par_iter().for_each(|strip| {
                vectorised(
                    self.arch,
                    #[inline(always)]
                    || self.percentiles(strip),
                );
            });
        }
        let band = self.with_band.then_some([surface.variance, surface.wetness]);
        Merged { values: surface.values, sources: surface.sources, band }
    }

    #[inline(always)]
    fn percentiles(&self, strip: Strip) {
        let (structure, band, scale) = (self.spreader.structure, self.band, self.scale);
        let cells = strip.variance.iter_mut().zip(strip.wetness).zip(&*strip.values).zip(&*strip.hold);
        for (((variance, wetness), &value), &hold) in cells {
            let separation = structure.separation(*variance + structure.gauge_noise);
            [*variance, *wetness] = band.around(value, separation, hold, *wetness, scale);
        }
    }
}
