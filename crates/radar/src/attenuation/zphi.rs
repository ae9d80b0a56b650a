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
            split(Stretch { gates: 0..gates, rise }, 0.0, &phase.rays[ray], &mut stretches);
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

/// Cuts a stretch that begins at phase `start` in the weakest echo, where backscatter is least,
/// for as long as both parts keep a clear rise.
fn split(stretch: Stretch, start: f64, blocks: &[Block], stretches: &mut Vec<Stretch>) {
    let inner = start + CLEAR_RISE.max(stretch.rise / 4.0)
        ..=start + stretch.rise - CLEAR_RISE.max(stretch.rise / 4.0);
    let candidates = blocks.iter().filter(|block| inner.contains(&f64::from(block.rising)));
    // Deeper in the ray the same rain looks weaker, by about a quarter dB a degree at most.
    let strength = |block: &Block| block.dbz + block.rising / 4.0;
    match candidates.min_by(|a, b| strength(a).total_cmp(&strength(b))) {
        None => stretches.push(stretch),
        Some(cut) => {
            let (middle, first) = (f64::from(cut.rising), f64::from(cut.rising) - start);
            split(Stretch { gates: stretch.gates.start..cut.at, rise: first }, start, blocks, stretches);
            split(
                Stretch { gates: cut.at..stretch.gates.end, rise: stretch.rise - first },
                middle,
                blocks,
                stretches,
            );
        }
    }
}
