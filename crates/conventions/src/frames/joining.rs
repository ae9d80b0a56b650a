//! Giving a sweep a moment that was stored apart from it.

use isohyet_core::Sweep;
use ndarray::Array2;

use crate::radar::moments::Moment;
use crate::radar::polar;

/// Puts the `moment` of `other` on the rays and gates of `sweep`. It is NaN where `other` has none.
pub(super) fn join(sweep: &mut Sweep, other: &Sweep, moment: Moment) {
    let place = |values: &Option<Array2<f32>>| {
        let (values, rays, gates) =
            (values.as_ref()?, nearest_rays(sweep, other), nearest_gates(sweep, other));
        Some(Array2::from_shape_fn(sweep.dbzh.dim(), |(ray, gate)| {
            rays[ray].zip(gates[gate]).map_or(f32::NAN, |cell| values[cell])
        }))
    };
    match moment {
        Moment::Reflectivity => {}
        Moment::Phase => sweep.phidp = place(&other.phidp),
        Moment::Correlation => sweep.rhohv = place(&other.rhohv),
        Moment::Quality => sweep.quality = place(&other.quality),
    }
}

/// For each ray of `sweep`, that of `other` which points the same way.
fn nearest_rays(sweep: &Sweep, other: &Sweep) -> Vec<Option<usize>> {
    // An antenna that overlaps its start has two rays in one direction, which only their order tells apart.
    if sweep.azimuths == other.azimuths {
        return (0..sweep.azimuths.len()).map(Some).collect();
    }
    let width = polar::ray_spacing(&other.azimuths).abs();
    let nearest = |&azimuth: &f64| {
        let offsets = other.azimuths.iter().map(|&others| polar::turn(azimuth, others).abs()).enumerate();
        offsets.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|&(_, offset)| offset < width).map(|(ray, _)| ray)
    };
    sweep.azimuths.iter().map(nearest).collect()
}

/// For each gate of `sweep`, that of `other` which holds its centre.
fn nearest_gates(sweep: &Sweep, other: &Sweep) -> Vec<Option<usize>> {
    let nearest = |gate: usize| {
        let range = sweep.first_gate + gate as f64 * sweep.gate_length;
        let others = ((range - other.first_gate) / other.gate_length).round();
        (0.0..other.dbzh.ncols() as f64).contains(&others).then_some(others as usize)
    };
    (0..sweep.dbzh.ncols()).map(nearest).collect()
}
