//! The bins in which the sweeps of one elevation are summed.

use std::f64::consts::TAU;

use isohyet_core::Sweep;
use ndarray::Array2;

use crate::beam::Gates;
use crate::regrid::lattice_of;

/// Rays by slant ranges, centred on the rays and gates of a first sweep so that jitter moves none to another bin.
pub(super) struct Lattice {
    rays: usize,
    bins: usize,
    /// Where the first ray and the first bin begin, in degrees and metres.
    origin: (f64, f64),
    bin_length: f64,
}

impl Lattice {
    pub fn new(sweep: &Sweep) -> Lattice {
        let rays = lattice_of(sweep).rays;
        let width = 360.0 / rays as f64;
        let phases = sweep.azimuths.iter().map(|azimuth| (azimuth / width * TAU).sin_cos());
        let (sin, cos) = phases.fold((0.0, 0.0), |sum, phase| (sum.0 + phase.0, sum.1 + phase.1));
        let first_edge = ((sin.atan2(cos) / TAU + 0.5) * 10.0).round() % 10.0 / 10.0 * width;
        let origin = (first_edge, sweep.first_gate - sweep.gate_length / 2.0);
        Lattice { rays, bins: sweep.dbzh.ncols(), origin, bin_length: sweep.gate_length }
    }

    pub fn shape(&self) -> (usize, usize) {
        (self.rays, self.bins)
    }

    /// The azimuths between which a ray lies, to a thousandth of a degree.
    pub fn azimuths(&self, ray: usize) -> [f64; 2] {
        let edge = |ray: usize| self.origin.0 + (ray % self.rays) as f64 * 360.0 / self.rays as f64;
        [ray, ray + 1].map(|ray| (1000.0 * edge(ray)).round() / 1000.0)
    }

    /// The slant range at which a bin begins, to a metre.
    pub fn range(&self, bin: usize) -> f64 {
        (self.origin.1 + bin as f64 * self.bin_length).round().max(0.0)
    }

    /// The strongest of the gates in each bin; NaN where there is none.
    pub fn lay(&self, dbz: &Array2<f32>, gates: &Gates) -> Array2<f32> {
        let mut laid = Array2::from_elem(self.shape(), f32::NAN);
        let bin = |gate| ((gates.range(gate) - self.origin.1) / self.bin_length) as usize;
        let bins = Vec::from_iter((0..dbz.ncols()).map(bin).take_while(|&bin| bin < self.bins));
        for &(azimuth, row) in &gates.rays {
            let turn = (azimuth - self.origin.0).rem_euclid(360.0) / 360.0;
            let mut ray = laid.row_mut((turn * self.rays as f64) as usize % self.rays);
            bins.iter().zip(dbz.row(row)).for_each(|(&bin, &dbz)| ray[bin] = ray[bin].max(dbz));
        }
        laid
    }
}
