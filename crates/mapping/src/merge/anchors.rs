//! Making the map meet the gauges whose long records were shared among their steps.
//!
//! The merge lets the map pass near a sensor rather than through it, since a value of minutes is noisy. A sum over an
//! hour or a day is not, so such a gauge's cell gets its share exactly, and the maps then add up to its record. The
//! change fades out around it.

use isohyet_core::{Grid, Point, Sources};

use super::Merged;

/// The change fades out over this many metres (tuned on `gothenburg-week`).
const REACH: f64 = 5e3;

/// Changes `merged` so that the cell at each point of `anchors` has its mm. Two in one cell give their mean.
/// Under `floor` mm a cell counts as all but dry.
pub fn apply(merged: &mut Merged, anchors: impl Iterator<Item = (Point, f32)>, grid: &Grid, floor: f32) {
    let anchor = |(point, depth): (Point, f32)| {
        let (row, column) = grid.cell(point)?;
        let mapped = merged.values[row * grid.columns + column];
        (!mapped.is_nan()).then_some((row, column, mapped, depth - mapped))
    };
    let anchors = Vec::from_iter(anchors.filter_map(anchor));
    if anchors.iter().all(|&(.., lacking)| lacking == 0.0) {
        return;
    }
    let reach = (REACH / grid.resolution).max(1.0) as f32;
    let around =
        |at: usize, count: usize| at.saturating_sub(reach as usize)..count.min(at + reach as usize + 1);
    // For each cell, the weights of the anchors and the weighted sum of their changes.
    let mut sums = vec![(0.0f32, 0.0f32); merged.values.len()];
    for (own_row, own_column, mapped, lacking) in anchors {
        for (row, column) in around(own_row, grid.rows)
            .flat_map(|row| around(own_column, grid.columns).map(move |column| (row, column)))
        {
            let (cell, cells) = (
                row * grid.columns + column,
                (row.abs_diff(own_row) as f32).hypot(column.abs_diff(own_column) as f32),
            );
            let fade = (1.0 - cells / reach).max(0.0).powi(2);
            // A drier cell changes less, so that the edges of the rain stay where they are.
            let wetness = ((merged.values[cell] + floor) / (mapped + floor)).min(1.0);
            let weight = fade / (cells * cells + 1e-6);
            sums[cell] = (sums[cell].0 + weight, sums[cell].1 + weight * fade * wetness * lacking);
        }
    }
    for (cell, (weights, sum)) in sums.into_iter().enumerate().filter(|(_, sums)| sums.1 != 0.0) {
        let before = merged.values[cell];
        if before.is_nan() {
            continue;
        }
        let after = (before + sum / weights).max(0.0);
        merged.values[cell] = after;
        merged.sources[cell] |= Sources::GAUGES;
        if let Some([low, high]) = &mut merged.band {
            (low[cell], high[cell]) = (low[cell].min(after), high[cell].max(after));
        }
    }
}
