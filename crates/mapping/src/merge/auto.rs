//! The default merge, with every parameter fitted by cross-validation.
//!
//! B is the radar shifted, smoothed and scaled, G the ground and I the interpolation. At sensors the map is
//! M = w (B + s I[(G − B) / s]) + (1 − w) I[G], where s grows with B because errors do. At the weight w = 0 that
//! is the ground alone, and at w = 1 a kriged adjustment of the radar. Between sensors it is B + a (M − B), with
//! the adjustment a from 0 to 1, and towards the radius it tapers to B.

use isohyet_core::vector::vectorised;
use isohyet_core::{Grid, Sources};
use pulp::Arch;

use super::ceiling::Ceiling;
use super::{Merged, quality};
use crate::footprint::Footprint;
use crate::interpolated::{AfterStrip, Interpolated, Strip};
use crate::interpolator::Interpolator;
use crate::kriging::{Adjacent, Covariate, CovariateRole, KrigingOptions};
use crate::percentiles::PercentileModel;
use crate::radar_error::{ErrorGrowth, RadarErrorModel};
use crate::scale::DepthScale;

/// Cells whose percentiles are worked out side by side, or passed over as dry.
const LANES: usize = 64;

/// A step before or after the one that is mapped.
pub struct AdjacentStep {
    /// Its ground values, as kriging takes them.
    pub ground: Adjacent,
    /// B at each sensor, without shift and smoothing.
    pub radar: Vec<f32>,
}

/// What the default merge needs of a step.
pub struct AutoMerge<'a> {
    pub grid: &'a Grid,
    pub footprints: &'a [Footprint],
    pub interpolator: &'a Interpolator<'a>,
    pub adjacent: &'a [AdjacentStep],
    pub radar_error: RadarErrorModel,
    pub percentile_model: PercentileModel,
    pub scale: DepthScale,
    pub with_band: bool,
    pub arch: Arch,
}

