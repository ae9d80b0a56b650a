//! Each model against pycomlink 0.6, a paper's number or its own closed form.

use approx::assert_relative_eq;
use isohyet_core::itu::PowerLaw;
use isohyet_core::{Ghz, Km, Polarization};

use super::*;

const OBSERVED: [f32; 8] = [0.0, 0.5, 2.0, 6.0, 15.0, 30.0, 4.0, 1.0];

fn model(name: &str) -> WetAntenna {
    toml::from_str(&format!("method = '{name}'")).unwrap()
}

fn channel(ghz: f32, km: f32) -> Channel {
    Channel { frequency: Ghz(ghz), length: Km(km), law: PowerLaw::itu(Ghz(ghz), Polarization::Vertical) }
}

fn assert_rain(name: &str, expected: [f32; 8]) {
    for (rate, expected) in
        model(name).rain(&OBSERVED, Duration::MINUTE, &channel(23.0, 3.0)).into_iter().zip(expected)
    {
        assert_relative_eq!(rate, expected, max_relative = 0.005);
    }
}

#[test]
fn schleiss_matches_pycomlink() {
    assert_rain("schleiss", [0.0, 0.095188, 3.1755, 13.96, 40.618, 87.145, 6.4037, 0.0]);
}

#[test]
fn kr_alt_matches_pycomlink() {
    assert_rain("kr-alt", [0.0, 0.30373, 1.9389, 8.5958, 30.023, 73.972, 4.9419, 0.7669]);
}

#[test]
fn the_water_film_matches_pycomlink() {
    for (ghz, losses) in [(8.0, [0.57846, 1.5189]), (23.0, [1.2791, 2.9579]), (80.0, [1.9152, 4.3542])] {
        for (rate, expected) in [1.0, 50.0].into_iter().zip(losses) {
            let loss = model("water-film").in_rain(Rate(rate), &channel(ghz, 1.0));
            assert_relative_eq!(loss.0, expected, max_relative = 0.005);
        }
    }
}

#[test]
fn explicit_models_follow_their_formulas() {
    let rain = |loss: fn(f32) -> f32| {
        OBSERVED.map(|fade| channel(23.0, 3.0).law.rate(Db((fade - loss(fade)).max(0.0)), Km(3.0)).0)
    };
    assert_rain("none", rain(|_| 0.0));
    assert_rain("constant", rain(|_| 1.585));
    assert_rain("kharadly-ross", rain(|fade| 8.0 * (1.0 - (-fade / 8.0).exp())));
}

#[test]
fn the_table_inverts_valtr_from_6_ghz_to_e_band() {
    for channel in [channel(6.0, 35.0), channel(23.0, 5.0), channel(38.0, 0.2), channel(83.0, 1.0)] {
        for rate in [0.2f32, 3.0, 47.0, 300.0] {
            let observed = channel.law.attenuation(Rate(rate), channel.length).0 + 1.36 * rate.powf(0.34);
            assert_relative_eq!(
                model("valtr").rain(&[observed], Duration::MINUTE, &channel)[0],
                rate,
                max_relative = 0.005
            );
        }
    }
}

#[test]
fn v_alt_is_valtr_at_32_ghz() {
    for rate in [0.5, 30.0] {
        let loss = |name| model(name).in_rain(Rate(rate), &channel(32.0, 2.0)).0;
        assert_relative_eq!(loss("v-alt"), loss("valtr"), max_relative = 0.015);
    }
}

#[test]
fn auto_grows_with_frequency_until_it_levels_off_as_a_water_film_does() {
    let growth = |name, ghz| {
        model(name).in_rain(Rate(10.0), &channel(ghz, 1.0)).0
            / model(name).in_rain(Rate(10.0), &channel(23.0, 1.0)).0
    };
    assert_relative_eq!(growth("auto", 11.5), 0.5, max_relative = 1e-5);
    assert_relative_eq!(growth("auto", 80.0), growth("water-film", 80.0), max_relative = 0.25);
}

#[test]
fn minda_nakamura_removes_at_most_4_mm_per_hour_on_the_link_of_leijnse_2007() {
    let channel = Channel { law: PowerLaw { a: 0.132, b: 1.074 }, ..channel(27.0, 4.89) };
    let rising: Vec<f32> = (0..400).map(|tenth| tenth as f32 / 10.0).collect();
    let rain = |name| model(name).rain(&rising, Duration::MINUTE, &channel);
    let most = rain("none")
        .into_iter()
        .zip(rain("minda-nakamura"))
        .map(|(raw, corrected)| raw - corrected)
        .fold(0.0, f32::max);
    assert_relative_eq!(most, 4.0, epsilon = 0.05);
}

#[test]
fn minda_nakamura_dries_exponentially() {
    let slow = WetAntenna::MindaNakamura(MindaNakamura { drying: 0.001, ..MindaNakamura::default() });
    let left = slow.subtracted(&[40.0, f32::NAN, 3.0], Duration::MINUTE);
    assert_relative_eq!(left[2], 3.0 - 3.32 * (-0.12f32).exp(), max_relative = 1e-3);
}

#[test]
fn every_model_keeps_missing_missing_and_the_rest_finite() {
    for name in [
        "auto",
        "none",
        "constant",
        "schleiss",
        "kharadly-ross",
        "kr-alt",
        "valtr",
        "v-alt",
        "minda-nakamura",
        "water-film",
    ] {
        assert_eq!(model(name).check(), Ok(()));
        let rain = model(name).rain(&[f32::NAN, -2.0, 0.0, 1e9], Duration::MINUTE, &channel(38.0, 1.0));
        assert!(
            rain[0].is_nan() && rain[1..3] == [0.0, 0.0] && (100.0..=500.1).contains(&rain[3]),
            "{name}: {rain:?}"
        );
    }
}

#[test]
fn a_parameter_out_of_range_or_of_another_model_is_refused() {
    assert_eq!(WetAntenna::KrAlt(KrAlt { z: f32::NAN, ..KrAlt::default() }).check().unwrap_err().key, "z");
    assert!(toml::from_str::<WetAntenna>("method = 'none'\nmax = 3").is_err());
}
