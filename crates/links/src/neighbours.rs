//! Finding the sensors near a link.

use isohyet_core::geo::EARTH_RADIUS;
use isohyet_core::{Gauge, Link, LonLat, Rate, Series};
use rstar::RTree;
use rstar::primitives::GeomWithData;

/// A sensor near a place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Neighbour {
    pub index: usize,
    pub km: f32,
}

/// Places to search. Ties go by id, so that the order of the sensors changes nothing.
pub(crate) struct Places<'a>(RTree<GeomWithData<[f64; 3], (&'a str, usize)>>);

impl<'a> Places<'a> {
    /// Takes (index, id, place) of each sensor.
    pub fn new(sensors: impl Iterator<Item = (usize, &'a str, LonLat)>) -> Places<'a> {
        let points =
            sensors.filter_map(|(index, id, place)| Some(GeomWithData::new(in_space(place)?, (id, index))));
        Places(RTree::bulk_load(points.collect()))
    }

    /// The middles of the links for which `keep` holds.
    pub fn of_links(links: &'a [Link], keep: impl Fn(usize) -> bool) -> Places<'a> {
        let kept = links.iter().enumerate().filter(|&(index, _)| keep(index));
        Places::new(kept.map(|(index, link)| (index, link.id.as_str(), middle(link))))
    }

    /// The gauges that have any value in `rates`.
    pub fn of_gauges(gauges: &'a [Gauge], rates: &Series<Rate>) -> Places<'a> {
        let known =
            gauges.iter().enumerate().filter(|&(row, _)| rates.row(row).iter().any(|rate| !rate.is_nan()));
        Places::new(known.map(|(row, gauge)| (row, gauge.id.as_str(), gauge.place)))
    }

    /// At most `count` sensors within `km` of the middle of `link`, nearest first.
    pub fn near(&self, link: &Link, count: usize, km: f32) -> Vec<Neighbour> {
        let Some(centre) = in_space(middle(link)) else { return Vec::new() };
        let mut found: Vec<(f64, (&str, usize))> = Vec::new();
        for (point, squared) in self.0.nearest_neighbor_iter_with_distance_2(&centre) {
            let full = found.len() >= count && found.last().is_none_or(|last| squared > last.0);
            if full || squared > f64::from(km).powi(2) {
                break;
            }
            found.push((squared, point.data));
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let nearest = found.into_iter().take(count);
        nearest.map(|(squared, (_, index))| Neighbour { index, km: squared.sqrt() as f32 }).collect()
    }
}

/// The middle of a link's path.
fn middle(link: &Link) -> LonLat {
    let [a, b] = link.sites;
    a.towards(a.bearing(b), a.distance(b) / 2.0)
}

/// Kilometres from the centre of the Earth along three axes, which need no projection.
fn in_space(place: LonLat) -> Option<[f64; 3]> {
    let ((sin_lon, cos_lon), (sin_lat, cos_lat)) =
        (place.lon.to_radians().sin_cos(), place.lat.to_radians().sin_cos());
    let point = [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat].map(|part| part * EARTH_RADIUS / 1000.0);
    point.iter().all(|part| part.is_finite()).then_some(point)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simulated;

    #[test]
    fn the_search_agrees_with_brute_force() {
        let links = simulated::network(80, 40.0);
        let places = Places::of_links(&links, |index| index % 7 != 0);
        for link in &links {
            let km = |index: usize| middle(link).distance(middle(&links[index])) / 1000.0;
            let mut expected: Vec<usize> =
                (0..80).filter(|&index| index % 7 != 0 && km(index) < 9.0).collect();
            expected.sort_by(|&a, &b| km(a).total_cmp(&km(b)));
            expected.truncate(6);
            let found: Vec<usize> = places.near(link, 6, 9.0).iter().map(|near| near.index).collect();
            assert_eq!(found, expected);
        }
    }
}
