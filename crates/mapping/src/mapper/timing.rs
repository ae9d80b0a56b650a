//! When it rains at a gauge whose records are longer than the step, by the radar and the finer sensors around it.
//! Constants are tuned on `gothenburg-week`.

use isohyet_core::{Depth, Field, Point};

use super::Mapper;
use crate::network::Observation;

/// The standard deviation in metres of the Gaussian that smooths the radar, as rain drifts on its way down.
const SMOOTHING: f64 = 3000.0;
/// This many sensors within these metres are weighed by the inverse square of their distance, which counts as at least
/// `CLOSE` metres. The radar weighs as much as one sensor at `LIKE_RADAR` metres.
const NEIGHBOURS: usize = 6;
const REACH: f64 = 20e3;
const CLOSE: f64 = 500.0;
const LIKE_RADAR: f64 = 2000.0;

impl Mapper {
    /// A rough estimate of a step's rain in mm at each of `points`; NaN where nothing is near. It uses any radar,
    /// whatever the merging method.
    ///
    /// # Panics
    /// If `ground` does not have one entry for each sensor.
    pub fn rain_near(
        &self,
        points: &[Point],
        ground: &[Option<Observation>],
        radar: Option<&Field<Depth>>,
    ) -> Vec<f32> {
        let possible = 0.0..=self.scale.beyond_record();
        let depth =
            |&number: &usize| ground[number].map(|seen| seen.depth.0).filter(|mm| possible.contains(mm));
        let values =
            Vec::from_iter(self.network.numbers.iter().map(|number| depth(number).unwrap_or(f32::NAN)));
        let present = self.network.present(&values);
        let weight = |metres: f64| metres.hypot(CLOSE).powi(-2);
        let estimate = |&point: &Point| {
            let near = present.index().nearest(point, NEIGHBOURS, |_| true).into_iter();
            let sensors = near
                .filter(|near| near.distance <= REACH)
                .map(|near| (weight(near.distance), values[near.sensor]));
            let radar = radar.map(|radar| (weight(LIKE_RADAR), self.smoothed_at(radar, point)));
            weighted_mean(sensors.chain(radar))
        };
        points.iter().map(estimate).collect()
    }

    fn smoothed_at(&self, radar: &Field<Depth>, Point { x, y }: Point) -> f32 {
        // Seven by seven samples reach two standard deviations.
        let offsets = (-3..=3).map(|step| f64::from(step) / 1.5);
        let samples = offsets.clone().flat_map(|east| offsets.clone().map(move |north| (east, north)));
        weighted_mean(samples.filter_map(|(east, north)| {
            let cell = self.grid.cell(Point { x: x + SMOOTHING * east, y: y + SMOOTHING * north })?;
            Some(((-(east * east + north * north) / 2.0).exp(), radar.values[cell]))
        }))
    }
}

/// Of pairs of weight and value, without the values that are missing. NaN if all are.
fn weighted_mean(pairs: impl Iterator<Item = (f64, f32)>) -> f32 {
    let known = pairs.filter(|pair| pair.1.is_finite());
    let (weights, sum) = known.fold((0.0, 0.0), |(weights, sum), (weight, mm)| {
        (weights + weight, sum + weight * f64::from(mm.max(0.0)))
    });
    (sum / weights) as f32
}
