//! The short-time Fourier transform (Chwala et al. 2012, eq. 2-9).
//! Unmarked constants are tuned by judgement, not on a case.

use std::f32::consts::TAU;

use isohyet_core::settings::{require, within};
use isohyet_core::{Duration, Invalid, Km};
use rayon::prelude::*;
use realfft::RealFftPlanner;
use serde::{Deserialize, Serialize};

use super::State;
use crate::rolling::{RollingWindow, RowMean};
use crate::{Signals, blocks};

/// Rain crosses a path at up to this many km/s, which bounds its frequencies (the paper's 0.01 Hz km).
const STORM_SPEED: f32 = 0.01;
/// The dry spectrum is the mean over the least variable stretch of this length.
const DRY_STRETCH: Duration = Duration::from_hours(10);
/// No dry spectrum lies below white noise of this many dB, so a constant signal divides by no zero.
const LEAST_NOISE: f32 = 0.02;
/// Spectra hardly change from one sample to the next, so a window's length holds only this many.
const SPECTRA_PER_WINDOW: usize = 64;

/// Rain adds power at low frequencies, dry fluctuations at all. A sample is wet when the mean of its
/// spectrum over the dry spectrum is greater below a dividing frequency than above it, by a threshold.
///
/// The paper picks the dry period by eye; here it is the least variable ten hours. Each window loses its mean first,
/// so that the result does not depend on the link's constant loss.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Stft {
    /// The samples in a window. This default and the next two are the paper's.
    pub points: usize,
    /// The threshold σ.
    pub threshold: f32,
    /// The dividing frequency in Hz. By default 0.01 Hz km over the length of the path.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub divide: Option<f32>,
}

impl Default for Stft {
    fn default() -> Stft {
        Stft { points: 256, threshold: 1.0, divide: None }
    }
}

impl Stft {
    pub(super) fn check(&self) -> Result<(), Invalid> {
        within("points", self.points, 8..=1024)?;
        within("threshold", self.threshold, -100.0..=1e4)?;
        self.divide.map_or(Ok(()), |divide| within("divide", divide, 1e-6..=1.0))
    }

    /// Classifies one record of loss in dB, sampled every `step` over a path of `length`.
    ///
    /// # Panics
    /// If a setting is out of range.
    pub fn classify(&self, loss: &[f32], step: Duration, length: Km) -> Vec<State> {
        above(&self.contrast(loss, step, length), self.threshold)
    }

    /// What the threshold applies to (eq. 6). Missing where half of the window is.
    ///
    /// # Panics
    /// If a setting is out of range.
    pub fn contrast(&self, loss: &[f32], step: Duration, length: Km) -> Vec<f32> {
        require(self.check());
        let hop = (self.points / SPECTRA_PER_WINDOW).max(1);
        let spectra = self.spectra(loss, hop);
        let bins = self.points / 2 + 1;
        let mut dry = RowMean::new(bins);
        // A window belongs to the dry stretch only if it lies wholly inside.
        let stretch = blocks::samples_in(DRY_STRETCH, step).max(self.points + hop);
        let dry_start = least_variable(loss, stretch);
        let inside =
            (dry_start + self.points / 2).div_ceil(hop)..=(dry_start + stretch - self.points / 2) / hop;
        for spectrum in spectra.iter().take(inside.end() + 1).skip(*inside.start()).flatten() {
            dry.add(spectrum, 1.0);
        }
        let dry: Vec<f32> =
            dry.finish().into_iter().map(|power| power.clamp(LEAST_NOISE.powi(2), f32::MAX)).collect();
        let divide = self.divide.unwrap_or(STORM_SPEED / length.0) * (self.points as i64 * step.0) as f32;
        // On a short path the divide is beyond what the sampling resolves; each side keeps some bins.
        let low = (divide as usize).clamp(1, bins * 3 / 4) + 1;
        let contrast = |spectrum: &Vec<f32>| {
            let ratios: Vec<f32> = spectrum.iter().zip(&dry).map(|(power, dry)| power / dry).collect();
            blocks::mean(&ratios[..low]) - blocks::mean(&ratios[low..])
        };
        let contrasts: Vec<f32> =
            spectra.iter().map(|spectrum| spectrum.as_ref().map_or(f32::NAN, contrast)).collect();
        (0..loss.len()).map(|at| contrasts[((at + hop / 2) / hop).min(contrasts.len() - 1)]).collect()
    }

