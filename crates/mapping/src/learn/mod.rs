//! Fitting the parameters of `auto` by leave-one-out cross-validation over a pool of steps.
//!
//! Each parameter starts from a default that suits rain in general, and is compared in turn with a few
//! candidates. A candidate is adopted only if it lowers the loss by more than a multiple of the standard error
//! of that gain. So ten gauges keep the defaults, and a dense network does not.

pub mod bias;
mod cross_validation;
mod radar;

use isohyet_core::stats::median;
use isohyet_core::vector::vectorised;
use pulp::Arch;

use crate::interpolator::{Scheme, Structure};
use crate::kriging::covariance::Covariance;
use crate::kriging::system::LeftOut;
use crate::network::{ByNetwork, Network, Sensor, SensorKind};
use crate::noise::stated_error;
use crate::percentiles::{PercentileModel, ValidationPair};
use crate::radar_error::{Adjustment, ErrorGrowth, RadarErrorModel};
use crate::radar_filter::RadarFilter;
use crate::sample::Sample;
use crate::scale::DepthScale;
use crate::variogram::VariogramSettings;
use cross_validation::{CrossValidation, Fold, gain};

// The constants of the search are tuned on all cases.

/// The practical ranges in metres that are tried.
const RANGES: [f64; 4] = [7e3, 20e3, 60e3, 180e3];
/// The default range of the rain, and of its differences from the radar, which are more local.
const RAIN_RANGE: f64 = 60e3;
const RESIDUAL_RANGE: f64 = 20e3;
/// The default noise, as the distance in metres over which the variogram rises by as much. In that form its best
/// value hardly depends on the range.
const NOISE: f64 = 500.0;
/// Untrusted gauges start from this many times the noise of others.
const UNTRUSTED_NOISE: f32 = 4.0;
/// The factors tried on the noise: downwards, and upwards.
const NOISE_FACTORS: [&[f32]; 2] = [&[0.45, 0.2], &[2.5, 8.0]];
/// Moving showers leave stripes, so the correlation may reach farther in one direction.
const ELONGATIONS: [f64; 2] = [1.8, 3.2];
/// Standard deviations of the Gaussian that smooths the radar, in lattice steps.
const SMOOTHINGS: [f32; 4] = [0.7, 1.3, 2.4, 4.4];

/// The gain that a candidate needs, in standard errors. The best of hundreds of shifts needs more, unless it is
/// within the drift of falling rain.
const LEAST_GAIN: f64 = 0.7;
const LEAST_GAIN_OF_NEAR_SHIFTS: f64 = 1.5;
const LEAST_GAIN_OF_FAR_SHIFTS: f64 = 3.0;
/// That drift, in lattice steps.
const NEAR_SHIFT: isize = 2;

/// Which parameters are fitted and which are given.
pub struct FitOptions<'a> {
    /// The structure to use, unless it is to be learned.
    pub structure: Option<Structure>,
    /// Parts of the structure that the user has fixed.
    pub given: &'a VariogramSettings,
    /// Whether the radar error model is fitted. Otherwise folds with radar use the default one.
    pub fits_radar: bool,
    /// Metres across the larger gaps between sensors.
    pub spacing: f64,
}

/// The result of the cross-validation.
#[derive(Clone, Debug)]
pub struct FittedParameters {
    pub structure: Structure,
    pub radar_error: RadarErrorModel,
    /// What each network was multiplied by.
    pub factors: ByNetwork,
    pub percentile_model: PercentileModel,
    /// The number of predictions that it rests on.
    pub predictions: usize,
}

/// Everything that a pool's folds are made from.
pub struct Pool<'a> {
    pub network: &'a Network,
    pub samples: &'a [&'a Sample],
    /// Of each sensor, relative to a typical one.
    pub noise: &'a [f32],
    /// Sensors to keep out, in order.
    pub stuck: &'a [usize],
    pub factors: bias::Factors,
    pub scale: DepthScale,
}

impl<'a> Pool<'a> {
    fn folds(&self) -> Vec<Fold<'a>> {
        let mut folds = Vec::new();
        let is_kept = |(_, sensor): &(usize, &usize)| self.stuck.binary_search(sensor).is_err();
        for sample in self.samples {
            let ground =
                |&at: &usize| self.factors.networks[self.network.sensors[at].network] * sample.ground[at];
            for cluster in &sample.folds.clusters {
                let kept = || cluster.members.iter().enumerate().filter(is_kept);
                let members: Vec<usize> = kept().map(|(_, &sensor)| sensor).collect();
                let left_out = kept().enumerate().filter(|(_, (was, _))| cluster.left_out.contains(was));
                let paired = members.iter().filter(|_| cluster.paired);
                folds.push(Fold {
                    left_out: left_out.map(|(position, _)| position).collect(),
                    ground: members.iter().map(ground).collect(),
                    noise: members.iter().map(|&at| self.noise[at]).collect(),
                    stencils: paired.map(|sensor| &*sample.folds.stencils[sensor]).collect(),
                    members,
                });
            }
        }
        folds.retain(|fold| fold.members.len() > 1 && !fold.left_out.is_empty());
        folds
    }
}

