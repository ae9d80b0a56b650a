//! The path integral of measured reflectivity, on which all corrections are built.
//!
//! With J(r) = 0.46 b ∫ Z'^b dr, the equation of Hitschfeld and Bordan says that two-way path attenuation is
//! -(10 / b) log10(1 - a J(r)). Call a J at the end of a stretch its *saturation*: it runs from 0 for no loss
//! towards 1 for total loss. Choosing it from the phase instead of from `a` is ZPHI.
//! Unmarked constants are tuned by judgement, not on a case.

use std::f64::consts::LN_10;
use std::ops::Range;

use isohyet_core::stats::quantile;
use ndarray::Array2;

/// Stronger echoes come from hail, which attenuates far less than rain of that reflectivity would.
const HAIL_ABOVE: f32 = 58.0;

/// J of every ray.
#[derive(Clone, Debug)]
pub(super) struct PathIntegrals {
    /// J at the edges of the gates: rays by gates plus one.
    edges: Array2<f64>,
    /// 10 / (b ln 10): dB of path attenuation for each e-fold of 1 - a J.
    pub scale: f64,
    /// Twice the length of a gate in km.
    pub two_way: f64,
}

impl PathIntegrals {
    /// Integrates `dbz` over the first `liquid` gates, each `gate_length` metres long.
    pub fn new(dbz: &Array2<f32>, gate_length: f64, liquid: usize, b: f64) -> PathIntegrals {
        let (scale, two_way) = (10.0 / (b * LN_10), gate_length / 500.0);
        let mut edges = Array2::zeros((dbz.nrows(), dbz.ncols() + 1));
        for (mut edges, ray) in edges.rows_mut().into_iter().zip(dbz.rows()) {
            let mut sum = 0.0;
            for (gate, (edge, &dbz)) in edges.iter_mut().skip(1).zip(ray).enumerate() {
                if gate < liquid && dbz.is_finite() {
                    sum += f64::from((dbz.min(HAIL_ABOVE) / scale as f32).exp()) * two_way / scale;
                }
                *edge = sum;
            }
        }
        PathIntegrals { edges, scale, two_way }
    }

    /// Rays and gates.
    pub fn shape(&self) -> (usize, usize) {
        (self.edges.nrows(), self.edges.ncols() - 1)
    }

    /// A value for each ray and gate.
    pub fn at_each_gate(&self, value: impl Fn((usize, usize)) -> f64) -> Array2<f32> {
        let mut values = Array2::zeros(self.shape());
        for (ray, mut line) in values.rows_mut().into_iter().enumerate() {
            line.iter_mut().enumerate().for_each(|(gate, own)| *own = value((ray, gate)) as f32);
        }
        values
    }

    /// J over some gates of a ray.
    pub fn over(&self, ray: usize, gates: Range<usize>) -> f64 {
        self.edges[(ray, gates.end)] - self.edges[(ray, gates.start)]
    }

    /// J over a whole ray.
    pub fn total(&self, ray: usize) -> f64 {
        self.edges[(ray, self.edges.ncols() - 1)]
    }

    /// The largest `a` with which only this share of the rays diverges. Infinite if the others have no echo.
    pub fn largest_a(&self, diverging: f32) -> f64 {
        let mut totals: Vec<_> = (0..self.shape().0).map(|ray| self.total(ray) as f32).collect();
        1.0 / f64::from(quantile(&mut totals, 1.0 - diverging).unwrap_or(0.0))
    }

    /// The saturation of a stretch that costs `pia` dB.
    pub fn saturation(&self, pia: f64) -> f64 {
        /// More dB than any receiver can lose; it keeps the saturation below 1.
        const TOTAL_LOSS: f64 = 90.0;
        -(-pia.min(TOTAL_LOSS) / self.scale).exp_m1()
    }

    /// The dB that a stretch of this saturation costs.
    pub fn pia(&self, saturation: f64) -> f64 {
        -self.scale * (-saturation).ln_1p()
    }

    /// One-way attenuation in dB/km at a gate within `stretch`, which has this saturation.
    #[inline]
    pub fn specific(&self, (ray, gate): (usize, usize), stretch: Range<usize>, saturation: f64) -> f64 {
        let own = self.over(ray, gate..gate + 1);
        if own <= 0.0 {
            return 0.0;
        }
        let left = self.over(ray, stretch.clone()) - saturation * self.over(ray, stretch.start..gate);
        self.pia(saturation * own / left) / self.two_way
    }

    /// As [`PathIntegrals::specific`] with a given `a`, lowered as far as it takes to keep the ray within a saturation.
    pub fn bounded(&self, cell: (usize, usize), a: f64, most_saturation: f64) -> f64 {
        self.specific(cell, 0..self.shape().1, (a * self.total(cell.0)).min(most_saturation))
    }

    /// One-way attenuation in dB/km at a gate with a given `a`; infinite where the ray has diverged.
    pub fn unbounded(&self, (ray, gate): (usize, usize), a: f64) -> f64 {
        let saturation = a * self.over(ray, 0..gate + 1);
        if saturation < 1.0 { self.specific((ray, gate), 0..gate + 1, saturation) } else { f64::INFINITY }
    }
}
