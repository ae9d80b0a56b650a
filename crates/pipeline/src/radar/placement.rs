//! Where a radar's pixels lie, relative to the product grid and to the links.

use isohyet_conventions::projection::{Crs, CrsError, Projection};
use isohyet_conventions::radar::GridGeometry;
use isohyet_core::{Grid, Link, Path, Point};
use isohyet_radar::regrid::{Mesh, Position, Regrid, position_on_axis};
use ndarray::Array2;
use rayon::prelude::*;

/// A link is sampled about every so many metres, in at most `MOST_SAMPLES` places (tuned by judgement).
const SAMPLE_SPACING: f64 = 500.0;
const MOST_SAMPLES: usize = 16;

/// Finds points of the product's plane among the pixels of a radar grid.
pub(super) enum Pixels<'a> {
    Regular { projection: &'a dyn Projection, from: &'a Crs, to: &'a Crs, x: &'a [f64], y: &'a [f64] },
    Curvilinear(Mesh),
}

impl<'a> Pixels<'a> {
    pub fn new(
        geometry: &'a GridGeometry,
        projection: &'a dyn Projection,
        product: &'a Crs,
    ) -> Result<Pixels<'a>, CrsError> {
        Ok(match geometry {
            GridGeometry::Regular { crs, x, y } => {
                Pixels::Regular { projection, from: product, to: crs, x, y }
            }
            GridGeometry::Curvilinear { places } => {
                let centres = projection.project(product, &Vec::from_iter(places.iter().copied()))?;
                Pixels::Curvilinear(Mesh::new(
                    Array2::from_shape_vec(places.dim(), centres).expect("a point for each place"),
                ))
            }
        })
    }

    pub fn positions(&self, points: impl Iterator<Item = Point>) -> Result<Vec<Position>, CrsError> {
        Ok(match *self {
            Pixels::Regular { projection, from, to, x, y } => {
                on_axes(projection.transform(from, to, points.map(|at| [at.x, at.y]).collect())?, to, x, y)
            }
            Pixels::Curvilinear(ref mesh) => mesh.positions(points),
        })
    }

    pub fn regrid(&self, shape: (usize, usize), grid: &Grid) -> Result<Regrid, CrsError> {
        let cells: Vec<_> =
            (0..49).map(|at| (at / 7 * (grid.rows - 1) / 6, at % 7 * (grid.columns - 1) / 6)).collect();
        let probes = self.positions(cells.iter().map(|&(row, column)| grid.centre(row, column)))?;
        if let Some(copy) = Regrid::aligned(grid, shape, &Vec::from_iter(cells.into_iter().zip(probes))) {
            return Ok(copy);
        }
        let corners = Regrid::corners(grid);
        let positions = match *self {
            Pixels::Regular { projection, from, to, x, y } => {
                on_axes(projection.transform_centres(from, to, &corners)?, to, x, y)
            }
            Pixels::Curvilinear(ref mesh) => {
                let row =
                    |row| mesh.positions((0..corners.columns).map(|column| corners.centre(row, column)));
                (0..corners.rows).into_par_iter().flat_map_iter(row).collect()
            }
        };
        Ok(Regrid::new(grid, shape, &positions))
    }
}

fn on_axes(mut coordinates: Vec<[f64; 2]>, crs: &Crs, x: &[f64], y: &[f64]) -> Vec<Position> {
    // Longitudes may run from 0 to 360, or across the date line.
    let middle = x.get(x.len() / 2).filter(|_| crs.metres_per_unit.is_none());
    coordinates.par_iter_mut().for_each(|at| {
        let east = at[0] - middle.map_or(0.0, |middle| 360.0 * ((at[0] - middle) / 360.0).round());
        *at = [position_on_axis(y, at[1]), position_on_axis(x, east)];
    });
    coordinates
}

/// Evenly spaced points along all links, one link after the other.
pub(super) struct LinkSamples {
    pub points: Vec<Point>,
    counts: Vec<usize>,
}

impl LinkSamples {
    pub fn new(links: &[&Link], projection: &dyn Projection, crs: &Crs) -> Result<LinkSamples, CrsError> {
        let sites = if links.is_empty() {
            Vec::new()
        } else {
            projection.project(crs, &Vec::from_iter(links.iter().flat_map(|link| link.sites)))?
        };
        let paths = sites.as_chunks().0.iter().map(|&[a, b]| Path { a, b });
        let count = |path: Path| ((path.length() / SAMPLE_SPACING).ceil() as usize).clamp(1, MOST_SAMPLES);
        Ok(LinkSamples {
            points: paths.clone().flat_map(|path| path.points(count(path))).collect(),
            counts: paths.map(count).collect(),
        })
    }

    /// From a value for each point to one row with the mean of each link, missing unless half of it is known.
    pub fn means(&self, values: &[f32]) -> Array2<f32> {
        let mut values = values.iter();
        Array2::from_shape_fn((1, self.counts.len()), |(_, link)| {
            let known = values.by_ref().take(self.counts[link]).filter(|value| !value.is_nan());
            let (sum, count) = known.fold((0.0, 0), |(sum, count), value| (sum + value, count + 1));
            if 2 * count >= self.counts[link] { sum / count as f32 } else { f32::NAN }
        })
    }
}
