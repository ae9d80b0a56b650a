//! The distance taper and the sources of the cells of a patch.

use isohyet_core::{Grid, Sources};

use super::Patch;
use super::patches::Square;
use crate::index::squared_distance;
use crate::interpolated::{Strip, taper};

/// Cells along the side of a block. Most blocks lie close to a sensor as a whole, and need no distances.
const SIDE: usize = 8;

/// The taper and the sources of the cells of a block, row by row.
type Block = ([f32; SIDE * SIDE], [Sources; SIDE * SIDE]);

/// Fills in the taper and the sources of the cells of `patch`, which lies in `strip` from `first_row` on.
#[inline(always)]
pub fn mark(strip: &mut Strip, first_row: usize, grid: &Grid, patch: &Patch, radius: f64) {
    let is_close = |square: Square| {
        let centre = square.centre(grid);
        let within = radius / 2.0 - centre.distance(grid.centre(square.row, square.column));
        patch.paths.iter().any(|path| path.distance(centre) <= within)
    };
    let close: Block = ([1.0; SIDE * SIDE], [patch.sources; SIDE * SIDE]);
    for four in patch.square.parts(2 * SIDE, grid) {
        let are_close = is_close(four);
        for square @ Square { row, column, side } in four.parts(SIDE, grid) {
            let (tapers, marks) = if are_close || is_close(square) {
                &close
            } else {
                &by_distance(square, grid, patch, radius)
            };
            let (width, first) = (side.min(grid.columns - column), (row - first_row) * grid.columns + column);
            for line in 0..side.min(grid.rows - row) {
                let first = first + line * grid.columns;
                copy_line(&tapers[line * SIDE..], &mut strip.taper[first..], width);
                copy_line(&marks[line * SIDE..], &mut strip.sources[first..], width);
            }
        }
    }
}

/// The block at the corner of `square`, from the distance of each cell.
#[inline(always)]
fn by_distance(square: Square, grid: &Grid, patch: &Patch, radius: f64) -> Block {
    let (corner, km) = (grid.centre(square.row, square.column), |metres: f64| (metres / 1e3) as f32);
    let (step, limit) = (km(grid.resolution), km(radius).powi(2));
    let mut squared = [f32::INFINITY; SIDE * SIDE];
    for path in &patch.paths {
        let (x, y) = (km(corner.x - path.a.x), km(corner.y - path.a.y));
        let run = [km(path.b.x - path.a.x), km(path.b.y - path.a.y)];
        for (cell, least) in squared.iter_mut().enumerate() {
            let place = [x + (cell % SIDE) as f32 * step, y - (cell / SIDE) as f32 * step];
            *least = least.min(squared_distance(place, run));
        }
    }
    let (mut tapers, mut marks) = ([0.0; SIDE * SIDE], [Sources::empty(); SIDE * SIDE]);
    for (into, squared) in tapers.iter_mut().zip(&squared) {
        *into = taper((squared / limit).sqrt());
    }
    for (into, &squared) in marks.iter_mut().zip(&squared) {
        *into = if squared <= limit { patch.sources } else { Sources::empty() };
    }
    (tapers, marks)
}

/// A whole line of a block takes one instruction, where a copy of any length is a call.
#[inline(always)]
fn copy_line<T: Copy>(from: &[T], into: &mut [T], width: usize) {
    match (from.first_chunk::<SIDE>(), into.first_chunk_mut()) {
        (Some(from), Some(into)) if width == SIDE => *into = *from,
        _ => into[..width].copy_from_slice(&from[..width]),
    }
}
