//! Drop size distributions, named or measured.
//! Unmarked constants are tuned by judgement, not on a case.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

/// Larger drops, in mm, break up (physical).
const LARGEST_DROP: f64 = 8.0;
/// Optical disdrometers have classes up to about this many mm.
const LARGEST_CLASS: f64 = 30.0;
/// The number of size classes of a named distribution.
const CLASSES: usize = 160;
/// A named distribution is sampled at 1 mm/h and at this many further rates…
const RATES: i32 = 17;
/// …each this many times the last, which reaches 50 mm/h.
const RATE_RATIO: f64 = 1.26;

/// An exponential distribution N(D) = N₀ exp(-Λ D), with Λ = c R^-0.21.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Distribution {
    /// Widespread rain (Marshall and Palmer 1948).
    MarshallPalmer,
    /// Many small drops (Joss et al. 1968).
    JossDrizzle,
    /// Few large drops (Joss et al. 1968).
    JossThunderstorm,
}

impl Distribution {
    /// The distribution at nominal rates from 1 to 50 mm/h.
    pub fn drop_sizes(self) -> DropSizes {
        let (intercept, slope) = match self {
            Distribution::MarshallPalmer => (8000.0, 4.1),
            Distribution::JossDrizzle => (30_000.0, 5.7),
            Distribution::JossThunderstorm => (1400.0, 3.0),
        };
        let diameters: Vec<f64> =
            (0..CLASSES).map(|class| (class as f64 + 0.5) * LARGEST_DROP / CLASSES as f64).collect();
        let sample = |step: i32| {
            let slope = slope * RATE_RATIO.powi(step).powf(-0.21);
            diameters.iter().map(|diameter| intercept * (-slope * diameter).exp()).collect()
        };
        DropSizes { samples: (0..=RATES).map(sample).collect(), diameters }
    }
}

/// Samples of a drop size distribution.
#[derive(Clone, Debug, PartialEq)]
pub struct DropSizes {
    diameters: Vec<f64>,
    samples: Vec<Vec<f64>>,
}

impl DropSizes {
    /// Takes the middles of the size classes in mm, and for each sample N(D) in 1/(m³ mm) in each class.
    /// Classes meet halfway between their middles. The error says what is wrong.
    pub fn new(diameters: Vec<f64>, samples: Vec<Vec<f64>>) -> Result<DropSizes, String> {
        let plausible = diameters.iter().all(|&diameter| diameter > 0.0 && diameter <= LARGEST_CLASS);
        if diameters.len() < 2 || !plausible || !diameters.is_sorted_by(|a, b| a < b) {
            return Err(format!(
                "it needs two or more rising drop diameters, above 0 and up to {LARGEST_CLASS} mm"
            ));
        }
        let sound = |sample: &Vec<f64>| {
            sample.len() == diameters.len() && sample.iter().all(|n| n.is_finite() && *n >= 0.0)
        };
        if let Some(index) = samples.iter().position(|sample| !sound(sample)) {
            return Err(format!("sample {} needs a concentration of 0 or more for each diameter", index + 1));
        }
        Ok(DropSizes { diameters, samples })
    }

    /// The rain rate of each sample in mm/h (Leijnse et al. 2007, eq. 3).
    ///
    /// Drops fall as in Atlas et al. (1973), a short fit to the measurements behind the paper's formula.
    pub(super) fn rates(&self) -> Vec<f64> {
        let speed = |diameter: f64| (9.65 - 10.3 * (-0.6 * diameter).exp()).max(0.0);
        self.integrals(|diameter| 6e-4 * PI * diameter.powi(3) * speed(diameter))
    }

    /// For each sample, the integral of `weight`(D) N(D) over the sizes that raindrops have.
    pub(super) fn integrals(&self, weight: impl Fn(f64) -> f64) -> Vec<f64> {
        let weights: Vec<f64> = (self.diameters.iter().enumerate())
            .take_while(|&(_, &diameter)| diameter <= LARGEST_DROP)
            .map(|(class, &diameter)| {
                let (below, above) = (class.saturating_sub(1), (class + 1).min(self.diameters.len() - 1));
                weight(diameter) * (self.diameters[above] - self.diameters[below]) / (above - below) as f64
            })
            .collect();
        let integral = |sample: &Vec<f64>| sample.iter().zip(&weights).map(|(n, weight)| n * weight).sum();
        self.samples.iter().map(integral).collect()
    }
}
