//! Setting up and solving the equations of the sensors around a place.

use isohyet_core::vector::vectorised;

use super::covariance::{Covariance, Frame, Supports};
use super::solution::{Channel, Scratch, Solution};
use super::system::{LeftOut, System};
use super::{Kriging, Role, Task};
use crate::index::Neighbour;
use crate::network::Network;

/// This many dry sensors screen a patch from any rain beyond them.
const SCREEN: usize = 10;
/// The least metres between the points of a link.
const FINEST: f64 = 1e3;
/// The points of a link may lie this share of its distance from the centre of the patch apart.
const COARSENING: f64 = 0.5;
/// In sills. It keeps sensors at one place apart, and exceeds the rounding of the correlations.
const LEAST_NOISE: f64 = 1e-5;

impl Kriging {
    /// None where all is zero in and around the patch, whose cells lie within `reach` metres of its centre.
    pub(super) fn solve(
        &self,
        neighbours: &[Neighbour],
        reach: f64,
        task: &Task,
        scratch: &mut Scratch,
    ) -> Option<Solution> {
        let role = task.extras.guide.map(|guide| guide.role);
        let second = role.map(|(Role::Drift { at_sensors: second, .. } | Role::Scale(second))| second);
        // A sensor's value, its second value, and whether it has anything at all.
        let sets = |near: &Neighbour| {
            let (value, second) =
                (task.present.values[near.sensor], second.map_or(0.0, |all| all[near.sensor]));
            [value, second, f32::from(value != 0.0 || second != 0.0)]
        };
        let close = neighbours.partition_point(|near| near.distance <= reach).max(SCREEN);
        if neighbours.iter().take(close).all(|near| sets(near)[2] == 0.0) {
            return None;
        }
        let spacings = neighbours
            .iter()
            .map(|near| (near.sensor, if self.every_cell { 0.0 } else { COARSENING * near.distance }));
        let (frame, supports) = self.supports(task.present.network, spacings, &task.covariance);
        let values: Vec<_> = neighbours.iter().map(sets).collect();
        let noise: Vec<_> = neighbours.iter().map(|near| task.noise[near.sensor]).collect();
        let system = self.system(&supports, &noise, &values, scratch);
        let channel = |shares| Channel::new(&system, &values, shares);
        let (plain, guided) = match role {
            None | Some(Role::Scale(_)) => (channel([1.0, 0.0, 0.0]), channel([0.0, 1.0, 0.0])),
            Some(Role::Drift { slopes, least_spread, .. }) => {
                let (_, drift) = system.solution([0.0, 1.0, 0.0]);
                let with = |set: usize| drift.iter().zip(&values).map(|(a, b)| a * b[set]).sum::<f32>();
                let slope =
                    (with(0) / (with(1).max(0.0) + least_spread * least_spread)).clamp(slopes[0], slopes[1]);
                (channel([1.0, -slope, 0.0]), Channel::constant(slope))
            }
        };
        let doubt = task.extras.with_doubt.then(|| system.doubt());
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
        let spacing = |(position, &sensor): (usize, &usize)| match left_out.contains(&position) {
            true => (sensor, 0.0),
            false => (sensor, COARSENING * network.sensors[sensor].centre().distance(centre)),
        };
        let (_, supports) = self.supports(network, sensors.iter().enumerate().map(spacing), covariance);
        let system = self.system(&supports, noise, &vec![[0.0; 3]; sensors.len()], &mut Scratch::default());
        vectorised(
            self.arch,
            #[inline(always)]
            || system.leave_out(left_out),
        )
    }

    /// Sensors as points along their paths, as far apart as the metres given with each but no finer than the
    /// grid can show.
    fn supports(
        &self,
        network: &Network,
        sensors: impl ExactSizeIterator<Item = (usize, f64)>,
        covariance: &Covariance,
    ) -> (Frame, Supports) {
        let finest = FINEST.max(2.0 * self.grid.resolution);
        let mut paths =
            sensors.map(|(sensor, spacing)| (network.sensors[sensor].path, spacing.max(finest))).peekable();
        let frame = covariance.frame(paths.peek().expect("a neighbourhood has a sensor").0.a);
        (frame, Supports::new(paths, covariance.model, frame))
    }

    /// `noise` and the supports must be finite.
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
