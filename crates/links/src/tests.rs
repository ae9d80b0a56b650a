//! The whole retrieval on simulated networks, against the rain that was put in.

use isohyet_core::scores::Scores;
use isohyet_core::units::Celsius;
use isohyet_core::{Axis, Db, Duration, Gauge, Link, LinkFlags, LinkRecords, PathRain, Rate, Series};
use ndarray::{Array2, Axis as Along, s};

use crate::simulated::{self, DAY};
use crate::weather::{Air, Weather, vapour_absorption};
use crate::wet_antenna::{KrAlt, NoLoss};
use crate::wet_dry::RollingStd;
use crate::*;

pub const SHOWERS: [(f32, f32, f32); 2] = [(300.0, 380.0, 12.0), (800.0, 1050.0, 3.0)];

#[derive(Clone)]
pub struct Case {
    links: Vec<Link>,
    pub truth: Array2<f32>,
    pub loss: Series<Db>,
    retrieval: Retrieval,
}

impl Case {
    /// Antennas that shed water, and a retrieval that knows it.
    pub fn new(count: usize, spells: &[(f32, f32, f32)]) -> Case {
        let none = WetAntenna::None(NoLoss {});
        let links = simulated::network(count, 15.0);
        let truth = simulated::rain(&links, spells);
        let loss = simulated::loss(&links, &truth, &none, 0.3);
        Case { links, truth, loss, retrieval: Retrieval { wet_antenna: none, ..Retrieval::default() } }
    }

    fn retrieve(&self, signal: LinkRecords, context: &Context) -> PathRain {
        let retriever = Retriever::new(self.links.clone(), self.retrieval.clone()).unwrap();
        retriever.rain_of(signal, context, DAY.span()).0
    }

    fn rain_of(&self, signal: LinkRecords) -> PathRain {
        self.retrieve(signal, &Context::default())
    }

    pub fn rain_with(&self, context: &Context) -> PathRain {
        self.retrieve(LinkRecords::Samples(self.loss.clone()), context)
    }

    pub fn rain(&self) -> PathRain {
        self.rain_with(&Context::default())
    }

    /// Retrieved over true rain on some links.
    pub fn ratio(&self, rain: &PathRain, links: impl Iterator<Item = usize> + Clone) -> f32 {
        let retrieved: f32 = links.clone().map(|link| blocks::mean(rain.rate.row(link))).sum();
        retrieved / links.map(|link| self.truth.row(link).mean().unwrap()).sum::<f32>()
    }

    /// Checks hourly rain against the truth.
    #[track_caller]
    fn assert_skill(&self, rain: &PathRain, bias: f64) {
        let hourly = |link: usize| {
            let truth = blocks::means(self.truth.row(link).as_slice().unwrap(), 60);
            blocks::means(rain.rate.row(link), rain.rate.axis.count(Duration::HOUR)).into_iter().zip(truth)
        };
        let scores = Scores::of((0..self.links.len()).flat_map(hourly), 0.1);
        assert_eq!(scores.count, 24 * self.links.len());
        assert!(scores.relative_bias.unwrap().abs() < bias && scores.pearson.unwrap() > 0.95, "{scores:?}");
    }

    /// Adds `change`(minute) dB to both sublinks of a link.
    pub fn disturb(&mut self, link: usize, change: impl Fn(f32) -> f32) {
        for row in [2 * link, 2 * link + 1] {
            for (loss, minute) in self.loss.row_mut(row).iter_mut().zip(0..) {
                *loss += change(minute as f32);
            }
        }
    }

    /// The loss with one value for each 15 minutes.
    fn quarterly(&self, pick: impl Fn(&[f32]) -> f32) -> Series<Db> {
        let values = Array2::from_shape_fn((self.loss.sensors(), 96), |(row, at)| {
            pick(&self.loss.row(row)[15 * at..][..15])
        });
        Series::new(Axis { step: Duration::from_minutes(15), len: 96, ..DAY }, values)
    }

