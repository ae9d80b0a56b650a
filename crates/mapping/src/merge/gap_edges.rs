//! Filling a gap in the radar from its edge, where that is nearer than any sensor.
//!
//! A sector behind a storm or a mast is often narrower than the spacing of links and gauges. So a cell that they have
//! filled is weighed against the nearest cell with radar, by the inverse squares of the two distances.
//! Constants are tuned on `xband-twin`.

use isohyet_core::{Grid, Sources};

use super::Merged;
use crate::interpolated::taper;

/// A sensor counts as no further than this many metres, and the edge of a gap reaches no further than `REACH`.
const FURTHEST_SENSOR: f32 = 5e3;
const REACH: f32 = 10e3;

/// Blends the filled gaps of `radar` in `merged` with their edges. `sensors` are the cells that have one with a value.
pub fn blend(merged: &mut Merged, radar: &[f32], sensors: impl Iterator<Item = usize>, grid: &Grid) {
    let to_radar = nearest((0..radar.len()).filter(|&cell| !radar[cell].is_nan()), grid);
    let to_sensor = nearest(sensors, grid);
    let metres = |cell, other| (squared_distance(cell, other, grid) as f32).sqrt() * grid.resolution as f32;
    for cell in (0..radar.len()).filter(|&cell| radar[cell].is_nan()) {
        let Some(edge) = to_radar[cell] else { continue };
        let sensor =
            to_sensor[cell].map_or(FURTHEST_SENSOR, |sensor| metres(cell, sensor).min(FURTHEST_SENSOR));
        let weight = taper(metres(cell, edge) / REACH) * (sensor / sensor.hypot(metres(cell, edge))).powi(2);
        if weight == 0.0 || merged.values[cell].is_nan() {
            continue;
        }
        let blend = |field: &[f32]| field[cell] + weight * (field[edge] - field[cell]);
        let value = blend(&merged.values);
        merged.values[cell] = value;
        merged.sources[cell] |= Sources::RADAR;
        // The band is that of the ground alone, widened to hold the blended one.
        if let Some([low, high]) = &mut merged.band {
            (low[cell], high[cell]) =
                (low[cell].min(blend(low)).min(value), high[cell].max(blend(high)).max(value));
        }
    }
}

fn squared_distance(a: usize, b: usize, grid: &Grid) -> usize {
    (a / grid.columns).abs_diff(b / grid.columns).pow(2)
        + (a % grid.columns).abs_diff(b % grid.columns).pow(2)
}

/// For each cell, very nearly the nearest of `seeds`. Cells learn of it from their neighbours, in a pass each way.
fn nearest(seeds: impl Iterator<Item = usize>, grid: &Grid) -> Vec<Option<usize>> {
    let mut nearest = vec![None; grid.cells()];
    seeds.for_each(|seed| nearest[seed] = Some(seed));
    let columns = grid.columns as isize;
    let forwards = (0..grid.cells()).map(|cell| (cell, -1));
    for (cell, side) in forwards.chain((0..grid.cells()).rev().map(|cell| (cell, 1))) {
        if nearest[cell] == Some(cell) {
            continue;
        }
        // A neighbour across the edge of the grid does no harm: its seed is judged by the true distance.
        let offsets = [0, 1, columns - 1, columns, columns + 1];
        let known =
            offsets.into_iter().filter_map(|offset| *nearest.get(cell.checked_add_signed(side * offset)?)?);
        nearest[cell] = known.min_by_key(|&seed| squared_distance(cell, seed, grid));
    }
    nearest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_that_the_edge_raises_keeps_room_above_it() {
        let grid = Grid { west: 0.0, north: 1e3, resolution: 1e3, columns: 2, rows: 1 };
        let band = Some([vec![3.0, 0.5], vec![5.0, 1.5]]);
        let mut merged = Merged { values: vec![4.0, 1.0], sources: vec![Sources::empty(); 2], band };
        blend(&mut merged, &[4.0, f32::NAN], std::iter::empty(), &grid);
        let [low, high] = merged.band.unwrap().map(|bound| bound[1]);
        assert!(low == 0.5 && merged.values[1] > 3.5 && high > merged.values[1] + 0.9);
    }

    #[test]
    fn the_edge_leads_beside_it_and_a_sensor_at_its_own_place() {
        let grid = Grid { west: 0.0, north: 1e3, resolution: 1e3, columns: 30, rows: 1 };
        let radar = Vec::from_iter((0..30).map(|cell| if cell < 5 { 4.0 } else { f32::NAN }));
        let blended = |sensor: usize| {
            let mut merged = Merged::scaled(&radar, 1.0, Sources::empty());
            merged.values[5..28].fill(1.0);
            blend(&mut merged, &radar, [sensor].into_iter(), &grid);
            merged.values
        };
        let (far, near) = (blended(25), blended(6));
        assert!(far[5] > 3.8 && (far[9] - 2.5).abs() < 1e-5 && far[14] == 1.0 && far[29].is_nan(), "{far:?}");
        assert!((near[5] - 2.5).abs() < 1e-5 && near[6] == 1.0, "{near:?}");
    }
}
