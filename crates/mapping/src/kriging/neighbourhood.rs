//! Setting up and solving the equations of the sensors around a place.

use isohyet_core::vector::vectorised;

use super::covariance::{Covariance, Frame, Support, Supports};
use super::patches::Square;
use super::readings::COARSENING;
use super::solution::{Channel, Scratch, Solution};
use super::system::{LeftOut, System};
use super::{Guide, Kriging, Role, Task};
use crate::index::Neighbour;
use crate::network::{Network, Sensor};

/// The least metres between the points of a link.
const FINEST: f64 = 1e3;
/// A slope is damped as if the sensors' drift also varied by this many times the squared distance over which
/// it is carried beyond twice their range (tuned on simulations).
const EXTRAPOLATION: f32 = 4.0;
/// In sills. It keeps sensors at one place apart, and exceeds the rounding of the correlations.
const LEAST_NOISE: f64 = 1e-5;

impl Kriging {
    /// None where all is zero in and around the patch.
    pub(super) fn solve(
        &self,
        square: Square,
        neighbours: &[Neighbour],
        task: &Task,
        scratch: &mut Scratch,
    ) -> Option<Solution> {
        let readings = self.readings(square, neighbours, task)?;
        let (frame, supports) =
            self.supports(readings.iter().map(|reading| reading.support), &task.covariance);
        let values: Vec<_> = readings.iter().map(|reading| reading.values).collect();
        let noise: Vec<_> = readings.iter().map(|reading| reading.noise).collect();
        let system = self.system(&supports, &noise, &values, scratch);
        let channel = |shares| Channel::new(&system, &values, shares);
        let (plain, guided) = match task.extras.guide {
            None | Some(Guide { role: Role::Scale(_), .. }) => {
                (channel([1.0, 0.0, 0.0]), channel([0.0, 1.0, 0.0]))
            }
            Some(Guide { role: Role::Drift { slopes, least_spread, .. }, field }) => {
                let (_, drift) = system.solution([0.0, 1.0, 0.0]);
                let with = |set: usize| drift.iter().zip(&values).map(|(a, b)| a * b[set]).sum::<f32>();
                // A slope is believed less the farther it would be carried beyond the drift at the sensors.
                let (low, high) = values
                    .iter()
                    .fold((f32::MAX, 0.0f32), |(low, high), sets| (low.min(sets[1]), high.max(sets[1])));
                let beyond = square.peak(&self.grid, field) - high - (high - low);
                let damping = least_spread.powi(2) + EXTRAPOLATION * beyond.max(0.0).powi(2);
                let slope = (with(0) / (with(1).max(0.0) + damping)).clamp(slopes[0], slopes[1]);
                (channel([1.0, -slope, 0.0]), Channel::constant(slope))
            }
        };
        let doubt = task.extras.with_doubt.then(|| system.doubt(neighbours.len()));
        Some(Solution { frame, supports, channels: [plain, guided, channel([0.0, 0.0, 1.0])], doubt })
    }

    /// How the `left_out` positions among `sensors`, whose noise is given, are predicted from the others.
    /// The first sensor is the centre.
    pub fn leave_out(
        &self,
        network: &Network,
        sensors: &[usize],
        covariance: &Covariance,
        noise: &[f32],
        left_out: &[usize],
    ) -> Vec<LeftOut> {
        let centre = network.sensors[sensors[0]].centre();
        let support = |(position, &sensor): (usize, &usize)| {
            let Sensor { path, .. } = network.sensors[sensor];
            let distance = if left_out.contains(&position) { 0.0 } else { path.along(0.5).distance(centre) };
            Support { path, spacing: COARSENING * distance, time: 0.0 }
        };
        let (_, supports) = self.supports(sensors.iter().enumerate().map(support), covariance);
        let system = self.system(&supports, noise, &vec![[0.0; 3]; sensors.len()], &mut Scratch::default());
        vectorised(
            self.arch,
            #[inline(always)]
            || system.leave_out(left_out),
        )
    }

    /// Paths as points, which are no closer than the grid can show.
    fn supports(
        &self,
        supports: impl ExactSizeIterator<Item = Support>,
        covariance: &Covariance,
    ) -> (Frame, Supports) {
        let finest = FINEST.max(2.0 * self.grid.resolution);
        let mut supports =
            supports.map(|support| Support { spacing: support.spacing.max(finest), ..support }).peekable();
        let frame = covariance.frame(supports.peek().expect("a neighbourhood has a sensor").path.a);
        (frame, Supports::new(supports, covariance.model, frame))
    }

    /// The noise and the supports must be finite.
    fn system(
        &self,
        supports: &Supports,
        noise: &[f32],
        values: &[[f32; 3]],
        scratch: &mut Scratch,
    ) -> System {
        let attempt = |power: i32| {
            let floor = LEAST_NOISE * 10f64.powi(power);
            let noise = noise.iter().map(|&noise| floor.max(noise.into()));
            vectorised(
                self.arch,
                #[inline(always)]
                || System::new(supports.matrix(&mut scratch.among_sensors), noise, values),
            )
        };
        (0..12).find_map(attempt).expect("a dominant diagonal makes any symmetric matrix positive definite")
    }
}
