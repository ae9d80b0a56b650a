//! Local ordinary kriging in which a link is a path average, a gauge is a point, and each has its own noise.
//!
//! Two departures from the textbook keep the result rain-like. It stays within the range of the neighbours, so
//! nothing overshoots or turns negative. And the same weights krige the indicator of a non-zero value, the wet
//! share; where that is low a trace becomes exactly zero, so no drizzle surrounds a storm.

mod blend;
mod cholesky;
pub mod covariance;
mod neighbourhood;
mod patches;
mod reach;
mod readings;
mod solution;
pub mod system;

use isohyet_core::vector::vectorised;
use isohyet_core::{Grid, Path, Sources};
use pulp::Arch;
use rayon::prelude::*;

use crate::advection::Advection;
use crate::index::Neighbour;
use crate::interpolated::{AfterStrip, Interpolated, Strip};
use crate::network::Present;
use blend::Blender;
use covariance::Covariance;
use patches::{LARGEST, Nodes, Quadtree, Square};
use solution::{Estimates, Scratch};

/// Enough strips to even out the wet and the dry ones.
const STRIPS_A_THREAD: usize = 8;

pub struct Kriging {
    grid: Grid,
    neighbours: usize,
    /// Otherwise large patches are evaluated at every second cell, and distant links at fewer points.
    every_cell: bool,
    arch: Arch,
    strips: Vec<Vec<Quadtree>>,
}

/// What to krige.
pub struct KrigingInput<'a> {
    /// The values; it decides which sensors take part.
    pub present: &'a Present<'a>,
    /// Each sensor's noise in sills.
    pub noise: &'a [f32],
    pub covariance: Covariance,
    /// Cells farther than this many metres from every sensor are missing.
    pub radius: f64,
    /// A smaller value becomes zero where the wet share is low.
    pub drizzle: f32,
    pub options: KrigingOptions<'a>,
}

#[derive(Clone, Copy, Default)]
pub struct KrigingOptions<'a> {
    pub covariate: Option<Covariate<'a>>,
    /// Whether to work out the variance and the wet share of each cell.
    pub with_variance: bool,
    /// Only the cells where this field is NaN are needed; the others may be left with any value.
    pub gaps_of: Option<&'a [f32]>,
    pub adjacent: &'a [Adjacent],
}

/// The same values in a step before or after, which count as those of displaced sensors.
#[derive(Clone)]
pub struct Adjacent {
    /// -1 before the present step, and 1 after it.
    pub lag: i32,
    pub advection: Advection,
    pub values: Vec<f32>,
    /// Those of [`CovariateRole::Multiplier`], or empty.
    pub second: Vec<f32>,
}

/// A field on the grid that enters the estimate: value = kriged + field × slope.
#[derive(Clone, Copy)]
pub struct Covariate<'a> {
    /// Its value in each cell, not negative; NaN counts as zero.
    pub field: &'a [f32],
    pub role: CovariateRole<'a>,
}

#[derive(Clone, Copy)]
pub enum CovariateRole<'a> {
    /// An external drift, whose slope each neighbourhood estimates.
    Drift {
        at_sensors: &'a [f32],
        /// The lowest and highest slope.
        slopes: [f32; 2],
        /// A drift that varies by less than this among the sensors gets a slope near zero.
        least_deviation: f32,
    },
    /// The `second` values are kriged too, multiplied by a function of the field, and added.
    Multiplier {
        second: &'a [f32],
        /// Applies that function to some cells of the field.
        of_field: &'a (dyn Fn(&mut [f32]) + Sync),
    },
}

/// A square of cells and the sensors that it rests on, nearest first.
#[derive(Clone, Copy)]
struct Neighbourhood<'a> {
    square: Square,
    neighbours: &'a [Neighbour],
    input: &'a KrigingInput<'a>,
}

/// A square of cells and the estimates from its neighbours.
struct Patch {
    square: Square,
    sources: Sources,
    /// Of the sensors that may be the nearest to some cell.
    paths: Vec<Path>,
    nodes: Nodes,
    /// None where all is zero.
    estimates: Option<Estimates>,
}