    fn extremes(&self) -> LinkRecords {
        let extreme =
            |pick: fn(f32, f32) -> f32| self.quarterly(|part| part.iter().copied().fold(f32::NAN, pick));
        LinkRecords::Extremes { min: extreme(f32::min), max: extreme(f32::max), mean: None }
    }
}

pub fn flags(rain: &PathRain, link: usize) -> LinkFlags {
    rain.flags.row(link).iter().copied().collect()
}

fn bits(values: &[f32]) -> Vec<u32> {
    values.iter().map(|value| value.to_bits()).collect()
}

fn weather(air: impl Fn(f32) -> Air) -> Weather {
    Weather::new(
        (0..=1440).step_by(10).map(|minute| (DAY.start + Duration::from_minutes(minute), air(minute as f32))),
    )
}

#[test]
fn networks_of_any_size_find_the_rain() {
    for count in [1, 2, 30] {
        let case = Case::new(count, &SHOWERS);
        case.assert_skill(&case.rain(), 0.08);
    }
}

#[test]
fn a_mostly_wet_record_defeats_a_quantile_threshold_but_not_the_default() {
    for count in [1, 30] {
        let mut case = Case::new(count, &[(-100.0, 1150.0, 5.0)]);
        case.assert_skill(&case.rain(), 0.08);
        case.retrieval.wet_dry = WetDry::RollingStd(RollingStd::default());
        assert!(case.ratio(&case.rain(), 0..count) < 0.5);
    }
}

#[test]
fn a_record_with_no_dry_spell_is_missing_and_flagged() {
    let rain = Case::new(1, &[(-100.0, 2000.0, 12.0)]).rain();
    assert!(rain.rate.values.iter().all(|rate| rate.is_nan()));
    assert!(flags(&rain, 0).contains(LinkFlags::NO_BASELINE));
}

#[test]
fn noise_dew_drift_and_jumps_are_not_rain() {
    let mut case = Case::new(30, &[]);
    let multipath = simulated::noise(1440, 2.0, 99);
    for link in 0..30 {
        case.disturb(link, |minute| 0.5 * (minute / 229.0).sin());
    }
    case.disturb(0, |minute| multipath[minute as usize / 4]);
    case.disturb(1, |minute| 4.0 * (-((minute - 300.0) / 150.0).powi(2)).exp());
    case.disturb(2, |minute| if minute > 700.0 { 7.0 } else { 0.0 });
    let rain = case.rain();
    assert!(rain.rate.values.iter().all(|&rate| rate == 0.0));
    assert!(flags(&rain, 0).contains(LinkFlags::NOISY) && flags(&rain, 2).contains(LinkFlags::LEVEL_JUMP));
    assert!(flags(&rain, 1).contains(LinkFlags::DRIFTING) && flags(&rain, 3).is_empty());
    assert!(rain.error.row(0)[0] > 3.0 * rain.error.row(6)[0], "a noisy link is weighed down");
}

#[test]
fn a_downpour_on_one_link_alone_is_kept() {
    let mut case = Case::new(30, &[]);
    case.disturb(0, |minute| 25.0 * (-((minute - 600.0) / 10.0).powi(2)).exp());
    assert!(case.rain().rate.row(0)[600] > 35.0);
}

#[test]
fn coarse_receivers_and_slow_sampling_still_work() {
    let mut case = Case::new(30, &SHOWERS);
    case.loss.values.mapv_inplace(f32::round);
    case.assert_skill(&case.rain(), 0.1);
    case.assert_skill(&case.rain_of(LinkRecords::Samples(case.quarterly(|part| part[7]))), 0.15);
    case.assert_skill(&case.rain_of(case.extremes()), 0.15);
}