pub fn learn(pool: &Pool, scheme: &Scheme, options: &FitOptions) -> FittedParameters {
    let has_radar = options.fits_radar && pool.samples.iter().any(|sample| !sample.folds.stencils.is_empty());
    let range = if has_radar && options.spacing <= RESIDUAL_RANGE { RESIDUAL_RANGE } else { RAIN_RANGE };
    let mut structure = options.structure.unwrap_or_else(|| default_structure(options.given, range));
    for station in pool.network.examples.iter().filter(|one| one.kind == SensorKind::Gauge && !one.is_trusted)
    {
        structure = structure.with_noisier_network(station.network, UNTRUSTED_NOISE);
    }
    let factor = if options.fits_radar { pool.factors.radar } else { 1.0 };
    let (radar_error, factors) = (RadarErrorModel { factor, ..Default::default() }, pool.factors.networks);
    let validation = CrossValidation::new(pool.network, scheme, pool.scale, pool.folds());
    if validation.targets.is_empty() {
        let percentile_model = PercentileModel::default();
        return FittedParameters { structure, radar_error, factors, percentile_model, predictions: 0 };
    }
    let (weights, radar) = (validation.weights(&structure), validation.radar(&radar_error));
    let mut search = Search { validation, structure, radar_error, weights, radar };
    search.validation.set_huber_threshold(&search.estimates());
    let with_radar = options.fits_radar && search.radar.iter().any(|radar| !radar.is_empty());
    if with_radar {
        search.learn_radar_error();
    }
    if options.structure.is_none() {
        search.learn_structure(options.given, options.spacing);
        if with_radar {
            search.learn_weight();
        }
    }
    if with_radar && scheme.kriging().is_some() {
        let mut variances: Vec<f32> = search.weights.iter().map(|left_out| left_out.variance).collect();
        search.radar_error.adjustment = Adjustment {
            share: radar::adjustment(&search.validation, &search.radar, &search.estimates()),
            variance: median(&mut variances).unwrap_or(1.0),
        };
    }
    FittedParameters {
        structure: search.structure,
        radar_error: search.radar_error,
        factors,
        percentile_model: search.percentile_model(stated_error(pool.samples, pool.scale)),
        predictions: search.validation.targets.len(),
    }
}

fn default_structure(given: &VariogramSettings, range: f64) -> Structure {
    let range = given.range.unwrap_or(range);
    let noise = given.nugget.map_or((3.0 * NOISE / range).min(1.0), |share| share / (1.0 - share)) as f32;
    let covariance = Covariance::isotropic(given.model, range);
    Structure::new(covariance, noise, noise)
}

/// The best parameters so far, with the weights and the radar values that follow from them.
struct Search<'a> {
    validation: CrossValidation<'a>,
    structure: Structure,
    radar_error: RadarErrorModel,
    weights: Vec<LeftOut>,
    radar: Vec<Vec<f32>>,
}

