//! Inverse distance weighting (Kim and Kwon 2018, eq. 7 and 9).
//!
//! A cell is the mean of its nearest sensors within the radius, weighted by 1 / d^power. The paper has
//! only points. Here a link's distance is to the nearest point of its path, and its weight uses
//! d² + (length / 4)²: even on the path, the rain that it averages fell a quarter of its length away.
//! Sensors as near as the last neighbour all count, so no order has to break the tie.

#[cfg(test)]
mod tests;
mod tile;
mod weights;

use std::sync::{Mutex, OnceLock};

use isohyet_core::vector::vectorised;
use isohyet_core::{Grid, Path};
use pulp::Arch;
use rayon::prelude::*;

use crate::index::Index;
use crate::interpolated::Interpolated;
use crate::network::{Network, Present};
use tile::{CELLS, IdwParameters, SIDE, Tile, distance_offset};
use weights::Weights;

/// Neighbours listed beyond those needed, to stand in for missing ones.
const SPARE: usize = 4;
/// Grids of up to this many tiles, a million cells, keep their weights, at about 100 bytes a cell.
const MOST_KEPT: usize = 1 << 14;

pub struct Idw {
    grid: Grid,
    neighbours: usize,
    power: f32,
    arch: Arch,
    tiles: Vec<OnceLock<Tile>>,
    /// For each row of tiles, the weights of those; or empty.
    kept: Vec<Mutex<Vec<Weights>>>,
}

impl Idw {
    pub fn new(grid: Grid, neighbours: usize, power: f64, arch: Arch) -> Idw {
        let (down, across) = (grid.rows.div_ceil(SIDE), grid.columns.div_ceil(SIDE));
        let tiles = (0..down * across).map(|_| OnceLock::new()).collect();
        let row = |_| Mutex::new((0..across).map(|_| Weights::default()).collect());
        let kept = (0..if down * across <= MOST_KEPT { down } else { 0 }).map(row).collect();
        Idw { grid, neighbours, power: power as f32, arch, tiles, kept }
    }

    pub fn columns(&self) -> usize {
        self.grid.columns
    }

    /// Interpolates the values of the sensors that are present as far as `radius` metres.
    pub fn interpolate(&self, present: &Present, radius: f64) -> Interpolated {
        let mut interpolated = Interpolated::missing(self.grid.cells());
        if present.sensors().next().is_none() {
            return interpolated;
        }
        let (columns, radius) = (self.grid.columns, (radius / 1e3).powi(2) as f32);
        let parameters = IdwParameters { neighbours: self.neighbours, power: self.power, radius };
        let tiles = self.tiles.par_chunks(columns.div_ceil(SIDE));
        let strips = interpolated.strips(SIDE * columns).into_par_iter().zip(tiles);
        strips.enumerate().with_min_len(8).for_each(|(row, (strip, tiles))| {
            vectorised(
                self.arch,
                #[inline(always)]
                || {
                    let mut own = Weights::default();
                    let mut of_row = self.kept.get(row).and_then(|kept| kept.lock().ok());
                    for (column, tile) in tiles.iter().enumerate() {
                        let mut kept = of_row.as_mut().map(|kept| &mut kept[column]);
                        let new = |index, spare| self.tile(row, column, present.network, index, spare);
                        let (mut tile, mut fresh) =
                            (tile.get_or_init(|| new(&present.network.index, SPARE)), None);
                        // A tile made of the sensors that are present misses none, so this ends at the second pass.
                        let block = loop {
                            own.radius = None;
                            match tile.block(present, parameters, kept.as_deref_mut().unwrap_or(&mut own)) {
                                Some(block) => break block,
                                None => (tile, kept) = (fresh.insert(new(present.index(), 0)), None),
                            }
                        };
                        paste(&block.values, strip.values, columns, column * SIDE);
                        paste(&block.taper, strip.taper, columns, column * SIDE);
                        paste(&block.sources, strip.sources, columns, column * SIDE);
                    }
                },
            );
        });
        interpolated
    }

    /// The weights with which the other `members` predict the centre of the one at `position`.
    pub fn leave_out(&self, network: &Network, members: &[usize], position: usize) -> Vec<f32> {
        let centre = network.sensors[members[position]].centre();
        let paths = || members.iter().map(|&sensor| network.sensors[sensor].path);
        let mut squared: Vec<f32> =
            paths().map(|path| (path.distance(centre) / 1e3).powi(2) as f32).collect();
        squared[position] = f32::INFINITY;
        let rank = self.neighbours.min(members.len() - 1) - 1;
        let limit = *squared.clone().select_nth_unstable_by(rank, f32::total_cmp).1;
        // In f64, as a high power of a long distance would underflow.
        let exponent = f64::from(self.power) / -2.0;
        let weight = |(&squared, path): (&f32, Path)| {
            if squared <= limit { f64::from(squared + distance_offset(path)).powf(exponent) } else { 0.0 }
        };
        let weights: Vec<f64> = squared.iter().zip(paths()).map(weight).collect();
        let sum: f64 = weights.iter().sum();
        weights.iter().map(|weight| (weight / sum) as f32).collect()
    }

    fn tile(&self, row: usize, column: usize, network: &Network, index: &Index, spare: usize) -> Tile {
        let corner = self.grid.centre(row * SIDE, column * SIDE);
        vectorised(
            self.arch,
            #[inline(always)]
            || Tile::new(&self.grid, corner, network, index, self.neighbours, spare),
        )
    }
}

/// Copies a tile into a strip of the grid, from column `left`.
#[inline(always)]
fn paste<T: Copy>(tile: &[T; CELLS], strip: &mut [T], columns: usize, left: usize) {
    for (from, row) in tile.as_chunks::<SIDE>().0.iter().zip(strip.chunks_exact_mut(columns)) {
        match row[left..].first_chunk_mut() {
            Some(whole) => *whole = *from,
            None => row[left..].copy_from_slice(&from[..columns - left]),
        }
    }
}