#[test]
fn means_are_used_alone_and_see_through_a_momentary_drop() {
    let mut case = Case::new(30, &SHOWERS);
    let mean = case.quarterly(blocks::mean);
    case.assert_skill(&case.rain_of(LinkRecords::Means(mean.clone())), 0.08);
    // Too short to move the mean, on every link at once.
    case.loss.values.slice_mut(s![.., 600]).fill(80.0);
    let LinkRecords::Extremes { min, max, .. } = case.extremes() else { unreachable!() };
    let by_extremes = case.rain_of(LinkRecords::Extremes { min: min.clone(), max: max.clone(), mean: None });
    let by_all = case.rain_of(LinkRecords::Extremes { min, max, mean: Some(mean) });
    assert!(by_extremes.rate.row(0)[40] > 5.0 && by_all.rate.row(0)[40] == 0.0);
    case.assert_skill(&by_all, 0.08);
}

#[test]
fn a_blackout_is_heavy_rain_with_a_large_error() {
    let mut case = Case::new(1, &[(300.0, 380.0, 50.0)]);
    case.loss.values.mapv_inplace(|loss| if loss > 80.0 { f32::NAN } else { loss });
    let (rain, lost) = (case.rain(), case.loss.row(0).iter().position(|loss| loss.is_nan()).unwrap() + 2);
    assert!(rain.flags[(0, lost)].contains(LinkFlags::BLACKOUT | LinkFlags::WET));
    assert!(rain.rate.row(0)[lost] > 45.0 && rain.error.row(0)[lost] > 20.0);
    assert!((0.7..1.0).contains(&case.ratio(&rain, 0..1)));
}

#[test]
fn a_constant_signal_is_dead_in_rain_and_dry_without() {
    for (spells, dead) in [(&SHOWERS[..], true), (&[], false)] {
        let mut case = Case::new(12, spells);
        case.loss.values.slice_mut(s![..3, ..]).fill(47.0);
        let rain = case.rain();
        assert_eq!(rain.rate.get(0, 340).is_none(), dead);
        assert_eq!(flags(&rain, 0).contains(LinkFlags::DEAD), dead);
        assert!(rain.rate.get(1, 340).is_some(), "its other sublink serves");
    }
}

#[test]
fn links_find_out_how_wet_their_antennas_get() {
    // A larger loss than the first guess is put down to short links in part, so less of it is found.
    for (max, left) in [(0.5, 0.5), (12.0, 0.6)] {
        let mut case = Case::new(60, &SHOWERS);
        let antennas = WetAntenna::KrAlt(KrAlt { max, ..KrAlt::default() });
        case.loss = simulated::loss(&case.links, &case.truth, &antennas, 0.3);
        case.retrieval = Retrieval::default();
        let off = |rain: &PathRain| case.ratio(rain, (1..60).step_by(6)).ln().abs();
        let (matched, alone) =
            (case.rain(), case.rain_with(&Context { withheld: &[true; 60], ..Context::default() }));
        assert!(off(&matched) < left * off(&alone), "{max}: {} against {}", off(&matched), off(&alone));
        let relative =
            |link: usize| blocks::mean(matched.error.row(link)) / blocks::mean(matched.rate.row(link));
        assert!(relative(1) > relative(2), "a short link is less sure than a long one");
    }
}

#[test]
fn radar_or_gauges_reveal_steady_light_rain_on_an_isolated_link() {
    let mut case = Case::new(1, &[]);
    let steady = |minute: f32| ((minute - 500.0).min(900.0 - minute) / 120.0).clamp(0.0, 1.0);
    case.truth = Array2::from_shape_fn((1, 1440), |(_, minute)| 2.0 * steady(minute as f32));
    case.loss = simulated::loss(&case.links, &case.truth, &case.retrieval.wet_antenna, 0.1);
    let seen = Series::<Rate>::new(DAY, case.truth.clone());
    let gauges = [Gauge { id: "G".into(), place: case.links[0].sites[0] }];
    assert!(case.ratio(&case.rain(), 0..1) < 0.5);
    for context in [
        Context { radar: Some(&seen), ..Context::default() },
        Context { gauges: Some((&gauges, &seen)), ..Context::default() },
    ] {
        assert!(case.ratio(&case.rain_with(&context), 0..1) > 0.7);
    }
}

