//! The distance taper and the sources of the cells of a patch.

use isohyet_core::{Grid, Sources};

use super::Patch;
use super::patches::Square;
use crate::index::squared_distance;
use crate::interpolated::{Strip, taper};

/// Cells along the side of a block. Most blocks lie close to a sensor as a whole, and need no distances.
const SIDE: usize = 8;

/// Fills in the taper and the sources of the cells of `patch`, which lies in `strip` from `first_row` on.
#[inline(always)]
pub fn mark(strip: &mut Strip, first_row: usize, grid: &Grid, patch: &Patch, radius: f64) {
    let Patch { square, ref paths, sources, .. } = *patch;
    let (side, km) = (square.side.min(SIDE), |metres: f64| (metres / 1e3) as f32);
    let (step, limit) = (km(grid.resolution), km(radius).powi(2));
    for row in (square.row..grid.rows.min(square.row + square.side)).step_by(side) {
        for column in (square.column..grid.columns.min(square.column + square.side)).step_by(side) {
            let (centre, corner) = (Square { row, column, side }.centre(grid), grid.centre(row, column));
            let within = radius / 2.0 - centre.distance(corner);
            let (mut squared, mut tapers) = ([0.0; SIDE * SIDE], [1.0; SIDE * SIDE]);
            if !paths.iter().any(|path| path.distance(centre) <= within) {
                squared.fill(f32::INFINITY);
                for path in paths {
                    let (x, y) = (km(corner.x - path.a.x), km(corner.y - path.a.y));
                    let run = [km(path.b.x - path.a.x), km(path.b.y - path.a.y)];
                    for (cell, least) in squared.iter_mut().enumerate() {
                        let place = [x + (cell % SIDE) as f32 * step, y - (cell / SIDE) as f32 * step];
                        *least = least.min(squared_distance(place, run));
                    }
                }
                for (into, squared) in tapers.iter_mut().zip(&squared) {
                    *into = taper((squared / limit).sqrt());
                }
            }
            let width = side.min(grid.columns - column);
            for line in 0..side.min(grid.rows - row) {
                let first = (row + line - first_row) * grid.columns + column;
                strip.taper[first..][..width].copy_from_slice(&tapers[line * SIDE..][..width]);
                let cells = strip.sources[first..][..width].iter_mut();
                for (into, &squared) in cells.zip(&squared[line * SIDE..]) {
                    *into = if squared <= limit { sources } else { Sources::empty() };
                }
            }
        }
    }
}
