//! The cells on which one radar is followed and summed, and the way from them to those of the product.

use std::ops::Range;

use isohyet_conventions::projection::{Crs, CrsError, Projection};
use isohyet_conventions::radar::{GridGeometry, RadarGeometry};
use isohyet_core::coarse::refine;
use isohyet_core::{Grid, LonLat, Point};
use isohyet_radar::Bearing;
use isohyet_radar::regrid::Regrid;
use ndarray::{Array2, ArrayViewMut2, s};
use rayon::prelude::*;

/// Scans are summed on a grid wider by this many metres, so that rain can move in from outside (tuned by
/// judgement).
const MARGIN: f64 = 8000.0;
const WIDEST_MARGIN: f64 = 100.0;
/// About this many cells across a pixel hold all that a radar grid shows. Finer ones would only cost time (tuned by
/// judgement).
const CELLS_A_PIXEL: f64 = 4.0;
/// The same for sweeps, in metres: a beam of one degree is as wide at a range of 3 km (physical).
const FINEST_FOR_SWEEPS: f64 = 50.0;

/// Square blocks of the product's cells, often of one cell, as far as a radar sees.
pub(super) struct SummingGrid {
    pub grid: Grid,
    /// The product's cells along the side of one of its own.
    side: usize,
    /// The rows and columns of the product that it covers.
    pub covered: [Range<usize>; 2],
    /// The first of those, counted from its own corner.
    first: [usize; 2],
}

impl SummingGrid {
    /// None if the radar is out of range of the product.
    pub fn new(
        radar: &RadarGeometry,
        product: &Grid,
        projection: &dyn Projection,
        crs: &Crs,
        moves: bool,
    ) -> Result<Option<SummingGrid>, CrsError> {
        let finest = match radar {
            RadarGeometry::Polar { .. } => FINEST_FOR_SWEEPS,
            RadarGeometry::Grid(geometry) => pixel_size(geometry, projection, crs)? / CELLS_A_PIXEL,
        };
        // An unknown size gives blocks of one cell.
        let side = ((finest / product.resolution) as usize).max(1);
        let resolution = product.resolution * side as f64;
        let for_motion = if moves { (MARGIN / resolution).ceil().min(WIDEST_MARGIN) } else { 0.0 };
        // The cells at the edge are interpolated from blocks on both sides of it.
        let margin = for_motion.max(f64::from(side > 1));
        let sizes = [product.rows, product.columns];
        let mut spans = sizes.map(|size| (-margin, size.div_ceil(side) as f64 + margin));
        if let RadarGeometry::Polar { site, range } = radar {
            let ring: Vec<_> =
                (0..72).map(|at| site.place.towards(f64::from(5 * at), range * 1.01)).collect();
            let block =
                |at: &Point| [product.north - at.y, at.x - product.west].map(|metres| metres / resolution);
            let blocks: Vec<_> = projection.project(crs, &ring)?.iter().map(block).collect();
            for (axis, span) in spans.iter_mut().enumerate() {
                let (low, high) = blocks
                    .iter()
                    .fold((f64::MAX, f64::MIN), |all, at| (all.0.min(at[axis]), all.1.max(at[axis])));
                *span = (span.0.max(low.floor()), span.1.min(high.ceil()));
            }
        }
        // Negative numbers become zero here.
        let cells = |blocks: f64| (blocks * side as f64) as usize;
        let covered = [0, 1].map(|axis| cells(spans[axis].0)..cells(spans[axis].1).min(sizes[axis]));
        let [rows, columns] = spans;
        let grid = Grid {
            west: product.west + columns.0 * resolution,
            north: product.north - rows.0 * resolution,
            rows: (rows.1 - rows.0) as usize,
            columns: (columns.1 - columns.0) as usize,
            resolution,
        };
        let (overlaps, first) =
            (covered.iter().all(|span| !span.is_empty()), spans.map(|span| cells(-span.0)));
        Ok(overlaps.then_some(SummingGrid { grid, side, covered, first }))
    }

    /// The corners of its cells as seen from a radar.
    pub fn bearings(
        &self,
        radar: LonLat,
        projection: &dyn Projection,
        crs: &Crs,
    ) -> Result<Vec<Bearing>, CrsError> {
        let corners =
            projection.transform_centres(crs, &projection.wgs84()?, &Regrid::corners(&self.grid))?;
        Ok(corners.into_par_iter().map(|[lon, lat]| Bearing::between(radar, LonLat { lon, lat })).collect())
    }

    /// Its `values` on the whole grid of the product, missing where it does not reach.
    pub fn on_product(&self, values: Array2<f32>, product: &Grid) -> Array2<f32> {
        if self.grid == *product {
            return values;
        }
        let ([rows, columns], mut whole) =
            (self.covered.clone(), Array2::from_elem(product.shape(), f32::NAN));
        self.fill(&values, whole.slice_mut(s![rows, columns]));
        whole
    }

    /// Its `values` on the cells of the product that it covers.
    pub fn on_covered(&self, values: &Array2<f32>) -> Array2<f32> {
        let mut cells = Array2::zeros((self.covered[0].len(), self.covered[1].len()));
        self.fill(values, cells.view_mut());
        cells
    }

    fn fill(&self, values: &Array2<f32>, mut covered: ArrayViewMut2<f32>) {
        let ([top, left], (rows, columns)) = (self.first, covered.dim());
        match self.side {
            1 => covered.assign(&values.slice(s![top..top + rows, left..left + columns])),
            side => refine(values.view(), side, (top, left), covered),
        }
    }
}

/// The shorter side in metres of the pixel in the middle of a radar grid. NaN if that cannot be told.
fn pixel_size(geometry: &GridGeometry, projection: &dyn Projection, product: &Crs) -> Result<f64, CrsError> {
    let (rows, columns) = geometry.shape();
    if rows < 2 || columns < 2 {
        return Ok(f64::NAN);
    }
    let pixels = [(0, 0), (1, 0), (0, 1)].map(|(up, left)| (rows / 2 - up, columns / 2 - left));
    let centres = match geometry {
        GridGeometry::Regular { crs, x, y } => {
            let centres = pixels.map(|(row, column)| [x[column], y[row]]).into();
            projection.transform(crs, product, centres)?.into_iter().map(|[x, y]| Point { x, y }).collect()
        }
        GridGeometry::Curvilinear { places } => {
            projection.project(product, &pixels.map(|pixel| places[pixel]))?
        }
    };
    Ok(centres[0].distance(centres[1]).min(centres[0].distance(centres[2])))
}
