//! Rain from attenuation, by a table.
//!
//! A = a R^b L + A_wa(R) has no closed inverse, but it rises with R, so one table for each sublink
//! replaces a numerical solution for each sample.
//! Unmarked constants are tuned by judgement, not on a case.

use std::sync::LazyLock;

use isohyet_core::Rate;
use isohyet_core::vector::vectorised;

use super::WetAntenna;
use crate::{Channel, blocks};

/// With this many nodes, straight lines between them are right to a few parts in a thousand.
const NODES: usize = 64;
/// The lightest rain in the table, in mm/h.
const LIGHTEST: f32 = 0.01;
/// The heaviest, in mm/h. No path mean comes near it, so a deeper fade is held at this.
const HEAVIEST: f32 = 500.0;

/// Zero, then rates in equal ratios.
static RATES: LazyLock<[f32; NODES]> = LazyLock::new(|| {
    let rate = |node: usize| LIGHTEST * (HEAVIEST / LIGHTEST).powf((node - 1) as f32 / (NODES - 2) as f32);
    std::array::from_fn(|node| if node == 0 { 0.0 } else { rate(node) })
});

/// The attenuation of one sublink at each tabulated rate.
#[derive(Clone, Debug)]
pub(crate) struct Inverse {
    /// By the rain alone.
    path: [f32; NODES],
    /// By the rain and the antennas.
    total: [f32; NODES],
}

/// What a fade is made of.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Solution {
    /// The rain in mm/h.
    pub rate: f32,
    /// The attenuation by that rain in dB.
    pub path: f32,
    /// The rain that one more dB would add, in mm/h.
    pub slope: f32,
}

impl Inverse {
    pub fn new(model: &WetAntenna, channel: &Channel) -> Inverse {
        let path = RATES.map(|rate| channel.law.attenuation(Rate(rate), channel.length).0);
        let mut total = [0.0; NODES];
        for node in 1..NODES {
            // A thick film can pass more than a thin one, which would make the inverse ambiguous.
            let antennas = model.model().in_rain(RATES[node], channel).max(total[node - 1] - path[node - 1]);
            total[node] = path[node] + antennas;
        }
        Inverse { path, total }
    }

    /// The same with `factor` times the loss on the antennas.
    pub fn scaled(&self, factor: f32) -> Inverse {
        let total =
            std::array::from_fn(|node| self.path[node] + factor * (self.total[node] - self.path[node]));
        Inverse { path: self.path, total }
    }

    /// The rain in mm/h that gives `attenuation` dB.
    #[inline]
    pub fn rate(&self, attenuation: f32) -> f32 {
        if attenuation == 0.0 { 0.0 } else { self.solve(attenuation).rate }
    }

    /// The same for each of a record's attenuations.
    pub fn rates(&self, mut attenuations: Vec<f32>) -> Vec<f32> {
        let spells = blocks::runs(&attenuations, |&attenuation| attenuation != 0.0);
        vectorised(
            pulp::Arch::new(),
            #[inline(always)]
            || {
                for spell in spells {
                    for value in &mut attenuations[spell] {
                        *value = self.solve(*value).rate;
                    }
                }
            },
        );
        attenuations
    }

    /// The attenuation in dB at the last tabulated rate up to `rate` mm/h.
    pub fn attenuation(&self, rate: f32) -> f32 {
        self.total[RATES[1..].partition_point(|&node| node <= rate)]
    }

    /// Splits `attenuation` dB. Missing gives missing.
    #[inline(always)]
    pub fn solve(&self, attenuation: f32) -> Solution {
        // Counting the nodes below it vectorises, and is quicker than a binary search.
        let below: u32 = self.total.iter().map(|&total| u32::from(total < attenuation)).sum();
        let low = (below as usize).saturating_sub(1).min(NODES - 2);
        let width = self.total[low + 1] - self.total[low];
        let share = ((attenuation - self.total[low]) / width).clamp(0.0, 1.0);
        let between = |nodes: &[f32; NODES]| nodes[low] + share * (nodes[low + 1] - nodes[low]);
        let slope = (RATES[low + 1] - RATES[low]) / width;
        Solution { rate: between(&RATES), path: between(&self.path), slope }
    }
}
