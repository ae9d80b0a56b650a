//! Joining several radars into one field.

use isohyet_core::{Depth, Field, RadarQuality};
use ndarray::{Array2, ArrayView2, Zip, s};

/// A mean of radars weighted by quality, so that there is no seam where one takes over from another.
#[derive(Clone, Debug)]
pub struct Composite {
    mean: Array2<f32>,
    weight: Array2<f32>,
    best: Array2<f32>,
    by_phase: Array2<f32>,
}

impl Composite {
    /// No radar yet on a grid of this shape.
    pub fn new(shape: (usize, usize)) -> Composite {
        let [mean, weight, best, by_phase] = [shape; 4].map(Array2::zeros);
        Composite { mean, weight, best, by_phase }
    }

    /// Adds a radar's depths in mm and their quality from 0 to 1, with the first of them in the cell `corner`.
    /// `share_by_phase` of its rain rests on the phase.
    ///
    /// # Panics
    /// If the two differ in shape or reach beyond the grid.
    pub fn add(
        &mut self,
        corner: (usize, usize),
        depth: ArrayView2<f32>,
        quality: ArrayView2<f32>,
        share_by_phase: f32,
    ) {
        /// Keeps the weight above zero where only a poor radar sees (tuned by judgement, not on a case).
        const LEAST_QUALITY: f32 = 1e-6;
        let window = s![corner.0..corner.0 + depth.nrows(), corner.1..corner.1 + depth.ncols()];
        let totals = Zip::from(self.mean.slice_mut(window)).and(self.weight.slice_mut(window));
        let totals = totals.and(self.best.slice_mut(window)).and(self.by_phase.slice_mut(window));
        totals.and(depth).and(quality).for_each(|mean, weight, best, by_phase, &depth, &quality| {
            if !depth.is_nan() {
                *best = best.max(quality);
                // Squared, so that a clearly better radar is hardly blurred by a worse one.
                let own_weight = quality.max(LEAST_QUALITY).powi(2);
                *weight += own_weight;
                // A running mean, so that a radar on its own keeps its values to the bit.
                *mean += (depth - *mean) * (own_weight / *weight);
                *by_phase += (share_by_phase - *by_phase) * (own_weight / *weight);
            }
        });
    }

    /// The joined field, missing where no radar sees, and its quality: in each cell that of the best radar.
    pub fn finish(self) -> (Field<Depth>, RadarQuality) {
        let seen = |&mean: &f32, &weight: &f32| if weight > 0.0 { mean } else { f32::NAN };
        (
            Field::new(Zip::from(&self.mean).and(&self.weight).map_collect(seen)),
            RadarQuality { index: self.best, by_phase: self.by_phase },
        )
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn the_better_radar_leads_and_the_worse_fills_its_gaps() {
        let mut composite = Composite::new((1, 4));
        composite.add((0, 0), array![[1.0, 1.0, f32::NAN]].view(), array![[1.0, 1.0, 1.0]].view(), 0.0);
        composite.add((0, 1), array![[6.0, 6.0]].view(), array![[0.5, 0.0]].view(), 1.0);
        let (depth, quality) = composite.finish();
        assert_eq!(quality.index, array![[1.0, 1.0, 0.0, 0.0]]);
        assert_eq!(quality.by_phase, array![[0.0, 0.2, 1.0, 0.0]]);
        assert_eq!(depth.cells()[..2], [1.0, 2.0]);
        assert!((depth.cells()[2] - 6.0).abs() < 1e-5 && depth.cells()[3].is_nan());
    }
}
