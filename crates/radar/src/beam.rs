//! Where a radar beam is: over the ground, and above it.

use isohyet_core::geo::EARTH_RADIUS;
use isohyet_core::{LonLat, Sweep};

/// A standard atmosphere bends the beam so that the Earth seems a third larger (Doviak and Zrnić 1993).
const EFFECTIVE_RADIUS: f64 = EARTH_RADIUS * 4.0 / 3.0;

/// A higher sweep stands in for a lower one only up to this many metres above the radar; beyond, it overshoots showers
/// (tuned by judgement).
pub(crate) const HIGHEST_FILL: f64 = 3000.0;

/// The axis of a beam in a standard atmosphere. All lengths are in metres.
///
/// ```
/// let beam = isohyet_radar::Beam::new(0.5);
/// assert_eq!(beam.height(100_000.0).round(), 1461.0);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Beam {
    elevation: f64,
}

impl Beam {
    /// The beam that leaves the antenna `elevation` degrees above the horizon.
    pub fn new(elevation: f64) -> Beam {
        Beam { elevation: elevation.to_radians() }
    }

    /// The beam that is `height` above the antenna at a `distance` over the ground.
    pub(crate) fn through(distance: f64, height: f64) -> Beam {
        let ((sin, cos), radius) = ((distance / EFFECTIVE_RADIUS).sin_cos(), EFFECTIVE_RADIUS + height);
        Beam { elevation: (radius * cos - EFFECTIVE_RADIUS).atan2(radius * sin) }
    }

    /// Degrees above the horizon.
    pub(crate) fn elevation(self) -> f64 {
        self.elevation.to_degrees()
    }

    /// Height above the antenna at a slant range.
    pub fn height(self, range: f64) -> f64 {
        let (sin, cos) = self.elevation.sin_cos();
        (EFFECTIVE_RADIUS + range * sin).hypot(range * cos) - EFFECTIVE_RADIUS
    }

    /// Distance over the ground at a slant range.
    pub fn distance(self, range: f64) -> f64 {
        let (sin, cos) = self.elevation.sin_cos();
        EFFECTIVE_RADIUS * (range * cos).atan2(EFFECTIVE_RADIUS + range * sin)
    }

    /// The slant range at a distance over the ground.
    pub fn range(self, distance: f64) -> f64 {
        let arc = distance / EFFECTIVE_RADIUS;
        EFFECTIVE_RADIUS * arc.sin() / (self.elevation + arc).cos()
    }
}

/// A place as seen from a radar.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bearing {
    /// Degrees clockwise from north.
    pub azimuth: f64,
    /// Metres over the ground.
    pub distance: f64,
}

impl Bearing {
    /// `place` seen from `radar`, on the WGS 84 ellipsoid. A sphere would be a gate off at 50 km.
    pub fn between(radar: LonLat, place: LonLat) -> Bearing {
        let (from, to) = (geocentric(radar.lat, 0.0), geocentric(place.lat, place.lon - radar.lon));
        let [outward, east, polar] = [to[0] - from[0], to[1], to[2] - from[2]];
        let (sin, cos) = radar.lat.to_radians().sin_cos();
        let chord = (outward * outward + east * east + polar * polar).sqrt();
        Bearing {
            azimuth: east.atan2(polar * cos - outward * sin).to_degrees().rem_euclid(360.0),
            distance: 2.0 * EARTH_RADIUS * (chord / (2.0 * EARTH_RADIUS)).clamp(0.0, 1.0).asin(),
        }
    }
}

fn geocentric(lat: f64, lon: f64) -> [f64; 3] {
    // Published: WGS 84.
    const SEMI_MAJOR_AXIS: f64 = 6_378_137.0;
    const ECCENTRICITY_SQUARED: f64 = 6.694_379_990_14e-3;
    let ((sin_lat, cos_lat), (sin_lon, cos_lon)) = (lat.to_radians().sin_cos(), lon.to_radians().sin_cos());
    let normal = SEMI_MAJOR_AXIS / (1.0 - ECCENTRICITY_SQUARED * sin_lat * sin_lat).sqrt();
    [normal * cos_lat * cos_lon, normal * cos_lat * sin_lon, normal * (1.0 - ECCENTRICITY_SQUARED) * sin_lat]
}

