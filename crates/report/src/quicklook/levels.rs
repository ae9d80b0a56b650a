//! Rain in one byte a cell: fine enough to read off a value, coarse enough to put a season on one page.

use std::sync::LazyLock;

use libdeflater::{CompressionLvl, Compressor};

/// The level of a missing cell. Level 0 is dry.
pub const MISSING_LEVEL: u8 = u8::MAX;

/// The levels in each power of ten, in tenths. They include the limits of the colour classes.
const DECADE: [u32; 10] = [10, 12, 15, 20, 25, 30, 40, 50, 60, 80];

static FLOORS: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let decade = |power: u32| DECADE.map(|tenths| (f64::from(tenths * 10u32.pow(power)) / 100.0) as f32);
    (0..5).flat_map(decade).collect()
});

/// The least rain of level 1, 2 and so on: 0.1 to 8000.
pub fn level_floors() -> &'static [f32] {
    &FLOORS
}

/// The level of `rain`.
pub fn level(rain: f32) -> u8 {
    match rain {
        0.0 => 0,
        _ if rain.is_nan() => MISSING_LEVEL,
        _ => FLOORS.partition_point(|&floor| floor <= rain) as u8,
    }
}

/// `bytes` in the zlib format, which browsers inflate by themselves.
pub fn deflate(bytes: &[u8]) -> Vec<u8> {
    let mut compressor = Compressor::new(CompressionLvl::default());
    let mut packed = vec![0; compressor.zlib_compress_bound(bytes.len())];
    let size = compressor.zlib_compress(bytes, &mut packed).expect("the buffer has the size of the bound");
    packed.truncate(size);
    packed
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quicklook::CLASSES;

    #[test]
    fn no_level_straddles_two_colours() {
        for (limit, _) in CLASSES {
            assert_eq!(level_floors()[usize::from(level(limit)) - 1], limit);
        }
        assert_eq!([0.0, 0.09, 0.1, 1e9, f32::NAN].map(level), [0, 0, 1, 50, MISSING_LEVEL]);
    }
}
