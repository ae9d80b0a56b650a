//! The 10th and 90th percentiles, from the errors of the sensors that were left out.
//!
//! Errors grow about as the 3/4 power of the rain, so they are measured between fourth roots, and divided
//! by the kriging standard deviation. Their percentiles are taken as they come, skew and all. An allowance is
//! added for the bias that sensors share. The band thus says what a good gauge in the cell would have read.

use isohyet_core::stats::quantile;

use crate::network::SensorKind;
use crate::scale::Scale;
use crate::surface::smoothstep;

/// The band without evidence, between fourth roots. For radar it is a factor of about 2.5 at 2 mm/h
/// (tuned on `gothenburg-week` and `germany-radar`); the ground is as good at 20 km from a sensor.
const RADAR_PRIOR: f32 = 0.28;
const GROUND_PRIOR: f32 = 0.06;
/// The number of errors that the prior counts as.
const PRIOR_WEIGHT: f32 = 10.0;
/// The relative error that all sensors of a kind share, and that no left-out sensor shows: the wind loss of
/// gauges (physical), and the wet antennas and drop sizes of links (tuned on `douala` and `gothenburg`).
const SHARED_BY_GAUGES: f32 = 0.08;
const SHARED_BY_LINKS: [f32; 2] = [0.3, 0.6];
/// Within those bounds, links share this much of the error that they state: the more their fade is that of the
/// antennas, the less is known of their rain.
const SHARED_OF_STATED: f32 = 0.7;
/// The parameters were chosen to fit the very sensors that are left out, so n of them understate the variance by
/// 1 + this / n (tuned on `gothenburg-week`).
const FEW_SENSORS: f32 = 5.0;
/// A dry cell can have rain in its 90th percentile only from this kriged share of wet sensors upwards.
const POSSIBLY_WET: [f32; 2] = [0.05, 0.3];

/// A sensor that was left out, and what was made of it.
pub struct Outcome {
    pub sensor: usize,
    pub kind: SensorKind,
    pub observed: f32,
    pub estimate: f32,
    /// The kriging variance, as the distance in km to a single sensor that would give the same.
    pub separation: f32,
    pub radar: Option<f32>,
}

/// The percentiles of observed minus estimated, between fourth roots.
#[derive(Clone, Copy, Debug)]
pub struct Band {
    /// For an estimate that rests on the ground, per √km of separation.
    ground: [f32; 2],
    /// For the radar alone.
    radar: [f32; 2],
    /// The shared error, relative to the fourth root.
    shared: f32,
}

impl Default for Band {
    fn default() -> Band {
        Band {
            ground: [-GROUND_PRIOR, GROUND_PRIOR],
            radar: [-RADAR_PRIOR, RADAR_PRIOR],
            shared: SHARED_BY_GAUGES / 4.0,
        }
    }
}

impl Band {
    /// `stated_error` is the usual relative error that the links state.
    pub fn new(outcomes: &[Outcome], stated_error: Option<f32>, scale: Scale) -> Band {
        let error = |observed: f32, estimate: f32| {
            (estimate >= scale.wet.max(scale.floor() / 2.0))
                .then(|| root(observed, scale) - root(estimate, scale))
        };
        // Gauges take the shared error out of the links, once there are a few.
        let gauges = outcomes.iter().filter(|o| o.kind == SensorKind::Gauge).count() as f32;
        let links = outcomes.len() as f32 - gauges;
        let by_links = links / (links + gauges) * PRIOR_WEIGHT / (PRIOR_WEIGHT + gauges);
        let ground =
            outcomes.iter().filter_map(|o| Some(error(o.observed, o.estimate)? / o.separation.sqrt()));
        let radar = outcomes.iter().filter_map(|o| error(o.observed, o.radar?));
        let shared_by_links =
            (SHARED_OF_STATED * stated_error.unwrap_or(0.0)).clamp(SHARED_BY_LINKS[0], SHARED_BY_LINKS[1]);
        let mut sensors: Vec<usize> = outcomes.iter().map(|o| o.sensor).collect();
        sensors.sort_unstable();
        sensors.dedup();
        let widened =
            |bounds: [f32; 2]| bounds.map(|bound| bound * (1.0 + FEW_SENSORS / sensors.len() as f32).sqrt());
        Band {
            ground: widened(percentiles(ground.collect(), GROUND_PRIOR)),
            radar: widened(percentiles(radar.collect(), RADAR_PRIOR)),
            shared: (by_links * shared_by_links + (1.0 - by_links) * SHARED_BY_GAUGES) / 4.0,
        }
    }

    /// The percentiles of a cell, whose estimate rests on the ground by `hold` and on the radar alone otherwise.
    #[inline(always)]
    pub fn around(&self, estimate: f32, separation: f32, hold: f32, wetness: f32, scale: Scale) -> [f32; 2] {
        let (centre, deviation) = (root(estimate, scale), separation.sqrt());
        let offset = |ground: f32, radar: f32| {
            let own = hold * ground * deviation + (1.0 - hold) * radar;
            (own * own + (self.shared * centre) * (self.shared * centre)).sqrt()
        };
        let (down, up) = (offset(self.ground[0], self.radar[0]), offset(self.ground[1], self.radar[1]));
        let depth = |root: f32| (root * root) * (root * root) * scale.unit - scale.floor();
        let possible = smoothstep((hold * wetness - POSSIBLY_WET[0]) / (POSSIBLY_WET[1] - POSSIBLY_WET[0]));
        let possible = possible.max(smoothstep(estimate / scale.wet));
        let low = depth((centre - down).max(0.0)).max(0.0);
        [
            if low < estimate { low } else { estimate },
            estimate + possible * (depth(centre + up) - estimate).max(0.0),
        ]
    }
}

#[inline(always)]
fn root(depth: f32, scale: Scale) -> f32 {
    ((depth + scale.floor()) / scale.unit).sqrt().sqrt()
}

fn percentiles(mut errors: Vec<f32>, prior: f32) -> [f32; 2] {
    errors.retain(|error| error.is_finite());
    let believed = errors.len() as f32 / (errors.len() as f32 + PRIOR_WEIGHT);
    [(0.1, -1.0), (0.9, 1.0)].map(|(share, side)| {
        let seen = (side * quantile(&mut errors, share).unwrap_or(0.0)).max(0.0);
        side * (believed * seen + (1.0 - believed) * prior)
    })
}
