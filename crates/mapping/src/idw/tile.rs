//! The sensors of one tile of cells. Everything here is inlined into the vector dispatch.
//!
//! Distances are squared, in km².

use isohyet_core::{Grid, Path, Point, Sources};

use super::weights::{Block, Weights};
use crate::index::{Index, squared_distance};
use crate::interpolated::taper;
use crate::network::{Network, Present};

/// Cells along the side of a tile. The cells of a tile share a list of sensors and fill the vector lanes.
pub const SIDE: usize = 8;
pub const CELLS: usize = SIDE * SIDE;
/// One metre, squared: keeps the weight of a gauge at a cell's centre finite (tuned by judgement).
const NEAREST: f32 = 1e-6;

pub type Lanes = [f32; CELLS];

/// Which sensors count, and how much.
#[derive(Clone, Copy)]
pub struct IdwParameters {
    pub neighbours: usize,
    pub power: f32,
    pub radius: f32,
}

/// The sensors that the cells of one tile may rest on.
pub struct Tile {
    members: Vec<Member>,
    /// The side of a cell in km.
    step: f32,
    /// To the nearest member, and the largest of those.
    nearest: Lanes,
    remotest: f32,
    /// To the last neighbour, when none is missing.
    limit: Lanes,
    /// Every sensor up to this distance is a member.
    complete: Lanes,
}

pub struct Member {
    pub sensor: usize,
    /// In km: from the start of its path to the first cell, and to the end of its path.
    corner: [f32; 2],
    run: [f32; 2],
    pub distance_offset: f32,
    pub source: Sources,
    /// Whether it is a neighbour of some cell when none is missing.
    regular: bool,
}

impl Tile {
    /// The tile whose first cell has its centre at `corner`, with `spare` neighbours beyond those needed.
    #[inline(always)]
    pub fn new(
        grid: &Grid,
        corner: Point,
        network: &Network,
        index: &Index,
        neighbours: usize,
        spare: usize,
    ) -> Tile {
        let (count, half) = (neighbours + spare, (SIDE - 1) as f64 * grid.resolution / 2.0);
        let centre = Point { x: corner.x + half, y: corner.y - half };
        // A cell is under 1.5 half-sides from the centre, so its neighbours are under 3 beyond the centre's.
        let reach =
            index.nearest(centre, count, |_| true).last().map_or(0.0, |last| last.distance) + 3.0 * half;
        let km = |metres: f64| (metres / 1e3) as f32;
        let member = |sensor: usize| {
            let (path, source) = (network.sensors[sensor].path, network.sensors[sensor].source());
            let corner = [corner.x - path.a.x, corner.y - path.a.y].map(km);
            let run = [path.b.x - path.a.x, path.b.y - path.a.y].map(km);
            Member { sensor, corner, run, distance_offset: distance_offset(path), source, regular: false }
        };
        let (candidates, step): (Vec<Member>, f32) =
            (index.within(centre, reach).into_iter().map(member).collect(), km(grid.resolution));
        let ranks = ranked(candidates.iter(), step, count);
        let (nearest, limit, complete) = (ranks[0], ranks[neighbours - 1], ranks[count - 1]);
        let mut members = Vec::new();
        for member in candidates {
            let distances = member.distances(step);
            if any_within(&distances, &complete) {
                members.push(Member { regular: any_within(&distances, &limit), ..member });
            }
        }
        members.shrink_to_fit();
        Tile { members, step, nearest, remotest: nearest.into_iter().fold(0.0, f32::max), limit, complete }
    }

    /// None if so many members are missing that others would have to stand in. `weights` are those that this
    /// tile last made, and are made anew if they are no longer valid.
    #[inline(always)]
    pub fn block<'w>(
        &self,
        present: &Present,
        parameters: IdwParameters,
        weights: &'w mut Weights,
    ) -> Option<&'w Block> {
        let IdwParameters { neighbours, power, radius } = parameters;
        if weights.reuse(present, radius) {
            return Some(&weights.block);
        }
        let regular = || self.members.iter().filter(|member| member.regular);
        let (mut all_there, mut all_dry, mut sources) = (true, true, Sources::empty());
        for member in regular() {
            all_there &= present.has(member.sensor);
            all_dry &= present.values[member.sensor] == 0.0;
            sources |= member.source;
        }
        if all_dry && sources != Sources::LINKS | Sources::GAUGES {
            weights.radius = None;
            self.dry(sources, radius, &mut weights.block);
            return Some(&weights.block);
        }
        if all_there {
            weights.set(regular(), &self.limit, self.step, power, radius);
        } else {
            let there = || self.members.iter().filter(|member| present.has(member.sensor));
            let limit = ranked(there(), self.step, neighbours)[neighbours - 1];
            if limit.iter().zip(&self.complete).any(|(limit, &complete)| limit.min(radius) > complete) {
                return None;
            }
            weights.set(there(), &limit, self.step, power, radius);
        }
        weights.radius = Some(radius);
        weights.absent.clear();
        let consulted = self.members.iter().filter(|_| !all_there);
        weights.absent.extend(consulted.map(|member| member.sensor).filter(|&sensor| !present.has(sensor)));
        Some(weights.apply(present))
    }

    #[inline(always)]
    fn dry(&self, sources: Sources, radius: f32, block: &mut Block) {
        (block.values, block.taper, block.sources) = ([0.0; CELLS], [1.0; CELLS], [sources; CELLS]);
        if 4.0 * self.remotest > radius {
            for cell in 0..CELLS {
                let is_reached = self.nearest[cell] <= radius;
                block.values[cell] = if is_reached { 0.0 } else { f32::NAN };
                block.taper[cell] = taper((self.nearest[cell] / radius).sqrt());
                block.sources[cell] = Sources::from_bits_retain(sources.bits() * u8::from(is_reached));
            }
        }
    }
}

/// (length / 4)², the mean distance of a path from its centre, squared. It is added to d² in the weight.
pub fn distance_offset(path: Path) -> f32 {
    ((path.length() / 4e3).powi(2) as f32).max(NEAREST)
}

impl Member {
    /// To each cell.
    #[inline(always)]
    pub fn distances(&self, step: f32) -> Lanes {
        let mut squared = [0.0; CELLS];
        for (cell, squared) in squared.iter_mut().enumerate() {
            let (column, row) = ((cell % SIDE) as i32 as f32, (cell / SIDE) as i32 as f32);
            *squared =
                squared_distance([self.corner[0] + column * step, self.corner[1] - row * step], self.run);
        }
        squared
    }
}

/// For each cell its `count` smallest distances, with infinity among fewer: an insertion sort in every lane.
#[inline(always)]
fn ranked<'a>(members: impl Iterator<Item = &'a Member>, step: f32, count: usize) -> Vec<Lanes> {
    let mut smallest = vec![[f32::INFINITY; CELLS]; count];
    for (seen, member) in members.enumerate() {
        let mut carried = member.distances(step);
        for kept in smallest.iter_mut().take(seen + 1) {
            for (kept, carried) in kept.iter_mut().zip(&mut carried) {
                // Distances are not negative, so their bits sort as they do, and without a care for NaN.
                let (a, b) = (kept.to_bits(), carried.to_bits());
                (*kept, *carried) = (f32::from_bits(a.min(b)), f32::from_bits(a.max(b)));
            }
        }
    }
    smallest
}

#[inline(always)]
fn any_within(distances: &Lanes, limit: &Lanes) -> bool {
    distances.iter().zip(limit).fold(false, |any, (distance, limit)| any | (distance <= limit))
}
