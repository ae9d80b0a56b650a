//! The maps of the page: those of the slider, the wettest steps, and the total.

use isohyet_core::{Depth, Field, Grid};
use isohyet_io::product::MapSeries;
use isohyet_io::product::sum::Sum;
use isohyet_pipeline::Result;
use isohyet_pipeline::step::StepRecord;
use rayon::prelude::*;
use serde::{Serialize, Serializer};
use serde_json::json;

use super::history::{History, Stretch};
use super::picture::Picture;
use crate::quicklook::{level, scale_unit};

/// Pixels of all maps of the slider together. Rain deflates to well under two bits a pixel.
const ALL_PIXELS: usize = 48_000_000;
/// Pixels of one map: what a screen shows of it.
const MAP_PIXELS: usize = 1_000_000;
/// The share of the steps with any data that a cell needs to be shown in a sum.
const MIN_COVERAGE: f32 = 0.8;
/// Cells of the sums that are in memory at one time.
const CELLS_AT_ONCE: usize = 8_000_000;
/// Points on the curve of a variogram.
const CURVE_POINTS: u32 = 40;

#[derive(Serialize)]
pub(super) struct Maps<'a> {
    frames: Vec<Map<'a>>,
    wettest: Vec<Map<'a>>,
    total: Map<'a>,
}

#[derive(Serialize)]
struct Map<'a> {
    about: &'a Stretch,
    unit: &'static str,
    /// The most rain in a cell, in mm.
    max: f32,
    /// The share of the cells that have a value.
    coverage: f32,
    picture: Picture,
}

pub(super) fn draw<'a>(history: &'a History, products: &MapSeries) -> Result<Maps<'a>> {
    let grid = &products.grid;
    let block = block(grid, ALL_PIXELS / history.frames.len().max(1));
    let mut total = Sum::new(grid);
    let draw_all = |stretches: &'a [Stretch], each: &mut dyn FnMut(&Sum)| {
        let mut maps = Vec::new();
        for some in stretches.chunks((CELLS_AT_ONCE / grid.cells()).clamp(2, 64)) {
            let draw = |about| sum(products, about).map(|sum| (Map::new(about, &sum, block, false), sum));
            for (map, sum) in some.par_iter().map(draw).collect::<Result<Vec<_>>>()? {
                each(&sum);
                maps.push(map);
            }
        }
        Result::Ok(maps)
    };
    let frames = draw_all(&history.frames, &mut |sum| total.merge(sum))?;
    let wettest = draw_all(&history.wettest_steps, &mut |_| ())?;
    Ok(Maps { frames, wettest, total: Map::new(&history.whole, &total, self::block(grid, MAP_PIXELS), true) })
}

/// The cells to a pixel's side with which `grid` fits in `pixels`.
fn block(grid: &Grid, pixels: usize) -> usize {
    (grid.cells() as f64 / pixels.min(MAP_PIXELS) as f64).sqrt().ceil() as usize
}

fn sum(products: &MapSeries, stretch: &Stretch) -> Result<Sum> {
    let mut sum = Sum::new(&products.grid);
    for (steps, path) in products.within(stretch.span()) {
        let file = products.open(*steps, path)?;
        for index in steps.range(stretch.span()) {
            sum.add(&file.depth(index)?);
        }
    }
    Ok(sum)
}

impl<'a> Map<'a> {
    fn new(about: &'a Stretch, sum: &Sum, block: usize, is_total: bool) -> Map<'a> {
        let depth: Field<Depth> = sum.total(about.steps_with_data, MIN_COVERAGE);
        let (unit, factor) = if is_total { ("mm", 1.0) } else { scale_unit(about.span().duration()) };
        let (known, _, max) = depth.statistics();
        let picture = Picture::new(&depth.values, block, |depth| level(depth * factor));
        Map { about, unit, max, coverage: known as f32 / depth.values.len() as f32, picture }
    }
}

/// What the page tells of a step. The variogram goes as points, so that the page need not know its models.
pub(super) fn describe_step<S: Serializer>(
    step: &Option<StepRecord>,
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    let describe = |step: &StepRecord| {
        let map = &step.map;
        let curve = map.variogram.map(|variogram| {
            let farthest = map.lags.iter().map(|lag| lag.distance).fold(1.2 * variogram.range, f64::max);
            let distances =
                (0..=CURVE_POINTS).map(|point| farthest * f64::from(point) / f64::from(CURVE_POINTS));
            distances.map(|metres| [metres as f32, variogram.at(metres.max(1.0)) as f32]).collect::<Vec<_>>()
        });
        json!({
            "end": step.end, "links": step.links, "gauges": step.gauges, "radar": step.radar,
            "mapping": map.mapping, "merging": map.merging, "fallbacks": map.fallbacks, "radius": map.radius,
            "variogram": map.variogram, "lags": map.lags, "curve": curve,
        })
    };
    step.as_ref().map(describe).serialize(serializer)
}
