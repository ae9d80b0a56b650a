//! The sensors and where they lie.

use std::sync::OnceLock;

use isohyet_core::stats::quantile;
use isohyet_core::{Depth, Path, Point, Sources};

use crate::index::{Index, Neighbour};

/// A mapper takes sensors of at most this many networks.
pub const MOST_NETWORKS: usize = 16;

/// One number for each network.
pub(crate) type ByNetwork = [f32; MOST_NETWORKS];

/// A link or a gauge on the map.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sensor {
    /// What it averages over, in the projection of the grid.
    pub path: Path,
    /// What it is.
    pub kind: SensorKind,
    /// The number of its network, below [`MOST_NETWORKS`]. Those of one network share their kind, trust, bias and noise.
    pub network: usize,
    /// Whether it has no bias, so that other networks and the radar are brought to it.
    pub is_trusted: bool,
    /// Whether its values are shares of records that are longer than the step.
    pub has_long_records: bool,
}

impl Sensor {
    /// A trusted gauge at `point`, of network 0.
    pub fn gauge(point: Point) -> Sensor {
        Sensor {
            path: Path::at(point),
            kind: SensorKind::Gauge,
            network: 0,
            is_trusted: true,
            has_long_records: false,
        }
    }

    /// A link from `a` to `b` that may be biased, of network 1.
    pub fn link(a: Point, b: Point) -> Sensor {
        Sensor {
            path: Path { a, b },
            kind: SensorKind::Link,
            network: 1,
            is_trusted: false,
            has_long_records: false,
        }
    }

    pub(crate) fn centre(&self) -> Point {
        self.path.along(0.5)
    }

    /// Whether the two are links between the same two masts.
    pub(crate) fn shares_masts(&self, other: &Sensor) -> bool {
        /// Metres by which the coordinates of one mast differ between records (tuned by judgement).
        const SAME_MAST: f64 = 100.0;
        let near = |a: Point, b: Point| (a.x - b.x).abs() < SAME_MAST && (a.y - b.y).abs() < SAME_MAST;
        let joins = |a: Point, b: Point| near(self.path.a, a) && near(self.path.b, b);
        let Path { a, b } = other.path;
        [self.kind, other.kind] == [SensorKind::Link; 2] && (joins(a, b) || joins(b, a))
    }

    pub(crate) fn source(&self) -> Sources {
        match self.kind {
            SensorKind::Link => Sources::LINKS,
            SensorKind::Gauge => Sources::GAUGES,
        }
    }

    fn ends(&self) -> [f64; 4] {
        [self.path.a.y, self.path.a.x, self.path.b.y, self.path.b.x]
    }
}

/// The kinds of ground sensor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SensorKind {
    /// A microwave link.
    Link,
    /// A rain gauge.
    Gauge,
}

/// What one sensor measured in one step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Observation {
    /// The rain, averaged along the path.
    pub depth: Depth,
    /// Its standard error, by which links are weighed against each other.
    pub error: Option<Depth>,
}

/// No projection of the Earth has coordinates beyond this many metres (physical).
const LARGEST_COORDINATE: f64 = 1e9;
/// The nearest sensors that each sensor keeps a list of.
const LISTED_NEIGHBOURS: usize = 16;

/// The sensors in an order of their own, so that the caller's order changes no sum.
pub struct Network {
    pub sensors: Vec<Sensor>,
    /// The caller's number for each sensor.
    pub numbers: Vec<usize>,
    pub index: Index,
    /// One sensor of each network, in the order of the networks.
    pub examples: Vec<Sensor>,
    neighbours: Vec<OnceLock<Vec<Neighbour>>>,
}

impl Network {
    /// Sensors that could not be projected are left out.
    pub fn new(sensors: Vec<Sensor>) -> Network {
        let mut numbered: Vec<(usize, Sensor)> = sensors.into_iter().enumerate().collect();
        numbered.retain(|(_, sensor)| sensor.ends().iter().all(|end| end.abs() < LARGEST_COORDINATE));
        for (_, Sensor { path, .. }) in &mut numbered {
            if (path.b.y, path.b.x) < (path.a.y, path.a.x) {
                *path = Path { a: path.b, b: path.a };
            }
        }
        numbered.sort_by(|(_, a), (_, b)| {
            (a.ends(), a.kind, a.network)
                .partial_cmp(&(b.ends(), b.kind, b.network))
                .expect("the ends are finite")
        });
        let (numbers, sensors): (Vec<usize>, Vec<Sensor>) = numbered.into_iter().unzip();
        let index = Index::new(sensors.iter().map(|sensor| sensor.path).enumerate());
        let example = |network| sensors.iter().copied().find(|sensor| sensor.network == network);
        let examples = (0..MOST_NETWORKS).filter_map(example).collect();
        Network { neighbours: vec![OnceLock::new(); sensors.len()], sensors, numbers, index, examples }
    }

    fn listed(&self, sensor: usize) -> &[Neighbour] {
        self.neighbours[sensor]
            .get_or_init(|| self.index.nearest(self.sensors[sensor].centre(), LISTED_NEIGHBOURS, |_| true))
    }

