//! Links in NetCDF.

use isohyet_conventions::RecordOptions;
use isohyet_core::{Duration, Ghz, NoteKind, Polarization, Span, TimeLabel};
use ndarray::s;
use netcdf::types::NcVariableType;

use crate::samples::*;

/// Links 7 and 8 run 2.2 and 4.4 km north.
const SITES: [(&str, &str, [f64; 2]); 4] = [
    ("site_0_lon", "site_a_longitude", [10.0, 10.1]),
    ("site_0_lat", "site_a_latitude", [50.0, 50.0]),
    ("site_1_lon", "site_b_longitude", [10.0, 10.1]),
    ("site_1_lat", "site_b_latitude", [50.02, 50.04]),
];

/// The true loss of a link in a minute: a shower on a dry level.
pub fn loss(link: usize, minute: i64) -> f32 {
    (60 + 5 * link as i64 + (10 - (minute - 70).abs()).max(0)) as f32
}

fn minutes() -> Vec<i64> {
    (0..120).map(|minute| 60 * minute).collect()
}

fn tidy() -> Vec<f32> {
    (0..2).flat_map(|link| (0..120).map(move |minute| loss(link, minute))).collect()
}

/// Both links without their levels.
fn described(files: &mut Files, seconds: &[i64]) -> NetCdf {
    let mut file = files.netcdf(&[("cml_id", 2), ("time", seconds.len())]);
    file.texts("cml_id", "cml_id", &["7", "8"]).times(seconds).numbers(
        "frequency",
        "cml_id",
        &[23.0, 38.0],
        &[],
    );
    SITES.iter().for_each(|(name, _, values)| _ = file.numbers(name, "cml_id", values, &[]));
    file
}

/// Both links, polled at `seconds`, which mean the minutes that `meant` gives.
fn polled(files: &mut Files, seconds: &[i64], meant: impl Fn(i64) -> i64) -> NetCdf {
    let rsl: Vec<_> =
        (0..2).flat_map(|link| Vec::from_iter(seconds.iter().map(|&at| -loss(link, meant(at))))).collect();
    let mut file = described(files, seconds);
    file.numbers("rsl", "cml_id time", &rsl, &[]);
    file
}

fn read(files: &mut Files) -> Signal {
    files.signal(&RecordOptions::default())
}

#[test]
fn lengths_and_frequencies_take_the_only_physical_unit() {
    for (frequency, length, labels, wrong) in [
        (1e9, 1.0, ["Hz", "km"], false),
        (1e3, 1e3, ["MHz", "m"], false),
        (1.0, 1e3, ["", ""], false),
        (1.0, 1.0, ["MHz", "m"], true),
    ] {
        let mut files = Files::new();
        let mut file = polled(&mut files, &minutes(), |at| at / 60);
        file.numbers("length", "cml_id", &[2.3 * length, 4.5 * length], &[("units", labels[1].into())]);
        let mut variable = file.0.variable_mut("frequency").unwrap();
        variable.put_values(&[23.0 * frequency, 38.0 * frequency], ..).unwrap();
        variable.put_attribute("units", labels[0]).unwrap();
        drop(file);
        let link = &read(&mut files).links[1];
        assert_eq!((link.length.0, link.sublinks[0].frequency), (4.5, Ghz(38.0)));
        assert_eq!(files.has_noted(NoteKind::Warning, "frequencies are read as GHz"), wrong);
        assert_eq!(files.has_noted(NoteKind::Warning, "lengths are read as km"), wrong);
    }
}

