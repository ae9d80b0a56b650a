//! The `a` of a sweep without phase, from the depth of its shadows.
//!
//! A ray that has crossed more rain than its neighbours looks weaker than they do from there on. With δ for how a ray
//! differs from two neighbours, the closed form gives δZ' (1 - a J) = -(10 / (b ln 10)) a δJ, apart from the rain's
//! own δZ. That is linear in `a`. Plain regression would be misled twice: by the rain's own δZ, which is part of δJ,
//! and by noise in J. So δJ from well upstream and from the other half of the gates is the instrumental variable.
//! Unmarked constants are tuned on simulated storms and `xband-twin`.

use isohyet_core::stats::median;
use ndarray::Array2;

use super::Scan;
use super::coefficient::Estimate;

/// Metres in a block of gates.
const BLOCK: f64 = 1000.0;
/// Blocks between the instrument and the echo, so that they are not the same cell.
const UPSTREAM: usize = 5;
/// Degrees to the neighbours: about the width of a cell's shadow.
const STRIDE: f64 = 4.0;
/// Below this many dBZ, echoes are too patchy to show a shadow.
const LEAST_ECHO: f64 = 8.0;
/// The error is taken from the scatter between this many sectors, of which `FEWEST_SECTORS` must have samples.
const SECTORS: usize = 36;
const FEWEST_SECTORS: usize = 6;

/// One block against its two neighbours.
struct Sample {
    sector: usize,
    block: usize,
    /// δZ' in dB.
    echo: f64,
    /// The mean J of the three.
    depth: f64,
    /// δJ by the even and by the odd gates: here, and upstream.
    path: [f64; 2],
    upstream: [f64; 2],
}

/// The ratio of `a` to the `prior` one, not its logarithm: the estimate can be negative.
pub(super) fn ratio(scan: &Scan, prior: f64) -> Option<Estimate> {
    let (paths, samples) = (&scan.paths, samples(scan));
    let typical = |of: &[Sample], value: fn(&Sample) -> f64| {
        median(&mut Vec::from_iter(of.iter().map(|one| value(one).abs() as f32))).map(f64::from)
    };
    // Four times the typical difference, so that one deep shadow does not decide alone.
    let limit = 4.0 * typical(&samples, |sample| sample.upstream[0]).filter(|&typical| typical > 0.0)?;
    let mut sectors = [(0.0, 0.0); SECTORS];
    for ring in samples.chunk_by(|a, b| a.block == b.block) {
        let spread = 1.5 * typical(ring, |sample| sample.echo)? + 0.3;
        for sample in ring {
            let weight = 1.0 / (spread * spread + sample.echo * sample.echo / 8.0);
            for half in 0..2 {
                let (instrument, sums) =
                    (weight * (sample.upstream[half] / limit).tanh(), &mut sectors[sample.sector]);
                sums.0 -= instrument * sample.echo;
                sums.1 +=
                    instrument * prior * (paths.scale * sample.path[1 - half] - sample.depth * sample.echo);
            }
        }
    }
    let (above, below) = sectors.iter().fold((0.0, 0.0), |all, sector| (all.0 + sector.0, all.1 + sector.1));
    let value = above / below;
    // The scatter around the estimate vanishes when one sector dominates, so that around the prior value counts too.
    let scatter =
        |ratio: f64| sectors.iter().map(|sector| (sector.0 - ratio * sector.1).powi(2)).sum::<f64>();
    let variance = (scatter(value) + scatter(1.0)) / (2.0 * below * below);
    let is_wide = sectors.iter().filter(|sector| sector.1 != 0.0).count() >= FEWEST_SECTORS;
    (is_wide && below > 0.0 && variance.is_normal()).then_some(Estimate { value, variance })
}

/// In the order of range.
fn samples(scan: &Scan) -> Vec<Sample> {
    let Scan { paths, gates, .. } = scan;
    let (length, stride) =
        (gates.count_in(BLOCK), (STRIDE / gates.spacing).round().clamp(1.0, 100.0) as isize);
    let dbz = scan.block_means(length);
    let mut halves = Array2::from_elem(dbz.dim(), [0.0; 2]);
    for (ray, mut blocks) in halves.rows_mut().into_iter().enumerate() {
        let mut sums = [0.0; 2];
        for (block, means) in blocks.iter_mut().enumerate() {
            let mut totals = [0.0; 2];
            for gate in block * length..(block + 1) * length {
                let own = paths.over(ray, gate..gate + 1);
                totals = [totals[0] + sums[0], totals[1] + sums[1]];
                totals[gate % 2] += own;
                sums[gate % 2] += 2.0 * own;
            }
            *means = totals.map(|total| total / length as f64);
        }
    }
    let flanked = |(rank, &(azimuth, row)): (usize, &(f64, usize))| {
        let sector = (azimuth / 360.0 * SECTORS as f64) as usize % SECTORS;
        Some((sector, [gates.neighbour(rank, -stride)?, row, gates.neighbour(rank, stride)?]))
    };
    let triples: Vec<_> = gates.rays.iter().enumerate().filter_map(flanked).collect();
    let second_difference = |[left, middle, right]: [f64; 3]| left - 2.0 * middle + right;
    let mut samples = Vec::new();
    for block in UPSTREAM..halves.ncols() {
        for &(sector, rows) in &triples {
            let echoes = rows.map(|row| f64::from(dbz[(row, block)]));
            if echoes.iter().sum::<f64>() >= 3.0 * LEAST_ECHO {
                let second_differences = |block: usize| {
                    [0, 1].map(|half| second_difference(rows.map(|row| halves[(row, block)][half])))
                };
                let depth = rows.iter().flat_map(|&row| halves[(row, block)]).sum::<f64>() / 6.0;
                let (path, upstream) = (second_differences(block), second_differences(block - UPSTREAM));
                samples.push(Sample {
                    sector,
                    block,
                    echo: second_difference(echoes),
                    depth,
                    path,
                    upstream,
                });
            }
        }
    }
    samples
}
