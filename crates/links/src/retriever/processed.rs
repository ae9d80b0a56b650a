//! Link rain that was retrieved elsewhere.

use std::ops::Range;

use isohyet_core::{LinkFlags, PathRain, Rate, Series, Span};
use ndarray::{Array2, s};

use crate::{Retriever, uncertainty};

/// Gives the `rain` of the links in `part` over `span` an error, flags, and the attenuation that it implies.
/// The `frozen` intervals of the result are missing.
pub(crate) fn path_rain(
    retriever: &Retriever,
    rain: &Series<Rate>,
    part: Range<usize>,
    span: Span,
    frozen: &[Range<usize>],
) -> PathRain {
    let range = rain.axis.range(span);
    let axis = rain.axis.slice(range.clone());
    let possible = |rate: f32| if rate.is_finite() && rate >= 0.0 { rate } else { f32::NAN };
    let mut rates = rain.values.slice(s![part.clone(), range]).mapv(possible);
    let mut flags = rates.mapv(|rate| if rate > 0.0 { LinkFlags::WET } else { LinkFlags::empty() });
    for intervals in frozen {
        rates.slice_mut(s![.., intervals.clone()]).fill(f32::NAN);
        flags.slice_mut(s![.., intervals.clone()]).fill(LinkFlags::FROZEN);
    }
    let links = &retriever.links()[part.clone()];
    let channels: Vec<_> = (0..links.len())
        .flat_map(|link| retriever.channels(part.start + link).map(move |channel| (link, channel)))
        .collect();
    let attenuation = Array2::from_shape_fn((channels.len(), axis.len), |(row, at)| {
        let (link, channel) = channels[row];
        channel.law.attenuation(Rate(rates[(link, at)]), channel.length).0
    });
    let error =
        Array2::from_shape_fn(rates.dim(), |at| uncertainty::of_processed(rates[at], links[at.0].length));
    let (rate, error) = (Series::new(axis, rates), Series::new(axis, error));
    PathRain { rate, error, flags, attenuation: Series::new(axis, attenuation) }
}
