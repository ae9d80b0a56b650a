//! The 10th and 90th percentiles, from the errors of the sensors that were left out.
//!
//! Errors grow about as the 3/4 power of the rain, so they are taken as observed^¼ − estimate^¼, and divided by
//! the kriging standard deviation. Their empirical percentiles are used, skewed or not. An allowance is added
//! for the bias that sensors share. The band thus bounds what a good gauge in the cell would have read.

use isohyet_core::stats::quantile;

use crate::interpolated::smoothstep;
use crate::scale::DepthScale;

/// The prior half-widths, in fourth roots. For radar it is a factor of about 2.5 at 2 mm/h (tuned on
/// `gothenburg-week` and `germany-radar`). That of the ground is per √km, and equals it at 20 km from a sensor.
const RADAR_PRIOR: f32 = 0.28;
const GROUND_PRIOR: f32 = 0.06;
/// The number of errors that the prior counts as (tuned by judgement).
const PRIOR_WEIGHT: f32 = 10.0;
/// The relative error that all sensors of a kind share, and that no left-out sensor shows: the wind loss of
/// gauges (physical), and the wet antennas and drop sizes of links (tuned on `douala` and `gothenburg`).
const SHARED_BY_GAUGES: f32 = 0.08;
const SHARED_BY_LINKS: [f32; 2] = [0.3, 0.6];
/// Within those bounds, links share this part of their stated relative error, which grows with the wet antennas'
/// part of the attenuation (tuned by judgement).
const SHARED_OF_STATED: f32 = 0.7;
/// The parameters were chosen to fit the very sensors that are left out, so n of them understate the variance by
/// 1 + this / n (tuned on `gothenburg-week`).
const FEW_SENSORS: f32 = 5.0;
/// A dry cell can have rain in its 90th percentile only from this kriged share of wet sensors upwards (tuned by
/// judgement).
const POSSIBLY_WET: [f32; 2] = [0.05, 0.3];

/// A sensor that was left out, and its estimate.
pub struct ValidationPair {
    pub sensor: usize,
    pub is_trusted: bool,
    pub has_long_records: bool,
    pub observed: f32,
    pub estimate: f32,
    /// The kriging variance, as the distance in km to a single sensor that would give the same.
    pub equivalent_distance: f32,
    pub radar: Option<f32>,
}

/// The percentiles of observed minus estimated, in fourth roots.
#[derive(Clone, Copy, Debug)]
pub struct PercentileModel {
    /// For an estimate that rests on the ground, per √km of separation.
    ground: [f32; 2],
    /// For the radar alone.
    radar: [f32; 2],
    /// The shared error, relative to the fourth root.
    shared: f32,
    /// The squared error of the timing of long records. Their shares all follow the same radar, so leaving one out
    /// does not show it; it is taken to be that of the radar.
    timing: f32,
}

impl Default for PercentileModel {
    fn default() -> PercentileModel {
        let [ground, radar] = [GROUND_PRIOR, RADAR_PRIOR].map(|prior| [-prior, prior]);
        PercentileModel { ground, radar, shared: SHARED_BY_GAUGES / 4.0, timing: 0.0 }
    }
}

impl PercentileModel {
    /// `stated_error` is the usual relative error that the links state.
    pub fn new(pairs: &[ValidationPair], stated_error: Option<f32>, scale: DepthScale) -> PercentileModel {
        let error = |observed: f32, estimate: f32| {
            (estimate >= scale.wet.max(scale.floor() / 2.0))
                .then(|| fourth_root(observed, scale) - fourth_root(estimate, scale))
        };
        // Gauges take the shared error out of the links, once there are a few. Untrusted gauges count as links.
        let gauges = pairs.iter().filter(|pair| pair.is_trusted).count() as f32;
        let links = pairs.len() as f32 - gauges;
        let by_links = links / (links + gauges) * PRIOR_WEIGHT / (PRIOR_WEIGHT + gauges);
        let errors = pairs.iter().filter_map(|pair| Some((error(pair.observed, pair.estimate)?, pair)));
        let ground = errors.map(|(error, pair)| error / pair.equivalent_distance.sqrt());
        let radar = pairs.iter().filter_map(|pair| error(pair.observed, pair.radar?));
        let shared_by_links =
            (SHARED_OF_STATED * stated_error.unwrap_or(0.0)).clamp(SHARED_BY_LINKS[0], SHARED_BY_LINKS[1]);
        let of_long_records =
            pairs.iter().filter(|pair| pair.has_long_records).count() as f32 / pairs.len() as f32;
        let mut sensors: Vec<usize> = pairs.iter().map(|pair| pair.sensor).collect();
        sensors.sort_unstable();
        sensors.dedup();
        let widened =
            |bounds: [f32; 2]| bounds.map(|bound| bound * (1.0 + FEW_SENSORS / sensors.len() as f32).sqrt());
        PercentileModel {
            ground: widened(percentiles(ground.collect(), GROUND_PRIOR)),
            radar: widened(percentiles(radar.collect(), RADAR_PRIOR)),
            shared: (by_links * shared_by_links + (1.0 - by_links) * SHARED_BY_GAUGES) / 4.0,
            timing: RADAR_PRIOR * RADAR_PRIOR * of_long_records,
        }
    }

    /// Whether both percentiles of a cell are zero, however far it is from the sensors.
    #[inline(always)]
    pub fn is_surely_dry(estimate: f32, wet_share: f32) -> bool {
        (estimate == 0.0) & (wet_share <= POSSIBLY_WET[0])
    }

    /// The percentiles of a cell at an equivalent distance of `km`. Its estimate rests on the ground by `taper`,
    /// and on the radar alone otherwise.
    #[inline(always)]
    pub fn around(&self, estimate: f32, km: f32, taper: f32, wet_share: f32, scale: DepthScale) -> [f32; 2] {
        let (centre, deviation) = (fourth_root(estimate, scale), km.sqrt());
        let offset = |ground: f32, radar: f32| {
            let own = taper * ground * deviation + (1.0 - taper) * radar;
            (own * own + (self.shared * centre) * (self.shared * centre) + taper * self.timing).sqrt()
        };
        let (down, up) = (offset(self.ground[0], self.radar[0]), offset(self.ground[1], self.radar[1]));
        let depth = |root: f32| (root * root) * (root * root) * scale.unit - scale.floor();
        let possible =
            smoothstep((taper * wet_share - POSSIBLY_WET[0]) / (POSSIBLY_WET[1] - POSSIBLY_WET[0]));
        let possible = possible.max(smoothstep(estimate / scale.wet));
        let low = depth((centre - down).max(0.0)).max(0.0);
        let high = estimate + possible * (depth(centre + up) - estimate).max(0.0);
        [if low < estimate { low } else { estimate }, high]
    }
}

#[inline(always)]
fn fourth_root(depth: f32, scale: DepthScale) -> f32 {
    ((depth + scale.floor()) / scale.unit).sqrt().sqrt()
}

fn percentiles(mut errors: Vec<f32>, prior: f32) -> [f32; 2] {
    errors.retain(|error| error.is_finite());
    let shrinkage_weight = errors.len() as f32 / (errors.len() as f32 + PRIOR_WEIGHT);
    [(0.1, -1.0), (0.9, 1.0)].map(|(share, side)| {
        let seen = (side * quantile(&mut errors, share).unwrap_or(0.0)).max(0.0);
        side * (shrinkage_weight * seen + (1.0 - shrinkage_weight) * prior)
    })
}