    /// The most that each sensor has in any of `steps`; NaN where it has no value.
    pub fn wettest<'a>(&self, steps: impl Iterator<Item = &'a [f32]>) -> Vec<f32> {
        let mut most = vec![f32::NAN; self.sensors.len()];
        for step in steps {
            most.iter_mut().zip(step).for_each(|(most, depth)| *most = most.max(*depth));
        }
        most
    }

    /// The sensors for which `values` is not NaN.
    pub fn present<'a>(&'a self, values: &'a [f32]) -> Present<'a> {
        let are_few = 2 * values.iter().filter(|value| !value.is_nan()).count() < values.len();
        Present { network: self, values, are_few, index: OnceLock::new() }
    }
}

/// The sensors that have a value in one step.
pub struct Present<'a> {
    pub network: &'a Network,
    pub values: &'a [f32],
    /// Whether most sensors are missing, so that a search of the whole network would mostly meet those.
    are_few: bool,
    index: OnceLock<Index>,
}

impl Present<'_> {
    pub fn has(&self, sensor: usize) -> bool {
        !self.values[sensor].is_nan()
    }

    pub fn sensors(&self) -> impl Iterator<Item = usize> {
        (0..self.values.len()).filter(|&sensor| self.has(sensor))
    }

    /// A tree of these sensors alone, built on first use.
    pub fn index(&self) -> &Index {
        self.index.get_or_init(|| Index::new(self.sensors().map(|at| (at, self.network.sensors[at].path))))
    }

    /// The `count` nearest to `point`, given a list of the nearest in the whole network.
    pub fn nearest(&self, point: Point, listed: &[Neighbour], count: usize) -> Vec<Neighbour> {
        let mut found = Vec::with_capacity(count);
        found.extend(listed.iter().filter(|near| self.has(near.sensor)).take(count));
        if found.len() == count || listed.len() == self.values.len() {
            return found;
        }
        let index = if self.are_few { self.index() } else { &self.network.index };
        index.nearest(point, count, |sensor| self.has(sensor))
    }

    /// The `count` other sensors nearest to the centre of `sensor`.
    pub fn around(&self, sensor: usize, count: usize) -> Vec<Neighbour> {
        let mut found =
            self.nearest(self.network.sensors[sensor].centre(), self.network.listed(sensor), count + 1);
        found.retain(|near| near.sensor != sensor);
        found.truncate(count);
        found
    }

    /// Calls `visit` with each of the same sensors, without allocating where the stored list suffices.
    pub fn visit_around(&self, sensor: usize, count: usize, mut visit: impl FnMut(Neighbour)) {
        let listed =
            self.network.listed(sensor).iter().filter(|near| near.sensor != sensor && self.has(near.sensor));
        let visited = listed.take(count).fold(0, |visited, &near| {
            visit(near);
            visited + 1
        });
        if visited < count {
            self.around(sensor, count).into_iter().skip(visited).for_each(visit);
        }
    }

    /// The mean of the `count` sensors around `sensor`, the nearer ones counting more. NaN if it is alone.
    pub fn mean_around(&self, sensor: usize, count: usize) -> f32 {
        /// Sensors within this many metres count about equally (tuned by judgement).
        const CLOSE: f32 = 1e3;
        let (mut sum, mut weights) = (0.0, 0.0);
        self.visit_around(sensor, count, |near| {
            let weight = 1.0 / (1.0 + (near.distance as f32 / CLOSE).powi(2));
            sum += weight * self.values[near.sensor];
            weights += weight;
        });
        sum / weights
    }

    /// The width of the larger gaps: the 80th percentile of the distance to the third nearest sensor (both
    /// numbers tuned by judgement).
    pub fn spacing(&self) -> f64 {
        /// Enough sensors for a steady quantile (tuned by judgement).
        const PROBES: usize = 200;
        let stride = self.sensors().count().div_ceil(PROBES).max(1);
        let third = |sensor| self.around(sensor, 3).get(2).map(|near| near.distance as f32);
        let mut distances: Vec<f32> = self.sensors().step_by(stride).filter_map(third).collect();
        quantile(&mut distances, 0.8).map_or(0.0, f64::from)
    }
}

#[cfg(test)]
pub mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    /// Links and gauges over 50 km, crowded towards one corner, and a value for all but a `missing` share.
    pub fn scattered(count: usize, missing: f64) -> (Vec<Sensor>, Vec<f32>) {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(count as u64);
        let draw = |number: usize| {
            let [x, y, east, north, mm]: [f64; 5] = random.random();
            let a = Point { x: 50e3 * x * x, y: 50e3 * y * y };
            let b = Point { x: a.x + 9e3 * (east - 0.5), y: a.y + 9e3 * (north - 0.5) };
            let rain = (mm * (30.0 - a.x / 1e3)).max(0.0) as f32;
            let value = if random.random_bool(missing) { f32::NAN } else { rain };
            (if number.is_multiple_of(4) { Sensor::gauge(a) } else { Sensor::link(a, b) }, value)
        };
        (0..count).map(draw).unzip()
    }

    #[test]
    fn the_neighbours_are_those_of_brute_force() {
        for missing in [0.0, 0.3, 0.9] {
            let (sensors, values) = scattered(300, missing);
            let network = Network::new(sensors);
            let present = network.present(&values);
            for (sensor, centre) in network.sensors.iter().map(Sensor::centre).enumerate() {
                let mut others: Vec<usize> = present.sensors().filter(|&other| other != sensor).collect();
                let distance = |&other: &usize| network.sensors[other].path.distance(centre);
                others.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
                let mut visited = Vec::new();
                present.visit_around(sensor, 9, |near| visited.push(near.sensor));
                assert_eq!(visited, others[..9]);
            }
        }
    }
}
