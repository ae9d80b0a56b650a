//! ZPHI (Testud et al. 2000; Kim and Kwon 2020, eq. 4-6): the phase says how much a stretch of a ray
//! attenuates, alpha times its rise, and the reflectivity says where.

use std::ops::Range;

use isohyet_core::stats::median;

use super::path::Paths;
use crate::phase::{Block, Phase};

/// Standard error in degrees of the rise over a ray.
const PHASE_ERROR: f64 = 2.0;
/// Relative error of the rise that reflectivity alone predicts.
const PREDICTION_ERROR: f64 = 0.7;
/// A rise of this many degrees is well measured.
const CLEAR_RISE: f64 = 10.0;
/// Corrected dBZ from which an echo is a core.
const CORE: f64 = 45.0;
/// The bound in dB on a ray that has no usable phase.
const BLIND_PIA: f64 = 10.0;

/// Gates over which `a` is taken to be constant, and the degrees by which the phase rises there.
#[derive(Clone, Debug)]
struct Stretch {
    gates: Range<usize>,
    rise: f64,
}

/// The stretches of each ray, end to end.
#[derive(Clone, Debug)]
pub(super) struct Zphi(Vec<Vec<Stretch>>);

impl Zphi {
    /// As in the paper: each ray is one stretch.
    pub fn whole_rays(phase: &Phase, paths: &Paths) -> Zphi {
        let (rays, gates) = paths.shape();
        Zphi(
            (0..rays)
                .map(|ray| vec![Stretch { gates: 0..gates, rise: phase.total(ray).map_or(0.0, f64::from) }])
                .collect(),
        )
    }

    /// Rays cut between their cells, so that hail or large drops in one do not misplace the loss of another.
    /// A rise within the noise leans on what the reflectivity predicts with the usual `a` and `alpha`.
    pub fn by_cells(phase: &Phase, paths: &Paths, a: f64, alpha: f64) -> Zphi {
        let (rays, gates) = paths.shape();
        // The rays with a clear rise calibrate the prediction, so a wet radome does not bias it.
        let implied = |ray: usize| {
            let rise = phase.total(ray).map(f64::from).filter(|&rise| rise >= CLEAR_RISE)?;
            Some((paths.saturation(alpha * rise) / paths.total(ray)) as f32)
        };
        let mut implied: Vec<_> = (0..rays).filter_map(implied).collect();
        let a = median(&mut implied).filter(|_| implied.len() * 20 >= rays).map_or(a, f64::from);
        let cut = |ray: usize| {
            let predicted = paths.pia((a * paths.total(ray)).min(paths.saturation(BLIND_PIA))) / alpha;
            let doubt = (PREDICTION_ERROR * predicted).powi(2);
            let trust = doubt / (doubt + PHASE_ERROR.powi(2));
            let rise =
                phase.total(ray).map_or(predicted, |rise| predicted + trust * (f64::from(rise) - predicted));
            let mut stretches = Vec::new();
            Cutting { paths, ray, alpha, blocks: &phase.rays[ray] }.split(
                Stretch { gates: 0..gates, rise },
                0.0,
                &mut stretches,
            );
            stretches
        };
        Zphi((0..rays).map(cut).collect())
    }

    /// One-way attenuation in dB/km at a gate.
    pub fn specific(&self, paths: &Paths, cell: (usize, usize), alpha: f64) -> f64 {
        let stretch = self.0[cell.0].iter().find(|stretch| stretch.gates.contains(&cell.1));
        stretch.map_or(0.0, |stretch| {
            paths.specific(cell, stretch.gates.clone(), paths.saturation(alpha * stretch.rise))
        })
    }

    /// Whether the phase says anything about attenuation on this ray.
    pub fn is_measured(&self, ray: usize) -> bool {
        self.0[ray].iter().map(|stretch| stretch.rise).sum::<f64>() >= 2.0 * PHASE_ERROR
    }
}

/// One ray that is being cut into stretches.
struct Cutting<'a> {
    paths: &'a Paths,
    ray: usize,
    alpha: f64,
    blocks: &'a [Block],
}

impl Cutting<'_> {
    /// Cuts a stretch that begins at phase `start` where the phase that ZPHI implies is furthest from the
    /// measured one, until they agree. Cores are not cut, because their phase holds backscatter.
    fn split(&self, stretch: Stretch, start: f64, stretches: &mut Vec<Stretch>) {
        let (Cutting { paths, ray, alpha, blocks }, Stretch { gates, rise }) = (self, &stretch);
        let a = paths.saturation(alpha * rise) / paths.over(*ray, gates.clone());
        let misfit = |block: &Block| {
            let so_far = f64::from(block.rising) - start;
            let is_inside = gates.start < block.at && block.at < gates.end && (0.0..=*rise).contains(&so_far);
            let is_core = f64::from(block.dbz) + alpha * f64::from(block.rising) > CORE;
            (is_inside && !is_core).then(|| {
                (
                    (paths.pia(a * paths.over(*ray, gates.start..block.at)) / alpha - so_far).abs(),
                    block.at,
                    so_far,
                )
            })
        };
        match blocks
            .iter()
            .filter_map(misfit)
            .filter(|cut| cut.0 > 2.0 * PHASE_ERROR)
            .max_by(|a, b| a.0.total_cmp(&b.0))
        {
            None => stretches.push(stretch),
            Some((_, at, so_far)) => {
                self.split(Stretch { gates: gates.start..at, rise: so_far }, start, stretches);
                self.split(Stretch { gates: at..gates.end, rise: rise - so_far }, start + so_far, stretches);
            }
        }
    }
}
