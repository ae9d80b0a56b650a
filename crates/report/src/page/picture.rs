//! A field as the page holds it: a byte for each pixel, deflated, in base64.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use ndarray::Array2;
use serde::Serialize;

use crate::quicklook::deflate;

#[derive(Serialize)]
pub(super) struct Picture {
    rows: usize,
    columns: usize,
    /// Cells to the side of a pixel.
    block: usize,
    levels: String,
}

impl Picture {
    /// Each pixel is the `level` of the mean of `block` by `block` cells, of which half must have a value.
    pub fn new(values: &Array2<f32>, block: usize, level: impl Fn(f32) -> u8) -> Picture {
        let (rows, columns) = (values.nrows().div_ceil(block), values.ncols().div_ceil(block));
        let mut pixels = vec![(0.0, 0, 0); rows * columns];
        for (row, cells) in values.rows().into_iter().enumerate() {
            for (column, &value) in cells.iter().enumerate() {
                let (sum, known, all) = &mut pixels[row / block * columns + column / block];
                *sum += if value.is_nan() { 0.0 } else { value };
                *known += u32::from(!value.is_nan());
                *all += 1;
            }
        }
        let mean = |&(sum, known, all): &(f32, u32, u32)| {
            if 2 * known >= all { sum / known as f32 } else { f32::NAN }
        };
        let levels: Vec<u8> = pixels.iter().map(mean).map(level).collect();
        Picture { rows, columns, block, levels: BASE64_STANDARD.encode(deflate(&levels)) }
    }
}