    /// The power spectrum around every `hop`th sample, in units in which white noise gives its variance.
    fn spectra(&self, loss: &[f32], hop: usize) -> Vec<Option<Vec<f32>>> {
        let transform = RealFftPlanner::<f64>::new().plan_fft_forward(self.points);
        let (mut input, mut output) = (transform.make_input_vec(), transform.make_output_vec());
        let hamming = |at: usize| 0.54 - 0.46 * (TAU * at as f32 / (self.points - 1) as f32).cos();
        let hamming: Vec<f32> = (0..self.points).map(hamming).collect();
        let energy: f32 = hamming.iter().map(|weight| weight * weight).sum();
        let spectrum = |centre: usize| {
            let at =
                |offset: usize| (centre + offset).checked_sub(self.points / 2).and_then(|at| loss.get(at));
            let window: Vec<f32> =
                (0..self.points).map(|offset| at(offset).copied().unwrap_or(f32::NAN)).collect();
            if window.iter().filter(|value| value.is_nan()).count() > self.points / 2 {
                return None;
            }
            let (mean, mut held) = (blocks::mean(&window), *window.iter().find(|value| !value.is_nan())?);
            for ((input, value), weight) in input.iter_mut().zip(window).zip(&hamming) {
                held = if value.is_nan() { held } else { value };
                *input = f64::from((held - mean) * weight);
            }
            transform.process(&mut input, &mut output).ok()?;
            Some(output.iter().map(|bin| bin.norm_sqr() as f32 / energy).collect())
        };
        (0..loss.len()).step_by(hop).map(spectrum).collect()
    }

    /// Classifies a network, in which some links may have their `own` threshold.
    pub(super) fn classify_network(
        &self,
        signals: &Signals,
        own: impl Fn(usize) -> Option<f32> + Sync,
    ) -> Vec<Vec<State>> {
        let sublinks = |link: usize| {
            let threshold = own(link).unwrap_or(self.threshold);
            let (step, length) = (signals.axis().step, signals.links[link].length);
            let contrast = move |row| self.contrast(signals.loss.row(row), step, length);
            signals.rows[link].clone().map(move |row| above(&contrast(row), threshold))
        };
        (0..signals.links.len()).into_par_iter().flat_map_iter(sublinks).collect()
    }
}

fn above(contrast: &[f32], threshold: f32) -> Vec<State> {
    contrast.iter().map(|&value| State::above(value, threshold)).collect()
}

/// Where the stretch of `len` samples with the least deviation begins, among the most complete ones.
fn least_variable(loss: &[f32], len: usize) -> usize {
    const COMPLETE: f32 = 0.9;
    let window = RollingWindow { before: 0, after: len - 1 };
    let (deviations, counts) = (window.deviation(loss, blocks::mean(loss)), window.count(loss));
    let enough = COMPLETE * counts.iter().copied().fold(0.0, f32::max);
    let complete = (0..=loss.len().saturating_sub(len))
        .filter(|&at| counts.get(at).is_some_and(|&count| count >= enough));
    complete.min_by(|&a, &b| deviations[a].total_cmp(&deviations[b])).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simulated;

    #[test]
    fn the_contrast_matches_pycomlink() {
        // pycomlink was given the same dry stretch, and spectra of windows without their mean.
        let contrast = Stft::default().contrast(&simulated::formula_record(), Duration::MINUTE, Km(5.0));
        for (at, expected) in [
            (300, 0.1392),
            (600, 0.1317),
            (800, 2071.0),
            (900, 7683.0),
            (1052, 33.96),
            (1200, 416.6),
            (1280, 75.69),
        ] {
            let (found, tolerance) = (contrast[at], 0.05 * f32::abs(expected).max(1.0));
            assert!((found - expected).abs() < tolerance, "{at}: {found}");
        }
    }

    #[test]
    fn a_constant_signal_is_dry_and_an_empty_one_unknown() {
        let classify = |value| Stft::default().classify(&[value; 900], Duration::MINUTE, Km(0.3));
        assert_eq!(classify(50.0), [State::Dry; 900]);
        assert_eq!(classify(f32::NAN), [State::Unknown; 900]);
    }
}
