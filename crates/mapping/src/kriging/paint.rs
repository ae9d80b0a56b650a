//! Evaluating patches cell by cell and blending them. Everything here is inlined into the vector dispatch.

use std::ops::Range;

use isohyet_core::{Grid, Sources};

use super::covariance::{LANES, Lanes};
use super::patches::LARGEST;
use super::{Channel, Patch, Solution, Task};
use crate::index::squared_distance;
use crate::surface::{Strip, hold, smoothstep};

/// Below the first kriged share of wet sensors a cell is dry; above the second it keeps its whole value.
const GATE: [f32; 2] = [0.15, 0.45];
/// The columns of the largest patch with its overlap.
const WIDEST: usize = LARGEST + LARGEST / 2;

/// Weighted sums over the patches that touch one strip of the grid.
pub struct Canvas {
    grid: Grid,
    rows: Range<usize>,
    weights: Vec<f32>,
    /// Of the value, the wetness and 1 − variance. A dry patch is not solved, and so counts as knowing nothing.
    sums: [Vec<f32>; 3],
    /// The least squared distance to a sensor, in km².
    nearest: Vec<f32>,
    sources: Vec<Sources>,
    /// The cells of one patch, row after row: x, y and the guide going in, and the three results coming out.
    cells: [Vec<Lanes>; 3],
    correlations: Vec<Lanes>,
}

