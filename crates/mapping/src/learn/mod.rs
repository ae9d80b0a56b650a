//! Learning the parameters of `auto` from the run's own data, by leave-one-out over a pool of steps.
//!
//! Each parameter starts from a default that suits rain in general and is tried in turn against a few
//! rivals. A rival wins only if its gain stands out from its own standard error, so ten gauges keep the defaults
//! and a dense network gets what it shows.

pub mod bias;
mod contest;
mod radar;

use isohyet_core::stats::median;

use crate::band::{Band, Outcome};
use crate::interpolator::{Interpolator, Structure};
use crate::kriging::covariance::Covariance;
use crate::kriging::system::LeftOut;
use crate::network::{Network, SensorKind};
use crate::radar_error::{Adjustment, Growth, Trust};
use crate::radar_filter::Filter;
use crate::sample::Sample;
use crate::scale::Scale;
use crate::variogram::VariogramSettings;
use contest::{Contest, Trial, lead};

// The constants of the search are tuned on all cases.

/// The practical ranges in metres that are tried.
const RANGES: [f64; 4] = [7e3, 20e3, 60e3, 180e3];
/// The default range of the rain, and of its differences from the radar, which are more local.
const RAIN_RANGE: f64 = 60e3;
const RESIDUAL_RANGE: f64 = 20e3;
/// Noise is counted as the distance in metres over which rain differs by as much, which makes its best
/// value all but independent of the range.
const NOISE: f64 = 500.0;
const NOISE_FACTORS: [&[f32]; 2] = [&[0.45, 0.2], &[2.5, 8.0]];
/// Moving showers leave stripes, so the correlation may reach farther in one direction.
const ELONGATIONS: [f64; 2] = [1.8, 3.2];
/// In lattice steps.
const SMOOTHINGS: [f32; 4] = [0.7, 1.3, 2.4, 4.4];

/// Standard errors by which a rival must win. The best of hundreds of shifts needs more, unless it is
/// within the drift of falling rain.
const CAUTION: f64 = 0.7;
const CAUTION_IN_NEAR_SHIFTS: f64 = 1.5;
const CAUTION_IN_FAR_SHIFTS: f64 = 3.0;
const NEAR_SHIFT: isize = 2;

/// What is open to learning.
pub struct Brief<'a> {
    /// The structure to use, unless it is to be learned.
    pub structure: Option<Structure>,
    /// Parts of the structure that the user has fixed.
    pub given: &'a VariogramSettings,
    /// Whether the trust in the radar is learned. Otherwise trials with radar take it as it is.
    pub trust: bool,
    /// Metres across the larger gaps between sensors.
    pub spacing: f64,
}

#[derive(Clone, Debug)]
pub struct Lesson {
    pub structure: Structure,
    pub trust: Trust,
    pub band: Band,
    /// The number of predictions that it rests on.
    pub cases: usize,
}

/// Everything that a pool's trials are made from.
pub struct Pool<'a> {
    pub network: &'a Network,
    pub samples: &'a [&'a Sample],
    /// Of each sensor, relative to a typical one.
    pub noise: &'a [f32],
    /// See [`crate::noise::stated_error`].
    pub stated_error: Option<f32>,
    /// Sensors to keep out, in order.
    pub stuck: &'a [usize],
    pub factors: bias::Factors,
    pub scale: Scale,
}

impl<'a> Pool<'a> {
    fn trials(&self) -> Vec<Trial<'a>> {
        let mut trials = Vec::new();
        for sample in self.samples {
            for cluster in &sample.trials.clusters {
                let kept = || {
                    cluster.members.iter().enumerate().filter(|(_, at)| self.stuck.binary_search(at).is_err())
                };
                let members: Vec<usize> = kept().map(|(_, &sensor)| sensor).collect();
                let left_out = kept().enumerate().filter(|(_, (was, _))| cluster.left_out.contains(was));
                let paired = members.iter().filter(|_| cluster.paired);
                trials.push(Trial {
                    left_out: left_out.map(|(position, _)| position).collect(),
                    ground: members
                        .iter()
                        .map(|&at| self.network.sensors[at].if_link(self.factors.links) * sample.ground[at])
                        .collect(),
                    noise: members.iter().map(|&at| self.noise[at]).collect(),
                    windows: paired.map(|sensor| &*sample.trials.windows[sensor]).collect(),
                    members,
                });
            }
        }
        trials.retain(|trial| trial.members.len() > 1 && !trial.left_out.is_empty());
        trials
    }
}

