//! The one colour scale of all pictures.
//!
//! Every class is darker than the one before, so the order survives any colour blindness and a grey print.

use isohyet_core::Duration;

/// Red, green and blue.
pub type Colour = [u8; 3];

/// The lower limit of each class of rain, and its colour.
pub const CLASSES: [(f32, Colour); 10] = [
    (0.1, [0xea, 0xf5, 0xbd]),
    (0.2, [0xc2, 0xe6, 0xb2]),
    (0.5, [0x8c, 0xd1, 0xb9]),
    (1.0, [0x52, 0xb7, 0xc5]),
    (2.0, [0x33, 0x96, 0xc9]),
    (5.0, [0x33, 0x70, 0xbe]),
    (10.0, [0x4a, 0x48, 0xab]),
    (20.0, [0x62, 0x1f, 0x8b]),
    (50.0, [0x5c, 0x08, 0x4e]),
    (100.0, [0x2b, 0x03, 0x16]),
];
/// Below the first class.
pub const DRY: Colour = [0xff, 0xff, 0xff];
/// The ground and the lines of the hatching that marks missing cells.
pub const MISSING: [Colour; 2] = [[0xdd, 0xdd, 0xdd], [0xb4, 0xb4, 0xb4]];
/// Links.
pub const LINK: Colour = [0xe8, 0x71, 0x0a];
/// Gauges.
pub const GAUGE: Colour = [0x1c, 0x24, 0x30];

/// The unit that the rain of `duration` is shown in, and the factor from mm to it. Under an hour and
/// over a day it is a mean rate, so that a storm looks the same at any step and a month stays on the scale.
pub fn scale_unit(duration: Duration) -> (&'static str, f32) {
    match duration.hours() as f32 {
        hours @ ..1.0 => ("mm/h", 1.0 / hours),
        ..=24.0 => ("mm", 1.0),
        hours => ("mm/day", 24.0 / hours),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// CIE L* of an sRGB colour.
    fn lightness(colour: Colour) -> f32 {
        let linear = colour.map(|channel| (f32::from(channel) / 255.0).powf(2.2));
        116.0 * (0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]).cbrt() - 16.0
    }

    #[test]
    fn each_class_is_clearly_darker_than_the_one_before() {
        let steps: Vec<f32> =
            [DRY].into_iter().chain(CLASSES.map(|(_, colour)| colour)).map(lightness).collect();
        assert!(steps.windows(2).all(|pair| pair[0] - pair[1] > 5.0), "{steps:?}");
    }
}
