//! Beam blockage by terrain (Bech et al. 2003).

use std::f32::consts::PI;

use isohyet_core::{Point, Sweep};
use ndarray::Array2;

use crate::beam::{Beam, Gates};

/// The terrain is sampled on this many rays, at steps of `SHORTEST_STEP` metres or `STEP_SHARE` of the distance: about
/// half the width of a beam (tuned by judgement).
const RAYS: usize = 720;
const SHORTEST_STEP: f64 = 50.0;
const STEP_SHARE: f64 = 0.005;
/// The beam width in degrees of a sweep that states none; nearly all weather radars are close to it.
const USUAL_BEAM_WIDTH: f64 = 1.0;

/// How high the terrain rises, as seen from an antenna.
#[derive(Clone, Debug)]
pub struct Horizon {
    /// Metres over the ground.
    distances: Vec<f64>,
    /// Rays by distances: the highest elevation in degrees of any terrain up to there.
    elevations: Array2<f32>,
}

impl Horizon {
    /// Where the terrain is needed for a radar that sees `range` metres far, in metres east and north of it.
    pub fn points(range: f64) -> Vec<Point> {
        let distances = distances(range);
        let along = |ray: usize| {
            let (sin, cos) = (ray as f64 * 360.0 / RAYS as f64).to_radians().sin_cos();
            distances.iter().map(move |metres| Point { x: metres * sin, y: metres * cos })
        };
        (0..RAYS).flat_map(along).collect()
    }

    /// From the `heights` at those [points](Horizon::points) and the `altitude` of the antenna, in metres above sea
    /// level. Where the height is NaN there is no obstacle.
    ///
    /// # Panics
    /// If there is not one height for each point.
    pub fn new(range: f64, heights: Vec<f32>, altitude: f64) -> Horizon {
        let distances = distances(range);
        let mut elevations =
            Array2::from_shape_vec((RAYS, distances.len()), heights).expect("a height a point");
        for ray in elevations.rows_mut() {
            let mut highest = -90.0;
            for (value, &distance) in ray.into_iter().zip(&distances) {
                let elevation = Beam::through(distance, f64::from(*value) - altitude).elevation();
                highest = f32::max(highest, elevation as f32);
                *value = highest;
            }
        }
        Horizon { distances, elevations }
    }

    /// The share of the beam that the terrain has cut off at each gate of `sweep`.
    pub fn blockage(&self, sweep: &Sweep) -> Array2<f32> {
        let gates = Gates::new(sweep);
        let radius = (sweep.beam_width.unwrap_or(USUAL_BEAM_WIDTH) / 2.0) as f32;
        let passed =
            |gate| self.distances.partition_point(|&metres| metres <= gates.distance(gate)).checked_sub(1);
        let samples = Vec::from_iter((0..sweep.dbzh.ncols()).map(passed));
        let mut blocked = Array2::zeros(sweep.dbzh.dim());
        for &(azimuth, row) in &gates.rays {
            let horizon = self.elevations.row((azimuth / 360.0 * RAYS as f64).round() as usize % RAYS);
            for (blocked, sample) in blocked.row_mut(row).iter_mut().zip(&samples) {
                *blocked =
                    sample.map_or(0.0, |at| share_below((horizon[at] - sweep.elevation as f32) / radius));
            }
        }
        blocked
    }
}

fn distances(range: f64) -> Vec<f64> {
    let next = |&metres: &f64| (metres < range).then(|| metres + SHORTEST_STEP.max(STEP_SHARE * metres));
    std::iter::successors(Some(SHORTEST_STEP), next).collect()
}

/// The share of a disc that lies below a line `y` radii above its centre: (y √(1 − y²) + arcsin y) / π + 1/2.
fn share_below(y: f32) -> f32 {
    match y {
        ..=-1.0 => 0.0,
        1.0.. => 1.0,
        _ => (y * (1.0 - y * y).sqrt() + y.asin()) / PI + 0.5,
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;
    use crate::Screening;
    use crate::test_storm::blank_sweep;

    #[test]
    fn a_ridge_up_to_the_beam_s_axis_costs_3_db_and_a_higher_one_the_whole_beam() {
        let mut sweep = blank_sweep();
        sweep.dbzh.fill(30.0);
        let on_axis = (sweep.site.altitude + Beam::new(sweep.elevation).height(5000.0)) as f32;
        let height = |at: Point| match (at.x.hypot(at.y).round(), at.x > 0.0, at.y > 0.0) {
            (5000.0, true, true) => on_axis,
            (5000.0, true, false) => on_axis + 30.0,
            (_, false, true) => f32::NAN,
            _ => 0.0,
        };
        let heights = Horizon::points(40e3).into_iter().map(height).collect();
        let horizon = Some(Horizon::new(40e3, heights, sweep.site.altitude));
        let sweep = Screening { horizon, ..Screening::default() }.apply(vec![sweep]).remove(0).sweep;
        assert_abs_diff_eq!(sweep.dbzh[(45, 150)], 33.01, epsilon = 0.01);
        assert_abs_diff_eq!(sweep.quality.unwrap()[(45, 150)], 0.25, epsilon = 0.01);
        assert!(sweep.dbzh[(135, 150)].is_nan());
        assert_eq!([(45, 20), (135, 20), (225, 150), (315, 150)].map(|cell| sweep.dbzh[cell]), [30.0; 4]);
    }
}
