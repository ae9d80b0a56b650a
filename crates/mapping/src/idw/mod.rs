//! Inverse distance weighting (Kim and Kwon 2018, eq. 7 and 9).
//!
//! A cell is the mean of its nearest sensors within the radius, weighted by 1 / d^power. The paper has
//! only points. Here a link's distance is to the nearest point of its path, and its weight uses
//! d² + (length / 4)²: even on the path, the rain that it averages fell a quarter of its length away.
//! Sensors as near as the last neighbour all count, so no order has to break the tie.

#[cfg(test)]
mod tests;

use std::sync::OnceLock;

use isohyet_core::{Grid, Path, Point, Sources};
use pulp::Arch;
use rayon::prelude::*;

use crate::index::{Index, squared_distance};
use crate::network::{Network, Present};
use crate::surface::{Surface, hold};
use crate::vector::vectorised;

/// Cells along the side of a tile. The cells of a tile share a list of sensors and fill the vector lanes.
const SIDE: usize = 8;
const CELLS: usize = SIDE * SIDE;
/// Neighbours listed beyond those needed, to stand in for missing ones.
const SPARE: usize = 4;
/// One metre, squared, in km²: keeps the weight of a gauge at a cell's centre finite.
const NEAREST_SQUARED: f32 = 1e-6;

type Lanes = [f32; CELLS];

pub struct Idw {
    grid: Grid,
    neighbours: usize,
    power: f32,
    arch: Arch,
    tiles: Vec<OnceLock<Tile>>,
}

/// The sensors that the cells of one tile may rest on. Distances are squared, in km².
struct Tile {
    members: Vec<Member>,
    /// To the last neighbour, when none is missing.
    limit: Lanes,
    /// Every sensor up to this distance is a member.
    complete: Lanes,
}

struct Member {
    sensor: usize,
    source: Sources,
    softening: f32,
    /// Whether it is a neighbour of some cell when none is missing.
    regular: bool,
    /// To the farthest cell.
    farthest: f32,
    distances: Lanes,
}

/// The result for one tile.
struct Block {
    values: Lanes,
    hold: Lanes,
    sources: [Sources; CELLS],
}

impl Idw {
    pub fn new(grid: Grid, neighbours: usize, power: f64, arch: Arch) -> Idw {
        let count = grid.rows.div_ceil(SIDE) * grid.columns.div_ceil(SIDE);
        Idw {
            grid,
            neighbours,
            power: power as f32,
            arch,
            tiles: (0..count).map(|_| OnceLock::new()).collect(),
        }
    }

    /// Spreads the values of the sensors that are present as far as `radius` metres.
    pub fn spread(&self, present: &Present, radius: f64) -> Surface {
        let mut surface = Surface::missing(self.grid.cells());
        if present.sensors().next().is_none() || self.grid.cells() == 0 {
            return surface;
        }
        let (columns, radius) = (self.grid.columns, (radius / 1e3).powi(2) as f32);
        surface.strips(SIDE * columns).into_par_iter().enumerate().with_min_len(8).for_each(
            |(row, strip)| {
                for column in 0..columns.div_ceil(SIDE) {
                    let block = vectorised(
                        self.arch,
                        #[inline(always)]
                        || self.block(row, column, present, radius),
                    );
                    paste(&block.values, strip.values, columns, column * SIDE);
                    paste(&block.hold, strip.hold, columns, column * SIDE);
                    paste(&block.sources, strip.sources, columns, column * SIDE);
                }
            },
        );
        surface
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
        let weight = |(&squared, path): (&f32, Path)| {
            if squared <= limit {
                f64::from(squared + softening(path)).powf(f64::from(self.power) / -2.0)
            } else {
                0.0
            }
        };
        let weights: Vec<f64> = squared.iter().zip(paths()).map(weight).collect();
        let sum: f64 = weights.iter().sum();
        weights.iter().map(|weight| (weight / sum) as f32).collect()
    }

    #[inline(always)]
    fn block(&self, row: usize, column: usize, present: &Present, radius: f32) -> Block {
        let network = present.network;
        let tile = self.tiles[row * self.grid.columns.div_ceil(SIDE) + column]
            .get_or_init(|| self.tile(row, column, network, &network.index, SPARE));
        if let Some(block) = tile.dry(present, radius, self.neighbours) {
            return block;
        }
        if tile.members.iter().all(|member| !member.regular || present.has(member.sensor)) {
            return self.weigh(tile, &tile.limit, present, radius);
        }
        let standing = tile.members.iter().filter(|member| present.has(member.sensor));
        let limit = ranked(standing.map(|member| &member.distances), self.neighbours);
        if limit.iter().zip(&tile.complete).all(|(limit, &complete)| limit.min(radius) <= complete) {
            return self.weigh(tile, &limit, present, radius);
        }
        let fresh = self.tile(row, column, network, present.index(), 0);
        self.weigh(&fresh, &fresh.limit, present, radius)
    }

