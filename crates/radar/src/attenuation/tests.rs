//! The corrections against simulated storms whose truth is known.

use approx::assert_relative_eq;
use isohyet_core::{Db, Duration, Ghz, NO_ECHO, Sweep};
use ndarray::{Array2, s};
use proptest::prelude::*;

use super::*;
use crate::test_storm::{Observed, Storm, blank_sweep};
use crate::{Estimator, Surface, ZR};

const METHODS: [Method; 8] = [
    Method::Auto,
    Method::None,
    Method::HitschfeldBordan,
    Method::Dpr,
    Method::Rsml,
    Method::Rmml,
    Method::Sml,
    Method::Mml,
];

fn by(method: Method) -> Attenuation {
    Attenuation { method, ..Attenuation::default() }
}

fn without_phase() -> Attenuation {
    Attenuation { use_phase: false, ..Attenuation::default() }
}

/// Moderate rain with constant coefficients, seen by perfect instruments.
fn ideal() -> Storm {
    Storm { dbz: (33.0, 6.0), variation: 0.0, noise: 0.0, ..Storm::default() }
}

/// Storms unlike each other in rain, coefficients, calibration and links.
fn storms() -> [(&'static str, Storm); 7] {
    let usual = Storm::default();
    [
        ("showers", usual),
        ("small drops", Storm { seed: 2, a: 2.2e-4, b: 0.76, alpha: 0.16, link_bias: 1.2, ..usual }),
        (
            "large drops",
            Storm { seed: 3, dbz: (30.0, 13.0), a: 0.5e-4, b: 0.84, alpha: 0.35, links: 7, ..usual },
        ),
        ("widespread", Storm { seed: 4, dbz: (33.0, 5.0), a: 1.8e-4, alpha: 0.32, link_bias: 0.8, ..usual }),
        ("reads 4 dB low", Storm { seed: 5, calibration: -4.0, variation: 0.25, ..usual }),
        ("no links", Storm { seed: 6, dbz: (31.0, 11.0), alpha: 0.18, links: 0, ..usual }),
        ("C band", Storm { seed: 7, dbz: (34.0, 12.0), frequency: Ghz(5.6), a: 2.5e-5, alpha: 0.1, ..usual }),
    ]
}

/// Prints the table in the manual, with `--nocapture`.
#[test]
fn the_default_corrects_storms_with_other_coefficients() {
    println!("| Simulated storm | Uncorrected | `dpr` | `auto` | `mml` | `auto` without phase |");
    let mut worst = [0.0f32; 2];
    for (name, storm) in storms() {
        let scans = [0, 10, 20].map(|minutes| Storm { minutes, ..storm }.observe());
        let error = |settings: Attenuation| {
            let prepared = scans.each_ref().map(|seen| Scan::new(seen.sweep.clone(), &seen.links, &settings));
            let fits = prepared.each_ref().map(Scan::fit);
            let errors = prepared.into_iter().zip(&fits).zip(&scans);
            let errors =
                errors.map(|((scan, fit), seen)| seen.error(&scan.correct(fit, &fits.each_ref()).sweep.dbzh));
            (errors.map(|error| error * error).sum::<f32>() / 3.0).sqrt()
        };
        let [none, dpr, auto, mml, no_phase] =
            [by(Method::None), by(Method::Dpr), by(Method::Auto), by(Method::Mml), without_phase()]
                .map(error);
        println!("| {name} | {none:.2} | {dpr:.2} | {auto:.2} | {mml:.2} | {no_phase:.2} |");
        worst = [worst[0].max(auto), worst[1].max(no_phase)];
    }
    assert!(worst[0] < 1.4 && worst[1] < 2.2, "{worst:?}");
}

fn isolated_cells(seed: u64, minutes: i64) -> Observed {
    Storm { seed, minutes, cells: 8, a: 1.6e-4, ..Storm::default() }.observe()
}

/// `seen` as corrected with the help of other scans.
fn corrected_among(seen: &Observed, others: &[Observed], settings: &Attenuation) -> Corrected {
    let scan = |seen: &Observed| Scan::new(seen.sweep.clone(), &seen.links, settings);
    let (own, nearby) = (scan(seen), Vec::from_iter(others.iter().map(|other| scan(other).fit())));
    let fit = own.fit();
    own.correct(&fit, &Vec::from_iter(&nearby))
}

#[test]
fn isolated_cells_are_corrected_without_phase_and_better_with_the_scans_around() {
    let mut sums = [0.0; 2];
    for seed in 1..=8 {
        let seen = isolated_cells(seed, 30);
        let others = [0, 10, 20, 25, 35, 40, 50, 60].map(|minutes| isolated_cells(seed, minutes));
        let error = |others, settings| seen.error(&corrected_among(&seen, others, &settings).sweep.dbzh);
        let bounded = error(&[], by(Method::HitschfeldBordan));
        let (alone, among) = (error(&[], without_phase()), error(&others, without_phase()));
        assert!(alone.max(among) < 0.7 * bounded, "seed {seed}: {bounded} {alone} {among}");
        sums = [sums[0] + alone, sums[1] + among];
    }
    assert!(sums[1] < 0.9 * sums[0], "{sums:?}");
}

#[test]
fn scans_beyond_the_window_and_the_order_of_those_within_change_nothing() {
    let seen = isolated_cells(1, 40);
    let pia = |minutes: &[i64]| {
        let others: Vec<_> = minutes.iter().map(|&minutes| isolated_cells(1, minutes)).collect();
        corrected_among(&seen, &others, &without_phase()).pia
    };
    let within = pia(&[10, 35, 45]);
    assert!(within == pia(&[71, 45, 35, 10, 9]));
    assert!(within != pia(&[35, 45]));
}

#[test]
fn scans_of_other_rain_do_little_harm() {
    let seen = isolated_cells(2, 30);
    let unrelated =
        [(11, 20), (12, 25), (13, 35), (14, 40)].map(|(seed, minutes)| isolated_cells(seed, minutes));
    let error = |others| seen.error(&corrected_among(&seen, others, &without_phase()).sweep.dbzh);
    let (alone, misled) = (error(&[]), error(&unrelated));
    assert!(misled < alone + 0.3, "{alone} {misled}");
}

#[test]
fn uniform_rain_matches_the_closed_form() {
    let (a, truth) = (1e-4, 42.0);
    let two_way = 2.0 * a * 10f32.powf(0.08 * truth);
    let dbzh = Array2::from_shape_fn((360, 200), |(_, gate)| truth - two_way * (gate as f32 + 0.5) * 0.2);
    let settings = Attenuation { a: Some(a.into()), ..by(Method::HitschfeldBordan) };
    let corrected = settings.correct(Sweep { dbzh, ..blank_sweep() }, &[]);
    assert!(corrected.sweep.dbzh.iter().all(|dbz| (dbz - truth).abs() < 0.02));
    assert_relative_eq!(corrected.specific[(7, 150)], two_way / 2.0, max_relative = 5e-3);
}

#[test]
fn links_of_any_direction_and_frequency_give_back_the_planted_coefficient() {
    let (storm, combine) = (ideal(), Combine::Median);
    let seen = storm.observe();
    for (method, links) in
        [(Method::Rsml, 1..=1), (Method::Rmml, 2..=20), (Method::Sml, 1..=1), (Method::Mml, 2..=20)]
    {
        let corrected = Attenuation { combine, ..by(method) }.correct(seen.sweep.clone(), &seen.links);
        let record = &corrected.record;
        assert_eq!((record.method, record.origin), (method, Origin::Links));
        assert!(links.contains(&record.links.len()), "{record:?}");
        let ratio = record
            .alpha
            .map_or_else(|| record.a.unwrap() / f64::from(storm.a), |alpha| alpha / f64::from(storm.alpha));
        assert!((ratio - 1.0).abs() < 0.06, "{method:?}: {ratio}");
        assert!(seen.error(&corrected.sweep.dbzh) < 0.25, "{method:?}");
    }
}

#[test]
fn the_printed_conversion_scales_the_reading_by_the_ratio_of_frequencies() {
    let seen = ideal().observe();
    let link = LinkReading { frequency: Ghz(4.7), attenuation: Ok(Db(2.0)), ..seen.links[0].clone() };
    let fitted = |link: LinkReading| {
        let settings = Attenuation { conversion: Conversion::FrequencyRatio, ..by(Method::Sml) };
        settings.correct(seen.sweep.clone(), &[link]).record.links[0].coefficient
    };
    let at_radar_frequency = LinkReading { frequency: Ghz(9.4), attenuation: Ok(Db(1.0)), ..link.clone() };
    assert_relative_eq!(fitted(link), fitted(at_radar_frequency), max_relative = 2e-3);
}

#[test]
#[should_panic(expected = "not the rows of link A")]
fn a_reading_needs_the_rows_of_its_link() {
    use isohyet_core::{Axis, Km, Link, PathRain, Series, Time};
    let axis = Axis { start: Time(0), step: Duration::MINUTE, len: 1 };
    let (rate, attenuation) = (Series::missing(axis, 1), Series::missing(axis, 1));
    let rain = PathRain { error: rate.clone(), rate, flags: Array2::default((1, 1)), attenuation };
    let link =
        Link { id: "A".into(), sites: [blank_sweep().site.place; 2], length: Km(1.0), sublinks: vec![] };
    LinkReading::from_rain(&link, 0, 0..1, &rain, axis.span());
}

#[test]
fn links_are_left_out_with_their_reason() {
    let (mut seen, radar) = (ideal().observe(), blank_sweep().site.place);
    seen.sweep.elevation = 5.0;
    seen.sweep.dbzh.slice_mut(s![170..190, ..]).fill(NO_ECHO);
    let link = |id: &str, azimuth: f64, km: f64, attenuation| LinkReading {
        id: id.to_owned(),
        sites: [km, km + 4.0].map(|km| radar.towards(azimuth, km * 1e3)),
        attenuation,
        ..seen.links[0].clone()
    };
    let links = [
        link("dry", 10.0, 5.0, Ok(Db(0.3))),
        link("blackout", 10.0, 5.0, Err(Unusable::Blackout)),
        link("edge", 10.0, 38.0, Ok(Db(5.0))),
        link("elsewhere", 10.0, 60.0, Ok(Db(5.0))),
        link("low", 10.0, 30.0, Ok(Db(5.0))),
        link("unseen", 180.0, 5.0, Ok(Db(5.0))),
        link("wild", 10.0, 1.0, Ok(Db(5000.0))),
    ];
    let record = by(Method::Mml).correct(seen.sweep.clone(), &links).record;
    let reasons: Vec<_> =
        record.left_out.iter().map(|(&reason, links)| (reason, links.ids.join(" "))).collect();
    use Unusable::*;
    let expected = [
        (Blackout, "blackout"),
        (Dry, "dry"),
        (PartlyOutOfRange, "edge"),
        (FarBelowBeam, "low"),
        (NoEcho, "unseen"),
        (Inconsistent, "wild"),
    ];
    assert_eq!(reasons, expected.map(|(reason, id)| (reason, id.to_owned())));
    assert_eq!((record.method, record.origin), (Method::HitschfeldBordan, Origin::Default));
}

#[test]
fn a_scan_without_links_uses_fits_within_the_window_only() {
    let settings = by(Method::Mml);
    let seen = ideal().observe();
    let earlier = Scan::new(seen.sweep.clone(), &seen.links, &settings).fit();
    let later = |minutes: i64| {
        let scan = Scan::new(
            Sweep { time: seen.sweep.time + Duration::from_minutes(minutes), ..seen.sweep.clone() },
            &[],
            &settings,
        );
        let fit = scan.fit();
        scan.correct(&fit, &[&earlier]).record
    };
    assert_eq!(
        (later(30).origin, later(30).a),
        (Origin::NearbyScans, settings.correct(seen.sweep.clone(), &seen.links).record.a)
    );
    assert_eq!(later(31).origin, Origin::Default);
}

#[test]
fn nothing_accumulates_above_the_freezing_level() {
    let seen = ideal().observe();
    // At 1 degree the beam passes 400 m above sea level at 16.3 km, in gate 81.
    for settings in METHODS
        .map(by)
        .into_iter()
        .chain([without_phase()])
        .filter(|settings| settings.method != Method::None)
    {
        let pia =
            Attenuation { freezing_level: 400.0, ..settings }.correct(seen.sweep.clone(), &seen.links).pia;
        assert_eq!(pia.column(82), pia.column(199));
        assert!(pia.column(79).sum() < pia.column(82).sum());
    }
}

#[test]
fn an_extinguished_sector_is_missing_and_an_empty_one_is_dry() {
    let mut seen = Storm { dbz: (54.0, 0.5), a: 1.2e-4, ..Storm::default() }.observe();
    seen.sweep.dbzh.slice_mut(s![..90, ..]).fill(NO_ECHO);
    assert_eq!(seen.sweep.dbzh[(200, 190)], NO_ECHO);
    for settings in [by(Method::Auto), without_phase()] {
        let rain = Surface::new(&settings.correct(seen.sweep.clone(), &[]), &Estimator::Auto).rate;
        assert_eq!(rain.values[(45, 190)], 0.0);
        assert_eq!(
            rain.values.slice(s![90.., 190]).iter().filter(|rate| rate.is_nan()).count(),
            270,
            "{settings:?}"
        );
    }
}

#[test]
fn s_band_is_left_nearly_as_it_is() {
    let seen = Storm { frequency: Ghz(2.8), a: 1.6e-6, alpha: 0.02, ..Storm::default() }.observe();
    for settings in [by(Method::Auto), without_phase()] {
        assert!(settings.correct(seen.sweep.clone(), &seen.links).record.max_pia < Db(1.0));
    }
}

#[test]
fn light_rain_is_not_overcorrected_without_phase_or_links() {
    for seed in 1..=4 {
        let seen = Storm { seed, dbz: (22.0, 5.0), ..Storm::default() }.observe();
        assert!(
            seen.error(&without_phase().correct(seen.sweep.clone(), &[]).sweep.dbzh) < 1.15,
            "seed {seed}"
        );
    }
}

#[test]
fn phase_that_is_only_noise_does_no_harm() {
    let mut seen = Storm { dbz: (22.0, 5.0), ..Storm::default() }.observe();
    let scramble = |(ray, gate): (usize, usize)| ((ray * 7919 + gate * gate * 104_729) % 3607) as f32 / 10.0;
    seen.sweep.phidp = Some(Array2::from_shape_fn((360, 200), scramble));
    assert!(seen.error(&by(Method::Auto).correct(seen.sweep.clone(), &[]).sweep.dbzh) < 1.2);
}

#[test]
fn the_phase_of_a_second_trip_echo_is_ignored() {
    let mut seen = Storm { dbz: (25.0, 3.0), ..Storm::default() }.observe();
    seen.sweep.dbzh.slice_mut(s![80..100, 140..]).fill(18.0);
    seen.sweep.phidp.as_mut().unwrap().slice_mut(s![80..100, 140..]).fill(130.0 + 80.0 - 360.0);
    for method in [Method::Auto, Method::Dpr] {
        assert!(by(method).correct(seen.sweep.clone(), &[]).record.max_pia < Db(5.0), "{method:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, failure_persistence: None, rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn any_sweep_gets_a_finite_rising_correction(
        (rays, gates) in (0..9usize, 0..40usize),
        values in prop::collection::vec(prop_oneof![8 => 30.0..45.0f32, 1 => Just(NO_ECHO), 1 => any::<f32>(), 1 => Just(f32::NAN)], 97),
        level in -10.0..30.0f32,
        reading in any::<f32>(),
    ) {
        let moment = |shift: usize| Array2::from_shape_fn((rays, gates), |(ray, gate)| level + values[(shift + 31 * ray + gate) % 97]);
        let mut sweep = Sweep { dbzh: moment(0), phidp: Some(moment(5)), ..blank_sweep() };
        sweep.azimuths.truncate(rays);
        let sites = [300.0, 1500.0].map(|metres| sweep.site.place.towards(0.5, metres));
        let (length, polarization) = (isohyet_core::Km(1.2), isohyet_core::Polarization::Vertical);
        let links = [reading, 6.0].map(|db| LinkReading { id: db.to_string(), sites, length, frequency: Ghz(23.0), polarization, attenuation: Ok(Db(db)) });
        for settings in METHODS.map(by).into_iter().chain([without_phase()]) {
            let later = Scan::new(Sweep { time: sweep.time + Duration::from_minutes(5), ..sweep.clone() }, &[], &settings).fit();
            let scan = Scan::new(sweep.clone(), &links, &settings);
            let fit = scan.fit();
            let corrected = scan.correct(&fit, &[&later]);
            prop_assert!(corrected.pia.iter().all(|pia| (0.0..200.0).contains(pia)));
            prop_assert!(corrected.pia.rows().into_iter().all(|ray| ray.iter().is_sorted()));
            prop_assert!(corrected.sweep.dbzh.iter().zip(&sweep.dbzh).all(|(after, before)| after.is_nan() || after >= before));
            for estimator in [Estimator::Auto, Estimator::Given(ZR::SpecificAttenuation {})] {
                let rain = Surface::new(&corrected, &estimator).rate;
                prop_assert!(rain.cells().iter().all(|rate| rate.is_nan() || (0.0..300.0).contains(rate)));
            }
        }
    }
}
