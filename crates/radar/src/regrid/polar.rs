//! A regular lattice of bins on the ground around a radar.
//! Unmarked constants are tuned by judgement, not on a case.

use isohyet_core::{Grid, Sweep};

use super::weights::Weights;
use super::{Regrid, Rule, corners_of, footprint};
use crate::beam::{Bearing, Gates};

/// Bins on the ground around a radar: rays clockwise from north, by distances from the site.
///
/// The rays of a real radar start anywhere and vary from scan to scan. Laying every sweep on this
/// lattice first lets them all share one [`Regrid`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Polar {
    /// Number of rays in the full circle.
    pub rays: usize,
    /// Number of bins in a ray.
    pub bins: usize,
    /// Length of a bin in metres.
    pub bin_length: u32,
}

/// The lattice with the resolution and range of `sweep`.
pub fn lattice_of(sweep: &Sweep) -> Polar {
    /// A whole number of rays to the degree, so that jitter in the azimuths does not change the lattice.
    const MOST_RAYS_PER_DEGREE: f64 = 4.0;
    /// No weather radar sees further, in metres.
    const LONGEST_RANGE: f64 = 600e3;
    let (gates, bin_length) = (Gates::new(sweep), (sweep.gate_length.round() as u32).max(25));
    let range = (gates.range(sweep.dbzh.ncols()) - sweep.gate_length / 2.0).min(LONGEST_RANGE);
    Polar {
        rays: 360 * (1.0 / gates.spacing).round().clamp(1.0, MOST_RAYS_PER_DEGREE) as usize,
        bins: ((range / f64::from(bin_length)).round() as usize).max(1),
        bin_length,
    }
}

impl Polar {
    /// The row and gate of `sweep` over each bin, as one list for the rays and one for the distances.
    pub(crate) fn gates_of(self, gates: &Gates) -> (Vec<Option<usize>>, Vec<Option<usize>>) {
        let ray = |ray| gates.ray((ray as f64 + 0.5) * 360.0 / self.rays as f64);
        let gate = |bin| gates.gate((bin as f64 + 0.5) * f64::from(self.bin_length));
        ((0..self.rays).map(ray).collect(), (0..self.bins).map(gate).collect())
    }

    fn position(self, place: Bearing) -> [f64; 2] {
        [place.azimuth / 360.0 * self.rays as f64, place.distance / f64::from(self.bin_length)]
    }

    /// From this lattice onto `grid`, given each of its [corners](Regrid::corners) as seen from the radar.
    ///
    /// # Panics
    /// If there is not one bearing for each corner.
    pub fn regrid(self, grid: &Grid, corners: &[Bearing]) -> Regrid {
        assert_eq!(corners.len(), Regrid::corners(grid).cells(), "each corner needs a bearing");
        let (pixels, circle) = ((self.rays, self.bins), self.rays as f64);
        let side = grid.resolution / f64::from(self.bin_length);
        let weights = Weights::new(grid.cells(), |cell, overlaps| {
            let mut around = corners_of(grid, corners, cell).map(|corner| self.position(corner));
            let first = around[0][0];
            for corner in &mut around {
                corner[0] -= circle * ((corner[0] - first) / circle).round();
            }
            let [low, high] =
                [f64::min, f64::max].map(|pick| around.iter().map(|at| at[0]).fold(first, pick));
            // A cell that holds or touches the radar has no outline in azimuth; a disc of its area stands in.
            if high - low >= 0.45 * circle || around.iter().any(|corner| corner[1] < 1e-3 * side) {
                let radius = side / std::f64::consts::PI.sqrt();
                around = [[0.0, 0.0], [circle, 0.0], [circle, radius], [0.0, radius]];
            }
            // Bins grow with distance, so each share is weighed by it.
            let mut whole = 0.0;
            let turns = circle * (around[0][0] / circle).floor();
            let around = around.map(|[ray, bin]| [ray - turns, bin]);
            footprint::overlaps(around, (2 * self.rays, self.bins), |ray, bin, share| {
                let area = share * (bin as f32 + 0.5).abs();
                whole += area;
                if bin < self.bins as i64 {
                    let ray = ray.rem_euclid(self.rays as i64) as usize;
                    overlaps.push((ray * self.bins + bin.max(0) as usize, area));
                }
            });
            overlaps.iter_mut().for_each(|overlap| overlap.1 /= whole);
        });
        Regrid { pixels, cells: grid.shape(), rule: Rule::Weights(weights) }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use isohyet_core::{Field, Point, Rate};
    use ndarray::Array2;

    use super::*;

    const POLAR: Polar = Polar { rays: 360, bins: 100, bin_length: 100 };

    fn mapped(grid: &Grid, rain: impl Fn((usize, usize)) -> f32) -> Field<Rate> {
        let seen = |at: Point| Bearing {
            azimuth: at.x.atan2(at.y).to_degrees().rem_euclid(360.0),
            distance: at.x.hypot(at.y),
        };
        let corners: Vec<_> = Regrid::corners(grid).centres().map(seen).collect();
        POLAR.regrid(grid, &corners).apply(&Field::new(Array2::from_shape_fn((360, 100), rain)))
    }

    #[test]
    fn uniform_rain_fills_the_circle_wherever_the_radar_stands_in_its_cell() {
        for (offset, resolution) in [(0.0, 500.0), (130.0, 500.0), (250.0, 500.0), (7.0, 60.0)] {
            let side = (22e3 / resolution) as usize;
            let grid = Grid { west: -11e3 + offset, north: 11e3, resolution, columns: side, rows: side };
            for (at, &rain) in grid.centres().zip(mapped(&grid, |_| 2.0).cells()) {
                match at.x.hypot(at.y) {
                    ..9900.0 => assert_relative_eq!(rain, 2.0, max_relative = 1e-4),
                    10_100.0.. => assert!(rain.is_nan()),
                    _ => {}
                }
            }
        }
    }

    #[test]
    fn a_shower_astride_north_keeps_its_water_and_its_place() {
        let grid = Grid { west: -10e3, north: 10e3, resolution: 1000.0, columns: 20, rows: 20 };
        let field =
            mapped(&grid, |(ray, bin)| f32::from(!(5..358).contains(&ray) && (62..68).contains(&bin)));
        let area = std::f32::consts::PI * (6.8f32.powi(2) - 6.2f32.powi(2)) * 7.0 / 360.0;
        let (west, east) = (field.values[(3, 9)], field.values[(3, 10)]);
        assert_relative_eq!(west + east, area, max_relative = 0.01);
        assert_relative_eq!(east / west, 2.5, max_relative = 0.02);
    }
}