impl Kriging {
    pub fn new(grid: Grid, neighbours: usize, every_cell: bool, arch: Arch) -> Kriging {
        Kriging { grid, neighbours, every_cell, arch, strips: Quadtree::strips(&grid) }
    }

    /// `then` gets each strip of rows as soon as it is done, and still in the cache, with the number of its first row.
    pub fn interpolate(&self, input: &KrigingInput, then: AfterStrip) -> Interpolated {
        let mut interpolated = Interpolated::missing(self.grid.cells());
        if input.options.with_variance {
            (interpolated.variance, interpolated.wet_share) =
                (vec![0.0; self.grid.cells()], vec![0.0; self.grid.cells()]);
        }
        if input.present.sensors().next().is_none() {
            return interpolated.followed_by(self.grid.columns, then);
        }
        // Estimates take more memory than the cells under them, so only those of a few strips are held.
        let at_once = STRIPS_A_THREAD * rayon::current_num_threads();
        let mut patches: Vec<Vec<Patch>> = Vec::new();
        let mut strips = interpolated.strips(LARGEST * self.grid.columns);
        for (round, strips) in strips.chunks_mut(at_once).enumerate() {
            let (first, end) = (round * at_once, round * at_once + strips.len());
            let unsolved = self.strips[patches.len()..self.strips.len().min(end + 1)].par_iter();
            let solve = |scratch: &mut _, strip: &Vec<_>| self.patches(strip, input, scratch);
            patches.par_extend(unsolved.map_init(Scratch::default, solve));
            strips.par_iter_mut().zip(first..end).for_each_init(
                || Blender::new(self.every_cell),
                |blender, (strip, at)| {
                    vectorised(
                        self.arch,
                        #[inline(always)]
                        || self.fill(strip, at, &patches, input, blender),
                    );
                    then(at * LARGEST, strip);
                },
            );
            patches[first.saturating_sub(1)..end - 1].fill_with(Vec::new);
        }
        interpolated
    }

    /// Fills strip number `at` from its own patches and those of the strips next to it.
    #[inline(always)]
    fn fill(
        &self,
        strip: &mut Strip,
        at: usize,
        patches: &[Vec<Patch>],
        input: &KrigingInput,
        blender: &mut Blender,
    ) {
        let (grid, first) = (&self.grid, at * LARGEST);
        for patch in &patches[at] {
            reach::mark(strip, first, grid, patch, input.radius);
        }
        let around = &patches[at.saturating_sub(1)..patches.len().min(at + 2)];
        blender.fill(strip, first..grid.rows.min(first + LARGEST), around, input);
    }

    fn patches(&self, strip: &[Quadtree], input: &KrigingInput, scratch: &mut Scratch) -> Vec<Patch> {
        let mut patches = Vec::new();
        let mut add = |square, neighbours: &[Neighbour]| {
            patches.extend(self.patch(Neighbourhood { square, neighbours, input }, scratch))
        };
        strip.iter().for_each(|tree| tree.divide(&self.grid, input.present, self.neighbours, &mut add));
        patches
    }

    /// None where no cell is needed or within the radius of a sensor.
    fn patch(&self, around: Neighbourhood, scratch: &mut Scratch) -> Option<Patch> {
        let Neighbourhood { square, neighbours, input } = around;
        let (reach, nearest) = (square.reach(&self.grid), neighbours[0].distance);
        let has_no_gap = |field| !square.has_gap(&self.grid, field);
        if nearest - reach > input.radius || input.options.gaps_of.is_some_and(has_no_gap) {
            return None;
        }
        let sensor = |near: &Neighbour| input.present.network.sensors[near.sensor];
        let up_to =
            |metres: f64| neighbours.iter().take_while(move |near| near.distance <= metres).map(sensor);
        let paths = up_to(nearest + 2.0 * reach).map(|sensor| sensor.path).collect();
        let sources = up_to(input.radius + reach).map(|sensor| sensor.source()).collect();
        let nodes = Nodes::of(square, &self.grid, self.every_cell);
        let estimates = self.solve(around, scratch).map(|solution| {
            vectorised(
                self.arch,
                #[inline(always)]
                || solution.evaluate(&nodes, &self.grid, scratch),
            )
        });
        Some(Patch { square, sources, paths, nodes, estimates })
    }
}
