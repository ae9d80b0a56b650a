//! Places: degrees on the globe, metres on the map, and straight paths between them.

use serde::{Deserialize, Serialize};

/// Mean radius of the Earth in metres (published: that of the WGS 84 ellipsoid).
pub const EARTH_RADIUS: f64 = 6_371_008.8;

/// A place in WGS 84 degrees.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct LonLat {
    /// Degrees east.
    pub lon: f64,
    /// Degrees north.
    pub lat: f64,
}

impl LonLat {
    /// Great-circle distance in metres.
    pub fn distance(self, to: LonLat) -> f64 {
        let half_sine_squared = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
        let cosines = self.lat.to_radians().cos() * to.lat.to_radians().cos();
        let haversine = half_sine_squared(to.lat - self.lat) + cosines * half_sine_squared(to.lon - self.lon);
        2.0 * EARTH_RADIUS * haversine.sqrt().min(1.0).asin()
    }

    /// The direction in which the great circle to `to` sets out, in degrees clockwise from north.
    pub fn bearing(self, to: LonLat) -> f64 {
        let (from_lat, to_lat) = (self.lat.to_radians(), to.lat.to_radians());
        let (sin_lon, cos_lon) = (to.lon - self.lon).to_radians().sin_cos();
        let north = from_lat.cos() * to_lat.sin() - from_lat.sin() * to_lat.cos() * cos_lon;
        (sin_lon * to_lat.cos()).atan2(north).to_degrees().rem_euclid(360.0)
    }

    /// The place reached after `metres` along the great circle that sets out at `bearing` degrees.
    pub fn towards(self, bearing: f64, metres: f64) -> LonLat {
        let (sin_arc, cos_arc) = (metres / EARTH_RADIUS).sin_cos();
        let (sin_from, cos_from) = self.lat.to_radians().sin_cos();
        let (east, north) = bearing.to_radians().sin_cos();
        let sin_lat = (sin_from * cos_arc + cos_from * sin_arc * north).clamp(-1.0, 1.0);
        let turn = (east * sin_arc * cos_from).atan2(cos_arc - sin_from * sin_lat);
        LonLat { lon: self.lon + turn.to_degrees(), lat: sin_lat.asin().to_degrees() }
    }
}

/// A place in metres, in the projection of the grid.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Point {
    /// Easting.
    pub x: f64,
    /// Northing.
    pub y: f64,
}

impl Point {
    /// Straight distance in metres.
    pub fn distance(self, to: Point) -> f64 {
        let (dx, dy) = (to.x - self.x, to.y - self.y);
        (dx * dx + dy * dy).sqrt()
    }
}

/// The straight line that a sensor averages over. A gauge is a path of zero length.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Path {
    /// One end.
    pub a: Point,
    /// The other end.
    pub b: Point,
}

impl Path {
    /// The path that begins and ends at `point`.
    pub fn at(point: Point) -> Path {
        Path { a: point, b: point }
    }

    /// Length in metres.
    pub fn length(self) -> f64 {
        self.a.distance(self.b)
    }

    /// The point `share` of the way from `a` to `b`.
    pub fn along(self, share: f64) -> Point {
        Point { x: self.a.x + share * (self.b.x - self.a.x), y: self.a.y + share * (self.b.y - self.a.y) }
    }

    /// The centres of `count` equal pieces.
    pub fn points(self, count: usize) -> impl Iterator<Item = Point> {
        (0..count).map(move |piece| self.along((piece as f64 + 0.5) / count as f64))
    }

    /// Metres from `point` to the nearest point of the path.
    pub fn distance(self, point: Point) -> f64 {
        let (dx, dy) = (self.b.x - self.a.x, self.b.y - self.a.y);
        let squared = dx * dx + dy * dy;
        let share = if squared > 0.0 {
            ((point.x - self.a.x) * dx + (point.y - self.a.y) * dy) / squared
        } else {
            0.0
        };
        self.along(share.clamp(0.0, 1.0)).distance(point)
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn a_degree_of_latitude_is_111_km() {
        assert_abs_diff_eq!(
            LonLat { lon: 9.0, lat: 50.0 }.distance(LonLat { lon: 9.0, lat: 51.0 }),
            111_195.0,
            epsilon = 1.0
        );
    }

    #[test]
    fn bearing_and_distance_undo_towards() {
        let from = LonLat { lon: 126.7, lat: 37.7 };
        let to = from.towards(250.0, 40_000.0);
        assert_abs_diff_eq!(from.bearing(to), 250.0, epsilon = 1e-9);
        assert_abs_diff_eq!(from.distance(to), 40_000.0, epsilon = 1e-6);
    }

    #[test]
    fn distance_to_a_path_is_to_its_nearest_point() {
        let path = Path { a: Point { x: 0.0, y: 0.0 }, b: Point { x: 10.0, y: 0.0 } };
        assert_eq!(path.distance(Point { x: 2.0, y: 3.0 }), 3.0);
        assert_eq!(path.distance(Point { x: 13.0, y: 4.0 }), 5.0);
        assert_eq!(Path::at(path.a).distance(Point { x: 3.0, y: 4.0 }), 5.0);
    }
}