    fn tile(&self, row: usize, column: usize, network: &Network, index: &Index, spare: usize) -> Tile {
        let (count, step) = (self.neighbours + spare, self.grid.resolution);
        let (corner, half) = (self.grid.centre(row * SIDE, column * SIDE), (SIDE - 1) as f64 * step / 2.0);
        let centre = Point { x: corner.x + half, y: corner.y - half };
        // A cell is under 1.5 half-sides from the centre, so its neighbours are under 3 beyond the centre's.
        let reach =
            index.nearest(centre, count, |_| true).last().map_or(0.0, |last| last.distance) + 3.0 * half;
        vectorised(
            self.arch,
            #[inline(always)]
            || {
                let mut members = Vec::new();
                for sensor in index.within(centre, reach) {
                    let (path, source) = (network.sensors[sensor].path, network.sensors[sensor].source());
                    let km = |metres: f64| (metres / 1e3) as f32;
                    let start = [km(path.a.x - corner.x), km(corner.y - path.a.y)];
                    let distances =
                        distances(start, [km(path.b.x - path.a.x), km(path.a.y - path.b.y)], km(step));
                    let softening = softening(path);
                    let farthest = distances.iter().copied().fold(0.0, f32::max);
                    members.push(Member { sensor, source, softening, regular: false, farthest, distances });
                }
                let complete = ranked(members.iter().map(|member| &member.distances), count);
                members.retain(|member| any_within(&member.distances, &complete));
                members.shrink_to_fit();
                let limit = ranked(members.iter().map(|member| &member.distances), self.neighbours);
                for member in &mut members {
                    member.regular = any_within(&member.distances, &limit);
                }
                Tile { members, limit, complete }
            },
        )
    }

    #[inline(always)]
    fn weigh(&self, tile: &Tile, limit: &Lanes, present: &Present, radius: f32) -> Block {
        let limit = limit.map(|limit| if limit < radius { limit } else { radius });
        let (mut sum, mut weights, mut nearest) = ([0.0f32; CELLS], [0.0f32; CELLS], [f32::INFINITY; CELLS]);
        let mut sources = [0u32; CELLS];
        for member in tile.members.iter().filter(|member| present.has(member.sensor)) {
            if !any_within(&member.distances, &limit) {
                continue;
            }
            let (value, source) = (present.values[member.sensor], u32::from(member.source.bits()));
            let mut falloff = member.distances;
            falloff.iter_mut().for_each(|squared| *squared += member.softening);
            if self.power != 2.0 {
                falloff.iter_mut().for_each(|squared| *squared = squared.powf(self.power / 2.0));
            }
            for cell in 0..CELLS {
                let distance = member.distances[cell];
                let weight = if distance <= limit[cell] { 1.0 / falloff[cell] } else { 0.0 };
                sum[cell] += weight * value;
                weights[cell] += weight;
                sources[cell] |= if distance <= limit[cell] { source } else { 0 };
                nearest[cell] = if distance < nearest[cell] { distance } else { nearest[cell] };
            }
        }
        let mut block = Block { values: sum, hold: nearest, sources: [Sources::empty(); CELLS] };
        for cell in 0..CELLS {
            block.values[cell] = if weights[cell] > 0.0 { sum[cell] / weights[cell] } else { f32::NAN };
            block.hold[cell] = hold((nearest[cell] / radius).sqrt());
            block.sources[cell] = Sources::from_bits_retain(sources[cell] as u8);
        }
        block
    }
}

impl Tile {
    /// The result without any weighing, where all is zero, of one kind, and close to a sensor.
    #[inline(always)]
    fn dry(&self, present: &Present, radius: f32, neighbours: usize) -> Option<Block> {
        let source = self.members.first()?.source;
        let (mut missing, mut close) = (0, false);
        for member in &self.members {
            if !present.has(member.sensor) {
                missing += 1;
            } else if present.values[member.sensor] != 0.0 || member.source != source {
                return None;
            } else {
                close |= 4.0 * member.farthest <= radius;
            }
        }
        let enough = missing <= SPARE || self.members.len() < neighbours + SPARE;
        (close && enough).then_some(Block {
            values: [0.0; CELLS],
            hold: [1.0; CELLS],
            sources: [source; CELLS],
        })
    }
}

/// What is added to a squared distance in km² before it becomes a weight.
fn softening(path: Path) -> f32 {
    ((path.length() / 4e3).powi(2) as f32).max(NEAREST_SQUARED)
}

/// Squared distances from the cells of a tile to the path from `start` along `run`, in (column, row) axes.
#[inline(always)]
fn distances(start: [f32; 2], run: [f32; 2], step: f32) -> Lanes {
    let mut squared = [0.0; CELLS];
    for (cell, squared) in squared.iter_mut().enumerate() {
        let (x, y) = ((cell % SIDE) as f32 * step, (cell / SIDE) as f32 * step);
        *squared = squared_distance([x - start[0], y - start[1]], run);
    }
    squared
}

/// For each cell the `rank`-th smallest distance, or infinity among fewer: an insertion sort in every lane.
#[inline(always)]
fn ranked<'a>(distances: impl Iterator<Item = &'a Lanes>, rank: usize) -> Lanes {
    let mut smallest = vec![[f32::INFINITY; CELLS]; rank];
    for (seen, &(mut carried)) in distances.enumerate() {
        for kept in smallest.iter_mut().take(seen + 1) {
            for (kept, carried) in kept.iter_mut().zip(&mut carried) {
                let (a, b) = (*kept, *carried);
                (*kept, *carried) = (if a < b { a } else { b }, if a > b { a } else { b });
            }
        }
    }
    smallest[rank - 1]
}

#[inline(always)]
fn any_within(distances: &Lanes, limit: &Lanes) -> bool {
    distances.iter().zip(limit).fold(false, |any, (distance, limit)| any | (distance <= limit))
}

/// Copies a tile into a strip of the grid, from column `left`.
fn paste<T: Copy>(tile: &[T; CELLS], strip: &mut [T], columns: usize, left: usize) {
    for (from, row) in tile.as_chunks::<SIDE>().0.iter().zip(strip.chunks_exact_mut(columns)) {
        match row[left..].first_chunk_mut() {
            Some(whole) => *whole = *from,
            None => row[left..].copy_from_slice(&from[..columns - left]),
        }
    }
}
