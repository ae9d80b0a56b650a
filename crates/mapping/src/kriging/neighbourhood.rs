//! Setting up and solving the equations of the sensors around a place.

use isohyet_core::vector::vectorised;

use super::covariance::{Covariance, Frame, Support, Supports};
use super::readings::COARSENING;
use super::solution::{Quantity, Scratch, Solution};
use super::system::{LeftOut, System};
use super::{Covariate, CovariateRole, Kriging, Neighbourhood};
use crate::network::{Network, Sensor};

/// The least metres between the points of a link (tuned by judgement).
const FINEST: f64 = 1e3;
/// The slope of the drift is cov / (var + least_deviation² + this × e²), where e is by how much the peak of the
/// drift in the patch exceeds its maximum at the sensors plus their range (tuned on simulations).
const EXTRAPOLATION: f32 = 4.0;
/// In sills. It keeps the matrix regular when sensors coincide, and exceeds the rounding of the correlations
/// (tuned by judgement).
const LEAST_NOISE: f64 = 1e-5;

impl Kriging {
    /// None where all is zero in and around the patch.
    pub(super) fn solve(&self, around: Neighbourhood, scratch: &mut Scratch) -> Option<Solution> {
        let Neighbourhood { square, neighbours, input } = around;
        let readings = self.readings(around)?;
        let (frame, supports) =
            self.supports(readings.iter().map(|reading| reading.support), &input.covariance);
        let values: Vec<_> = readings.iter().map(|reading| reading.values).collect();
        let noise: Vec<_> = readings.iter().map(|reading| reading.noise).collect();
        let system = self.system(&supports, &noise, &values, scratch);
        let quantity = |shares| Quantity::new(&system, &values, shares);
        let (plain, multiplied) = match input.options.covariate {
            None | Some(Covariate { role: CovariateRole::Multiplier { .. }, .. }) => {
                (quantity([1.0, 0.0, 0.0]), quantity([0.0, 1.0, 0.0]))
            }
            Some(Covariate { role: CovariateRole::Drift { slopes, least_deviation, .. }, field }) => {
                let (_, drift) = system.solution([0.0, 1.0, 0.0]);
                let with = |set: usize| drift.iter().zip(&values).map(|(a, b)| a * b[set]).sum::<f32>();
                // A slope is damped more the farther it would be carried beyond the drift at the sensors.
                let widen = |(low, high): (f32, f32), sets: &[f32; 3]| (low.min(sets[1]), high.max(sets[1]));
                let (low, high) = values.iter().fold((f32::MAX, 0.0), widen);
                let beyond = square.peak(&self.grid, field) - high - (high - low);
                let damping = least_deviation.powi(2) + EXTRAPOLATION * beyond.max(0.0).powi(2);
                let slope = (with(0) / (with(1).max(0.0) + damping)).clamp(slopes[0], slopes[1]);
                (quantity([1.0, -slope, 0.0]), Quantity::constant(slope))
            }
        };
        let kriging_variance = input.options.with_variance.then(|| system.kriging_variance(neighbours.len()));
        let quantities = [plain, multiplied, quantity([0.0, 0.0, 1.0])];
        Some(Solution { frame, supports, quantities, kriging_variance })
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