impl Search<'_> {
    fn estimates(&self) -> Vec<f32> {
        self.estimates_with(&self.weights, &self.radar, &self.radar_error)
    }

    fn estimates_with(&self, weights: &[LeftOut], radar: &[Vec<f32>], model: &RadarErrorModel) -> Vec<f32> {
        radar::estimates(&self.validation.predict(weights, radar, model), model.weight)
    }

    /// Fits shift, smoothing and error growth with the radar at full weight, where they affect the loss most,
    /// and then the weight.
    fn learn_radar_error(&mut self) {
        let estimates = self.estimates();
        let shift = vectorised(
            Arch::new(),
            #[inline(always)]
            || radar::best_shift(&self.validation, &self.weights, &estimates),
        );
        let near = shift.iter().all(|steps| steps.abs() <= NEAR_SHIFT);
        let filtered = |model, filter| RadarErrorModel { filter, ..model };
        let shifted = filtered(self.radar_error, RadarFilter { shift, ..self.radar_error.filter });
        self.try_radar([shifted], if near { LEAST_GAIN_OF_NEAR_SHIFTS } else { LEAST_GAIN_OF_FAR_SHIFTS });
        let model = self.radar_error;
        let smoothed = |smoothing| filtered(model, RadarFilter { smoothing, ..model.filter });
        self.try_radar(SMOOTHINGS.map(smoothed), LEAST_GAIN);
        if self.validation.scheme.kriging().is_some() {
            let (model, growths) = (self.radar_error, [ErrorGrowth::SquareRoot, ErrorGrowth::ThreeQuarters]);
            self.try_radar(growths.map(|growth| RadarErrorModel { growth, ..model }), 0.0);
        }
        self.learn_weight();
    }

    fn learn_structure(&mut self, given: &VariogramSettings, spacing: f64) {
        if given.nugget.is_none() {
            for kind in [SensorKind::Link, SensorKind::Gauge] {
                let sensors = &self.validation.network.sensors;
                if self.validation.targets.iter().any(|target| sensors[target.sensor].kind == kind) {
                    let structure = self.structure;
                    self.line_search(NOISE_FACTORS, |factor| Some(structure.noisier(kind, factor)));
                }
                self.learn_noise_of_networks(kind);
            }
        }
        if given.range.is_some() {
            return;
        }
        let structure = self.structure;
        let ranged = |range: f64| {
            let factor =
                if given.nugget.is_some() { 1.0 } else { (structure.covariance.range / range) as f32 };
            let noisier = structure.noisier(SensorKind::Link, factor).noisier(SensorKind::Gauge, factor);
            noisier.with_covariance(Covariance { range, ..structure.covariance })
        };
        // A range shorter than the gaps between sensors cannot be seen from them, and draws bull's-eyes.
        let start = structure.covariance.range;
        let shorter: Vec<f64> = RANGES.into_iter().rev().filter(|&range| range < start).collect();
        let longer: Vec<f64> = RANGES.into_iter().filter(|&range| range > start).collect();
        self.line_search([&shorter, &longer], |range| (range >= spacing).then(|| ranged(range)));
        let structure = self.structure;
        let stretched = |elongation: f64, direction: f64| {
            let direction = direction.rem_euclid(180.0);
            structure.with_covariance(Covariance { elongation, direction, ..structure.covariance })
        };

        self.try_structures([0.0, 60.0, 120.0].map(|direction| stretched(ELONGATIONS[0], direction)));
        if self.structure != structure {
            let direction = self.structure.covariance.direction;
            self.try_structures([-20.0, 20.0].map(|turn| stretched(ELONGATIONS[0], direction + turn)));
            self.try_structures([stretched(ELONGATIONS[1], self.structure.covariance.direction)]);
        }
    }

    /// The noise of a `kind` is that of its first trusted network, or else of its first. This fits that of the others.
    fn learn_noise_of_networks(&mut self, kind: SensorKind) {
        let examples = self.validation.network.examples.iter().copied().filter(|one| one.kind == kind);
        let mut networks = Vec::from_iter(examples);
        networks.sort_by_key(|example| !example.is_trusted);
        for &Sensor { network, .. } in networks.iter().skip(1) {
            let structure = self.structure;
            self.line_search(NOISE_FACTORS, |factor| Some(structure.with_noisier_network(network, factor)));
        }
    }

    /// Tries the values of one direction for as long as each is adopted, and the other if none was.
    fn line_search<T: Copy>(&mut self, directions: [&[T]; 2], candidate: impl Fn(T) -> Option<Structure>) {
        let start = self.structure;
        for direction in directions {
            for candidate in direction.iter().map_while(|&value| candidate(value)) {
                self.try_structures([candidate]);
                if self.structure != candidate {
                    break;
                }
            }
            if self.structure != start {
                return;
            }
        }
    }

    /// Adopts the candidate with the largest gain, if that is positive.
    fn try_radar(&mut self, candidates: impl IntoIterator<Item = RadarErrorModel>, standard_errors: f64) {
        let (current, mut best) = (self.validation.losses(&self.estimates()), 0.0);
        for radar_error in candidates {
            let radar = self.validation.radar(&radar_error);
            let estimates = self.estimates_with(&self.weights, &radar, &radar_error);
            let gain = gain(&current, &self.validation.losses(&estimates), standard_errors);
            if gain > best {
                (best, self.radar_error, self.radar) = (gain, radar_error, radar);
            }
        }
    }

    fn learn_weight(&mut self) {
        let predictions = self.validation.predict(&self.weights, &self.radar, &self.radar_error);
        self.radar_error.weight = radar::weight(&self.validation, &predictions, self.radar_error.weight);
    }

    fn try_structures(&mut self, candidates: impl IntoIterator<Item = Structure>) {
        let (current, mut best) = (self.validation.losses(&self.estimates()), 0.0);
        for structure in candidates {
            let weights = self.validation.weights(&structure);
            let estimates = self.estimates_with(&weights, &self.radar, &self.radar_error);
            let gain = gain(&current, &self.validation.losses(&estimates), LEAST_GAIN);
            if gain > best {
                (best, self.structure, self.weights) = (gain, structure, weights);
            }
        }
    }

    fn percentile_model(&self, stated_error: Option<f32>) -> PercentileModel {
        let targets = self.validation.targets.iter().zip(self.estimates()).zip(&self.weights);
        let pairs = targets.map(|((target, estimate), left_out)| ValidationPair {
            sensor: target.sensor,
            is_trusted: self.validation.network.sensors[target.sensor].is_trusted,
            has_long_records: self.validation.network.sensors[target.sensor].has_long_records,
            observed: target.observed,
            estimate,
            equivalent_distance: self.structure.equivalent_distance(left_out.variance),
            radar: self.radar[target.fold].get(target.position).copied(),
        });
        PercentileModel::new(&pairs.collect::<Vec<_>>(), stated_error, self.validation.scale)
    }
}
