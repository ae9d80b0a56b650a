//! The sweep as the inversion sees it: rays in order of azimuth, averaged into blocks of about a kilometre.
//! Unmarked constants are tuned on simulated storms and `xband-twin`.

use isohyet_core::Point;
use isohyet_core::stats::median;
use ndarray::{Array2, Axis};

use super::first_guess::Offset;
use crate::attenuation::Scan;

/// Metres. Long enough to average the noise of the gates, short enough to resolve a cell.
const BLOCK: f64 = 1000.0;
/// Degrees from a ray to the sides of its sector: about the width of a cell's shadow.
const SECTOR_REACH: f64 = 4.0;
/// Roughness is measured over this many blocks either side in range.
const ROUGHNESS_REACH: usize = 5;
/// Below this many dBZ, echoes are too patchy to say how smooth rain is.
const LEAST_ECHO: f32 = 10.0;
/// Roughness in dB where there is too little rain to measure it, and its lower bound.
const USUAL_ROUGHNESS: f64 = 2.0;
const LEAST_ROUGHNESS: f64 = 0.5;

pub(super) struct Ray {
    /// Its row in the sweep.
    pub row: usize,
    pub azimuth: f64,
    /// The sine and cosine of that.
    direction: (f64, f64),
    /// The ranks of the next ray on either side, and of those `SECTOR_REACH` away. None beside a gap.
    pub neighbours: Option<[usize; 2]>,
    pub sector_sides: Option<[usize; 2]>,
    /// Its J.
    pub total: f64,
    /// Where its attenuating rain lies, in metres from the radar, and how strong that is in dBZ.
    pub centre: Point,
    pub strength: f64,
}

pub(super) struct Blocks {
    pub rays: Vec<Ray>,
    /// The rank, or place in `rays`, of each row of the sweep.
    pub ranks: Vec<usize>,
    /// In metres: the range of the middle of the first block, and the length of each.
    pub first_range: f64,
    pub length: f64,
    /// Mean measured reflectivity, rays by blocks; not finite unless every gate has an echo.
    pub dbz: Array2<f32>,
    /// The share of its ray's J that lies before the middle of each block.
    pub share_before: Array2<f64>,
    /// At each range, how many dB the rain itself makes a ray differ from its two neighbours.
    pub roughness: Vec<f64>,
}

impl Blocks {
    pub fn new(scan: &Scan) -> Blocks {
        let Scan { paths, filtered, gates, .. } = scan;
        let length = gates.count_in(BLOCK);
        let mut ranks = vec![0; filtered.nrows()];
        gates.rays.iter().enumerate().for_each(|(rank, &(_, row))| ranks[row] = rank);
        let rays: Vec<_> = (0..gates.rays.len()).map(|rank| describe(scan, rank, &ranks)).collect();
        let span = |block: usize| block * length..(block + 1) * length;
        let dbz = scan.block_means(length).select(Axis(0), &Vec::from_iter(rays.iter().map(|ray| ray.row)));
        let share_before = Array2::from_shape_fn(dbz.dim(), |(ray, block)| {
            let before = |gate: usize| paths.over(rays[ray].row, 0..gate);
            span(block).map(|gate| before(gate) + before(gate + 1)).sum::<f64>()
                / (2.0 * length as f64 * rays[ray].total)
        });
        let roughness = roughness(&dbz);
        let first_range = (gates.range(0) + gates.range(length - 1)) / 2.0;
        let length = length as f64 * scan.sweep.gate_length;
        Blocks { rays, ranks, first_range, length, dbz, share_before, roughness }
    }

    /// Where the middle of a block lies from the radar.
    pub fn place(&self, (ray, block): (usize, usize)) -> Offset {
        let ((sin, cos), range) = (self.rays[ray].direction, self.first_range + block as f64 * self.length);
        [(range * sin) as f32, (range * cos) as f32]
    }
}

fn describe(Scan { paths, filtered, gates, .. }: &Scan, rank: usize, ranks: &[usize]) -> Ray {
    /// Gives an empty ray a logarithm.
    const LEAST_J: f64 = 1e-3;
    let (azimuth, row) = gates.rays[rank];
    let (total, mut range, mut strength) = (paths.total(row) + LEAST_J, 0.0, 0.0);
    for (gate, &dbz) in filtered.row(row).iter().enumerate().filter(|(_, dbz)| dbz.is_finite()) {
        let share = paths.over(row, gate..gate + 1) / total;
        (range, strength) = (range + share * gates.range(gate), strength + share * f64::from(dbz));
    }
    let (sin, cos) = azimuth.to_radians().sin_cos();
    let sides = |steps: isize| {
        Some([gates.neighbour(rank, -steps)?, gates.neighbour(rank, steps)?].map(|row| ranks[row]))
    };
    Ray {
        row,
        azimuth,
        direction: (sin, cos),
        neighbours: sides(1),
        sector_sides: sides((SECTOR_REACH / gates.spacing).round().clamp(1.0, 100.0) as isize),
        total,
        centre: Point { x: range * sin, y: range * cos },
        strength,
    }
}

/// The robust standard deviation of the second difference in azimuth. Attenuation hardly changes that from one range
/// to the next, so differencing in range leaves the part that is due to the rain.
fn roughness(dbz: &Array2<f32>) -> Vec<f64> {
    /// From the median absolute difference of two samples to the standard deviation of one, if they are normal.
    const TO_DEVIATION: f64 = 1.048;
    const FEWEST: usize = 30;
    let (rays, blocks) = dbz.dim();
    let echo = |ray: usize, block: usize| Some(dbz[(ray % rays, block)]).filter(|&dbz| dbz >= LEAST_ECHO);
    let second_difference = |ray: usize, block: usize| {
        Some(echo(ray, block)? - 2.0 * echo(ray + 1, block)? + echo(ray + 2, block)?)
    };
    let change =
        |ray, block| Some((second_difference(ray, block + 2)? - second_difference(ray, block)?).abs());
    let changes_at = |block: usize| (0..rays).filter_map(|ray| change(ray, block)).collect();
    let changes: Vec<Vec<f32>> = (0..blocks.saturating_sub(2)).map(changes_at).collect();
    let near = |block: usize| {
        let first = block.saturating_sub(ROUGHNESS_REACH).min(changes.len());
        let mut near = changes[first..changes.len().min(block + ROUGHNESS_REACH)].concat();
        let measured = median(&mut near).filter(|_| near.len() >= FEWEST);
        measured.map_or(USUAL_ROUGHNESS, |change| (TO_DEVIATION * f64::from(change)).max(LEAST_ROUGHNESS))
    };
    (0..blocks).map(near).collect()
}
