//! Link retrieval and calibration, on links whose hardware the test plants.

use isohyet_core::itu::PowerLaw;
use isohyet_core::{Axis, Duration, Gauge, Ghz, Km, Link, LonLat, Polarization, Rate, Series, Sublink, Time};
use isohyet_io::Files;
use isohyet_io::simulated::write_gauges;
use isohyet_links::wet_antenna::{KrAlt, NoLoss, Valtr};
use isohyet_links::{Channel, WetAntenna};
use isohyet_pipeline::links::{Calibration, Rule};
use ndarray::Array2;

use crate::harness::Folder;

/// Two days from 2021-06-01.
const MINUTES: Axis = Axis { start: Time(1_622_505_600), step: Duration::MINUTE, len: 2880 };
/// The middle minute, the half-width in minutes and the peak in mm/h of each shower.
const SHOWERS: [(f32, f32, f32); 4] =
    [(800.0, 30.0, 25.0), (1200.0, 70.0, 6.0), (1700.0, 20.0, 45.0), (2100.0, 60.0, 10.0)];
/// Length in km and frequency in GHz.
const PATHS: [(f32, f32); 6] = [(1.0, 38.0), (2.0, 38.0), (3.0, 38.0), (4.0, 23.0), (5.0, 23.0), (6.0, 23.0)];
const DRY_ANTENNAS: WetAntenna = WetAntenna::None(NoLoss {});

fn rate(showers: &[(f32, f32, f32)], minute: usize) -> f32 {
    let shower = |&(middle, width, peak): &(f32, f32, f32)| {
        peak * (1.0 - ((minute as f32 - middle) / width).powi(2)).max(0.0).powi(2)
    };
    showers.iter().map(shower).sum::<f32>() * (1.0 + 0.4 * (minute as f32 / 4.0).sin())
}

/// Parallel links under even rain, each with a gauge at its start. `plant` gives a link's antennas and
/// may change its law.
fn network(showers: &[(f32, f32, f32)], plant: impl Fn(usize, &mut PowerLaw) -> WetAntenna) -> Folder {
    let link = |(index, (km, ghz)): (usize, (f32, f32))| {
        let start = LonLat { lon: 100.0, lat: 14.0 }.towards(90.0, 2500.0 * index as f64);
        let sublink = Sublink { id: "up".into(), frequency: Ghz(ghz), polarization: Polarization::Vertical };
        Link {
            id: format!("L{index}"),
            sites: [start, start.towards(0.0, f64::from(km) * 1e3)],
            length: Km(km),
            sublinks: vec![sublink],
        }
    };
    let links: Vec<Link> = PATHS.into_iter().enumerate().map(link).collect();
    let received = Array2::from_shape_fn((links.len(), MINUTES.len), |(index, minute)| {
        let mut channel = Channel::itu(&links[index], &links[index].sublinks[0]);
        let (antennas, rate) = (plant(index, &mut channel.law), Rate(rate(showers, minute)));
        let noise = ((minute * minute * 31 + minute * 17 + index * 101) % 1009) as f32 / 1009.0 * 0.3;
        -30.0 - noise - channel.law.attenuation(rate, channel.length).0 - antennas.in_rain(rate, &channel).0
    });
    let folder = Folder::new();
    // Text, because a program that another test starts meanwhile would inherit the lock on an HDF5 file.
    let level = |((link, minute), level): ((usize, usize), &f32)| {
        format!("{},L{link},up,{level:.1}\n", MINUTES.interval(minute).start)
    };
    let levels: String = received.indexed_iter().map(level).collect();
    folder.write("links.csv", format!("time,cml_id,sublink_id,rsl\n{levels}"));
    let site = |link: &Link| {
        let ([a, b], ghz) = (link.sites, link.sublinks[0].frequency.0);
        format!("{},up,{},{},{},{},{ghz},V,{}\n", link.id, a.lon, a.lat, b.lon, b.lat, link.length.0)
    };
    let headings =
        "cml_id,sublink_id,site_0_lon,site_0_lat,site_1_lon,site_1_lat,frequency,polarization,length\n";
    folder.write("sites.csv", headings.to_owned() + &links.iter().map(site).collect::<String>());
    let gauges: Vec<Gauge> =
        links.iter().map(|link| Gauge { id: format!("G{}", link.id), place: link.sites[0] }).collect();
    let axis = Axis::covering(MINUTES.span(), Duration::from_minutes(5));
    let depth =
        |(_, at): (usize, usize)| (5 * at..5 * at + 5).map(|minute| rate(showers, minute) / 60.0).sum();
    let depths = Series::new(axis, Array2::from_shape_fn((gauges.len(), axis.len), depth));
    write_gauges(&folder.path("gauges.csv"), &gauges, &depths).unwrap();
    folder.write(
        "run.toml",
        "time.step = '6h'\nlinks.files = ['links.csv']\nlinks.metadata = 'sites.csv'\n\
         gauges.files = ['gauges.csv']\ngrid.resolution = 2000\n\
         mapping.method = 'idw'\noutput = { dir = 'out', formats = ['netcdf'] }",
    );
    folder
}

