//! The rain along a link, as the gauges near it suggest.

use isohyet_core::{Depth, Gauge, Link, LonLat, Path, Point, Series};

/// The least distance in metres, since a gauge sees one point of the path (tuned by judgement, not on a case).
const NEAREST: f64 = 250.0;

/// How gauges are combined.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Weighting {
    /// By the inverse square of their distance from the path (Kim and Kwon 2018, eq. 7 and 9).
    #[default]
    InverseDistance,
    /// By the length of path that is nearest to each (Leijnse et al. 2007, eq. 8-9).
    AlongPath,
}

/// The gauges of one link.
#[derive(Clone, Debug)]
pub struct Reference {
    weighting: Weighting,
    /// In their order along the path.
    near: Vec<Near>,
}

#[derive(Clone, Copy, Debug)]
struct Near {
    gauge: usize,
    /// From the path, in metres.
    distance: f64,
    /// Of the nearest point of the path, from 0 to 1.
    position: f64,
}

impl Reference {
    /// Takes the gauges within `radius` metres of the link's path.
    pub fn new(link: &Link, gauges: &[Gauge], weighting: Weighting, radius: f64) -> Reference {
        // A plane in which the path runs from the origin along the x axis.
        let [a, b] = link.sites;
        let path = Path { a: Point { x: 0.0, y: 0.0 }, b: Point { x: a.distance(b).max(1.0), y: 0.0 } };
        let place = |place: LonLat| {
            let (sin, cos) = (a.bearing(place) - a.bearing(b)).to_radians().sin_cos();
            Point { x: cos * a.distance(place), y: sin * a.distance(place) }
        };
        let locate = |(gauge, found): (usize, &Gauge)| {
            let point = place(found.place);
            Near { gauge, distance: path.distance(point), position: (point.x / path.b.x).clamp(0.0, 1.0) }
        };
        let around = gauges.iter().enumerate().filter(|(_, one)| a.distance(one.place) <= path.b.x + radius);
        let mut near: Vec<Near> = around.map(locate).filter(|near| near.distance <= radius).collect();
        near.sort_by(|a, b| a.position.total_cmp(&b.position));
        Reference { weighting, near }
    }

    /// The gauges that are near.
    pub fn gauges(&self) -> impl Iterator<Item = usize> {
        self.near.iter().map(|near| near.gauge)
    }

    /// The path's rain in column `at` of the gauges' `depths`, from those that have a value there.
    pub fn depth(&self, depths: &Series<Depth>, at: usize) -> Option<Depth> {
        let working: Vec<(Near, Depth)> =
            self.near.iter().filter_map(|&near| Some((near, depths.get(near.gauge, at)?))).collect();
        let weight = |index: usize| match self.weighting {
            Weighting::InverseDistance => working[index].0.distance.max(NEAREST).powi(-2),
            Weighting::AlongPath => {
                // The end gauges are mirrored in the antennas.
                let own = working[index].0.position;
                let before = index.checked_sub(1).map_or(-own, |before| working[before].0.position);
                (working.get(index + 1).map_or(2.0 - own, |after| after.0.position) - before) / 2.0
            }
        };
        let total: f64 = (0..working.len()).map(weight).sum();
        let sum: f64 =
            working.iter().enumerate().map(|(index, (_, depth))| weight(index) * f64::from(depth.0)).sum();
        (total > 0.0).then(|| Depth((sum / total) as f32))
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use isohyet_core::{Axis, Km};
    use ndarray::Array2;

    use super::*;
    use crate::simulated;

    /// The reference of a path 4,890 m long, from gauges of (metres along, metres off, mm).
    fn depth(weighting: Weighting, gauges: &[(f64, f64, f32)]) -> Option<f32> {
        let start = LonLat { lon: 5.6, lat: 52.0 };
        let link = Link {
            id: "A".into(),
            sites: [start, start.towards(0.0, 4890.0)],
            length: Km(4.89),
            sublinks: Vec::new(),
        };
        let gauge = |&(along, off, _): &(f64, f64, f32)| Gauge {
            id: String::new(),
            place: start.towards(0.0, along).towards(90.0, off),
        };
        let depths = Array2::from_shape_fn((gauges.len(), 1), |(row, _)| gauges[row].2);
        let reference =
            Reference::new(&link, &gauges.iter().map(gauge).collect::<Vec<_>>(), weighting, 3000.0);
        reference.depth(&Series::new(Axis { len: 1, ..simulated::DAY }, depths), 0).map(|depth| depth.0)
    }

    #[test]
    fn working_gauges_share_the_path_of_leijnse_2007() {
        let gauges = [(4890.0, 0.0, 4.0), (430.0, 0.0, 1.0), (1030.0, 0.0, f32::NAN), (2730.0, 50.0, 2.0)];
        let expected = (1580.0 + 2230.0 * 2.0 + 1080.0 * 4.0) / 4890.0;
        assert_relative_eq!(depth(Weighting::AlongPath, &gauges).unwrap(), expected, max_relative = 1e-3);
    }

    #[test]
    fn gauges_within_the_radius_weigh_by_inverse_square_distance() {
        let gauges = [(1000.0, 1000.0, 5.0), (6890.0, 0.0, 10.0), (2000.0, -3100.0, 99.0)];
        assert_relative_eq!(depth(Weighting::InverseDistance, &gauges).unwrap(), 6.0, max_relative = 1e-3);
        assert_eq!(depth(Weighting::InverseDistance, &gauges[2..]), None);
    }
}
