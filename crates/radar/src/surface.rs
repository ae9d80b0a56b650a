//! The rain on the ground around one radar, from the lowest sweep that sees each place.
//! Unmarked constants are tuned by judgement, not on a case.

use isohyet_core::{Dbz, Field, Rate, Sweep};
use ndarray::Array2;

use crate::beam::{Bearing, Gates, HIGHEST_FILL};
use crate::regrid::{Polar, lattice_of};
use crate::{Corrected, Estimator, ZR, clutter};

/// Quality halves with the beam at this height in metres, and again with this much correction in dB.
const HALVING_HEIGHT: f32 = 1500.0;
const HALVING_PIA: f32 = 10.0;
/// The same for a correction that rests on the phase, which errs about a third as much.
const HALVING_PIA_BY_PHASE: f32 = 30.0;
/// Quality fades out over this last share of the range, so that a composite shows no circle.
const FADE: f32 = 0.1;

/// Rain on the bins of a [`Polar`] lattice.
#[derive(Clone, Debug)]
pub struct Surface {
    /// The bins.
    pub lattice: Polar,
    /// Rays by bins.
    pub rate: Field<Rate>,
    /// From 0 to 1: lower where the beam is high, the correction large or the range nearly at its end, and times
    /// the sweep's own index.
    pub quality: Array2<f32>,
}

impl Surface {
    /// The rain of the lowest sweep of a volume.
    pub fn new(lowest: &Corrected, z_r: &Estimator) -> Surface {
        let lattice = lattice_of(&lowest.sweep);
        let missing = Array2::from_elem((lattice.rays, lattice.bins), f32::NAN);
        let mut surface = Surface { lattice, rate: Field::new(missing.clone()), quality: missing };
        surface.fill_up_to(lowest, z_r, f64::INFINITY);
        surface
    }

    /// Whether a higher sweep passes over enough missing bins to be worth correcting.
    pub fn gains_from(&self, higher: &Sweep) -> bool {
        /// Fewer gaps than this share of the bins close when the bins are averaged into cells.
        const WORTH_FILLING: f64 = 0.001;
        let gates = Gates::new(higher);
        let (rays, bins) = self.lattice.gates_of(&gates);
        let low: Vec<_> =
            bins.iter().map(|gate| gate.filter(|&gate| gates.height(gate) <= HIGHEST_FILL)).collect();
        let fillable = self.rate.values.indexed_iter().filter(|&((ray, bin), rate)| {
            rate.is_nan() && rays[ray].zip(low[bin]).is_some_and(|cell| !higher.dbzh[cell].is_nan())
        });
        fillable.count() as f64 > WORTH_FILLING * self.rate.values.len() as f64
    }

    /// Fills the bins that are still missing from a higher sweep.
    pub fn fill(&mut self, higher: &Corrected, z_r: &Estimator) {
        self.fill_up_to(higher, z_r, HIGHEST_FILL);
    }

    fn fill_up_to(&mut self, corrected: &Corrected, z_r: &Estimator, highest: f64) {
        let (gates, rates) = (Gates::new(&corrected.sweep), corrected.rates(z_r));
        let (rays, bins) = self.lattice.gates_of(&gates);
        let in_reach = |(bin, gate): (usize, &Option<usize>)| {
            let (gate, left) = ((*gate)?, 1.0 - (bin as f32 + 0.5) / bins.len() as f32);
            let quality =
                (left / FADE).min(1.0) / (1.0 + (gates.height(gate) as f32 / HALVING_HEIGHT).powi(2));
            (gates.height(gate) <= highest).then_some((bin, gate, quality))
        };
        let halving_pia = if corrected.record.alpha.is_some() { HALVING_PIA_BY_PHASE } else { HALVING_PIA };
        // `min` passes over NaN, so a gate without an index keeps its quality.
        let index = |cell| corrected.sweep.quality.as_ref().map_or(1.0, |index| index[cell].min(1.0));
        let columns: Vec<_> = bins.iter().enumerate().filter_map(in_reach).collect();
        for (ray, row) in rays.iter().enumerate().filter_map(|(ray, row)| Some((ray, (*row)?))) {
            for &(bin, gate, quality) in &columns {
                if self.rate.values[(ray, bin)].is_nan() && !rates[(row, gate)].is_nan() {
                    self.rate.values[(ray, bin)] = rates[(row, gate)];
                    self.quality[(ray, bin)] =
                        index((row, gate)) * quality / (1.0 + corrected.pia[(row, gate)] / halving_pia);
                }
            }
        }
    }

    /// The rain in mm/h at some places by a sweep as measured, with clutter removed but no correction.
    pub fn uncorrected_at(sweep: &Sweep, places: &[Bearing], z_r: &ZR) -> Vec<f32> {
        let gates = Gates::new(sweep);
        let filtered = clutter::remove(sweep, &clutter::find(sweep, &gates));
        let rate = |place: &Bearing| Some(z_r.rate(Dbz(filtered[gates.over(*place)?])).0);
        places.iter().map(|place| rate(place).unwrap_or(f32::NAN)).collect()
    }
}

#[cfg(test)]
mod tests {
    use ndarray::s;

    use super::*;
    use crate::test_storm::blank_sweep;
    use crate::{Attenuation, Method};

    const LAW: Estimator = Estimator::Given(ZR::PowerLaw { a: 100.0, b: 1.0 });

    fn as_measured(sweep: Sweep) -> Corrected {
        Attenuation { method: Method::None, ..Attenuation::default() }.correct(sweep, &[])
    }

    #[test]
    fn rays_may_start_anywhere_and_a_blanked_sector_is_missing() {
        let mut sweep = blank_sweep();
        sweep.azimuths = (0..300).map(|ray| 123.4 + f64::from(ray) * 1.003).collect();
        let east = |ray: usize| (10.0..20.0).contains(&(sweep.azimuths[ray] % 360.0));
        sweep.dbzh = Array2::from_shape_fn((300, 200), |(ray, _)| if east(ray) { 30.0 } else { 20.0 });
        let rate = Surface::new(&as_measured(sweep), &LAW).rate;
        let around = [9, 10, 19, 20, 90, 200].map(|ray| rate.get(ray, 50).map(|rate| rate.0.round()));
        assert_eq!(around, [Some(1.0), Some(10.0), Some(10.0), Some(1.0), None, Some(1.0)]);
    }

    #[test]
    fn a_higher_sweep_fills_only_gaps_and_only_while_it_is_low() {
        let (mut low, mut high) = (blank_sweep(), Sweep { elevation: 6.0, ..blank_sweep() });
        low.dbzh.fill(20.0);
        low.dbzh.slice_mut(s![..30, ..]).fill(f32::NAN);
        high.dbzh.fill(30.0);
        let mut surface = Surface::new(&as_measured(low), &LAW);
        assert!(surface.gains_from(&high));
        surface.fill(&as_measured(high.clone()), &LAW);
        let rain = [(10, 40), (10, 160), (50, 40)]
            .map(|(ray, bin)| surface.rate.get(ray, bin).map(|rate| rate.0.round()));
        assert_eq!(rain, [Some(10.0), None, Some(1.0)]);
        assert!(surface.quality[(10, 40)] < surface.quality[(50, 40)]);
        assert!(!surface.gains_from(&high));
    }
}