#[test]
fn older_names_any_order_of_dimensions_and_any_type_of_id_give_the_same() {
    for (variant, order) in
        ["cml_id channel_id time", "time channel_id cml_id", "channel_id time cml_id"].into_iter().enumerate()
    {
        let mut files = Files::new();
        let mut file = files.netcdf(&[("time", 120), ("channel_id", 2), ("cml_id", 2), ("letters", 3)]);
        match variant {
            0 => _ = file.texts("cml_id", "cml_id", &["7", "8"]),
            1 => _ = file.numbers("cml_id", "cml_id", &[7i64, 8], &[]),
            _ => {
                #[derive(Clone, Copy)]
                #[repr(transparent)]
                struct Letter(u8);
                // SAFETY: a letter is one byte, as NetCDF's character is.
                #[expect(unsafe_code, reason = "the netcdf crate has no type for characters")]
                unsafe impl netcdf::NcTypeDescriptor for Letter {
                    fn type_descriptor() -> NcVariableType {
                        NcVariableType::Char
                    }
                }
                file.numbers("cml_id", "cml_id letters", &b"7\0\08  ".map(Letter), &[]);
            }
        }
        file.times(&minutes()).texts("channel_id", "channel_id", &["b", "a"]);
        SITES.iter().for_each(|(_, older, values)| _ = file.numbers(older, "cml_id", values, &[]));
        file.numbers("frequency", "channel_id cml_id", &[23e9, 38e9, 24e9, 39e9], &[]);
        file.texts(
            ["polarisation", "polarization", "Polarization"][variant],
            "cml_id",
            &[["h", "v"], ["H", "V"], ["horizontal", "vertical"]][variant],
        );
        let axis = |name| order.split(' ').position(|own| own == name).unwrap();
        let shape: Vec<_> = order.split(' ').map(|name| if name == "time" { 120 } else { 2 }).collect();
        let level = |index: ndarray::IxDyn| {
            (10.0
                * (20.0
                    - loss(index[axis("cml_id")], index[axis("time")] as i64)
                    - index[axis("channel_id")] as f32)) as i16
        };
        let packed = ndarray::ArrayD::from_shape_fn(shape, level);
        file.numbers("rsl", order, packed.as_slice().unwrap(), &[("scale_factor", 0.1.into())]);
        file.numbers("tsl", "cml_id", &[20.0, 20.0], &[]);
        drop(file);

        let Signal { links, layers, .. } = read(&mut files);
        let sublinks = links.iter().flat_map(|link| {
            link.sublinks.iter().map(|one| (&*link.id, &*one.id, one.frequency.0, one.polarization))
        });
        let (h, v) = (Polarization::Horizontal, Polarization::Vertical);
        assert_eq!(
            Vec::from_iter(sublinks),
            [("7", "a", 24.0, h), ("7", "b", 23.0, h), ("8", "a", 39.0, v), ("8", "b", 38.0, v)]
        );
        assert_near(layers[0].slice(s![1..;2, ..]), &tidy());
        assert_near(&(&layers[0].slice(s![0..;2, ..]) - 1.0), &tidy());
    }
}

#[test]
fn sublinks_polarization_length_and_transmitted_level_may_be_absent() {
    let mut files = Files::new();
    polled(&mut files, &minutes(), |at| at / 60);
    let Signal { links, layers, axis } = read(&mut files);
    assert_eq!(axis, steps(1, 120));
    assert_near(&layers[0], &tidy());
    assert_near(&[links[0].length.0], &[2.2239]);
    for assumed in ["is vertical", "distance between the sites", "is constant"] {
        files.assert_noted(NoteKind::Assumed, assumed);
    }
    assert_eq!(files.links(&RecordOptions::default()).unwrap().span(), Span::new(START, at(120)));
}

#[test]
fn sentinels_are_missing_and_only_the_difference_of_the_levels_counts() {
    let mut files = Files::new();
    // Power control makes up for all of the fading.
    let (mut rsl, mut tsl) = (vec![-55.0f32; 240], Vec::from_iter(tidy().iter().map(|loss| loss - 55.0)));
    (rsl[3], rsl[4], rsl[5], rsl[6], tsl[7], tsl[8]) = (-99.9, -128.0, 0.0, -77.0, 255.0, -99.0);
    described(&mut files, &minutes())
        .numbers("rsl", "cml_id time", &rsl, &[("missing_value", (-77.0).into())])
        .numbers("tsl", "cml_id time", &tsl, &[]);
    let mut expected = tidy();
    expected[3..=8].fill(NAN);
    assert_near(&read(&mut files).layers[0], &expected);
    files.assert_noted(NoteKind::Assumed, "taken as missing");
}

#[test]
fn a_file_without_the_transmitted_level_makes_no_step_in_the_loss() {
    let mut files = Files::new();
    polled(&mut files, &minutes()[..60], |at| at / 60);
    polled(&mut files, &minutes()[60..], |at| at / 60).numbers("tsl", "", &[15.0], &[]);
    let loss = read(&mut files).layers.remove(0);
    assert_near(loss.slice(s![0, 58..61]), &[NAN, NAN, 75.0]);
}