fn calibrate(folder: &Folder, arguments: &str) -> Vec<Rule> {
    folder.isohyet(&format!("calibrate run.toml {arguments}")).exits(0).says("Each of 4 events");
    Calibration::read(&Files::default(), &folder.path("out/calibration.toml")).unwrap().rules
}

/// Each link's total in a run with these arguments, over the true total.
fn ratios(folder: &Folder, arguments: &str) -> Vec<f32> {
    folder.isohyet(&format!("run run.toml --output maps {arguments}")).exits(0);
    let truth = (0..MINUTES.len).map(|minute| rate(&SHOWERS, minute) / 60.0).sum::<f32>();
    let mut ratios = vec![0.0; PATHS.len()];
    for path in folder.files("maps/links", ".nc") {
        let file = isohyet_io::netcdf::open(&path, Default::default()).unwrap();
        let depths = file.read_f64(file.variable("rainfall_amount").unwrap()).unwrap();
        for (index, depth) in depths.into_iter().enumerate().filter(|(_, depth)| !depth.is_nan()) {
            ratios[index % PATHS.len()] += depth as f32 / truth;
        }
    }
    ratios
}

#[track_caller]
fn assert_near(found: f32, expected: f32, share: f32) {
    assert!((found / expected - 1.0).abs() < share, "{found} is not near {expected}");
}

#[test]
fn calibration_recovers_planted_antennas_and_a_run_uses_them() {
    let folder = network(&SHOWERS, |_, _| WetAntenna::KrAlt(KrAlt { max: 11.0, d: 0.15, z: 0.55 }));
    let rules = calibrate(&folder, "");
    let [Rule { wet_antenna: Some(WetAntenna::KrAlt(found)), link: None, band: None, .. }] = &rules[..]
    else {
        panic!("{rules:?}")
    };
    assert_near(found.max, 11.0, 0.05);
    assert_near(found.z, 0.55, 0.05);
    assert!(ratios(&folder, "")[0] > 1.1);
    ratios(&folder, "--set links.calibration=out/calibration.toml")
        .into_iter()
        .for_each(|ratio| assert_near(ratio, 1.0, 0.03));
}

#[test]
fn calibration_recovers_the_antennas_of_each_band() {
    let folder = network(&SHOWERS, |link, _| {
        WetAntenna::Valtr(Valtr { k: if link < 3 { 1.2 } else { 0.4 }, alpha: 0.45 })
    });
    let rules = calibrate(&folder, "--group band --set links.wet_antenna.method=valtr");
    let bands: Vec<_> = rules.iter().map(|rule| rule.band).collect();
    assert_eq!(bands, [Some([20.5, 24.0]), Some([35.0, 44.0])]);
    for (rule, k) in rules.iter().zip([0.4, 1.2]) {
        let Some(WetAntenna::Valtr(found)) = &rule.wet_antenna else { panic!("{rule:?}") };
        assert_near(found.k, k, 0.1);
        assert_near(found.alpha, 0.45, 0.1);
    }
}

