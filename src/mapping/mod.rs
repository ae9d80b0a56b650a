//! Links, gauges and a radar field to a map, by a [`Mapper`].

mod record;
mod sensor;
#[cfg(test)]
mod tests;

use isohyet_core::{Depth, Duration, Field, Grid, Invalid, RainMap, Span};
pub use isohyet_mapping::{
    Estimator, Fallback, Fit, Lag, Learned, LearnedRadar, Mapping, MappingMethod, Merging, MergingMethod,
    Model, Radius, Reason, Sample, Variogram, VariogramSettings,
};
pub use record::MapRecord;
pub use sensor::{Observation, Sensor, SensorKind};

/// Makes the maps of one grid and one list of sensors.
///
/// [`Mapper::sample`] reduces a step to its sensors, [`Mapper::fit`] fits parameters to the samples of
/// neighbouring steps, and [`Mapper::map`] fills the grid. [`Mapper::map_alone`] does all three.
///
/// A [`Sample`] or [`Fit`] serves the mapper that made it, and any other built from the same arguments.
pub struct Mapper(isohyet_mapping::Mapper);

impl Mapper {
    /// As [`Mapper::try_new`], for arguments that are known to be valid.
    ///
    /// # Panics
    /// Where that returns an error.
    pub fn new(
        grid: Grid,
        sensors: Vec<Sensor>,
        step: Duration,
        has_radar: bool,
        mapping: &Mapping,
        merging: &Merging,
    ) -> Mapper {
        let sensors = sensors.into_iter().map(Sensor::inner).collect();
        Mapper(isohyet_mapping::Mapper::new(grid, sensors, step, has_radar, mapping, merging))
    }

    /// Prepares for steps of length `step`. Sensors may lie off the grid. Without `has_radar`, every merging
    /// method but `radar-only` becomes `ground-only`, which ignores any radar that it is given.
    ///
    /// # Errors
    /// If the grid is empty or not finite, the step is not positive, or the settings fail their checks.
    pub fn try_new(
        grid: Grid,
        sensors: Vec<Sensor>,
        step: Duration,
        has_radar: bool,
        mapping: &Mapping,
        merging: &Merging,
    ) -> Result<Mapper, Invalid> {
        isohyet_mapping::check_arguments(&grid, step, mapping, merging)?;
        Ok(Mapper::new(grid, sensors, step, has_radar, mapping, merging))
    }

    /// Whether the maps come with their 10th and 90th percentiles.
    pub fn has_band(&self) -> bool {
        self.0.has_band()
    }

    /// Reduces a step to its sensors. `ground` follows the list of sensors, with None for a missing one.
    ///
    /// # Panics
    /// If `ground` does not have one entry for each sensor, or `radar` does not have the shape of the grid.
    pub fn sample(&self, ground: Vec<Option<Observation>>, radar: Option<&Field<Depth>>) -> Sample {
        self.0.sample(ground.into_iter().map(|seen| seen.map(Observation::inner)).collect(), radar)
    }

    /// The time whose steps feed the fit of `step`. The steps of one hour share it.
    pub fn pool(&self, step: Span) -> Span {
        self.0.pool(step)
    }

    /// Fits the parameters to the samples of a pool, given in time order.
    ///
    /// # Panics
    /// If the pool is empty, or a sample is from another mapper or from `Sample::default`.
    pub fn fit(&self, pool: &[&Sample]) -> Fit {
        self.0.fit(pool)
    }

    /// Makes the map of a step from its sample, the fit of its pool and the radar that it was sampled with.
    ///
    /// # Panics
    /// If `sample` or `fit` is from another mapper, `radar` does not have the shape of the grid, or it differs
    /// at a sensor from the radar that was sampled.
    pub fn map(&self, sample: &Sample, fit: &Fit, radar: Option<&Field<Depth>>) -> (RainMap, MapRecord) {
        assert!(self.0.was_sampled_with(sample, radar), "the radar must be the one that was sampled");
        let (map, record) = self.0.map(sample, fit, radar);
        (map, MapRecord::of(record))
    }

    /// Samples, fits and maps one step on its own.
    ///
    /// # Panics
    /// As [`Mapper::sample`].
    pub fn map_alone(
        &self,
        ground: Vec<Option<Observation>>,
        radar: Option<&Field<Depth>>,
    ) -> (RainMap, MapRecord) {
        let sample = self.sample(ground, radar);
        self.map(&sample, &self.fit(&[&sample]), radar)
    }
}
