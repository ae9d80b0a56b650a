//! ZPHI (Testud et al. 2000; Kim and Kwon 2020, eq. 4-6): a segment of a ray loses alpha times its rise in phase,
//! distributed by its reflectivity. Unmarked constants are tuned on simulated storms and `xband-twin`.

use std::ops::Range;

use isohyet_core::stats::median;
use ndarray::{Array2, s};

use super::path::PathIntegrals;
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
const MOST_PIA_WITHOUT_PHASE: f64 = 10.0;

/// Gates over which `a` is taken to be constant, and the degrees by which the phase rises there.
#[derive(Clone, Debug)]
struct Segment {
    gates: Range<usize>,
    rise: f64,
}

/// The segments of each ray, end to end.
#[derive(Clone, Debug)]
pub(super) struct Zphi(Vec<Vec<Segment>>);

impl Zphi {
    /// As in the paper: each ray is one segment.
    pub fn whole_rays(phase: &Phase, paths: &PathIntegrals) -> Zphi {
        let (rays, gates) = paths.shape();
        let whole = |ray| vec![Segment { gates: 0..gates, rise: phase.total(ray).map_or(0.0, f64::from) }];
        Zphi((0..rays).map(whole).collect())
    }

    /// Rays cut between their cells, so that hail or large drops in one do not misplace the loss of another. The rise
    /// is the precision-weighted mean of the measured one and that predicted with the prior `a` and `alpha`.
    pub fn by_cells(phase: &Phase, paths: &PathIntegrals, a: f64, alpha: f64) -> Zphi {
        let (rays, gates) = paths.shape();
        // The rays with a clear rise calibrate the prediction, so a wet radome does not bias it.
        let implied = |ray: usize| {
            let rise = phase.total(ray).map(f64::from).filter(|&rise| rise >= CLEAR_RISE)?;
            Some((paths.saturation(alpha * rise) / paths.total(ray)) as f32)
        };
        let mut implied: Vec<_> = (0..rays).filter_map(implied).collect();
        let a = median(&mut implied).filter(|_| implied.len() * 20 >= rays).map_or(a, f64::from);
        let cut = |ray: usize| {
            let predicted =
                paths.pia((a * paths.total(ray)).min(paths.saturation(MOST_PIA_WITHOUT_PHASE))) / alpha;
            let prediction_variance = (PREDICTION_ERROR * predicted).powi(2);
            let gain = prediction_variance / (prediction_variance + PHASE_ERROR.powi(2));
            let rise =
                phase.total(ray).map_or(predicted, |rise| predicted + gain * (f64::from(rise) - predicted));
            let mut segments = Vec::new();
            let segmentation = Segmentation { paths, ray, alpha, blocks: &phase.rays[ray] };
            segmentation.split(Segment { gates: 0..gates, rise }, 0.0, &mut segments);
            segments
        };
        Zphi((0..rays).map(cut).collect())
    }

    /// One-way attenuation in dB/km at a gate.
    pub fn specific(&self, paths: &PathIntegrals, cell: (usize, usize), alpha: f64) -> f64 {
        let Some(own) = self.0[cell.0].iter().find(|one| one.gates.contains(&cell.1)) else { return 0.0 };
        paths.specific(cell, own.gates.clone(), paths.saturation(alpha * own.rise))
    }

    /// At each gate, the rise in degrees over its segment. It is 0 on rays whose rise is only predicted.
    pub fn measured_rises(&self, phase: &Phase, shape: (usize, usize)) -> Array2<f32> {
        let mut rises = Array2::zeros(shape);
        for (ray, segments) in self.0.iter().enumerate().filter(|(ray, _)| phase.total(*ray).is_some()) {
            for Segment { gates, rise } in segments {
                rises.slice_mut(s![ray, gates.clone()]).fill(*rise as f32);
            }
        }
        rises
    }

    /// Whether the phase says anything about attenuation on this ray.
    pub fn is_measured(&self, ray: usize) -> bool {
        self.0[ray].iter().map(|segment| segment.rise).sum::<f64>() >= 2.0 * PHASE_ERROR
    }
}

/// One ray that is being cut into segments.
struct Segmentation<'a> {
    paths: &'a PathIntegrals,
    ray: usize,
    alpha: f64,
    blocks: &'a [Block],
}

impl Segmentation<'_> {
    /// Cuts a segment that begins at phase `start` where the phase that ZPHI implies is furthest from the measured
    /// one, until they agree. Cores are not cut, because their phase holds backscatter.
    fn split(&self, segment: Segment, start: f64, segments: &mut Vec<Segment>) {
        let (Segmentation { paths, ray, alpha, blocks }, Segment { gates, rise }) = (self, &segment);
        let a = paths.saturation(alpha * rise) / paths.over(*ray, gates.clone());
        let misfit = |block: &Block| {
            let so_far = f64::from(block.rising) - start;
            let is_inside = gates.start < block.at && block.at < gates.end && (0.0..=*rise).contains(&so_far);
            let is_core = f64::from(block.dbz) + alpha * f64::from(block.rising) > CORE;
            let implied = || paths.pia(a * paths.over(*ray, gates.start..block.at)) / alpha;
            (is_inside && !is_core).then(|| ((implied() - so_far).abs(), block.at, so_far))
        };
        let cuts = blocks.iter().filter_map(misfit).filter(|cut| cut.0 > 2.0 * PHASE_ERROR);
        match cuts.max_by(|a, b| a.0.total_cmp(&b.0)) {
            None => segments.push(segment),
            Some((_, at, so_far)) => {
                self.split(Segment { gates: gates.start..at, rise: so_far }, start, segments);
                self.split(Segment { gates: at..gates.end, rise: rise - so_far }, start + so_far, segments);
            }
        }
    }
}
