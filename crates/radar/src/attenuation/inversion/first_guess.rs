//! A sweep as corrected on its own, kept coarsely for the scans before and after it.

use isohyet_core::{NO_ECHO, Time};
use ndarray::Array2;

use super::blocks::Blocks;
use crate::attenuation::Scan;

/// Weaker echoes and dry places all count as this many dBZ, so that the edge of an echo is no cliff (tuned).
const FLOOR: f32 = 10.0;
/// Behind more path attenuation in dB than this, a block without echo is unknown and not dry (tuned).
const MOST_PIA_IF_DRY: f32 = 5.0;
/// The first guess is kept at every degree of azimuth.
const AZIMUTHS: usize = 360;

/// Metres east and north.
pub(super) type Offset = [f32; 2];

/// Corrected reflectivity, and the dB of it that are correction.
#[derive(Clone, Copy, Debug)]
pub(super) struct Echo {
    pub dbz: f32,
    pub pia: f32,
}

impl Echo {
    const UNKNOWN: Echo = Echo { dbz: f32::NAN, pia: f32::NAN };

    fn towards(self, other: Echo, share: f32) -> Echo {
        let between = |from: f32, to: f32| from + share * (to - from);
        Echo { dbz: between(self.dbz, other.dbz), pia: between(self.pia, other.pia) }
    }
}

#[derive(Clone, Debug)]
pub(in crate::attenuation) struct FirstGuess {
    pub(super) time: Time,
    pub(super) elevation: f64,
    /// The logarithm of the `a` that it was made with.
    pub(super) log_a: f64,
    /// The saturation of each row of the sweep.
    pub(super) saturations: Vec<f64>,
    /// Azimuths by blocks.
    echoes: Array2<Echo>,
    /// In metres: the range of the middle of the first block, and the length of each.
    first_range: f32,
    block_length: f32,
}

impl FirstGuess {
    pub(super) fn new(scan: &Scan, blocks: &Blocks, saturations: Vec<f64>, log_a: f64) -> FirstGuess {
        let mut echoes = Array2::from_elem((AZIMUTHS, blocks.dbz.ncols()), Echo::UNKNOWN);
        for (degree, mut line) in echoes.rows_mut().into_iter().enumerate() {
            let Some(row) = scan.gates.ray(degree as f64 + 0.5) else { continue };
            let ray = blocks.ranks[row];
            for (block, echo) in line.iter_mut().enumerate() {
                let pia = scan.paths.pia(saturations[row] * blocks.share_before[(ray, block)]) as f32;
                let measured = blocks.dbz[(ray, block)];
                if measured.is_finite() || (measured == NO_ECHO && pia <= MOST_PIA_IF_DRY) {
                    *echo = Echo { dbz: (measured + pia).max(FLOOR), pia };
                }
            }
        }
        let (time, elevation) = (scan.sweep.time, scan.sweep.elevation);
        let (first_range, block_length) = (blocks.first_range as f32, blocks.length as f32);
        FirstGuess { time, elevation, log_a, saturations, echoes, first_range, block_length }
    }

    /// The echo at a place, by bilinear interpolation. None where it is unknown or out of range.
    pub(super) fn at(&self, [east, north]: Offset) -> Option<Echo> {
        let block = (((east * east + north * north).sqrt() - self.first_range) / self.block_length).max(0.0);
        let degree = east.atan2(north).to_degrees() - 0.5 + AZIMUTHS as f32;
        let (left, nearer) = (degree as usize, block as usize);
        let along = |row: usize| {
            let echo = |block: usize| self.echoes.get((row % AZIMUTHS, block)).copied();
            Some(echo(nearer)?.towards(echo(nearer + 1)?, block - nearer as f32))
        };
        Some(along(left)?.towards(along(left + 1)?, degree - left as f32)).filter(|echo| !echo.dbz.is_nan())
    }

    /// About `count` echoes of at least `least_dbz` with their places, spread evenly over the area of such rain.
    pub(super) fn sample(&self, least_dbz: f32, count: usize) -> Vec<(Offset, Echo)> {
        let wet = || self.echoes.indexed_iter().filter(|(_, echo)| echo.dbz >= least_dbz);
        // The area of a block grows as its range does.
        let range = |block: usize| self.first_range + block as f32 * self.block_length;
        let area_each = wet().map(|((_, block), _)| range(block)).sum::<f32>() / count as f32;
        let (mut samples, mut area) = (Vec::new(), 0.0);
        for ((degree, block), &echo) in wet() {
            area += range(block);
            if area >= area_each {
                area -= area_each;
                let (sin, cos) = (degree as f32 + 0.5).to_radians().sin_cos();
                samples.push(([range(block) * sin, range(block) * cos], echo));
            }
        }
        samples
    }
}
