//! Faults that are planted in simulated networks.

use isohyet_core::{LinkFlags, Rate, Series};
use ndarray::{Array2, s};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::Context;
use crate::simulated::{self, DAY};
use crate::tests::{Case, SHOWERS, flags};

/// A fade of about 25 dB for an hour that looks like rain.
fn false_downpour(minute: f32) -> f32 {
    (25.0 + 5.0 * (minute / 3.0).sin()) * (1.0 - ((minute - 600.0) / 30.0).powi(2)).max(0.0)
}

#[test]
fn no_fault_invents_rain_or_loses_a_tenth_of_it() {
    let sound = Case::new(30, &SHOWERS);
    for seed in 0..200 {
        let (mut case, mut random) = (sound.clone(), ChaCha8Rng::seed_from_u64(seed));
        for link in (0..30).filter(|link| link % 5 == seed as usize % 5) {
            let rows = 2 * link..2 * link + random.random_range(1..=2);
            let start = random.random_range(1..1200);
            let minutes = start..start + random.random_range(4..240);
            let (last, noise) = (case.loss.row(2 * link)[start - 1], simulated::noise(DAY.len, 0.2, seed));
            let (kind, floor) = (random.random_range(0..4), random.random_range(85.0..105.0));
            for row in rows {
                let loss = case.loss.row_mut(row);
                match kind {
                    0 => loss[minutes.clone()].fill(f32::NAN),
                    1 => loss[minutes.clone()].fill(last),
                    2 => minutes.clone().for_each(|at| loss[at] = floor + noise[at]),
                    _ if row % 2 == 0 => (0..DAY.len).for_each(|at| loss[at] = floor + noise[at]),
                    _ => {}
                }
            }
        }
        let outage = random.random_range(0..1400);
        case.loss.values.slice_mut(s![.., outage..outage + 20]).fill(f32::NAN);

        let rain = case.rain();
        let (mut invented, mut found, mut fallen) = (0.0, 0.0, 0.0);
        for (&rate, &truth) in rain.rate.values.iter().zip(&case.truth).filter(|pair| !pair.0.is_nan()) {
            invented += if truth == 0.0 && rate > 2.0 { rate / 60.0 } else { 0.0 };
            (found, fallen) = (found + rate, fallen + truth);
        }
        assert!(invented < 0.3, "{seed}: {invented} mm");
        assert!((found / fallen - 1.0).abs() < 0.1, "{seed}: {found} of {fallen}");
        assert!(fallen > 0.75 * case.truth.sum(), "{seed}: too much is missing");
    }
}

#[test]
fn a_sublink_at_its_floor_leaves_the_rain_to_the_other() {
    for count in [1, 12] {
        let mut case = Case::new(count, &SHOWERS[..1]);
        let noise = simulated::noise(DAY.len, 0.1, 3);
        case.loss.row_mut(1).iter_mut().zip(noise).for_each(|(loss, noise)| *loss = 106.0 + noise);
        let rain = case.rain();
        assert!((case.ratio(&rain, 0..1) - 1.0).abs() < 0.1 && flags(&rain, 0).contains(LinkFlags::DEAD));
    }
}

#[test]
fn a_drop_to_a_constant_is_missing_with_or_without_neighbours() {
    for (count, drop) in [(1, 30.0), (12, 30.0), (12, 7.0)] {
        let mut case = Case::new(count, &[]);
        case.disturb(0, |minute| if (600.0..640.0).contains(&minute) { drop } else { 0.0 });
        let rain = case.rain();
        assert!(rain.rate.get(0, 620).is_none() && rain.flags[(0, 620)].contains(LinkFlags::DEAD));
        assert!(!rain.rate.values.iter().any(|&rate| rate > 0.0), "{count} links, {drop} dB");
    }
}

#[test]
fn a_downpour_on_one_sublink_needs_a_nearby_observation() {
    let mut case = Case::new(30, &[]);
    case.loss.row_mut(1).fill(f32::NAN);
    case.disturb(0, false_downpour);
    let rain = case.rain();
    assert!(rain.rate.get(0, 600).is_none() && rain.flags[(0, 600)].contains(LinkFlags::UNSUPPORTED));
    let echo = |(link, at): (usize, usize)| if link == 0 { false_downpour(at as f32) } else { 0.0 };
    let radar = Series::<Rate>::new(DAY, Array2::from_shape_fn((30, DAY.len), echo));
    assert!(case.rain_with(&Context { radar: Some(&radar), ..Context::default() }).rate.row(0)[600] > 35.0);
}

#[test]
fn heavy_rain_on_the_last_link_of_a_silent_network_is_rejected() {
    let mut case = Case::new(30, &[]);
    case.loss.values.slice_mut(s![1.., 500..700]).fill(f32::NAN);
    case.disturb(0, false_downpour);
    assert!(!case.rain().rate.values.iter().any(|&rate| rate > 10.0));
}

#[test]
fn a_gap_in_heavy_rain_is_a_blackout_only_while_the_feed_works() {
    for (silent, is_blackout) in [(2, true), (24, false), (1, false)] {
        let mut case = Case::new(12, &[(300.0, 380.0, 40.0)]);
        let peak = (330..370).max_by(|&a, &b| case.truth[(0, a)].total_cmp(&case.truth[(0, b)])).unwrap();
        case.loss.values.slice_mut(s![..silent, peak - 4..peak + 4]).fill(f32::NAN);
        let rain = case.rain();
        assert_eq!(rain.flags[(0, peak)].contains(LinkFlags::BLACKOUT), is_blackout, "{silent}");
        assert_eq!(rain.rate.get(0, peak).is_some(), silent < 24, "{silent}");
    }
}