/// Finds the ray and gate of a sweep over a place, whatever the order and number of its rays.
#[derive(Clone, Debug)]
pub(crate) struct Gates {
    /// Azimuth and row of each ray, clockwise from north.
    pub rays: Vec<(f64, usize)>,
    /// The usual angle between neighbouring rays, in degrees.
    pub spacing: f64,
    beam: Beam,
    first: f64,
    length: f64,
    count: usize,
}

impl Gates {
    pub fn new(sweep: &Sweep) -> Gates {
        let azimuths = sweep.azimuths.iter().map(|azimuth| azimuth.rem_euclid(360.0));
        let mut rays: Vec<_> = azimuths.zip(0..sweep.dbzh.nrows()).filter(|ray| ray.0.is_finite()).collect();
        rays.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut steps: Vec<_> =
            rays.windows(2).map(|pair| (pair[1].0 - pair[0].0) as f32).filter(|&step| step > 0.0).collect();
        Gates {
            rays,
            spacing: isohyet_core::stats::median(&mut steps).map_or(1.0, f64::from),
            beam: Beam::new(sweep.elevation),
            first: sweep.first_gate,
            length: sweep.gate_length,
            count: sweep.dbzh.ncols(),
        }
    }

    /// The row of the nearest ray. One dropped ray is bridged; a blanked sector is not (1.25 spacings: tuned by
    /// judgement, not on a case).
    pub fn ray(&self, azimuth: f64) -> Option<usize> {
        let (after, count) = (self.rays.partition_point(|ray| ray.0 < azimuth), self.rays.len());
        let candidates =
            [*self.rays.get(after).or(self.rays.first())?, self.rays[(after + count - 1) % count]];
        let [next, previous] = candidates.map(|(at, row)| (angle_between(at, azimuth), row));
        let (angle, row) = if next.0 <= previous.0 { next } else { previous };
        (angle <= 1.25 * self.spacing).then_some(row)
    }

    /// The row of the ray `steps` clockwise from the one at index `rank` in `rays`, unless a gap lies between.
    pub fn neighbour(&self, rank: usize, steps: isize) -> Option<usize> {
        let (azimuth, row) = self.rays[(rank as isize + steps).rem_euclid(self.rays.len() as isize) as usize];
        let wraps_onto_itself = 2 * steps.unsigned_abs() >= self.rays.len();
        let adjacent = angle_between(azimuth, self.rays[rank].0) <= (steps.abs() as f64 + 0.5) * self.spacing;
        (adjacent && !wraps_onto_itself).then_some(row)
    }

    /// How many gates make up `metres`, to the nearest and at least one.
    pub fn count_in(&self, metres: f64) -> usize {
        ((metres / self.length).round() as usize).clamp(1, self.count.max(1))
    }

    /// The gate over a distance along the ground.
    pub fn gate(&self, distance: f64) -> Option<usize> {
        let gate = (self.beam.range(distance) - self.first) / self.length + 0.5;
        (0.0..self.count as f64).contains(&gate).then_some(gate as usize)
    }

    /// The row and gate over a place.
    pub fn over(&self, place: Bearing) -> Option<(usize, usize)> {
        Some((self.ray(place.azimuth)?, self.gate(place.distance)?))
    }

    /// Height of the centre of a gate above the antenna.
    pub fn height(&self, gate: usize) -> f64 {
        self.beam.height(self.range(gate))
    }

    /// Distance over the ground of the centre of a gate.
    pub fn distance(&self, gate: usize) -> f64 {
        self.beam.distance(self.range(gate))
    }

    /// Slant range of the centre of a gate.
    pub fn range(&self, gate: usize) -> f64 {
        self.first + gate as f64 * self.length
    }
}

/// The smaller angle between two azimuths, in degrees.
pub(crate) fn angle_between(a: f64, b: f64) -> f64 {
    ((a - b + 180.0).rem_euclid(360.0) - 180.0).abs()
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn range_undoes_distance() {
        let beam = Beam::new(5.0);
        assert_abs_diff_eq!(beam.range(beam.distance(80_000.0)), 80_000.0, epsilon = 1e-6);
    }

    #[test]
    fn bearings_match_the_geodesics_of_proj() {
        let seen = Bearing::between(LonLat { lon: 7.0, lat: 50.0 }, LonLat { lon: 5.5, lat: 51.0 });
        assert_abs_diff_eq!(seen.azimuth, 316.8439, epsilon = 1e-3);
        assert_abs_diff_eq!(seen.distance, 153_942.2, epsilon = 0.5);
    }
}
