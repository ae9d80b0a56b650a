//! Dead sublinks, which repeat one value whatever the weather.
//!
//! A coarse receiver can also be constant through a dry day, so it takes rain nearby to tell.

use isohyet_core::{Db, Rate};

use crate::{Signals, blocks};

/// A live sublink cannot miss a fade of this many dB.
const UNMISSABLE: f32 = 5.0;

/// The rows that never change although their own link, or most links around, saw rain that would fade them.
pub(crate) fn dead_sublinks(signals: &Signals) -> Vec<usize> {
    let mut dead = Vec::new();
    for link in 0..signals.links.len() {
        for (row, level) in signals.live_rows(link) {
            let loss = signals.loss.row(row);
            if signals.findings[row].resolution.is_some()
                || loss.iter().any(|value| (value - level).abs() > 0.0)
            {
                continue;
            }
            let peak = |other: usize| peak_rate(signals, other, loss);
            let around = blocks::median(signals.neighbours[link].iter().map(|near| peak(near.index)));
            let (channel, rate) = (signals.itu_channel(link, row), peak(link).max(around.unwrap_or(0.0)));
            if channel.law.attenuation(Rate(rate), channel.length).0 >= UNMISSABLE {
                dead.push(row);
            }
        }
    }
    dead
}

/// The rain that would explain a link's deepest fade at the times when `during` has values.
fn peak_rate(signals: &Signals, link: usize, during: &[f32]) -> f32 {
    let rates = signals.live_rows(link).map(|(row, level)| {
        let shared = signals.loss.row(row).iter().zip(during).filter(|(_, value)| !value.is_nan());
        let peak = shared.map(|(&loss, _)| loss).fold(level, f32::max);
        let channel = signals.itu_channel(link, row);
        // A shallow fade may be noise, which an insensitive link would turn into heavy rain.
        if peak - level < UNMISSABLE { 0.0 } else { channel.law.rate(Db(peak - level), channel.length).0 }
    });
    rates.fold(0.0, f32::max)
}
