//! Mean-field bias: the whole radar field times Σ ground / Σ radar, over the pairs where both see rain.

use std::iter::Sum;

use super::{MergeInput, Merged};
use crate::radar_error::LARGEST_FACTOR;
use crate::record::Fallback;

/// Fewer wet pairs tell more about single showers than about the radar (tuned by judgement).
const FEWEST_PAIRS: usize = 3;

pub fn merge(input: &MergeInput) -> Merged {
    let sensors = input.interpolator.network.sensors.iter().zip(&input.pairs.ground);
    let paired = sensors.filter(|(_, ground)| !ground.is_nan()).map(|(sensor, _)| sensor.source());
    Merged::scaled(input.radar, input.factor, paired.collect())
}

/// Totals over wet pairs.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    ground: f64,
    radar: f64,
    pairs: usize,
}

impl Totals {
    /// Over the sensors where both values are `wet` mm or more.
    pub fn of(ground: &[f32], radar: &[f32], wet: f32) -> Totals {
        let pairs = ground.iter().zip(radar).filter(|&(&ground, &radar)| ground >= wet && radar >= wet);
        pairs.map(|(&ground, &radar)| Totals { ground: ground.into(), radar: radar.into(), pairs: 1 }).sum()
    }

    pub fn factor(&self) -> Option<f32> {
        let factor = (self.ground / self.radar) as f32;
        (self.pairs >= FEWEST_PAIRS).then(|| factor.clamp(1.0 / LARGEST_FACTOR, LARGEST_FACTOR))
    }

    /// The factor of a step, else that of its pool, else 1.
    pub fn factor_or(&self, pool: &Totals) -> (f32, Option<Fallback>) {
        match (self.factor(), pool.factor()) {
            (Some(own), _) => (own, None),
            (None, Some(pooled)) => (pooled, Some(Fallback::PooledFactor)),
            (None, None) => (1.0, Some(Fallback::NoFactor)),
        }
    }
}

impl Sum for Totals {
    fn sum<I: Iterator<Item = Totals>>(parts: I) -> Totals {
        parts.fold(Totals::default(), |sum, part| Totals {
            ground: sum.ground + part.ground,
            radar: sum.radar + part.radar,
            pairs: sum.pairs + part.pairs,
        })
    }
}