impl AutoMerge<'_> {
    /// The ground alone, with its band: everywhere, or at least in the gaps of a field.
    pub fn ground(&self, ground: &[f32], gaps_of: Option<&[f32]>) -> Merged {
        self.merged(self.interpolate(ground, gaps_of, self.with_band, &|_, strip| self.rest_on_ground(strip)))
    }

    /// Lets the ground take over the cells of `merged` in which the radar has a poor `quality`.
    pub fn weigh_by_quality(&self, merged: &mut Merged, ground: &[f32], radar: &[f32], quality: &[f32]) {
        let Some(shortfalls) = quality::shortfalls(radar, quality) else { return };
        let needed = Vec::from_iter(shortfalls.iter().map(|&poor| if poor > 0.0 { f32::NAN } else { 0.0 }));
        let interpolated = self.interpolate(ground, Some(&needed), true, &|_, _| ());
        let weights = quality::ground_weights(&shortfalls, &interpolated);
        let by_ground = interpolated.followed_by(self.grid.columns, &|_, strip| self.rest_on_ground(strip));
        quality::blend(merged, &self.merged(by_ground), &weights, &shortfalls);
    }

    fn interpolate(
        &self,
        ground: &[f32],
        gaps_of: Option<&[f32]>,
        with_variance: bool,
        then: AfterStrip,
    ) -> Interpolated {
        let adjacent: Vec<Adjacent> = self.adjacent.iter().map(|step| step.ground.clone()).collect();
        let options = KrigingOptions { covariate: None, with_variance, gaps_of, adjacent: &adjacent };
        self.interpolator.interpolate_then(ground, options, then)
    }

    /// Without radar the percentiles rest on the ground up to the radius.
    fn rest_on_ground(&self, strip: &mut Strip) {
        if self.with_band {
            strip.taper.fill(1.0);
            vectorised(
                self.arch,
                #[inline(always)]
                || self.percentiles(strip),
            );
        }
    }

    /// NaN where the radar is missing.
    pub fn merge(&self, ground: &[f32], radar: &[f32]) -> Merged {
        let radar = self.radar_error.filter.apply(
            self.arch,
            self.grid,
            radar,
            self.radar_error.factor,
            self.scale.wet,
        );
        let at_sensors: Vec<f32> = self.footprints.iter().map(|footprint| footprint.mean(&radar)).collect();
        let pairs =
            ground.iter().zip(&at_sensors).map(|(&ground, radar)| (ground, self.radar_error.weight * radar));
        let ceiling = Ceiling::new(pairs, self.grid, self.interpolator);
        let finish = |first_row: usize, strip: &mut Strip| {
            let radar = &radar[first_row * self.grid.columns..][..strip.values.len()];
            vectorised(
                self.arch,
                #[inline(always)]
                || {
                    self.add_radar(strip, radar);
                    ceiling.cap(first_row, strip.values, radar, 1.0);
                    if self.with_band {
                        self.percentiles(strip);
                    }
                },
            );
        };
        self.merged(self.corrections(ground, &at_sensors, &radar, &finish))
    }

    /// Turns corrections into rain: applies the adjustment, adds w B, and tapers to B.
    #[inline(always)]
    fn add_radar(&self, strip: &mut Strip, radar: &[f32]) {
        let (weight, adjustment) = (self.radar_error.weight, self.radar_error.adjustment);
        // The variance is there whenever the share is below 1.
        for ((value, variance), radar) in strip.values.iter_mut().zip(&*strip.variance).zip(radar) {
            let withheld = (1.0 - adjustment.share) * (variance / adjustment.variance).min(1.0);
            *value -= withheld * (*value - (1.0 - weight) * radar);
        }
        // Where the radar is dry, less than w times the wet threshold is dry too.
        let drizzle = weight * self.scale.wet;
        for ((value, taper), radar) in strip.values.iter_mut().zip(&*strip.taper).zip(radar) {
            let rain = taper * (weight * radar + *value).max(0.0) + (1.0 - taper) * radar;
            *value = if *radar == 0.0 && rain < drizzle { 0.0 } else { rain };
        }
        for ((sources, &taper), radar) in strip.sources.iter_mut().zip(&*strip.taper).zip(radar) {
            let by_ground = if taper > 0.0 { *sources } else { Sources::empty() };
            let by_radar = if taper < 1.0 || weight > 0.0 { Sources::RADAR } else { Sources::empty() };
            *sources = if radar.is_nan() { Sources::empty() } else { by_ground | by_radar };
        }
    }

    /// The map less w B, where B is `radar` on the grid and `at_sensors` along their paths.
    fn corrections(
        &self,
        ground: &[f32],
        at_sensors: &[f32],
        radar: &[f32],
        then: AfterStrip,
    ) -> Interpolated {
        let adjacent = |step: &AdjacentStep| {
            let (values, second) = self.residuals(&step.ground.values, &step.radar);
            Adjacent { values, second, ..step.ground.clone() }
        };
        let adjacent: Vec<Adjacent> = self.adjacent.iter().map(adjacent).collect();
        let with_variance = self.with_band || self.radar_error.adjustment.share < 1.0;
        let options = KrigingOptions { with_variance, adjacent: &adjacent, ..KrigingOptions::default() };
        let (plain, scaled) = self.residuals(ground, at_sensors);
        let of_field = |radar: &mut [f32]| self.radar_error.error_scales(self.arch, radar, self.scale);
        let role = CovariateRole::Multiplier { second: &scaled, of_field: &of_field };
        let covariate =
            (self.radar_error.growth != ErrorGrowth::None).then_some(Covariate { field: radar, role });
        self.interpolator.interpolate_then(&plain, KrigingOptions { covariate, ..options }, then)
    }

    /// What is kriged of each sensor: the part that is added as it is, and the part that is multiplied by s.
    fn residuals(&self, ground: &[f32], radar: &[f32]) -> (Vec<f32>, Vec<f32>) {
        let (radar_error, scale) = (self.radar_error, self.scale);
        let split = |(&ground, &radar): (&f32, &f32)| {
            // A sensor outside the radar's view still informs the cells inside, as one that agrees with it.
            let radar = if radar.is_nan() { ground } else { radar };
            let [plain, scaled] = radar_error.residual(ground, radar, scale);
            (radar_error.weight * plain + (1.0 - radar_error.weight) * ground, radar_error.weight * scaled)
        };
        ground.iter().zip(radar).map(split).unzip()
    }

    fn merged(&self, interpolated: Interpolated) -> Merged {
        let band = self.with_band.then_some([interpolated.variance, interpolated.wet_share]);
        Merged { values: interpolated.values, sources: interpolated.sources, band }
    }

    /// The percentiles overwrite the variance and the wet share that they come from, to spare two grids.
    #[inline(always)]
    fn percentiles(&self, strip: &mut Strip) {
        let (structure, model, scale) = (self.interpolator.structure, self.percentile_model, self.scale);
        let bands = strip.variance.chunks_mut(LANES).zip(strip.wet_share.chunks_mut(LANES));
        for ((variance, wet_share), (values, taper)) in
            bands.zip(strip.values.chunks(LANES).zip(strip.taper.chunks(LANES)))
        {
            let cells = values.iter().zip(&*wet_share);
            if cells.fold(true, |dry, (&value, &wet_share)| {
                dry & PercentileModel::is_surely_dry(value, wet_share)
            }) {
                variance.fill(0.0);
                wet_share.fill(0.0);
                continue;
            }
            for (((variance, wet_share), &value), &taper) in
                variance.iter_mut().zip(wet_share).zip(values).zip(taper)
            {
                let km = structure.equivalent_distance(*variance + structure.gauge_noise);
                [*variance, *wet_share] = model.around(value, km, taper, *wet_share, scale);
            }
        }
    }
}
