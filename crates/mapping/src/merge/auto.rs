//! The default merge, with every parameter fitted by cross-validation.
//!
//! B is the radar shifted, smoothed and scaled, G the ground and I the interpolation. Near sensors the map is
//! w (B + s I[(G − B) / s]) + (1 − w) I[G], where s grows with B because errors do. At the weight w = 0 that
//! is the ground alone, and at w = 1 a kriged adjustment of the radar. Between sensors the map goes only a share of the
//! way from B to that, the adjustment, and towards the radius it returns to B.

use isohyet_core::vector::vectorised;
use isohyet_core::{Grid, Sources};
use pulp::Arch;
use rayon::prelude::*;

use super::{Merged, ceiling};
use crate::band::Band;
use crate::footprint::Footprint;
use crate::interpolator::Spreader;
use crate::kriging::{Adjacent, Extras, Guide, Role};
use crate::radar_error::{Growth, Trust};
use crate::scale::Scale;
use crate::surface::{Strip, Surface};

/// Cells that a thread takes at a time.
const STRIP: usize = 1 << 14;

/// A step before or after the one that is mapped.
pub struct AdjacentStep {
    /// Its ground values, as kriging takes them.
    pub ground: Adjacent,
    /// B at each sensor, without shift and smoothing.
    pub radar: Vec<f32>,
}

/// What the default merge needs of a step.
pub struct Auto<'a> {
    pub grid: &'a Grid,
    pub footprints: &'a [Footprint],
    pub spreader: &'a Spreader<'a>,
    pub adjacent: &'a [AdjacentStep],
    pub trust: Trust,
    pub band: Band,
    pub scale: Scale,
    pub with_band: bool,
    pub arch: Arch,
}

impl Auto<'_> {
    /// The ground alone, with its band: everywhere, or at least in the gaps of a field.
    pub fn ground(&self, ground: &[f32], gaps_of: Option<&[f32]>) -> Merged {
        let adjacent: Vec<Adjacent> = self.adjacent.iter().map(|step| step.ground.clone()).collect();
        let extras = Extras { guide: None, with_doubt: self.with_band, gaps_of, adjacent: &adjacent };
        let mut surface = self.spreader.spread_with(ground, extras);
        if self.with_band {
            // There is no radar to return to.
            surface.hold.fill(1.0);
        }
        self.with_percentiles(surface)
    }

    /// NaN where the radar is missing.
    pub fn merge(&self, ground: &[f32], radar: &[f32]) -> Merged {
        let radar = self.trust.filter.apply(self.grid, radar, self.trust.factor, self.scale.wet);
        let at_sensors: Vec<f32> = self.footprints.iter().map(|footprint| footprint.mean(&radar)).collect();
        let mut surface = self.corrections(ground, &at_sensors, &radar);
        surface.strips(STRIP).into_par_iter().zip(radar.par_chunks(STRIP)).for_each(|(strip, radar)| {
            vectorised(
                self.arch,
                #[inline(always)]
                || self.blend(strip, radar),
            );
        });
        let pairs =
            ground.iter().zip(&at_sensors).map(|(&ground, radar)| (ground, self.trust.weight * radar));
        let place = (self.grid, self.spreader.network, self.spreader.radius);
        ceiling::apply(&mut surface.values, (&radar, 1.0), pairs, place);
        self.with_percentiles(surface)
    }

    /// Turns corrections into rain.
    #[inline(always)]
    fn blend(&self, strip: Strip, radar: &[f32]) {
        let (weight, adjustment) = (self.trust.weight, self.trust.adjustment);
        // The variance is there whenever the share is below 1.
        for ((value, variance), radar) in strip.values.iter_mut().zip(&*strip.variance).zip(radar) {
            let withheld = (1.0 - adjustment.share) * (variance / adjustment.variance).min(1.0);
            *value -= withheld * (*value - (1.0 - weight) * radar);
        }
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

    /// The map less w B, where B is `radar` on the grid and `at_sensors` along their paths.
    fn corrections(&self, ground: &[f32], at_sensors: &[f32], radar: &[f32]) -> Surface {
        let adjacent = |step: &AdjacentStep| {
            let (values, second) = self.residuals(&step.ground.values, &step.radar);
            Adjacent { values, second, ..step.ground.clone() }
        };
        let adjacent: Vec<Adjacent> = self.adjacent.iter().map(adjacent).collect();
        let with_doubt = self.with_band || self.trust.adjustment.share < 1.0;
        let extras = Extras { with_doubt, adjacent: &adjacent, ..Extras::default() };
        let (plain, scaled) = self.residuals(ground, at_sensors);
        if self.trust.growth == Growth::None {
            return self.spreader.spread_with(&plain, extras);
        }
        let field: Vec<f32> = radar.iter().map(|&radar| self.trust.spread(radar, self.scale)).collect();
        let guide = Some(Guide { field: &field, role: Role::Scale(&scaled) });
        self.spreader.spread_with(&plain, Extras { guide, ..extras })
    }

    /// What is kriged of each sensor: the part that is added as it is, and the part that is multiplied by s.
    fn residuals(&self, ground: &[f32], radar: &[f32]) -> (Vec<f32>, Vec<f32>) {
        let (trust, scale) = (self.trust, self.scale);
        let split = |(&ground, &radar): (&f32, &f32)| {
            // A sensor outside the radar's view still informs the cells inside, as one that agrees with it.
            let radar = if radar.is_nan() { ground } else { radar };
            let [plain, scaled] = trust.residual(ground, radar, scale);
            (trust.weight * plain + (1.0 - trust.weight) * ground, trust.weight * scaled)
        };
        ground.iter().zip(radar).map(split).unzip()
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
