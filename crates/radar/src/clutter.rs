//! Echoes that are not rain: ground, sea, insects, interference and noise.
//!
//! They must go before the correction, which would take ground clutter for heavy rain and overcorrect the ray behind
//! it. Unmarked constants are tuned by judgement, not on a case.

use isohyet_core::{NO_ECHO, Sweep};
use ndarray::Array2;

use crate::beam::Gates;

/// Rain, hail and melting snow all correlate better than this.
const NEVER_RAIN_BELOW: f32 = 0.75;
/// An echo that correlates this well is weather, whatever its texture.
const SURELY_RAIN_FROM: f32 = 0.9;
/// A spike has fewer than `SPIKE_SUPPORT` of its 24 neighbours within this many dB (after Gabella and Notarpietro).
const SPIKE_DB: f32 = 8.0;
const SPIKE_SUPPORT: f32 = 0.2;
/// Mean product in dB² of steps that go up and straight down again. Rain has a few, ground a hundred.
const TEXTURE_THRESHOLD: f32 = 40.0;
/// Texture is judged down to this many dBZ, so that the edge of an echo is not a cliff.
const TEXTURE_FLOOR: f32 = 0.0;
/// Holes up to this many metres take the weather on either side.
const LONGEST_BRIDGE: f64 = 2000.0;
/// Under a false echo weaker than this many dBZ any rain is negligible.
const WEAK_CLUTTER: f32 = 20.0;

/// Marks the gates whose echo is not rain: by RHOHV where there is one, else by the texture of the echo.
pub(crate) fn find(sweep: &Sweep, gates: &Gates) -> Array2<bool> {
    let mut clutter = Array2::from_elem(sweep.dbzh.dim(), false);
    let floored = sweep.dbzh.as_standard_layout().mapv(|dbz| dbz.clamp(TEXTURE_FLOOR, f32::MAX));
    for (rank, &(_, ray)) in gates.rays.iter().enumerate() {
        let around: Vec<_> =
            (-2..=2).filter_map(|step| gates.neighbour(rank, step)).map(|ray| row(&floored, ray)).collect();
        let line = row(&floored, ray);
        for (gate, clutter) in clutter.row_mut(ray).iter_mut().enumerate() {
            let correlation = sweep.rhohv.as_ref().map_or(f32::NAN, |rhohv| rhohv[(ray, gate)]);
            *clutter = sweep.dbzh[(ray, gate)].is_finite()
                && match correlation {
                    ..NEVER_RAIN_BELOW => true,
                    SURELY_RAIN_FROM.. => false,
                    _ => is_spike(line[gate], &around, gate) || is_jagged(line, gate),
                };
        }
    }
    clutter
}

fn row(values: &Array2<f32>, ray: usize) -> &[f32] {
    values.row(ray).to_slice().expect("made in standard layout")
}

fn is_spike(dbz: f32, rays: &[&[f32]], gate: usize) -> bool {
    if dbz <= TEXTURE_FLOOR + SPIKE_DB {
        return false;
    }
    let (mut known, mut alike) = (-1.0, -1.0);
    for line in rays {
        for &other in &line[gate.saturating_sub(2)..line.len().min(gate + 3)] {
            (known, alike) = (known + f32::from(!other.is_nan()), alike + f32::from(other > dbz - SPIKE_DB));
        }
    }
    alike < SPIKE_SUPPORT * known
}

/// The flank of a storm is steep too, but it does not zigzag. One spike is left to the test for spikes.
fn is_jagged(line: &[f32], gate: usize) -> bool {
    let window = &line[gate.saturating_sub(3)..line.len().min(gate + 4)];
    let zigzags = window.windows(3).map(|three| ((three[1] - three[0]) * (three[1] - three[2])).max(0.0));
    let (sum, largest) =
        zigzags.fold((0.0, 0.0), |(sum, largest), zigzag| (sum + zigzag, zigzag.max(largest)));
    sum - largest > TEXTURE_THRESHOLD * 4.0
}

/// The reflectivity of the weather alone. Short holes are bridged along the ray; in longer ones it is dry
/// under weak false echoes and unknown under strong ones.
pub(crate) fn remove(sweep: &Sweep, clutter: &Array2<bool>) -> Array2<f32> {
    let mut filtered = sweep.dbzh.clone();
    for (mut line, marks) in filtered.rows_mut().into_iter().zip(clutter.rows()) {
        let mut end = 0;
        for run in marks.to_vec().chunk_by(|a, b| a == b) {
            let start = end;
            end += run.len();
            if !run[0] {
                continue;
            }
            let [before, after] =
                [start.wrapping_sub(1), end].map(|gate| line.get(gate).copied().unwrap_or(f32::NAN));
            let short = run.len() as f64 * sweep.gate_length <= LONGEST_BRIDGE;
            for gate in start..end {
                let share = (gate - start + 1) as f32 / (run.len() + 1) as f32;
                line[gate] = if short && (before + after).is_finite() {
                    (before + share * (after - before)).min(line[gate])
                } else if line[gate] < WEAK_CLUTTER || (short && before.max(after) < WEAK_CLUTTER) {
                    NO_ECHO
                } else {
                    f32::NAN
                };
            }
        }
    }
    filtered
}

#[cfg(test)]
mod tests {
    use ndarray::s;

    use super::*;
    use crate::test_storm::{Storm, blank_sweep};

    fn cleaned(sweep: &Sweep) -> Array2<f32> {
        remove(sweep, &find(sweep, &Gates::new(sweep)))
    }

    #[test]
    fn a_storm_keeps_its_rain() {
        let sweep = Storm::default().observe().sweep;
        let lost = find(&sweep, &Gates::new(&sweep));
        assert_eq!(sweep.dbzh.iter().zip(&lost).filter(|&(&dbz, &lost)| lost && dbz >= 20.0).count(), 0);
    }

    #[test]
    fn texture_finds_a_mast_in_rain_and_rough_ground_in_dry_weather() {
        let mut sweep = blank_sweep();
        sweep.dbzh.slice_mut(s![..20, ..]).fill(25.0);
        sweep.dbzh[(10, 50)] = 60.0;
        for ((_, gate), dbz) in sweep.dbzh.slice_mut(s![100..110, 30..60]).indexed_iter_mut() {
            *dbz = [52.0, 31.0, 44.0, 28.0][gate % 4];
        }
        let filtered = cleaned(&sweep);
        assert!(filtered.slice(s![..20, ..]).iter().all(|&dbz| dbz == 25.0));
        assert!(filtered.slice(s![100..110, ..]).iter().all(|dbz| !dbz.is_finite()));
        assert!(filtered[(105, 45)].is_nan());
    }

    #[test]
    fn correlation_finds_a_smooth_swarm_of_insects() {
        let mut sweep = blank_sweep();
        sweep.dbzh.fill(15.0);
        sweep.rhohv =
            Some(Array2::from_shape_fn(sweep.dbzh.dim(), |(ray, _)| if ray < 90 { 0.5 } else { 0.98 }));
        let filtered = cleaned(&sweep);
        assert_eq!((filtered[(89, 7)], filtered[(90, 7)]), (NO_ECHO, 15.0));
    }
}
