//! Fitting the variogram, the biases, the noise and the motion to a pool of steps.

use super::Mapper;
use crate::advection::Advection;
use crate::checks;
use crate::learn::bias::RadarBias;
use crate::learn::{FitOptions, FittedParameters, Pool, bias, learn};
use crate::merge::Procedure;
use crate::merge::mean_field::Totals;
use crate::network::Present;
use crate::noise::relative_noise;
use crate::record::Fallback;
use crate::sample::Sample;
use crate::settings::{MappingMethod, MergingMethod, Radius};
use crate::variogram::{Lag, Variogram, empirical};

/// The range in metres when there is no variogram, and the least radius of kriging (tuned by judgement).
const DEFAULT_RANGE: f64 = 30e3;
/// The nugget, as a share of the sill, when there is no variogram (tuned by judgement).
const DEFAULT_NUGGET: f64 = 0.1;
/// A radius that is not given is at least twice the spacing, and within these metres. A shorter one would leave
/// holes in a network (tuned by judgement).
const RADII: [f64; 2] = [15e3, 100e3];

/// From this weight the radar itself shows the rain between the sensors, and adjacent steps add nothing (tuned
/// on `gothenburg`).
const RADAR_CARRIES_MOTION: f32 = 0.5;

/// What was learned from a pool of steps.
#[derive(Clone, Debug)]
pub struct Fit {
    /// The fingerprint of the mapper that made it.
    pub(super) mapper: u64,
    pub(super) lags: Vec<Lag>,
    pub(super) variogram: Option<Variogram>,
    pub(super) radius: f64,
    pub(super) totals: Totals,
    pub(super) stuck: Vec<usize>,
    pub(super) noise: Vec<f32>,
    pub(super) parameters: FittedParameters,
    /// None where the steps before and after are not used.
    pub(super) advection: Option<Advection>,
    pub(super) fallbacks: Vec<Fallback>,
}

impl Fit {
    /// The sensors that are stuck in the pool and read zero in `sample`.
    pub(super) fn stuck_in(&self, sample: &Sample) -> impl Iterator<Item = usize> {
        self.stuck.iter().copied().filter(|&sensor| sample.ground[sensor] == 0.0)
    }
}

impl Mapper {
    /// Learns from the samples of a pool, given in time order.
    ///
    /// # Panics
    /// If the pool is empty, or a sample is from another mapper.
    pub fn fit(&self, pool: &[&Sample]) -> Fit {
        assert!(!pool.is_empty(), "a pool must have a sample");
        self.assert_own(pool);
        let (network, scale, mapping) = (&self.network, self.scale, &self.mapping);
        let most = network.wettest(pool.iter().map(|sample| &sample.ground[..]));
        let seen = network.present(&most);
        let totals: Totals =
            pool.iter().map(|sample| Totals::of(&sample.ground, &sample.radar, scale.wet)).sum();
        let stuck = checks::stuck(pool, &most, scale);
        let noise = relative_noise(network, pool, scale);

        let is_idw = mapping.method == MappingMethod::Idw;
        let needs_variogram = !(is_idw && matches!(mapping.radius, Some(Radius::Metres(_))));
        let spacing = if needs_variogram { seen.spacing() } else { 0.0 };
        let lags = if needs_variogram { self.lags(&seen, pool, &totals) } else { Vec::new() };
        let variogram = Variogram::fit(&lags, &mapping.variogram);
        let assumed = variogram.unwrap_or_else(|| self.default_variogram());
        let radius = self.radius(spacing, assumed.range);

        let options = FitOptions {
            structure: (mapping.method != MappingMethod::Auto).then(|| assumed.into()),
            given: &mapping.variogram,
            spacing,
            fits_radar: self.merging.method == MergingMethod::Auto,
        };
        let radar_bias = if options.fits_radar { self.radar_bias } else { RadarBias::Ignored };
        let factors = bias::factors(network, pool, &noise, radar_bias, scale);
        let data = Pool { factors, network, samples: pool, noise: &noise, stuck: &stuck, scale };
        let parameters = learn(&data, &self.scheme, &options);

        let uses_variogram = match mapping.method {
            MappingMethod::Auto => mapping.radius == Some(Radius::Variogram),
            MappingMethod::Idw | MappingMethod::Kriging => needs_variogram,
        };
        let all_given = mapping.variogram.range.is_some() && (is_idw || mapping.variogram.nugget.is_some());
        let fallbacks = [
            (uses_variogram && variogram.is_none() && !all_given).then_some(Fallback::DefaultVariogram),
            (self.learns() && parameters.predictions == 0).then_some(Fallback::NothingLearned),
        ];
        let fallbacks = fallbacks.into_iter().flatten().collect();
        let (mapper, advection) = (self.fingerprint, self.advection(pool, &parameters));
        Fit { mapper, lags, variogram, radius, totals, stuck, noise, parameters, advection, fallbacks }
    }

