//! Simulated rain, sensors and radar.

use std::f64::consts::TAU;

use isohyet_core::{Depth, Duration, Field, Grid, Point, RainMap};
use isohyet_mapping::{
    MapRecord, Mapper, Mapping, MappingMethod, Merging, MergingMethod, Observation, Sensor, SensorKind,
};
use ndarray::Array2;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub const MAPPINGS: [MappingMethod; 3] = [MappingMethod::Auto, MappingMethod::Idw, MappingMethod::Kriging];
pub const MERGINGS: [MergingMethod; 9] = {
    use MergingMethod::*;
    [Auto, GroundOnly, Additive, Multiplicative, Mixed, ExternalDrift, Conditional, MeanField, RadarOnly]
};

/// A square of 1 km cells with its south-western corner at the origin.
pub fn square(side: usize) -> Grid {
    Grid { west: 0.0, north: side as f64 * 1e3, resolution: 1e3, columns: side, rows: side }
}

pub fn km(x: f64, y: f64) -> Point {
    Point { x: x * 1e3, y: y * 1e3 }
}

pub fn field(grid: Grid, mut depth: impl FnMut(Point) -> f64) -> Field<Depth> {
    Field::new(Array2::from_shape_fn(grid.shape(), |(row, column)| depth(grid.centre(row, column)) as f32))
}

pub fn at(grid: Grid, field: &Field<Depth>, point: Point) -> f32 {
    field.values[grid.cell(point).unwrap()]
}

pub fn observed(depths: impl IntoIterator<Item = f32>) -> Vec<Option<Observation>> {
    let observe = |mm: f32| (!mm.is_nan()).then_some(Observation { depth: Depth(mm), error: None });
    depths.into_iter().map(observe).collect()
}

/// A mapper of hourly steps with default settings but for the methods.
pub fn mapper(grid: Grid, sensors: &[Sensor], mapping: MappingMethod, merging: MergingMethod) -> Mapper {
    let mapping = Mapping { method: mapping, ..Mapping::default() };
    let merging = Merging { method: merging, ..Merging::default() };
    Mapper::new(grid, sensors.to_vec(), Duration::HOUR, true, &mapping, &merging)
}

pub fn every_method() -> impl Iterator<Item = (MappingMethod, MergingMethod)> {
    MAPPINGS.into_iter().flat_map(|mapping| MERGINGS.map(|merging| (mapping, merging)))
}

pub fn bits(map: &RainMap) -> Vec<u32> {
    let fields = [&map.depth].into_iter().chain(map.band.iter().flatten());
    let values = fields.flat_map(|field| field.cells().iter().map(|value| value.to_bits()));
    values.chain(map.sources.iter().map(|sources| sources.bits().into())).collect()
}

/// A seeded source of fields and networks on one grid.
pub struct World {
    pub grid: Grid,
    random: ChaCha8Rng,
}

impl World {
    pub fn new(side: usize, seed: u64) -> World {
        World { grid: square(side), random: ChaCha8Rng::seed_from_u64(seed) }
    }

    fn normal(&mut self) -> f64 {
        self.random.sample(StandardNormal)
    }

    /// A Gaussian field of unit variance, as a sum of waves from about `size` metres down to a fifth of it.
    pub fn waves(&mut self, size: f64) -> impl Fn(Point) -> f64 + use<> {
        const WAVES: usize = 40;
        let mut wave = |_| {
            let number = 5f64.powf(self.random.random::<f64>().powi(2)) / size;
            (number * self.normal(), number * self.normal(), TAU * self.random.random::<f64>())
        };
        let waves: Vec<_> = (0..WAVES).map(&mut wave).collect();
        move |p| {
            waves.iter().map(|(x, y, phase)| (x * p.x + y * p.y + phase).cos()).sum::<f64>()
                * (2.0 / WAVES as f64).sqrt()
        }
    }

    /// An hour of showers that wet about half of the grid.
    pub fn storm(&mut self) -> Field<Depth> {
        let waves = self.waves(12e3);
        field(self.grid, |point| 4.0 * waves(point).max(0.0).powf(1.5))
    }