#[test]
fn fast_late_repeated_and_unsorted_polls_give_the_tidy_record() {
    let jitter = |minute: i64| minute * 7 % 25 - 12;
    let mut shuffled: Vec<_> = (0..120).map(|minute| minute * 49 % 120 * 60).collect();
    shuffled.extend([4200, 4200, 60]);
    let polls: [(Vec<i64>, i64); 4] = [
        ((0..720).map(|poll| 10 * poll).collect(), 0),
        ((0..120).map(|minute| 60 * minute + jitter(minute)).collect(), 30),
        ((0..120).map(|minute| 60 * minute + 30 + jitter(minute)).collect(), 0),
        (shuffled, 0),
    ];
    for (seconds, early) in polls {
        let mut files = Files::new();
        polled(&mut files, &seconds, |at| (at + early) / 60);
        assert_near(&read(&mut files).layers[0], &tidy());
    }
}

#[test]
fn gaps_stay_missing_and_slow_polls_keep_their_interval() {
    let mut files = Files::new();
    polled(&mut files, &[0, 905, 1795, 2700, 4503, 5400, 6300], |at| (at + 30) / 60);
    let Signal { axis, layers, .. } = read(&mut files);
    assert_eq!(axis, steps(15, 8));
    assert_near(layers[0].row(0), &[60.0, 60.0, 60.0, 60.0, NAN, 65.0, 60.0, 60.0]);
}

#[test]
fn a_file_for_each_poll_shows_the_interval_too() {
    let mut files = Files::new();
    (0..8).for_each(|poll| _ = polled(&mut files, &[900 * poll], |at| at / 60));
    let Signal { axis, layers, .. } = read(&mut files);
    assert_eq!(axis, steps(15, 8));
    assert_near(layers[0].row(0), &[60.0, 60.0, 60.0, 60.0, 60.0, 65.0, 60.0, 60.0]);
}

#[test]
fn links_come_go_move_and_are_retuned_from_file_to_file() {
    let mut files = Files::new();
    polled(&mut files, &minutes()[..60], |at| at / 60);
    let mut later = files.netcdf(&[("cml_id", 3), ("time", 60)]);
    later.texts("cml_id", "cml_id", &["9", "8", "7"]).times(&minutes()[60..]);
    for (name, values) in [
        ("site_0_lon", [10.2, 10.1, 10.0]),
        ("site_0_lat", [50.0; 3]),
        ("site_1_lon", [10.2, 10.1, 10.05]),
        ("site_1_lat", [50.01, 50.04, 50.02]),
        ("frequency", [18.0, 80.0, 23.0]),
    ] {
        later.numbers(name, "cml_id", &values, &[]);
    }
    later.numbers("rsl", "cml_id time", &[[-49.0; 60], [-48.0; 60], [-47.0; 60]].concat(), &[]);
    drop(later);
    let Signal { links, layers, .. } = read(&mut files);
    let sublinks = links.iter().flat_map(|link| link.sublinks.iter().map(|one| (&*link.id, one.frequency.0)));
    assert_eq!(Vec::from_iter(sublinks), [("7", 23.0), ("7#2", 23.0), ("8", 38.0), ("8", 80.0), ("9", 18.0)]);
    assert_near(layers[0].column(59), &[60.0, NAN, 65.0, NAN, NAN]);
    assert_near(layers[0].column(60), &[NAN, 47.0, NAN, 48.0, 49.0]);
    files.assert_noted(NoteKind::Warning, "link 7: it is listed on 2 paths");
}