#[test]
fn calibration_recovers_the_power_law_of_each_link() {
    let planted = |link: usize| PowerLaw {
        a: if link < 3 { 0.3 } else { 0.1 } + 0.02 * link as f32,
        b: 1.0 - 0.03 * link as f32,
    };
    let folder = network(&SHOWERS, |link, law| {
        *law = planted(link);
        DRY_ANTENNAS
    });
    for reference in ["idw", "along-path"] {
        let fit = "--fit power-law --group link --set links.wet_antenna.method=none";
        let rules = calibrate(&folder, &format!("{fit} --reference {reference}"));
        assert_eq!(rules.len(), PATHS.len());
        for (link, rule) in rules.iter().enumerate() {
            assert_near(rule.power_law["up"].a, planted(link).a, 0.05);
            assert_near(rule.power_law["up"].b, planted(link).b, 0.02);
        }
    }
}

#[test]
fn calibration_mends_a_threshold_that_misses_the_rain_and_keeps_earlier_rules() {
    let folder = network(&SHOWERS, |_, _| DRY_ANTENNAS);
    folder.write("earlier.toml", "version = 1\n[[rule]]\nwet_antenna.method = 'none'");
    let deaf = "--set links.wet_dry.method=stft --set links.wet_dry.threshold=9999";
    let rules = calibrate(&folder, &format!("--fit stft {deaf} --set links.calibration=earlier.toml"));
    assert_eq!((rules.len(), &rules[0].wet_antenna), (2, &Some(DRY_ANTENNAS)));
    let total = |file: &str| {
        ratios(&folder, &format!("{deaf} --set links.calibration={file}")).iter().sum::<f32>() / 6.0
    };
    assert!(total("out/calibration.toml") > total("earlier.toml") + 0.1);
    assert_near(total("out/calibration.toml"), 1.0, 0.1);
}

#[test]
fn calibration_says_why_it_cannot_fit() {
    let drizzle = network(&[(800.0, 30.0, 25.0), (1700.0, 30.0, 1.0)], |_, _| DRY_ANTENNAS);
    for (arguments, words) in [
        ("", "too little rain to calibrate"),
        ("--set gauges.files=[]", "set both `links.files` and `gauges.files`"),
        ("--fit stft", "links.wet_dry.method=stft"),
        ("--radius 0", "the radius is in metres"),
    ] {
        drizzle.isohyet(&format!("calibrate run.toml {arguments}")).exits(2).says(words);
    }
    assert!(!drizzle.path("out/calibration.toml").exists());
    let deaf = network(&SHOWERS, |_, law| {
        law.a /= 10.0;
        DRY_ANTENNAS
    });
    deaf.isohyet("calibrate run.toml --fit power-law --set links.wet_antenna.method=none")
        .exits(2)
        .says("outside what is physical");
}

#[test]
fn a_calibration_file_that_is_newer_or_wrong_is_refused() {
    let folder = network(&[], |_, _| DRY_ANTENNAS);
    for (text, words) in [
        ("version = 2\nsomething = 'new'", "it has version 2"),
        ("[[rule]]", "version"),
        (
            "version = 1\n[[rule]]\n[[rule]]\nwet_antenna = { method = 'valtr', k = -1 }",
            "rule 2: wet_antenna.k",
        ),
        ("version = 1\n[[rule]]\nlinks = 'L1'", "unknown field `links`"),
    ] {
        folder.write("fit.toml", text);
        folder.isohyet("run run.toml --set links.calibration=fit.toml").exits(2).says("fit.toml").says(words);
    }
    folder.write("out/calibration.toml", "\u{feff}version = 1\r\n[[rule]]\r\nlink = 'elsewhere'\r\n");
    let calibrated = "run.toml --set links.calibration=out/calibration.toml";
    folder.isohyet(&format!("calibrate {calibrated}")).exits(2).says("would overwrite");
    folder.isohyet(&format!("run {calibrated}")).exits(0).says("1 of its 1 rules match no link");
}

