//! The most rain that radar and ground together support.
//!
//! A ratio or a slope that sensors show in light rain need not hold in a heavy echo between them. So no cell
//! gets more than the scaled radar plus the largest excess of a sensor over the radar within reach, unless a
//! sensor there has measured as much.

use isohyet_core::Grid;

use crate::interpolator::Interpolator;

/// Tiles a radius wide, each with the wettest sensor and the largest excess within reach of it.
pub struct Ceiling {
    tiles: Vec<[f32; 2]>,
    /// Cells along the side of a tile, and along a row of the grid.
    side: usize,
    width: usize,
}

impl Ceiling {
    /// `pairs` gives the ground and the radar at each sensor.
    pub fn new(
        pairs: impl Iterator<Item = (f32, f32)>,
        grid: &Grid,
        Interpolator { network, radius, .. }: &Interpolator,
    ) -> Ceiling {
        let side = (radius / grid.resolution).ceil().max(1.0) as usize;
        let (rows, columns) = (grid.rows.div_ceil(side), grid.columns.div_ceil(side));
        let mut tiles = vec![[0.0f32; 2]; rows * columns];
        let reached = |ends: [f64; 2], count: usize| {
            let tile = |metres: f64| (metres / (side as f64 * grid.resolution)).floor();
            (tile(ends[0].min(ends[1])) - 1.0).max(0.0) as usize
                ..count.min((tile(ends[0].max(ends[1])) + 2.0).max(0.0) as usize)
        };
        for (sensor, (ground, radar)) in network.sensors.iter().zip(pairs).filter(|(_, pair)| pair.0 > 0.0) {
            let ends = [sensor.path.a, sensor.path.b];
            for row in reached(ends.map(|end| grid.north - end.y), rows) {
                for column in reached(ends.map(|end| end.x - grid.west), columns) {
                    let [wettest, excess] = &mut tiles[row * columns + column];
                    (*wettest, *excess) = (wettest.max(ground), excess.max(ground - radar));
                }
            }
        }
        Ceiling { tiles, side, width: grid.columns }
    }

    /// Caps `values`, which like `radar` are whole rows from `first_row` on.
    #[inline(always)]
    pub fn cap(&self, first_row: usize, values: &mut [f32], radar: &[f32], factor: f32) {
        let Ceiling { ref tiles, side, width } = *self;
        for (row, (values, radar)) in (first_row..).zip(values.chunks_mut(width).zip(radar.chunks(width))) {
            let pieces = values.chunks_mut(side).zip(radar.chunks(side));
            for ((values, radar), &[wettest, excess]) in
                pieces.zip(&tiles[row / side * width.div_ceil(side)..])
            {
                for (value, radar) in values.iter_mut().zip(radar) {
                    let ceiling = factor.max(1.0) * radar + excess;
                    let ceiling = if ceiling > wettest { ceiling } else { wettest };
                    // Adding zero forces a plain store. A masked one is several times slower on AMD's processors.
                    *value = if *value > ceiling { ceiling } else { *value } + 0.0;
                }
            }
        }
    }
}
