//! The sensors of one tile of cells, and weighing them. Everything here is inlined into the vector dispatch.
//!
//! Distances are squared, in km². They are worked out afresh each time, which is quicker than fetching them.

use isohyet_core::{Grid, Path, Point, Sources};

use crate::index::{Index, squared_distance};
use crate::network::{Network, Present};
use crate::surface::hold;

/// Cells along the side of a tile. The cells of a tile share a list of sensors and fill the vector lanes.
pub const SIDE: usize = 8;
pub const CELLS: usize = SIDE * SIDE;
/// Cells whose sums fit in the registers together.
const AT_ONCE: usize = 16;
/// One metre, squared: keeps the weight of a gauge at a cell's centre finite.
const NEAREST: f32 = 1e-6;

type Lanes = [f32; CELLS];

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

struct Member {
    sensor: usize,
    /// In km: from the start of its path to the first cell, and to the end of its path.
    corner: [f32; 2],
    run: [f32; 2],
    softening: f32,
    source: Sources,
    /// Whether it is a neighbour of some cell when none is missing.
    regular: bool,
}

/// The result for one tile.
pub struct Block {
    pub values: Lanes,
    pub hold: Lanes,
    pub sources: [Sources; CELLS],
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
            let (corner, run) =
                ([corner.x - path.a.x, corner.y - path.a.y], [path.b.x - path.a.x, path.b.y - path.a.y]);
            Member {
                sensor,
                corner: corner.map(km),
                run: run.map(km),
                softening: softening(path),
                source,
                regular: false,
            }
        };
        let (candidates, step): (Vec<Member>, f32) =
            (index.within(centre, reach).into_iter().map(member).collect(), km(grid.resolution));
        let ranks = ranked(candidates.iter(), step, count);
        let (nearest, limit, complete) = (ranks[0], ranks[neighbours - 1], ranks[count - 1]);
        let mut members = Vec::new();
        for member in candidates {
            let distances = member.distances(0, step);
            if any_within(&distances, &complete) {
                members.push(Member { regular: any_within(&distances, &limit), ..member });
            }
        }
        members.shrink_to_fit();
        Tile { members, step, nearest, remotest: nearest.into_iter().fold(0.0, f32::max), limit, complete }
    }

    /// None if so many members are missing that others would have to stand in.
    #[inline(always)]
    pub fn block(&self, present: &Present, neighbours: usize, power: f32, radius: f32) -> Option<Block> {
        let (mut all_there, mut all_dry, mut sources) = (true, true, Sources::empty());
        for member in self.members.iter().filter(|member| member.regular) {
            all_there &= present.has(member.sensor);
            all_dry &= present.values[member.sensor] == 0.0;
            sources |= member.source;
        }
        if all_dry && sources != Sources::LINKS | Sources::GAUGES {
            return Some(self.dry(sources, radius));
        }
        if all_there {
            return Some(self.weigh(&self.limit, |member| member.regular, present, power, radius));
        }
        let limit =
            ranked(self.members.iter().filter(|member| present.has(member.sensor)), self.step, neighbours)
                [neighbours - 1];
        if limit.iter().zip(&self.complete).any(|(limit, &complete)| limit.min(radius) > complete) {
            return None;
        }
        Some(self.weigh(&limit, |member| present.has(member.sensor), present, power, radius))
    }

    #[inline(always)]
    fn dry(&self, sources: Sources, radius: f32) -> Block {
        let mut block = Block { values: [0.0; CELLS], hold: [1.0; CELLS], sources: [sources; CELLS] };
        if 4.0 * self.remotest > radius {
            for cell in 0..CELLS {
                let is_reached = self.nearest[cell] <= radius;
                block.values[cell] = if is_reached { 0.0 } else { f32::NAN };
                block.hold[cell] = hold((self.nearest[cell] / radius).sqrt());
                block.sources[cell] = Sources::from_bits_retain(sources.bits() * u8::from(is_reached));
            }
        }
        block
    }

    #[inline(always)]
    fn weigh(
        &self,
        limit: &Lanes,
        counts: impl Fn(&Member) -> bool,
        present: &Present,
        power: f32,
        radius: f32,
    ) -> Block {
        let mut block =
            Block { values: [0.0; CELLS], hold: [0.0; CELLS], sources: [Sources::empty(); CELLS] };
        for (part, limit) in limit.as_chunks::<AT_ONCE>().0.iter().enumerate() {
            let mut limit = *limit;
            limit.iter_mut().for_each(|limit| *limit = limit.min(radius));
            let (mut sum, mut weights, mut sources) = ([0.0f32; AT_ONCE], [0.0f32; AT_ONCE], [0u32; AT_ONCE]);
            let mut nearest = [f32::INFINITY; AT_ONCE];
            for member in &self.members {
                if !counts(member) {
                    continue;
                }
                let (value, source) = (present.values[member.sensor], u32::from(member.source.bits()));
                let distances: [f32; AT_ONCE] = member.distances(part * AT_ONCE, self.step);
                let mut falloff = distances;
                falloff.iter_mut().for_each(|squared| *squared += member.softening);
                if power != 2.0 {
                    falloff = raised(falloff, power / 2.0);
                }
                for lane in 0..AT_ONCE {
                    // A mask, because a branch would become a masked store, which is slow on AMD processors.
                    let mask = u32::from(distances[lane] <= limit[lane]).wrapping_neg();
                    let weight = f32::from_bits((1.0 / falloff[lane]).to_bits() & mask);
                    sum[lane] += weight * value;
                    weights[lane] += weight;
                    sources[lane] |= source & mask;
                    nearest[lane] = nearest[lane].min(distances[lane]);
                }
            }
            for lane in 0..AT_ONCE {
                let cell = part * AT_ONCE + lane;
                block.values[cell] = if weights[lane] > 0.0 { sum[lane] / weights[lane] } else { f32::NAN };
                block.hold[cell] = hold((nearest[lane] / radius).sqrt());
                block.sources[cell] = Sources::from_bits_retain(sources[lane] as u8);
            }
        }
        block
    }
}

/// What is added to the distance of a path before it becomes a weight.
pub fn softening(path: Path) -> f32 {
    ((path.length() / 4e3).powi(2) as f32).max(NEAREST)
}

/// Kept out of line, so that the usual power of 2 keeps its sums in registers.
#[cold]
#[inline(never)]
fn raised(values: [f32; AT_ONCE], exponent: f32) -> [f32; AT_ONCE] {
    values.map(|value| value.powf(exponent))
}

impl Member {
    /// To `N` cells from the `first`, which begins a row.
    #[inline(always)]
    fn distances<const N: usize>(&self, first: usize, step: f32) -> [f32; N] {
        let (mut squared, top) = ([0.0; N], (first / SIDE) as f32);
        for (cell, squared) in squared.iter_mut().enumerate() {
            let (column, row) = ((cell % SIDE) as i32 as f32, top + (cell / SIDE) as i32 as f32);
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
        let mut carried: Lanes = member.distances(0, step);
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