#[test]
fn each_source_of_the_power_law_reaches_the_rain() {
    let folder = network(&SHOWERS, |_, _| DRY_ANTENNAS);
    let with = |law: &str| {
        ratios(&folder, &format!("--set links.wet_antenna.method=none --set links.power_law={{{law}}}"))
    };
    assert_near(with("method='itu'")[4], 1.0, 0.02);
    assert_near(with("method='given',a=0.2567,b=0.963")[4], 0.5f32.powf(1.0 / 0.963), 0.02);
    // Marshall and Palmer's distribution, as a disdrometer would report it.
    let diameters = || (0..80).map(|class| 0.05 + 0.1 * f64::from(class));
    let line =
        |cells: Vec<f64>| cells.iter().map(|cell| format!("{cell:.5}")).collect::<Vec<_>>().join(",") + "\n";
    let sample =
        |rate: f64| line(diameters().map(|size| 8000.0 * (-4.1 * rate.powf(-0.21) * size).exp()).collect());
    folder
        .write("drops.csv", line(diameters().collect()) + &[1.0, 3.0, 10.0, 25.0, 50.0].map(sample).concat());
    let named = with("method='mie'")[4];
    assert_near(named, 1.0, 0.15);
    assert_near(with("method='mie',file='drops.csv'")[4], named, 0.02);
}

#[test]
fn links_are_left_out_of_a_run_in_frost() {
    let folder = network(&SHOWERS, |_, _| DRY_ANTENNAS);
    let reading = |hour: i64| {
        format!("{},{}\n", MINUTES.start + Duration::from_hours(hour), if hour <= 24 { -1 } else { 12 })
    };
    folder.write("weather.csv", "time,temperature\n".to_owned() + &(0..=48).map(reading).collect::<String>());
    let second_day = (1440..2880).map(|minute| rate(&SHOWERS, minute)).sum::<f32>()
        / (0..2880).map(|minute| rate(&SHOWERS, minute)).sum::<f32>();
    let with_weather = "--set links.weather.file=weather.csv --set links.wet_antenna.method=none";
    assert_near(ratios(&folder, with_weather)[4], second_day, 0.03);
    assert!(
        folder.record("maps").notes.iter().any(|note| note.text.contains("on 2021-06-01 they are left out"))
    );
}

#[test]
fn further_weather_leaves_earlier_products_up_to_date() {
    let folder = network(&SHOWERS, |_, _| DRY_ANTENNAS);
    let resume = |hours: i64, celsius: i64| {
        let reading = |hour| format!("{},{celsius}\n", MINUTES.start + Duration::from_hours(hour));
        let readings: String = (0..=hours).map(reading).collect();
        folder.write("air.csv", format!("time,temperature\n{readings}"));
        folder
            .isohyet("run run.toml --resume --set links.weather.file=air.csv --set mapping.window=0s")
            .exits(0)
    };
    resume(40, 12).says("Made 8 steps");
    // The window of the first day ends at hour 36, and that of the second at hour 60.
    resume(70, 12).says("Made 4 steps and found 4");
    resume(80, 12).says("Made 0 steps");
    resume(80, 13).says("Made 8 steps");
}

#[test]
fn shards_read_a_table_of_levels_as_one_run_does() {
    let folder = network(&SHOWERS, |_, _| DRY_ANTENNAS);
    folder.isohyet("run run.toml --output one").exits(0);
    for shard in [1, 0] {
        folder.isohyet(&format!("run run.toml --shard {shard}/2")).exits(0);
    }
    folder.assert_same_maps("one", "out");
}

#[test]
fn a_classifier_that_needs_radar_is_refused_without_it() {
    let folder = network(&[], |_, _| DRY_ANTENNAS);
    let refusal = folder.isohyet("run run.toml --set links.wet_dry.method=radar").exits(2);
    refusal.says("links.wet_dry.method").says("set `radar.files`");
}
