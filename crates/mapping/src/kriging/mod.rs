//! Local ordinary kriging in which a link is a path average, a gauge is a point, and each has its own noise.
//!
//! Two departures from the textbook keep the result rain-like. It stays within the range of the
//! neighbours, so nothing overshoots or turns negative. And the same weights krige whether a sensor has
//! anything at all; where that is unlikely the result is exactly zero, so no drizzle surrounds a storm.

pub mod covariance;
mod paint;
mod patches;
mod reach;
pub mod system;

use isohyet_core::vector::vectorised;
use isohyet_core::{Grid, Path, Sources};
use pulp::Arch;
use rayon::prelude::*;

use crate::index::Neighbour;
use crate::network::{Network, Present};
use crate::surface::Surface;
use covariance::{Covariance, Frame, Supports};
use paint::Canvas;
use patches::{LARGEST, Node, Square};
use system::{Doubt, LeftOut, System};

/// This many dry sensors screen a patch from any rain beyond them.
const SCREEN: usize = 10;
/// The least metres between the points of a link.
const FINEST: f64 = 1e3;
/// The points of a link may lie this share of its distance from the centre of the patch apart.
const COARSENING: f64 = 0.5;

pub struct Kriging {
    grid: Grid,
    neighbours: usize,
    /// Otherwise large patches are evaluated at every second cell, and distant links at fewer points.
    every_cell: bool,
    arch: Arch,
    strips: Vec<Vec<Node>>,
}

/// What to krige.
pub struct Task<'a> {
    /// The values; it decides which sensors take part.
    pub present: &'a Present<'a>,
    /// Each sensor's noise in sills.
    pub noise: &'a [f32],
    pub covariance: Covariance,
    /// Cells farther than this many metres from every sensor are missing.
    pub radius: f64,
    pub extras: Extras<'a>,
}

#[derive(Clone, Copy, Default)]
pub struct Extras<'a> {
    pub guide: Option<Guide<'a>>,
    /// Whether to work out the variance and the wetness of each cell.
    pub with_doubt: bool,
    /// Only the cells where this field is NaN are needed; the others may be left with any value.
    pub gaps_of: Option<&'a [f32]>,
}

/// A field that shapes the result.
#[derive(Clone, Copy)]
pub struct Guide<'a> {
    /// Its value in each cell, not negative; NaN counts as zero.
    pub field: &'a [f32],
    pub role: Role<'a>,
}

#[derive(Clone, Copy)]
pub enum Role<'a> {
    /// An external drift, whose slope each neighbourhood estimates.
    Drift {
        at_sensors: &'a [f32],
        /// The lowest and highest slope.
        slopes: [f32; 2],
        /// A drift that varies by less than this among the sensors gets a slope near zero.
        least_spread: f32,
    },
    /// These second values are kriged too, multiplied by the field and added.
    Scale(&'a [f32]),
}

/// A square of cells and what its neighbours say about it.
struct Patch {
    square: Square,
    sources: Sources,
    /// Of the sensors that may be the nearest to some cell.
    paths: Vec<Path>,
    /// None where all is zero.
    solution: Option<Box<Solution>>,
}

struct Solution {
    frame: Frame,
    supports: Supports,
    plain: Channel,
    /// To be multiplied by the guide.
    guided: Channel,
    wetness: Channel,
    doubt: Option<Doubt>,
}

/// One kriged quantity: the mean plus the coefficients times the correlations, within bounds.
struct Channel {
    mean: f32,
    coefficients: Vec<f32>,
    bounds: [f32; 2],
}

impl Channel {
    fn constant(value: f32) -> Channel {
        Channel { mean: value, coefficients: Vec::new(), bounds: [value; 2] }
    }

    fn new(system: &System, values: &[f32]) -> Channel {
        let bounds =
            values.iter().fold([values[0]; 2], |[low, high], &value| [low.min(value), high.max(value)]);
        if bounds[0] == bounds[1] {
            return Channel::constant(values[0]);
        }
        let (mean, coefficients) = system.solve(values);
        Channel { mean, coefficients, bounds }
    }
}

impl Kriging {
    pub fn new(grid: Grid, neighbours: usize, every_cell: bool, arch: Arch) -> Kriging {
        Kriging { grid, neighbours, every_cell, arch, strips: Node::strips(&grid) }
    }

    pub fn spread(&self, task: &Task) -> Surface {
        let mut surface = Surface::missing(self.grid.cells());
        if task.extras.with_doubt {
            (surface.variance, surface.wetness) =
                (vec![0.0; self.grid.cells()], vec![0.0; self.grid.cells()]);
        }
        if task.present.sensors().next().is_none() || self.grid.cells() == 0 {
            return surface;
        }
        let grid = &self.grid;
        let solve = |strip: &Vec<Node>| {
            let mut patches = Vec::new();
            let mut add =
                |square, neighbours: &[Neighbour]| patches.extend(self.patch(square, neighbours, task));
            strip.iter().for_each(|node| node.divide(&self.grid, task.present, self.neighbours, &mut add));
            patches
        };
        let patches: Vec<Vec<Patch>> = self.strips.par_iter().map(solve).collect();
        surface.strips(LARGEST * self.grid.columns).into_par_iter().enumerate().for_each_init(
            || Canvas::new(grid, self.every_cell),
            |canvas, (at, mut strip)| {
                vectorised(
                    self.arch,
                    #[inline(always)]
                    || {
                        let first = at * LARGEST;
                        for Patch { square, paths, sources, .. } in &patches[at] {
                            reach::mark(&mut strip, first, grid, *square, (paths, *sources), task.radius);
                        }
                        canvas.clear(first..grid.rows.min(first + LARGEST));
                        for patch in patches.iter().take(at + 2).skip(at.saturating_sub(1)).flatten() {
                            canvas.paint(patch, grid);
                        }
                        canvas.finish(
                            &mut strip,
                            task.extras.guide.map(|guide| &guide.field[first * grid.columns..]),
                        );
                    },
                );
            },
        );
        surface
    }

