//! Level jumps: a lasting step between two flat stretches, as when an antenna is realigned.
//! Unmarked constants are tuned by judgement, not on a case.

use isohyet_core::{Duration, LinkFlags};

use super::{Findings, usual_level};
use crate::blocks;

/// Smaller steps, in dB, are within what the baseline follows anyway.
const SMALLEST_JUMP: f32 = 2.0;
/// The signal is flat for this long on each side.
const FLAT_TIME: Duration = Duration::HOUR;
/// Flat is within this share of the step.
const FLATNESS: f32 = 0.3;
/// Each level holds for `LASTING_SHARE` of this time, which is longer than rain stays constant.
const LASTING_TIME: Duration = Duration::from_hours(8);
const LASTING_SHARE: f32 = 0.8;

/// Shifts the record after each jump to the level before it.
pub(super) fn remove(loss: &mut [f32], step: Duration, findings: &mut Findings) {
    // Hourly means find the rare candidates cheaply.
    let size = blocks::size(step);
    let flat = size * blocks::samples_in(FLAT_TIME, step * size as i64);
    let means = |loss: &[f32]| blocks::means(&blocks::means(loss, size), flat / size);
    let mut hourly = means(loss);
    let lasting = blocks::samples_in(LASTING_TIME, step * flat as i64);
    for hour in 1..hourly.len().saturating_sub(1) {
        let (old, new) = (hourly[hour - 1], hourly[hour + 1]);
        let height = new - old;
        let holds = |hours: &[f32], level: f32| {
            let near = hours.iter().filter(|mean| (*mean - level).abs() < height.abs() / 2.0).count();
            near as f32 >= LASTING_SHARE * lasting as f32
        };
        if height.abs() >= SMALLEST_JUMP
            && holds(&hourly[hour.saturating_sub(lasting)..hour], old)
            && holds(&hourly[hour + 1..hourly.len().min(hour + 1 + lasting)], new)
            && let Some(at) =
                sharp_step(&loss[(hour - 1) * flat..loss.len().min((hour + 2) * flat)], step, old, new)
            && at / flat == 1
        {
            let at = (hour - 1) * flat + at;
            for value in &mut loss[at..] {
                *value -= height;
            }
            hourly = means(loss);
            findings.marks.push((at..at + 1, LinkFlags::LEVEL_JUMP));
            findings.level = usual_level(loss);
        }
    }
}

/// Where `loss` leaves `old` for `new`, if it is flat up to there and from there on.
fn sharp_step(loss: &[f32], step: Duration, old: f32, new: f32) -> Option<usize> {
    let at = loss.iter().position(|value| (value - new).abs() < (value - old).abs())?;
    let flat_at = |part: &[f32], level: f32| {
        let strays = |mean: &f32| (mean - level).abs() > FLATNESS * (new - old).abs();
        !blocks::means(part, blocks::size(step)).iter().any(strays)
    };
    (flat_at(&loss[..at], old) && flat_at(&loss[at..], new)).then_some(at)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mended(loss: impl Fn(f32) -> f32) -> (Vec<f32>, Findings) {
        let mut loss: Vec<f32> = (0..1440).map(|minute| loss(minute as f32)).collect();
        let mut findings = Findings::default();
        remove(&mut loss, Duration::MINUTE, &mut findings);
        (loss, findings)
    }

    #[test]
    fn a_lasting_step_is_taken_out() {
        let (loss, findings) = mended(|minute| if minute < 733.0 { 50.0 } else { 56.0 });
        assert_eq!(findings.marks, [(733..734, LinkFlags::LEVEL_JUMP)]);
        assert!(loss.iter().all(|&value| value == 50.0));
    }

    #[test]
    fn steady_rain_and_a_slow_rise_are_not_jumps() {
        let rain = |minute| if (600.0..840.0).contains(&minute) { 56.0 } else { 50.0 };
        assert_eq!(mended(rain).1.marks, []);
        assert_eq!(mended(|minute| 50.0 + ((minute - 700.0) / 10.0).clamp(0.0, 6.0)).1.marks, []);
    }
}
