//! From observations to a map: the three stages of a step.

use isohyet_core::{Depth, Duration, Field, Grid, RainMap, Rate, Sources, Span};
use ndarray::Array2;
use pulp::Arch;

use crate::footprint::Footprint;
use crate::idw::Idw;
use crate::merge::mean_field::Totals;
use crate::merge::pairs::Pairs;
use crate::merge::{self, Merged, Step};
use crate::network::Network;
use crate::variogram::empirical;
use crate::{
    Fallback, Lag, MapRecord, Mapping, MappingMethod, Merging, MergingMethod, Observation, Radius, Reason,
    Sample, Sensor, Variogram,
};

/// The lightest rain that gauges, links and radar all detect.
const WET: Rate = Rate(0.1);
const IDW_NEIGHBOURS: usize = 12;
/// The radius in metres when there is no variogram.
const DEFAULT_RADIUS: f64 = 30e3;
/// A shorter fitted radius would leave holes inside a network.
const SHORTEST_RADIUS: f64 = 15e3;

/// Makes the maps of one grid and one list of sensors.
pub struct Mapper {
    grid: Grid,
    step: Duration,
    has_radar: bool,
    mapping: Mapping,
    merging: Merging,
    network: Network,
    footprints: Vec<Footprint>,
    idw: Idw,
}

/// What was learned from a pool of steps.
#[derive(Clone, Debug)]
pub struct Fit {
    lags: Vec<Lag>,
    variogram: Option<Variogram>,
    radius: f64,
    totals: Totals,
    fallbacks: Vec<Fallback>,
}

impl Mapper {
    /// Prepares for steps of length `step`. Sensors may lie off the grid. The settings must pass their checks.
    pub fn new(
        grid: Grid,
        sensors: Vec<Sensor>,
        step: Duration,
        has_radar: bool,
        mapping: &Mapping,
        merging: &Merging,
    ) -> Mapper {
        let network = Network::new(sensors);
        let footprints = network.sensors.iter().map(|sensor| Footprint::new(&grid, sensor.path)).collect();
        let idw = Idw::new(grid, mapping.neighbours.unwrap_or(IDW_NEIGHBOURS), mapping.power, Arch::new());
        Mapper {
            grid,
            step,
            has_radar,
            mapping: mapping.clone(),
            merging: merging.clone(),
            network,
            footprints,
            idw,
        }
    }

    /// Whether the maps come with their 10th and 90th percentiles.
    pub fn has_band(&self) -> bool {
        false
    }

    /// Reduces a step to its sensors. `ground` follows the list of sensors; `radar` lies on the grid.
    pub fn sample(&self, ground: Vec<Option<Observation>>, radar: Option<&Field<Depth>>) -> Sample {
        let along = |footprint: &Footprint| radar.map_or(f32::NAN, |radar| footprint.mean(radar.cells()));
        Sample::new(&self.network, &ground, self.footprints.iter().map(along).collect(), self.step)
    }

    /// The time whose steps feed the fit of `step`. The steps of one hour share it.
    pub fn pool(&self, step: Span) -> Span {
        if self.mapping.window == Duration::ZERO {
            return step;
        }
        Span::block(step.start, Duration::HOUR).hull(step).widened(self.mapping.window)
    }

    /// Learns from the samples of a pool, given in time order.
    pub fn fit(&self, pool: &[&Sample]) -> Fit {
        let wet = WET.over(self.step).0;
        let totals = pool.iter().map(|sample| Totals::of(&sample.ground, &sample.radar, wet)).sum();
        let mut fit =
            Fit { lags: Vec::new(), variogram: None, radius: DEFAULT_RADIUS, totals, fallbacks: Vec::new() };
        if let Some(Radius::Metres(radius)) = self.mapping.radius {
            return Fit { radius, ..fit };
        }
        let steps: Vec<&[f32]> = pool.iter().map(|sample| &sample.ground[..]).collect();
        let most: Vec<f32> = (0..self.footprints.len())
            .map(|at| steps.iter().map(|step| step[at]).fold(f32::NAN, f32::max))
            .collect();
        let seen = self.network.present(&most);
        fit.lags = empirical(&seen, &steps, self.mapping.variogram.estimator);
        fit.variogram = Variogram::fit(&fit.lags, &self.mapping.variogram);
        if fit.variogram.is_none() {
            fit.fallbacks.push(Fallback::DefaultVariogram);
        }
        let range = fit.variogram.map_or(DEFAULT_RADIUS, |variogram| variogram.range);
        Fit { radius: range.max(SHORTEST_RADIUS).max(2.0 * seen.spacing()), ..fit }
    }

