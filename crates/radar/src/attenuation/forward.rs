//! The forward correction of `sml` and `mml` (Kim and Kwon 2020, eq. 10, with Z linear).
//!
//! A_i = a (10^((Z'_i + PIA_i) / 10))^b and PIA_i+1 = PIA_i + 2 A_i dr.

use super::path::PathIntegrals;

/// One-way attenuation in dB/km at each gate of a ray in turn. It is 0 once the path has cost `max_pia`.
pub(super) fn along(paths: &PathIntegrals, ray: usize, a: f64, max_pia: f64) -> impl Iterator<Item = f64> {
    (0..paths.shape().1).scan(0.0, move |pia: &mut f64, gate| {
        let loss = gate_loss(paths, (ray, gate), a, *pia).min(max_pia - *pia).max(0.0);
        *pia += loss;
        Some(loss / paths.two_way)
    })
}

/// One-way attenuation in dB/km at one gate. Past `max_pia` it still grows with `a`, so that a search can go on.
pub(super) fn at(paths: &PathIntegrals, cell: (usize, usize), a: f64, max_pia: f64) -> f64 {
    let pia = along(paths, cell.0, a, max_pia).take(cell.1).sum::<f64>() * paths.two_way;
    gate_loss(paths, cell, a, pia) / paths.two_way
}

fn gate_loss(paths: &PathIntegrals, (ray, gate): (usize, usize), a: f64, pia: f64) -> f64 {
    let measured = paths.over(ray, gate..gate + 1);
    if measured > 0.0 { a * measured * paths.scale * (pia / paths.scale).exp() } else { 0.0 }
}
