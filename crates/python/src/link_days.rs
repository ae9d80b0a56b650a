//! The values of a day of links as an array, in which form Dask carries them from one task to others.

use isohyet_core::{Depth, LinkFlags};
use isohyet_pipeline::links::{LinkDay, LinkValue};
use ndarray::{Array3, ArrayView1, ArrayView2, ArrayView3};

/// Steps by links by the depth, its error and the flags. A single holds the flags' 16 bits exactly.
pub fn to_array(LinkDay { values, .. }: &LinkDay) -> Array3<f32> {
    Array3::from_shape_fn((values.len(), values.first().map_or(0, Vec::len), 3), |(step, link, part)| {
        let LinkValue { rain, flags } = values[step][link];
        let (depth, error) = rain.map_or((f32::NAN, f32::NAN), |(depth, error)| (depth.0, error.0));
        [depth, error, flags.bits().into()][part]
    })
}

/// The day that [`to_array`] was given, as far as maps need it.
pub fn from_array(array: ArrayView3<f32>) -> LinkDay {
    let value = |parts: ArrayView1<f32>| LinkValue {
        rain: (!parts[0].is_nan()).then(|| (Depth(parts[0]), Depth(parts[1]))),
        flags: LinkFlags::from_bits_retain(parts[2] as u16),
    };
    let step = |links: ArrayView2<f32>| links.outer_iter().map(value).collect();
    LinkDay { values: array.outer_iter().map(step).collect(), ..LinkDay::default() }
}
