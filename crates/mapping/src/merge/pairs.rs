//! Pairs of ground and radar values, and the checks on them.
//!
//! Unchecked, one faulty pair makes a merged map worse than the raw radar (Oydvin et al. 2025). A fixed
//! limit on the difference would also drop the storm that the radar misses, so a pair is dropped only
//! when its neighbours do not share its difference.

use crate::network::Network;

/// The neighbours that a large difference is compared with (tuned by judgement).
const NEIGHBOURS: usize = 4;
/// One whose difference has the same sign and this share of the size confirms it (tuned by judgement).
const LEAST_AGREEMENT: f32 = 0.25;

pub struct Pairs {
    /// NaN where a sensor has no pair or failed the check.
    pub ground: Vec<f32>,
    pub radar: Vec<f32>,
    /// The sensors that failed.
    pub dropped: Vec<usize>,
    /// The least depth in mm that counts as rain.
    pub wet: f32,
    /// The lowest and highest ratio of ground to radar that is allowed.
    pub ratios: [f32; 2],
}

impl Pairs {
    /// Drops differences above `limit` mm that no neighbour within `radius` metres shares.
    pub fn checked(
        network: &Network,
        ground: &[f32],
        radar: &[f32],
        limit: f32,
        radius: f64,
        wet: f32,
    ) -> Pairs {
        let differences: Vec<f32> = ground.iter().zip(radar).map(|(ground, radar)| ground - radar).collect();
        let present = network.present(&differences);
        let is_outlier = |&sensor: &usize| {
            let mut neighbours = present.around(sensor, NEIGHBOURS);
            neighbours.retain(|near| near.distance <= radius);
            let agrees = |other: usize| differences[other] / differences[sensor] >= LEAST_AGREEMENT;
            neighbours.len() > 1 && !neighbours.iter().any(|near| agrees(near.sensor))
        };
        let dropped: Vec<usize> =
            present.sensors().filter(|&at| differences[at].abs() > limit).filter(is_outlier).collect();
        let paired =
            |(&ground, difference): (&f32, &f32)| if difference.is_nan() { f32::NAN } else { ground };
        let mut ground: Vec<f32> = ground.iter().zip(&differences).map(paired).collect();
        dropped.iter().for_each(|&sensor| ground[sensor] = f32::NAN);
        Pairs { ground, radar: radar.to_vec(), dropped, wet, ratios: [0.0, f32::INFINITY] }
    }

    /// `value(ground, radar)` for each sensor, or NaN where it has no pair.
    pub fn each(&self, value: impl Fn(f32, f32) -> f32) -> Vec<f32> {
        let pairs = self.ground.iter().zip(&self.radar);
        pairs.map(|(&ground, &radar)| if ground.is_nan() { f32::NAN } else { value(ground, radar) }).collect()
    }

    /// The nearest allowed ratio.
    pub fn bounded(&self, ratio: f32) -> f32 {
        ratio.clamp(self.ratios[0], self.ratios[1])
    }
}
