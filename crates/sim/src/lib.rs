//! Seeded simulated storms and sensors, for the demo, tests and benchmarks.
//!
//! Everything lives on a [`Plane`] around a centre. Every value follows from a seed and a time, so a long
//! record can be made piece by piece, in any order.

mod gauges;
mod links;
mod radar;
mod storm;
mod texture;

use isohyet_core::geo::EARTH_RADIUS;
use isohyet_core::{LonLat, Point};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

pub use gauges::GaugeNetwork;
pub use links::LinkNetwork;
pub use radar::{XBand, composite};
pub use storm::Storm;

/// The azimuthal equidistant plane around a place, on which range and bearing from the centre are true.
#[derive(Clone, Copy, Debug)]
pub struct Plane {
    /// The place at the origin.
    pub centre: LonLat,
}

impl Plane {
    /// Where a point of the plane is on the globe.
    pub fn place(&self, point: Point) -> LonLat {
        self.centre.towards(point.x.atan2(point.y).to_degrees(), point.x.hypot(point.y))
    }

    /// Where a place is on the plane.
    pub fn point(&self, place: LonLat) -> Point {
        let (east, north) = self.centre.bearing(place).to_radians().sin_cos();
        let range = self.centre.distance(place);
        Point { x: range * east, y: range * north }
    }

    /// The projection as a PROJ string.
    pub fn proj_string(&self) -> String {
        format!("+proj=aeqd +lat_0={} +lon_0={} +R={EARTH_RADIUS} +units=m", self.centre.lat, self.centre.lon)
    }
}

/// The random numbers of one thing, such as the noise of one link on one day.
fn dice(seed: u64, purpose: &str, keys: [u64; 2]) -> ChaCha8Rng {
    let mut key = [0; 32];
    key.iter_mut().zip(purpose.bytes()).take(8).for_each(|(into, byte)| *into = byte);
    for (into, number) in key[8..].chunks_exact_mut(8).zip([seed, keys[0], keys[1]]) {
        into.copy_from_slice(&number.to_le_bytes());
    }
    ChaCha8Rng::from_seed(key)
}

/// A draw from the standard normal distribution.
fn normal(dice: &mut ChaCha8Rng) -> f32 {
    rand::Rng::sample(dice, rand_distr::StandardNormal)
}

/// A point drawn evenly from the square of this half-width around the origin.
fn scatter(dice: &mut ChaCha8Rng, half_width: f64) -> Point {
    let mut coordinate = || rand::Rng::random_range(dice, -half_width..=half_width);
    Point { x: coordinate(), y: coordinate() }
}