pub fn learn(pool: &Pool, interpolator: &Interpolator, brief: &Brief) -> Lesson {
    let has_radar = brief.trust && pool.samples.iter().any(|sample| !sample.trials.windows.is_empty());
    let range = if has_radar && brief.spacing <= RESIDUAL_RANGE { RESIDUAL_RANGE } else { RAIN_RANGE };
    let structure = brief.structure.unwrap_or_else(|| default_structure(brief.given, range));
    let mut trust = Trust::default();
    if brief.trust {
        trust.factor = pool.factors.radar;
    }
    let contest = Contest::new(pool.network, interpolator, pool.scale, pool.trials());
    if contest.cases.is_empty() {
        return Lesson { structure, trust, band: Band::default(), cases: 0 };
    }
    let (weights, radar) = (contest.weights(&structure), contest.radar(trust.filter, trust.factor));
    let mut search = Search { contest, structure, trust, weights, radar };
    search.contest.calibrate(&search.estimates());
    let with_radar = brief.trust && search.radar.iter().any(|radar| !radar.is_empty());
    if with_radar {
        search.learn_trust();
    }
    if brief.structure.is_none() {
        search.learn_structure(brief.given, brief.spacing);
        if with_radar {
            search.learn_weight();
        }
    }
    if with_radar && interpolator.kriging().is_some() {
        let mut variances: Vec<f32> = search.weights.iter().map(|left_out| left_out.variance).collect();
        search.trust.adjustment = Adjustment {
            share: radar::adjustment(&search.contest, &search.radar, &search.estimates()),
            variance: median(&mut variances).unwrap_or(1.0),
        };
    }
    Lesson {
        structure: search.structure,
        trust: search.trust,
        band: search.band(pool.stated_error),
        cases: search.contest.cases.len(),
    }
}

fn default_structure(given: &VariogramSettings, range: f64) -> Structure {
    let range = given.range.unwrap_or(range);
    let noise = given.nugget.map_or((3.0 * NOISE / range).min(1.0), |share| share / (1.0 - share)) as f32;
    let covariance = Covariance::isotropic(given.model, range);
    Structure { covariance, link_noise: noise, gauge_noise: noise }
}

/// The best parameters so far, with the weights and the radar values that follow from them.
struct Search<'a> {
    contest: Contest<'a>,
    structure: Structure,
    trust: Trust,
    weights: Vec<LeftOut>,
    radar: Vec<Vec<f32>>,
}

