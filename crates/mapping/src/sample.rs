//! One step, reduced to its sensors.

use isohyet_core::Duration;

use crate::network::Network;
use crate::{Observation, Reason};

/// The ground observations of one step and the radar at them. It holds no grid, so many can be kept.
#[derive(Clone, Debug)]
pub struct Sample {
    /// In mm, in the network's order; NaN is missing or set aside.
    pub(crate) ground: Vec<f32>,
    /// The radar along each path; all NaN without radar.
    pub(crate) radar: Vec<f32>,
    pub(crate) set_aside: Vec<(usize, Reason)>,
}

impl Sample {
    pub(crate) fn new(
        network: &Network,
        ground: &[Option<Observation>],
        radar: Vec<f32>,
        step: Duration,
    ) -> Sample {
        // The envelope of the world's record falls (Jennings 1950) is 422 mm × hours^0.475.
        let record = (500.0 * step.hours().sqrt()) as f32;
        let mut sample = Sample { ground: vec![f32::NAN; radar.len()], radar, set_aside: Vec::new() };
        for (sensor, &number) in network.numbers.iter().enumerate() {
            let Some(&Some(Observation { depth, .. })) = ground.get(number) else { continue };
            if (0.0..=record).contains(&depth.0) {
                sample.ground[sensor] = depth.0;
            } else if !depth.0.is_nan() {
                sample.set_aside.push((sensor, Reason::Impossible));
            }
        }
        sample
    }

    /// Ground minus radar at each sensor.
    pub(crate) fn differences(&self) -> Vec<f32> {
        self.ground.iter().zip(&self.radar).map(|(ground, radar)| ground - radar).collect()
    }
}