#[test]
fn extremes_end_at_their_stamp_unless_bounds_or_the_user_say_otherwise() {
    for (label, bounded, first) in [
        (None, false, 0),
        (Some(TimeLabel::Start), false, 1),
        (None, true, 1),
        (Some(TimeLabel::End), true, 0),
    ] {
        let mut files = Files::new();
        let mut file = described(&mut files, &[900, 1800]);
        for (name, level) in [("rsl_min", -60.0), ("rsl_max", -50.0), ("tsl_min", 10.0), ("tsl_max", 13.0)] {
            file.numbers(name, "cml_id time", &[level; 4], &[]);
        }
        if bounded {
            file.0.add_dimension("nv", 2).unwrap();
            file.numbers("time_bnds", "time nv", &[900, 1800, 1800, 2700], &[]);
        }
        drop(file);
        let layers = files.signal(&RecordOptions { time_label: label, ..RecordOptions::default() }).layers;
        let expected = |loss| {
            Vec::from_iter((0..8).map(|step| if (first..first + 2).contains(&step) { loss } else { NAN }))
        };
        assert_near(layers[0].row(0), &expected(60.0));
        assert_near(layers[1].row(0), &expected(73.0));
    }
}

#[test]
fn rain_from_elsewhere_becomes_a_rate_with_its_total_kept() {
    let mut files = Files::new();
    // Half hours that end at ten and at forty past.
    described(&mut files, &[2400, 4200])
        .numbers("rainfall_amount", "time cml_id", &[1.0, 0.0, -9999.0, 3.0], &[])
        .numbers("wet", "cml_id time", &[2.0; 4], &[]);
    let Signal { axis, layers, .. } = read(&mut files);
    assert_eq!(axis.step, Duration::from_minutes(10));
    assert_near(
        layers[0].slice(s![.., ..8]),
        [[NAN, 2.0, 2.0, 2.0, NAN, NAN, NAN, NAN], [NAN, 0.0, 0.0, 0.0, 6.0, 6.0, 6.0, NAN]].as_flattened(),
    );

    let named = RecordOptions { variable: Some("wet".into()), ..RecordOptions::default() };
    asks_for(files.links(&named), "links.units");
    let rate = files.signal(&RecordOptions { units: "mm/min".parse().ok(), ..named }).layers[0][(0, 1)];
    assert_eq!(rate, 120.0);
}

#[test]
fn levels_and_rain_are_not_mixed() {
    let mut files = Files::new();
    polled(&mut files, &minutes(), |at| at / 60);
    described(&mut files, &[9000, 9060]).numbers("R", "cml_id time", &[0.0; 4], &[]);
    assert!(asks_for(files.links(&RecordOptions::default()), "links.files").contains("rain rates"));
}

#[test]
fn a_damaged_file_is_skipped_and_one_that_fails_later_is_missing() {
    let mut files = Files::new();
    polled(&mut files, &minutes()[..60], |at| at / 60);
    polled(&mut files, &minutes()[60..], |at| at / 60);
    let whole = std::fs::read(&files.paths[0]).unwrap();
    files.add("cut.nc", &whole[..whole.len() / 2]);
    files.add("empty.nc", "");
    files.add("page.nc", "<html>\n<p>Not found, sorry</p>\n</html>\n");
    files.netcdf(&[("x", 1)]).numbers("temperature", "x", &[1.0], &[]);
    let opened = files.links(&RecordOptions::default()).unwrap();
    for skipped in [
        "cut.nc: skipped: truncated",
        "empty.nc: skipped: the file is empty",
        "page.nc",
        "not a file of links",
    ] {
        files.assert_noted(NoteKind::Unreadable, skipped);
    }
    std::fs::remove_file(&files.paths[1]).unwrap();
    let isohyet_core::LinkRecords::Samples(loss) = opened.read(Span::new(START, at(120)), &files.notes)
    else {
        panic!()
    };
    assert_near(&loss.row(0)[59..61], &[60.0, NAN]);
    files.assert_noted(NoteKind::Unreadable, "1.nc");

    files.paths.drain(..2);
    assert_unreadable(files.links(&RecordOptions::default()), "not a file of links");
}

#[test]
fn damage_that_would_crash_or_hang_the_library_is_refused() {
    let mut files = Files::new();
    polled(&mut files, &minutes(), |at| at / 60);
    let whole = std::fs::read(&files.paths[0]).unwrap();
    let heap = whole.windows(4).position(|bytes| bytes == b"GCOL").unwrap();
    // A block of zeros, and a wrong byte in the size of the first object.
    for (place, byte) in [(heap + 16..heap + 528, 0), (heap + 27..heap + 28, 0x7f)] {
        let mut damaged = whole.clone();
        damaged[place].fill(byte);
        assert_unreadable(Files::of(damaged).links(&RecordOptions::default()), "the heap at byte");
    }
}