    /// The motion of the rain, if the steps before and after can add to a map.
    fn advection(&self, pool: &[&Sample], parameters: &FittedParameters) -> Option<Advection> {
        let has_radar = pool.iter().any(|sample| sample.radar.iter().any(|&depth| depth > 0.0));
        let is_auto = self.mapping.method == MappingMethod::Auto
            && Procedure::of(self.merging.method).has_error_model();
        if !is_auto || (has_radar && parameters.radar_error.weight > RADAR_CARRIES_MOTION) {
            return None;
        }
        let fit = |of: fn(&Sample) -> &[f32]| {
            let steps: Vec<_> = pool.iter().map(|sample| of(sample)).collect();
            Advection::fit(&self.network, &steps, self.step)
        };
        // The radar along the paths has none of the noise and the clock errors of single sensors.
        has_radar.then(|| fit(|sample| &sample.radar)).flatten().or_else(|| fit(|sample| &sample.ground))
    }

    /// The empirical variogram of the differences from the radar if those are kriged, else of the rain.
    fn lags(&self, seen: &Present, pool: &[&Sample], totals: &Totals) -> Vec<Lag> {
        let factor = match self.merging.method {
            MergingMethod::Additive | MergingMethod::Multiplicative | MergingMethod::Mixed => Some(1.0),
            MergingMethod::Auto | MergingMethod::ExternalDrift => Some(totals.factor().unwrap_or(1.0)),
            MergingMethod::RadarOnly
            | MergingMethod::GroundOnly
            | MergingMethod::MeanField
            | MergingMethod::Conditional => None,
        };
        let factor = factor.filter(|_| self.mapping.method == MappingMethod::Kriging);
        let values = |sample: &Sample| match factor {
            Some(factor) if sample.radar.iter().any(|radar| !radar.is_nan()) => sample.differences(factor),
            Some(_) | None => sample.ground.clone(),
        };
        let steps: Vec<Vec<f32>> = pool.iter().map(|sample| values(sample)).collect();
        empirical(seen, &steps, self.mapping.variogram.estimator)
    }

    fn default_variogram(&self) -> Variogram {
        let given = &self.mapping.variogram;
        let (range, nugget) = (given.range.unwrap_or(DEFAULT_RANGE), given.nugget.unwrap_or(DEFAULT_NUGGET));
        Variogram { model: given.model, range, sill: 1.0, nugget }
    }

    fn radius(&self, spacing: f64, range: f64) -> f64 {
        // Kriging discounts distant sensors by itself, so its radius can stay the same from step to step.
        let wanted = match (self.mapping.radius, self.mapping.method) {
            (Some(Radius::Metres(radius)), _) => return radius,
            (Some(Radius::Variogram), _) | (None, MappingMethod::Idw) => range,
            (None, MappingMethod::Auto | MappingMethod::Kriging) => DEFAULT_RANGE,
        };
        wanted.max(2.0 * spacing).clamp(RADII[0], RADII[1])
    }
}