#[test]
fn a_radar_that_is_always_wet_or_always_dry_does_little_harm() {
    for (count, rate) in [(1, 0.0), (1, 9.0), (30, 0.0), (30, 9.0)] {
        let case = Case::new(count, &SHOWERS);
        let radar = Series::new(DAY, Array2::from_elem((count, 1440), rate));
        case.assert_skill(&case.rain_with(&Context { radar: Some(&radar), ..Context::default() }), 0.2);
    }
}

#[test]
fn neither_order_nor_withheld_nor_silent_links_change_a_bit() {
    let mut case = Case::new(24, &SHOWERS);
    case.retrieval = Retrieval::default();
    let mut withheld = [false; 24];
    withheld[5] = true;
    let without = case.rain_with(&Context { withheld: &withheld, ..Context::default() });
    assert!(case.ratio(&without, 5..6) > 0.5, "a withheld link gets its own rain");
    case.loss.values.slice_mut(s![10..12, ..]).fill(f32::NAN);
    case.links.reverse();
    let rows: Vec<usize> = (0..24).rev().flat_map(|link| [2 * link, 2 * link + 1]).collect();
    case.loss = Series::new(DAY, case.loss.values.select(Along(0), &rows));
    let reversed = case.rain();
    for link in (0..24).filter(|&link| link != 5) {
        assert_eq!(bits(without.rate.row(link)), bits(reversed.rate.row(23 - link)));
        assert_eq!(bits(without.error.row(link)), bits(reversed.error.row(23 - link)));
    }
}

#[test]
fn the_recipes_of_the_papers_find_the_rain() {
    for (wet_dry, baseline) in [
        ("method = 'stft'", "method = 'last-dry'\nanchor = '10min'"),
        (
            "method = 'rolling-std'\nthreshold = 0.22\ncentred = false\nwindow = '90min'",
            "method = 'dry-mean'",
        ),
        ("method = 'rolling-std'\npooled = true\nquantile = 0.7\ndrying = '1h'", "method = 'linear'"),
        ("method = 'radar'", "method = 'dry-median'"),
        ("method = 'gauges'\nradius = 30000", "method = 'linear'"),
        (
            "method = 'rolling-std'\nthreshold = 20\nwith_gauges = true\npooled = true\ndrying = '1h'",
            "method = 'linear'",
        ),
    ] {
        let mut case = Case::new(12, &[(700.0, 780.0, 12.0), (1000.0, 1250.0, 3.0)]);
        (case.retrieval.wet_dry, case.retrieval.baseline) =
            (toml::from_str(wet_dry).unwrap(), toml::from_str(baseline).unwrap());
        let seen = Series::new(DAY, case.truth.clone());
        let gauges: Vec<Gauge> =
            case.links.iter().map(|link| Gauge { id: link.id.clone(), place: link.sites[0] }).collect();
        let context = Context { radar: Some(&seen), gauges: Some((&gauges, &seen)), ..Context::default() };
        let rain = case.rain_with(&context);
        assert!((case.ratio(&rain, 0..12) - 1.0).abs() < 0.15, "{wet_dry}: {}", case.ratio(&rain, 0..12));
    }
}

#[test]
fn links_are_left_out_in_frost() {
    let case = Case::new(2, &SHOWERS);
    let weather =
        weather(|minute| Air { temperature: Celsius(minute / 300.0), humidity: None, pressure: None });
    let context = Context { weather: Some(&weather), ..Context::default() };
    for signal in
        [LinkRecords::Samples(case.loss.clone()), LinkRecords::Rain(Series::new(DAY, case.truth.clone()))]
    {
        let rain = case.retrieve(signal, &context);
        assert!(rain.rate.row(0)[..600].iter().all(|rate| rate.is_nan()));
        assert!(rain.flags[(0, 340)].contains(LinkFlags::FROZEN));
        assert!(rain.rate.row(0)[600..].iter().all(|rate| rate.is_finite()) && rain.rate.row(0)[900] > 0.5);
    }
}