    /// How the `left_out` positions among `sensors`, whose noise is given, are predicted from the others.
    /// The first sensor is the centre.
    pub fn leave_out(
        &self,
        network: &Network,
        sensors: &[usize],
        covariance: &Covariance,
        noise: &[f32],
        left_out: &[usize],
    ) -> Vec<LeftOut> {
        let centre = network.sensors[sensors[0]].centre();
        let spacing = |(position, &sensor): (usize, &usize)| match left_out.contains(&position) {
            true => (sensor, 0.0),
            false => (sensor, COARSENING * network.sensors[sensor].centre().distance(centre)),
        };
        let system = self
            .system(&self.supports(network, sensors.iter().enumerate().map(spacing), covariance).1, noise);
        vectorised(
            self.arch,
            #[inline(always)]
            || system.leave_out(left_out),
        )
    }

    /// Sensors as points along their paths, as far apart as the metres given with each but no finer than the
    /// grid can show.
    fn supports(
        &self,
        network: &Network,
        sensors: impl Iterator<Item = (usize, f64)>,
        covariance: &Covariance,
    ) -> (Frame, Supports) {
        let finest = FINEST.max(2.0 * self.grid.resolution);
        let mut paths =
            sensors.map(|(sensor, spacing)| (network.sensors[sensor].path, spacing.max(finest))).peekable();
        let frame = covariance.frame(paths.peek().expect("a neighbourhood has a sensor").0.a);
        (frame, Supports::new(paths, covariance.model, frame))
    }

    fn system(&self, supports: &Supports, noise: &[f32]) -> System {
        System::new(
            &vectorised(
                self.arch,
                #[inline(always)]
                || supports.matrix(),
            ),
            noise,
        )
    }

    /// None where no cell is needed or within the radius of a sensor.
    fn patch(&self, square: Square, neighbours: &[Neighbour], task: &Task) -> Option<Patch> {
        let (network, reach, nearest) =
            (task.present.network, square.reach(&self.grid), neighbours[0].distance);
        if nearest - reach > task.radius
            || task.extras.gaps_of.is_some_and(|field| !square.has_gap(&self.grid, field))
        {
            return None;
        }
        let up_to = |metres: f64| {
            neighbours
                .iter()
                .take_while(move |near| near.distance <= metres)
                .map(|near| network.sensors[near.sensor])
        };
        let paths = up_to(nearest + 2.0 * reach).map(|sensor| sensor.path).collect();
        let sources = up_to(task.radius + reach).map(|sensor| sensor.source()).collect();
        Some(Patch { square, sources, paths, solution: self.solve(neighbours, reach, task).map(Box::new) })
    }

    /// None where all is zero in and around the patch, whose cells lie within `reach` metres of its centre.
    fn solve(&self, neighbours: &[Neighbour], reach: f64, task: &Task) -> Option<Solution> {
        let role = task.extras.guide.map(|guide| guide.role);
        let second = role.map(|(Role::Drift { at_sensors: second, .. } | Role::Scale(second))| second);
        let wet =
            |&sensor: &usize| task.present.values[sensor] != 0.0 || second.is_some_and(|s| s[sensor] != 0.0);
        let sensors: Vec<usize> = neighbours.iter().map(|near| near.sensor).collect();
        let close = neighbours.partition_point(|near| near.distance <= reach).max(SCREEN);
        if !sensors.iter().take(close).any(wet) {
            return None;
        }
        let pick = |all: &[f32]| sensors.iter().map(|&sensor| all[sensor]).collect::<Vec<f32>>();
        let spacings = neighbours
            .iter()
            .map(|near| (near.sensor, if self.every_cell { 0.0 } else { COARSENING * near.distance }));
        let (frame, supports) = self.supports(task.present.network, spacings, &task.covariance);
        let system = self.system(&supports, &pick(task.noise));
        let mut values = pick(task.present.values);
        let guided = match role {
            None => Channel::constant(0.0),
            Some(Role::Scale(second)) => Channel::new(&system, &pick(second)),
            Some(Role::Drift { at_sensors, slopes, least_spread }) => {
                let drift = pick(at_sensors);
                let (_, coefficients) = system.solve(&drift);
                let with = |other: &[f32]| coefficients.iter().zip(other).map(|(a, b)| a * b).sum::<f32>();
                let slope = with(&values) / (with(&drift).max(0.0) + least_spread * least_spread);
                let slope = slope.clamp(slopes[0], slopes[1]);
                values.iter_mut().zip(&drift).for_each(|(value, drift)| *value -= slope * drift);
                Channel::constant(slope)
            }
        };
        let wetness =
            Channel::new(&system, &sensors.iter().map(|sensor| f32::from(wet(sensor))).collect::<Vec<_>>());
        let doubt = task.extras.with_doubt.then(|| system.doubt());
        Some(Solution { frame, supports, plain: Channel::new(&system, &values), guided, wetness, doubt })
    }
}