impl Search<'_> {
    fn estimates(&self) -> Vec<f32> {
        radar::estimates(&self.contest.predict(&self.weights, &self.radar, &self.trust), self.trust.weight)
    }

    /// Learns how to use the radar at its full weight, where each choice shows most, and then the weight.
    fn learn_trust(&mut self) {
        let shift = radar::best_shift(&self.contest, &self.weights, &self.estimates());
        let near = shift.iter().all(|steps| steps.abs() <= NEAR_SHIFT);
        let shifted = Trust { filter: Filter { shift, ..self.trust.filter }, ..self.trust };
        self.try_trusts([shifted], if near { CAUTION_IN_NEAR_SHIFTS } else { CAUTION_IN_FAR_SHIFTS });
        let trust = self.trust;
        let smoothed = |smoothing| Trust { filter: Filter { smoothing, ..trust.filter }, ..trust };
        self.try_trusts(SMOOTHINGS.map(smoothed), CAUTION);
        if self.contest.interpolator.kriging().is_some() {
            let trust = self.trust;
            self.try_trusts(
                [Growth::SquareRoot, Growth::ThreeQuarters].map(|growth| Trust { growth, ..trust }),
                0.0,
            );
        }
        self.learn_weight();
    }

    fn learn_structure(&mut self, given: &VariogramSettings, spacing: f64) {
        if given.nugget.is_none() {
            for kind in [SensorKind::Link, SensorKind::Gauge] {
                if self
                    .contest
                    .cases
                    .iter()
                    .any(|case| self.contest.network.sensors[case.sensor].kind == kind)
                {
                    let structure = self.structure;
                    self.climb(NOISE_FACTORS, |factor| Some(structure.noisier(kind, factor)));
                }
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
            Structure { covariance: Covariance { range, ..structure.covariance }, ..noisier }
        };
        // A range shorter than the gaps between sensors cannot be seen from them, and draws bull's-eyes.
        let start = structure.covariance.range;
        let shorter: Vec<f64> = RANGES.into_iter().rev().filter(|&range| range < start).collect();
        let longer: Vec<f64> = RANGES.into_iter().filter(|&range| range > start).collect();
        self.climb([&shorter, &longer], |range| (range >= spacing).then(|| ranged(range)));
        let structure = self.structure;
        let stretched = |elongation: f64, direction: f64| Structure {
            covariance: Covariance {
                elongation,
                direction: direction.rem_euclid(180.0),
                ..structure.covariance
            },
            ..structure
        };

        self.try_structures([0.0, 60.0, 120.0].map(|direction| stretched(ELONGATIONS[0], direction)));
        if self.structure != structure {
            let direction = self.structure.covariance.direction;
            self.try_structures([-20.0, 20.0].map(|turn| stretched(ELONGATIONS[0], direction + turn)));
            self.try_structures([stretched(ELONGATIONS[1], self.structure.covariance.direction)]);
        }
    }

    /// Goes up the first ladder whose first rung wins, for as long as its rungs win.
    fn climb<T: Copy>(&mut self, ladders: [&[T]; 2], rival: impl Fn(T) -> Option<Structure>) {
        let start = self.structure;
        for ladder in ladders {
            for rival in ladder.iter().map_while(|&rung| rival(rung)) {
                self.try_structures([rival]);
                if self.structure != rival {
                    break;
                }
            }
            if self.structure != start {
                return;
            }
        }
    }

    /// Adopts the rival that leads by most.
    fn try_trusts(&mut self, rivals: impl IntoIterator<Item = Trust>, caution: f64) {
        let (holder, mut best) = (self.contest.losses(&self.estimates()), 0.0);
        for trust in rivals {
            let radar = self.contest.radar(trust.filter, trust.factor);
            let estimates =
                radar::estimates(&self.contest.predict(&self.weights, &radar, &trust), trust.weight);
            let lead = lead(&holder, &self.contest.losses(&estimates), caution);
            if lead > best {
                (best, self.trust, self.radar) = (lead, trust, radar);
            }
        }
    }

    fn learn_weight(&mut self) {
        let predictions = self.contest.predict(&self.weights, &self.radar, &self.trust);
        self.trust.weight = radar::weight(&self.contest, &predictions, self.trust.weight);
    }

    fn try_structures(&mut self, rivals: impl IntoIterator<Item = Structure>) {
        let (holder, mut best) = (self.contest.losses(&self.estimates()), 0.0);
        for structure in rivals {
            let weights = self.contest.weights(&structure);
            let predictions = self.contest.predict(&weights, &self.radar, &self.trust);
            let lead = lead(
                &holder,
                &self.contest.losses(&radar::estimates(&predictions, self.trust.weight)),
                CAUTION,
            );
            if lead > best {
                (best, self.structure, self.weights) = (lead, structure, weights);
            }
        }
    }

    fn band(&self, stated_error: Option<f32>) -> Band {
        let cases = self.contest.cases.iter().zip(self.estimates()).zip(&self.weights);
        let outcomes = cases.map(|((case, estimate), left_out)| Outcome {
            sensor: case.sensor,
            kind: self.contest.network.sensors[case.sensor].kind,
            observed: case.observed,
            estimate,
            separation: self.structure.separation(left_out.variance),
            radar: self.radar[case.trial].get(case.position).copied(),
        });
        Band::new(&outcomes.collect::<Vec<_>>(), stated_error, self.contest.scale)
    }
}