#[test]
fn drift_with_vapour_and_temperature_is_taken_off() {
    let air = |minute: f32| Air {
        temperature: Celsius(22.0 + 6.0 * (minute / 229.0).sin()),
        humidity: Some(60.0 + 25.0 * (minute / 100.0).cos()),
        pressure: None,
    };
    let mut case = Case::new(1, &SHOWERS[..1]);
    let frequency = case.links[0].sublinks[0].frequency;
    case.disturb(0, |minute| {
        5.0 * vapour_absorption(frequency, air(minute)).unwrap() + 0.2 * air(minute).temperature.0
    });
    let weather = weather(air);
    let drift = |vapour, temperature| {
        let corrections = weather::Corrections { vapour, temperature, ..Default::default() };
        let retrieval = Retrieval { weather: corrections, ..Retrieval::default() };
        let retriever = Retriever::new(case.links.clone(), retrieval).unwrap();
        let context = Context { weather: Some(&weather), ..Context::default() };
        let trace =
            retriever.rain_of(LinkRecords::Samples(case.loss.clone()), &context, DAY.span()).1.unwrap();
        let hourly = blocks::means(&trace.loss[480..].iter().flatten().copied().collect::<Vec<f32>>(), 60);
        blocks::quantile(hourly.clone(), 1.0).unwrap() - blocks::quantile(hourly, 0.0).unwrap()
    };
    assert!(drift(true, true) < 0.15 && drift(false, true) > 0.5 && drift(true, false) > 1.0);
}

#[test]
fn processed_rain_passes_through_with_an_error_and_an_attenuation() {
    let case = Case::new(2, &SHOWERS);
    let rain = case.rain_of(LinkRecords::Rain(Series::new(DAY, case.truth.clone())));
    assert_eq!(rain.rate.values, case.truth);
    let measured = case.loss.row(0)[340] - blocks::mean(&case.loss.row(0)[..200]);
    assert!((rain.attenuation.row(0)[340] - measured).abs() < 0.5);
    assert!(rain.error.values.iter().all(|&error| error > 0.0));
}

#[test]
fn no_method_panics_on_tiny_empty_or_absurd_records() {
    let values = [f32::NAN, 50.0, f32::INFINITY, -1e30, 240.0, 0.0, -200.0];
    for method in ["network", "rolling-std", "stft", "nearby-links", "radar", "gauges"] {
        for (count, len, minutes) in
            [(0, 9, 1), (2, 0, 1), (1, 1, 1), (2, 2, 60), (5, 3, 15), (5, 700, 1), (5, 40, 60)]
        {
            let mut case = Case::new(count, &[]);
            let wet_dry = toml::from_str(&format!("method = '{method}'")).unwrap();
            case.retrieval = Retrieval { wet_dry, ..Retrieval::default() };
            let axis = Axis { len, step: Duration::from_minutes(minutes), ..DAY };
            let series = |shift: usize| {
                let value = |(row, at): (usize, usize)| values[(at * row / 3 + shift) % 7];
                Series::new(axis, Array2::from_shape_fn((2 * count, len), value))
            };
            let extremes = LinkRecords::Extremes { min: series(1), max: series(4), mean: None };
            for rain in [LinkRecords::Samples(series(1)), extremes].map(|signal| case.rain_of(signal)) {
                for (rate, error) in rain.rate.values.iter().zip(&rain.error.values) {
                    let is_sound = (0.0..501.0).contains(rate) && error.is_finite();
                    assert!(rate.is_nan() || is_sound, "{method}: {rate} {error}");
                }
            }
        }
    }
}