impl Canvas {
    pub fn new(grid: Grid) -> Canvas {
        let zeros = || vec![0.0; LARGEST * grid.columns];
        Canvas {
            grid,
            rows: 0..0,
            weights: zeros(),
            sums: [zeros(), zeros(), zeros()],
            nearest: zeros(),
            sources: vec![Sources::empty(); LARGEST * grid.columns],
            cells: std::array::from_fn(|_| vec![[0.0; LANES]; (LARGEST * WIDEST).div_ceil(LANES)]),
            correlations: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn clear(&mut self, first_row: usize) {
        self.rows = first_row..self.grid.rows.min(first_row + LARGEST);
        self.sums.iter_mut().chain([&mut self.weights]).for_each(|sums| sums.fill(0.0));
        self.nearest.fill(f32::INFINITY);
        self.sources.fill(Sources::empty());
    }

    #[inline(always)]
    pub fn paint(&mut self, patch: &Patch, task: &Task) {
        let square = patch.square;
        let (rows, columns) =
            (square.span(square.row, self.rows.clone()), square.span(square.column, 0..self.grid.columns));
        if rows.is_empty() {
            return;
        }
        let mut across = [0.0; WIDEST];
        for (weight, column) in across.iter_mut().zip(columns.clone()) {
            *weight = square.weight(square.column, column);
        }
        if let Some(solution) = &patch.solution {
            self.locate(solution, rows.clone(), columns.clone(), task);
            self.evaluate(solution, rows.len() * columns.len());
        }
        for (line, row) in rows.enumerate() {
            let down = square.weight(square.row, row);
            let first = (row - self.rows.start) * self.grid.columns + columns.start;
            let cells = first..first + columns.len();
            for (sum, across) in self.weights[cells.clone()].iter_mut().zip(&across) {
                *sum += down * across;
            }
            self.sources[cells.clone()].iter_mut().for_each(|sources| *sources |= patch.sources);
            self.measure(patch, cells.clone(), row, columns.start);
            for (sums, results) in self.sums.iter_mut().zip(&self.cells).filter(|_| patch.solution.is_some())
            {
                let results = &results.as_flattened()[line * columns.len()..];
                for ((sum, result), across) in sums[cells.clone()].iter_mut().zip(results).zip(&across) {
                    *sum += down * across * result;
                }
            }
        }
    }

    /// Notes the distance to the nearest sensor of `cells`, which begin at `row` and `column`.
    #[inline(always)]
    fn measure(&mut self, patch: &Patch, cells: Range<usize>, row: usize, column: usize) {
        if patch.paths.is_empty() {
            return self.nearest[cells].fill(0.0);
        }
        let (start, km) = (self.grid.centre(row, column), |metres: f64| (metres / 1e3) as f32);
        let mut least = [f32::INFINITY; WIDEST];
        for path in &patch.paths {
            let (x, y, step) = (km(start.x - path.a.x), km(start.y - path.a.y), km(self.grid.resolution));
            let run = [km(path.b.x - path.a.x), km(path.b.y - path.a.y)];
            for (offset, least) in least.iter_mut().enumerate() {
                *least = least.min(squared_distance([x + offset as i32 as f32 * step, y], run));
            }
        }
        self.nearest[cells].iter_mut().zip(least).for_each(|(nearest, least)| *nearest = nearest.min(least));
    }

    #[inline(always)]
    fn locate(&mut self, solution: &Solution, rows: Range<usize>, columns: Range<usize>, task: &Task) {
        let [xs, ys, guides] = self.cells.each_mut().map(|cells| cells.as_flattened_mut());
        let (width, step) = (columns.len(), solution.frame.east(self.grid.resolution));
        for (line, row) in rows.enumerate() {
            let (start, cells) = (
                solution.frame.place(self.grid.centre(row, columns.start)),
                line * width..(line + 1) * width,
            );
            for (offset, (x, y)) in xs[cells.clone()].iter_mut().zip(&mut ys[cells.clone()]).enumerate() {
                let offset = offset as i32 as f32;
                (*x, *y) = (start[0] + offset * step[0], start[1] + offset * step[1]);
            }
            match task.extras.guide {
                Some(guide) => {
                    guides[cells].copy_from_slice(&guide.field[row * self.grid.columns..][columns.clone()])
                }
                None => guides[cells].fill(0.0),
            }
        }
    }

    #[inline(always)]
    fn evaluate(&mut self, solution: &Solution, count: usize) {
        self.correlations.resize(solution.supports.len(), [0.0; LANES]);
        let [xs, ys, guides] = &mut self.cells;
        for ((first, second), third) in xs.iter_mut().zip(ys).zip(guides).take(count.div_ceil(LANES)) {
            for (sensor, correlations) in self.correlations.iter_mut().enumerate() {
                *correlations = solution.supports.correlations(sensor, first, second);
            }
            let (plain, guided) =
                (solution.plain.at(&self.correlations), solution.guided.at(&self.correlations));
            for lane in 0..LANES {
                first[lane] = plain[lane] + third[lane].max(0.0) * guided[lane];
            }
            *second = solution.wetness.at(&self.correlations);
            *third = [0.0; LANES];
            if let Some(doubt) = &solution.doubt {
                let variance = doubt.variance(&mut self.correlations);
                third.iter_mut().zip(variance).for_each(|(certainty, variance)| *certainty = 1.0 - variance);
            }
        }
    }

    /// Turns the sums into the result.
    #[inline(always)]
    pub fn finish(&mut self, strip: Strip, radius: f64) {
        for sums in &mut self.sums {
            sums.iter_mut()
                .zip(&self.weights)
                .for_each(|(sum, weight)| *sum /= weight.max(f32::MIN_POSITIVE));
        }
        let (radius, [values, wetness, certainty]) = ((radius / 1e3).powi(2) as f32, &self.sums);
        for (((into, value), wetness), &nearest) in
            strip.values.iter_mut().zip(values).zip(wetness).zip(&self.nearest)
        {
            let gated = value * smoothstep((wetness - GATE[0]) / (GATE[1] - GATE[0]));
            *into = if nearest <= radius { gated } else { f32::NAN };
        }
        for (into, nearest) in strip.hold.iter_mut().zip(&self.nearest) {
            *into = hold((nearest / radius).sqrt());
        }
        for ((into, &sources), &nearest) in strip.sources.iter_mut().zip(&self.sources).zip(&self.nearest) {
            *into = if nearest <= radius { sources } else { Sources::empty() };
        }
        strip
            .variance
            .iter_mut()
            .zip(certainty)
            .for_each(|(into, certainty)| *into = (1.0 - certainty).max(0.0));
        strip.wetness.iter_mut().zip(wetness).for_each(|(into, wetness)| *into = *wetness);
    }
}

impl Channel {
    #[inline(always)]
    fn at(&self, correlations: &[Lanes]) -> Lanes {
        let (mut values, [low, high]) = ([self.mean; LANES], self.bounds);
        for (correlations, coefficient) in correlations.iter().zip(&self.coefficients) {
            for lane in 0..LANES {
                values[lane] += coefficient * correlations[lane];
            }
        }
        for value in &mut values {
            *value = if *value > low { *value } else { low };
            *value = if *value < high { *value } else { high };
        }
        values
    }
}