    /// `truth` as a decent radar sees it: off by a quarter over tens of km, and by a sixth in single cells.
    pub fn radar(&mut self, truth: &Field<Depth>) -> Field<Depth> {
        let (grid, drift) = (self.grid, self.waves(25e3));
        field(grid, |p| f64::from(at(grid, truth, p)) * (0.25 * drift(p) + 0.15 * self.normal()).exp())
    }

    pub fn sensors(&mut self, gauges: usize, links: usize) -> Vec<Sensor> {
        let side = self.grid.north;
        let sensor = |number| {
            let a = Point { x: side * self.random.random::<f64>(), y: side * self.random.random::<f64>() };
            let mut end = |from: f64| (from + 3e3 * self.normal()).clamp(1.0, side - 1.0);
            if number < gauges {
                Sensor::gauge(a)
            } else {
                Sensor::link(a, Point { x: end(a.x), y: end(a.y) })
            }
        };
        (0..gauges + links).map(sensor).collect()
    }

    pub fn measure(&mut self, sensors: &[Sensor], truth: &Field<Depth>) -> Vec<Option<Observation>> {
        let measure = |sensor: &Sensor| {
            let mean = sensor.path.points(20).map(|point| at(self.grid, truth, point)).sum::<f32>() / 20.0;
            let noise = if sensor.kind == SensorKind::Link { 0.15 } else { 0.08 };
            mean * (noise * self.normal()).exp() as f32
        };
        observed(sensors.iter().map(measure))
    }
}

/// Some hours of rain with what was seen of them.
pub struct Episode {
    pub grid: Grid,
    pub sensors: Vec<Sensor>,
    pub truth: Vec<Field<Depth>>,
    pub ground: Vec<Vec<Option<Observation>>>,
    pub radar: Vec<Field<Depth>>,
}

impl Episode {
    pub fn new(
        seed: u64,
        gauges: usize,
        links: usize,
        radar: impl Fn(&mut World, &Field<Depth>) -> Field<Depth>,
    ) -> Episode {
        let mut world = World::new(80, seed);
        let sensors = world.sensors(gauges, links);
        let truth: Vec<_> = (0..4).map(|_| world.storm()).collect();
        let ground = truth.iter().map(|truth| world.measure(&sensors, truth)).collect();
        let radar = truth.iter().map(|truth| radar(&mut world, truth)).collect();
        Episode { grid: world.grid, sensors, truth, ground, radar }
    }

    pub fn scale_links(&mut self, factor: f32) {
        let readings = self.ground.iter_mut().flat_map(|step| step.iter_mut().flatten().zip(&self.sensors));
        readings
            .filter(|(_, sensor)| sensor.kind == SensorKind::Link)
            .for_each(|(seen, _)| seen.depth.0 *= factor);
    }

    /// The maps of all hours, from one fit.
    pub fn maps(&self, mapping: MappingMethod, merging: MergingMethod) -> Vec<(RainMap, MapRecord)> {
        let mapper = mapper(self.grid, &self.sensors, mapping, merging);
        let steps = self.ground.iter().zip(&self.radar);
        let samples: Vec<_> =
            steps.map(|(ground, radar)| mapper.sample(ground.clone(), Some(radar))).collect();
        let fit = mapper.fit(&samples.iter().collect::<Vec<_>>());
        samples.iter().zip(&self.radar).map(|(sample, radar)| mapper.map(sample, &fit, Some(radar))).collect()
    }

    /// A missing cell counts as dry.
    pub fn rmse(&self, mapping: MappingMethod, merging: MergingMethod) -> f32 {
        let maps = self.maps(mapping, merging);
        let steps = maps.iter().zip(&self.truth);
        let cells = steps.flat_map(|((map, _), truth)| map.depth.cells().iter().zip(truth.cells()));
        let squares: f32 = cells.map(|(estimate, truth)| (estimate.max(0.0) - truth).powi(2)).sum();
        (squares / (self.truth.len() * self.grid.cells()) as f32).sqrt()
    }
}
