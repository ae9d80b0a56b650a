//! Constraints on the corrected reflectivity: no radial streaks, and the same mean behind a storm as elsewhere.

use ndarray::Array2;

use super::blocks::Blocks;
use super::normal::Normal;
use crate::attenuation::coefficient::robust_weight;
use crate::attenuation::path::PathIntegrals;

/// Corrected dBZ below which a block is too patchy to use.
const LEAST_ECHO: f64 = 15.0;
/// Corrected dBZ above which rain is rare, and the weight of each dB beyond.
const RARE_ECHO: (f64, f64) = (57.0, 0.1);
/// The standard deviation of rain around the mean of the sweep, in dB.
const LEVEL_STD: f64 = 9.0;

/// A sum over neighbouring rays at one range that is zero on average in real rain.
struct Contrast<const RAYS: usize> {
    factors: [f64; RAYS],
    /// Its correlation from one block to the next in range. Only the innovation of this AR(1) process counts;
    /// otherwise the rain that follows a core, being heavy too, would pass for overcorrection.
    autocorrelation: f64,
    /// Errors of neighbouring rays are correlated, so each has only this weight.
    weight: f64,
}

const LEVEL: Contrast<1> = Contrast { factors: [1.0], autocorrelation: 0.85, weight: 0.12 };
const STREAK: Contrast<3> = Contrast { factors: [1.0, -2.0, 1.0], autocorrelation: 0.3, weight: 0.6 };

/// Each block's corrected reflectivity, and how fast that grows with the logit of its ray.
type Echoes = Array2<Option<(f64, f64)>>;

pub(super) fn add(normal: &mut Normal, blocks: &Blocks, paths: &PathIntegrals, saturations: &[f64]) {
    let echoes = Array2::from_shape_fn(blocks.dbz.dim(), |cell| {
        let measured = Some(f64::from(blocks.dbz[cell])).filter(|dbz| dbz.is_finite())?;
        let (saturation, so_far) = (saturations[cell.0], saturations[cell.0] * blocks.share_before[cell]);
        let slope = paths.scale * so_far * (1.0 - saturation) / (1.0 - so_far);
        Some((measured + paths.pia(so_far), slope)).filter(|echo| echo.0 >= LEAST_ECHO)
    });
    let (sum, count) = echoes.iter().flatten().fold((0.0, 0.0), |all, echo| (all.0 + echo.0, all.1 + 1.0));
    for ((ray, block), echo) in echoes.indexed_iter() {
        let Some((dbz, slope)) = *echo else { continue };
        if dbz > RARE_ECHO.0 {
            normal.add(&[(ray, slope)], dbz - RARE_ECHO.0, RARE_ECHO.1);
        }
        LEVEL.add(normal, &echoes, ([ray], block), sum / count, LEVEL_STD);
        if blocks.rays[ray].is_flanked {
            STREAK.add(normal, &echoes, (blocks.around(ray), block), 0.0, blocks.roughness[block]);
        }
    }
}

impl<const RAYS: usize> Contrast<RAYS> {
    fn add(
        &self,
        normal: &mut Normal,
        echoes: &Echoes,
        (rays, block): ([usize; RAYS], usize),
        mean: f64,
        mut std_dev: f64,
    ) {
        let at = |block: usize| {
            let (mut residual, mut slopes) = (-mean, rays.map(|ray| (ray, 0.0)));
            for ((ray, slope), factor) in slopes.iter_mut().zip(self.factors) {
                let echo = (*echoes.get((*ray, block))?)?;
                (residual, *slope) = (residual + factor * echo.0, factor * echo.1);
            }
            Some((residual, slopes))
        };
        let Some((mut residual, mut slopes)) = at(block) else { return };
        if let Some((nearer, nearer_slopes)) = block.checked_sub(1).and_then(at) {
            residual -= self.autocorrelation * nearer;
            for (slope, nearer) in slopes.iter_mut().zip(nearer_slopes) {
                slope.1 -= self.autocorrelation * nearer.1;
            }
            std_dev *= (1.0 - self.autocorrelation * self.autocorrelation).sqrt();
        }
        normal.add(&slopes, residual, self.weight * robust_weight(residual, std_dev));
    }
}
