//! A smooth random field that repeats, so that it can drift over any area for any time.

use isohyet_core::Point;
use ndarray::{Array2, Axis};
use rand_chacha::ChaCha8Rng;

use crate::normal;

const SIDE: usize = 512;

/// Three running means of this many texels give a nearly Gaussian correlation of about that reach.
const BLUR: usize = 7;

/// A field of mean 0 and variance 1, carried by the wind.
pub struct Texture {
    texels: Array2<f32>,
    texels_per_metre: f64,
    wind: Point,
}

impl Texture {
    /// A field with features `scale` metres across that moves `wind` metres each second.
    pub fn new(dice: &mut ChaCha8Rng, scale: f64, wind: Point) -> Texture {
        let mut texels = Array2::from_shape_simple_fn((SIDE, SIDE), || normal(dice));
        for axis in [0, 1, 0, 1, 0, 1] {
            for mut line in texels.lanes_mut(Axis(axis)) {
                let old = line.to_vec();
                line.indexed_iter_mut()
                    .for_each(|(at, sum)| *sum = (at..at + BLUR).map(|at| old[at % SIDE]).sum());
            }
        }
        texels /= texels.std(0.0);
        Texture { texels, texels_per_metre: 2.0 * BLUR as f64 / scale, wind }
    }

    /// The value at `point`, `seconds` after 1970.
    pub fn at(&self, point: Point, seconds: f64) -> f32 {
        let locate = |metres: f64| {
            // The offset is a multiple of the side, and makes truncation round down.
            let texel = metres * self.texels_per_metre + (1u64 << 36) as f64;
            let whole = texel as i64;
            (whole as usize % SIDE, (whole as usize + 1) % SIDE, (texel - whole as f64) as f32)
        };
        let (left, right, across) = locate(point.x - self.wind.x * seconds);
        let (lower, upper, up) = locate(point.y - self.wind.y * seconds);
        let along =
            |row: usize| self.texels[[row, left]] * (1.0 - across) + self.texels[[row, right]] * across;
        along(lower) * (1.0 - up) + along(upper) * up
    }
}