    /// Makes the map of a step from its sample, the fit of its pool and the radar that it was sampled with.
    pub fn map(&self, sample: &Sample, fit: &Fit, radar: Option<&Field<Depth>>) -> (RainMap, MapRecord) {
        let mut record = MapRecord {
            mapping: MappingMethod::Idw,
            merging: self.merging.method,
            lags: fit.lags.clone(),
            variogram: fit.variogram,
            radius: fit.radius,
            radar_factor: None,
            fallbacks: fit.fallbacks.clone(),
            set_aside: sample.set_aside.clone(),
        };
        let spread = |values: &[f32]| self.idw.spread(&self.network.present(values), fit.radius);
        let merged = match radar.filter(|_| self.merging.method != MergingMethod::GroundOnly) {
            Some(radar) => {
                let wet = WET.over(self.step).0;
                let limit = self.merging.max_difference.over(self.step).0;
                let mut pairs = Pairs::checked(&self.network, sample, limit, fit.radius, wet);
                let factor = Totals::of(&pairs.ground, &pairs.radar, wet).factor().or(fit.totals.factor());
                let factor = factor.unwrap_or(1.0);
                pairs.ratios = [factor / self.merging.max_ratio, factor * self.merging.max_ratio];
                record.set_aside.extend(pairs.dropped.iter().map(|&sensor| (sensor, Reason::FarFromRadar)));
                let step = Step { radar: radar.cells(), pairs: &pairs, spread: &spread };
                let scaled = |factor| Merged::from_radar(step.radar, |_| Sources::empty(), |_, r| r * factor);
                let mut merged = match self.merging.method {
                    MergingMethod::RadarOnly => scaled(1.0),
                    MergingMethod::MeanField => scaled(factor),
                    MergingMethod::Multiplicative => merge::multiplicative::merge(&step),
                    MergingMethod::Mixed => merge::mixed::merge(&step, Rate(1.0).over(self.step).0),
                    _ => {
                        record.merging = MergingMethod::Additive;
                        merge::additive::merge(&step)
                    }
                };
                if self.merging.method != MergingMethod::RadarOnly && merged.values.iter().any(|v| v.is_nan())
                {
                    merged.fill(&spread(&sample.ground));
                }
                merged
            }
            None => {
                if self.has_radar && radar.is_none() {
                    record.fallbacks.push(Fallback::NoRadar);
                }
                record.merging = MergingMethod::GroundOnly;
                let surface = spread(&sample.ground);
                Merged { values: surface.values, sources: surface.sources }
            }
        };
        record.set_aside.iter_mut().for_each(|(sensor, _)| *sensor = self.network.numbers[*sensor]);
        let depth =
            Field::new(Array2::from_shape_vec(self.grid.shape(), merged.values).expect("a value a cell"));
        let sources = Array2::from_shape_vec(self.grid.shape(), merged.sources).expect("a flag a cell");
        (RainMap { depth, sources, band: None }, record)
    }

    /// Samples, fits and maps one step on its own.
    pub fn map_alone(
        &self,
        ground: Vec<Option<Observation>>,
        radar: Option<&Field<Depth>>,
    ) -> (RainMap, MapRecord) {
        let sample = self.sample(ground, radar);
        self.map(&sample, &self.fit(&[&sample]), radar)
    }
}
