//! Finding the sensors near a point. Distances are to the nearest point of each path.

use isohyet_core::{Path, Point};
use rstar::{AABB, PointDistance, RTree, RTreeObject};

/// A sensor and its distance in metres.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Neighbour {
    pub sensor: usize,
    pub distance: f64,
}

/// A search tree over some of the sensors.
pub struct Index(RTree<Entry>);

struct Entry {
    sensor: usize,
    path: Path,
}

impl RTreeObject for Entry {
    type Envelope = AABB<[f64; 2]>;

    fn envelope(&self) -> Self::Envelope {
        AABB::from_corners([self.path.a.x, self.path.a.y], [self.path.b.x, self.path.b.y])
    }
}

impl PointDistance for Entry {
    fn distance_2(&self, &[x, y]: &[f64; 2]) -> f64 {
        self.path.distance(Point { x, y }).powi(2)
    }
}

impl Index {
    /// The paths must be finite.
    pub fn new(paths: impl Iterator<Item = (usize, Path)>) -> Index {
        Index(RTree::bulk_load(paths.map(|(sensor, path)| Entry { sensor, path }).collect()))
    }

    /// The `count` nearest sensors that are `wanted`, nearest first. Ties go by number, never by the shape of the tree.
    pub fn nearest(&self, point: Point, count: usize, wanted: impl Fn(usize) -> bool) -> Vec<Neighbour> {
        /// Metres that cover the rounding by which the tree's order may differ from the true one.
        const TIE: f64 = 1e-6;
        let mut found: Vec<Neighbour> = Vec::with_capacity(count + 1);
        for (entry, squared) in self.0.nearest_neighbor_iter_with_distance_2(&[point.x, point.y]) {
            let distance = squared.sqrt();
            if found.len() >= count && found.last().is_none_or(|last| distance > last.distance + TIE) {
                break;
            }
            if wanted(entry.sensor) {
                found.push(Neighbour { sensor: entry.sensor, distance });
            }
        }
        found.sort_unstable_by(|a, b| a.distance.total_cmp(&b.distance).then(a.sensor.cmp(&b.sensor)));
        found.truncate(count);
        found
    }

    /// The sensors within `radius`, by number.
    pub fn within(&self, point: Point, radius: f64) -> Vec<usize> {
        let entries = self.0.locate_within_distance([point.x, point.y], radius * radius);
        let mut found: Vec<usize> = entries.map(|entry| entry.sensor).collect();
        found.sort_unstable();
        found
    }
}

/// The squared distance from a point to the path from the origin along `run`, in a form that vectorises.
#[inline(always)]
pub fn squared_distance([x, y]: [f32; 2], run: [f32; 2]) -> f32 {
    let inverse = 1.0 / (run[0] * run[0] + run[1] * run[1]).max(1e-12);
    let share = ((x * run[0] + y * run[1]) * inverse).clamp(0.0, 1.0);
    let (x, y) = (x - share * run[0], y - share * run[1]);
    x * x + y * y
}
