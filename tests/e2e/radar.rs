//! The radar stage: grids and sweeps in, rain on the product grid out.

use approx::assert_relative_eq;
use isohyet_conventions::projection::Projection;
use isohyet_core::{Depth, Duration, Field, Ghz, Grid, LonLat, NO_ECHO, Site, Span, Sweep, Time};
use isohyet_io::Proj;
use isohyet_io::radar::{write_composite, write_sweep};
use isohyet_radar::attenuation::Origin;
use ndarray::Array2;

use crate::harness::Folder;

/// 2020-06-01T00:00:00Z.
const START: Time = Time(1_590_969_600);
/// Where UTM zone 32 has x = 500 km and y = 5540 km.
const CENTRE: LonLat = LonLat { lon: 9.0, lat: 50.012_316 };
/// With this law 20 dBZ is 1 mm/h and 30 dBZ is 10 mm/h.
const PLAIN: &str = "z_r = { a = 100, b = 1 }\nattenuation.method = \"none\"";

/// A run on 60 x 60 km around the centre.
fn configured(step: &str, resolution: u32, radar: &str) -> Folder {
    let folder = Folder::new();
    let grid = format!(
        "crs = \"EPSG:32632\"\nresolution = {resolution}\nbounds = [470000, 5510000, 530000, 5570000]"
    );
    let output = "dir = \"out\"\nformats = [\"netcdf\"]";
    folder.write("run.toml", format!("[time]\nstep = \"{step}\"\n[grid]\n{grid}\n[output]\n{output}\n[radar]\nfiles = [\"*.h5\"]\n{radar}\n"));
    folder
}

fn minute(minutes: i64) -> Time {
    START + Duration::from_minutes(minutes)
}

/// A sweep of 25 km whose dBZ is a function of the kilometres east and north of the radar.
fn sweep(place: LonLat, minutes: i64, dbz: impl Fn(f32, f32) -> f32) -> Sweep {
    let at = |(ray, gate): (usize, usize)| {
        let ((sin, cos), km) = ((ray as f32 + 0.5).to_radians().sin_cos(), (gate as f32 + 0.5) / 4.0);
        dbz(km * sin, km * cos)
    };
    Sweep {
        site: Site { place, altitude: 50.0 },
        time: minute(minutes),
        elevation: 0.5,
        azimuths: (0..360).map(|ray| f64::from(ray) + 0.5).collect(),
        first_gate: 125.0,
        gate_length: 250.0,
        frequency: Some(Ghz(9.4)),
        beam_width: None,
        dbzh: Array2::from_shape_fn((360, 100), at),
        phidp: None,
        rhohv: None,
        quality: None,
    }
}

/// Writes such a sweep.
fn scan(folder: &Folder, place: LonLat, minutes: i64, dbz: impl Fn(f32, f32) -> f32) {
    let sweep = sweep(place, minutes, dbz);
    write_sweep(&folder.path(format!("{:.2}_{minutes:03}.h5", place.lon)), &sweep, None).unwrap();
}

/// Writes the 5 minutes from `minutes` on 1 km pixels that are turned by some 20 degrees against the product.
fn composite(folder: &Folder, minutes: i64, mm: impl Fn((usize, usize)) -> f32) {
    let crs = Proj.parse("+proj=laea +lat_0=50 +lon_0=-17 +datum=WGS84 +units=m").unwrap();
    let centre = Proj.project(&crs, &[CENTRE]).unwrap()[0];
    let grid = Grid {
        west: centre.x - 50_500.0,
        north: centre.y + 50_500.0,
        resolution: 1000.0,
        columns: 101,
        rows: 101,
    };
    let depth = Field::<Depth>::new(Array2::from_shape_fn((101, 101), mm));
    let span = Span::new(minute(minutes), minute(minutes + 5));
    write_composite(&folder.path(format!("{minutes:03}.h5")), &depth, span, &grid, &crs).unwrap();
}

#[test]
fn one_wet_pixel_keeps_its_place_and_its_water_on_a_coarser_grid() {
    let folder = configured("5min", 4000, "");
    composite(&folder, 0, |pixel| if pixel == (50, 50) { 32.0 } else { 0.0 });
    folder.isohyet("run run.toml").exits(0);
    let depth = folder.maps("out").remove(0).1.depth;
    assert_relative_eq!(depth.values[(7, 7)], 32.0 / 16.0, max_relative = 3e-3);
    assert_eq!(depth.cells().iter().filter(|&&mm| mm != 0.0).count(), 1);
}

#[test]
fn one_missing_frame_of_three_is_made_up_for_and_two_are_not() {
    let folder = configured("15min", 4000, "");
    [0, 5, 10, 15, 25, 40].into_iter().for_each(|minutes| composite(&folder, minutes, |_| 0.5));
    folder.isohyet("run run.toml").exits(3);
    let means: Vec<_> =
        folder.record("out").steps.iter().map(|step| step.mean.map(|mm| (100.0 * mm.0).round())).collect();
    assert_eq!(means, [Some(150.0), Some(150.0), None]);
}

#[test]
fn a_fast_cell_leaves_a_swath_and_not_beads() {
    let folder = configured("15min", 500, PLAIN);
    for minutes in [0, 5, 10, 15] {
        let cell = |east: f32, north: f32| {
            38.0 - 4.0 * (east + 11.0 - 1.5 * minutes as f32).hypot(north - 8.0).powi(2)
        };
        scan(&folder, CENTRE, minutes, |east, north| {
            Some(cell(east, north)).filter(|&dbz| dbz > 0.0).unwrap_or(NO_ECHO)
        });
    }
    let track = |settings: &str| {
        folder.isohyet(&format!("run run.toml {settings}")).exits(0);
        let depth = folder.maps("out").remove(0).1.depth;
        let along = (46..74).map(|column| depth.values[(44, column)]);
        let evenness = along.clone().fold(f32::MAX, f32::min) / along.fold(0.0, f32::max);
        (evenness, depth.values.fold(0.0, |sum, mm| sum + mm.max(0.0)))
    };
    let (followed, still) = (track(""), track("--set radar.follow_motion=false"));
    assert!(followed.0 > 0.85 && still.0 < 0.05, "{followed:?} {still:?}");
    assert_relative_eq!(followed.1, still.1, max_relative = 0.01);
}

#[test]
fn two_radars_are_joined_without_a_seam_and_fill_each_other_s_gaps() {
    let folder = configured("5min", 500, PLAIN);
    for minutes in [0, 5] {
        scan(&folder, CENTRE.towards(270.0, 15e3), minutes, |east, north| {
            if east > 0.0 && north > 3.0 { f32::NAN } else { 20.0 }
        });
        scan(&folder, CENTRE.towards(90.0, 15e3), minutes, |_, _| 30.0);
    }
    folder.isohyet("run run.toml --set output.sweeps=true --set time.end=2020-06-01T00:05:00Z").exits(0);
    let rates = folder.maps("out").remove(0).1.depth.values * 12.0;
    let between: Vec<_> = (20..100).map(|column| rates[(64, column)]).collect();
    assert_relative_eq!(between[0], 1.0, max_relative = 0.01);
    assert_relative_eq!(between[79], 10.0, max_relative = 0.01);
    assert!(between.windows(2).all(|pair| (-0.02..1.6).contains(&(pair[1] - pair[0]))), "{between:?}");
    assert_relative_eq!(rates[(45, 55)], 10.0, max_relative = 0.01);
    assert!(rates[(30, 35)].is_nan());
    assert_eq!(folder.files("out/radar", ".h5").len(), 2);
}

#[test]
fn a_damaged_scan_is_named_and_bridged() {
    let folder = configured("5min", 2000, PLAIN);
    [0, 5, 10].into_iter().for_each(|minutes| scan(&folder, CENTRE, minutes, |_, _| 20.0 + minutes as f32));
    folder.write("9.00_005.h5", "cut short");
    folder.isohyet("run run.toml").exits(3).says("9.00_005.h5");
    for ((_, map), rate) in folder.maps("out").iter().zip([3.25, 7.75]) {
        assert_relative_eq!(map.depth.values[(12, 12)] * 12.0, rate, max_relative = 0.01);
    }
}

#[test]
fn a_correction_that_cannot_be_made_as_asked_says_so() {
    let folder = configured("5min", 2000, "");
    scan(&folder, CENTRE, 0, |_, _| 40.0);
    let run = folder.isohyet("run run.toml --set radar.attenuation.method=dpr").exits(0);
    run.says("no usable differential phase");
    let scan = &folder.record("out").steps[0].scans[0];
    assert_eq!((scan.method, scan.origin), (isohyet_radar::Method::HitschfeldBordan, Origin::Default));
    assert_relative_eq!(scan.max_pia.0, 20.0, max_relative = 0.05);
    folder.isohyet("run run.toml --set radar.attenuation.link=L7").exits(2).says("no link `L7`");
}

#[test]
fn with_phase_the_rain_is_from_attenuation_unless_a_law_is_given() {
    // Rain that costs 0.28 dB/km each way and reads 37 dBZ. At 9.4 GHz, ITU-R P.838-3 makes that 14 mm/h.
    let folder = configured("5min", 2000, "attenuation.method = 'dpr'");
    let phidp = Some(Array2::from_shape_fn((360, 100), |(_, gate)| 2.0 * (gate as f32 + 0.5) / 4.0));
    let sweep = Sweep { phidp, ..sweep(CENTRE, 0, |east, north| 37.0 - 0.56 * east.hypot(north)) };
    write_sweep(&folder.path("sweep.h5"), &sweep, None).unwrap();
    let by_law = |a: f32, b: f32| (10f32.powf(3.7) / a).powf(1.0 / b);
    for (setting, rate) in [
        ("radar.follow_motion=true", 14.0),
        ("radar.z_r=auto", 14.0),
        ("radar.z_r.method=power-law", by_law(200.0, 1.6)),
        ("radar.z_r.a=200", by_law(200.0, 1.6)),
        ("radar.z_r.b=2", by_law(200.0, 2.0)),
    ] {
        folder.isohyet(&format!("run run.toml --set {setting}")).exits(0);
        let mapped = folder.maps("out").remove(0).1.depth.values[(12, 12)] * 12.0;
        assert!((mapped / rate - 1.0).abs() < 0.05, "{setting}: {mapped} for {rate}");
    }
}

#[test]
fn corrected_rain_does_not_depend_on_threads_or_shards() {
    let folder = Folder::new();
    folder.isohyet("demo .").exits(0);
    let run = "run run.toml --set radar.attenuation.use_phase=false --set mapping.method=idw --set merging.method=radar-only";
    folder.isohyet(&format!("{run} --output whole --threads 1")).exits(0);
    for shard in 0..3 {
        folder.isohyet(&format!("{run} --output parts --threads 2 --shard {shard}/3")).exits(0);
    }
    folder.assert_same_maps("whole", "parts");
    let scans: Vec<_> = folder.record("whole").steps.into_iter().flat_map(|step| step.scans).collect();
    assert!(
        scans.iter().any(|scan| scan.origin == Origin::Links && scan.links.len() > 2 && scan.max_pia.0 > 5.0)
    );
}

/// The mm of the first map in `dir`, summed over its area in km², and the km east and north of its centre of mass.
fn volume_and_centre(folder: &Folder, dir: &str, [west, north, cell]: [f64; 3]) -> [f64; 3] {
    let mut sums = [0.0; 3];
    let (_, map) = &folder.maps(dir)[0];
    for ((row, column), &mm) in map.depth.values.indexed_iter().filter(|(_, mm)| !mm.is_nan()) {
        let terms = [1.0, west + (column as f64 + 0.5) * cell, north - (row as f64 + 0.5) * cell];
        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += f64::from(mm) * term);
    }
    [sums[0] * cell * cell, sums[1] / sums[0], sums[2] / sums[0]]
}

#[test]
fn a_shower_keeps_its_volume_and_its_place_on_cells_far_finer_than_the_radar() {
    let (of_sweeps, of_grids) = (configured("5min", 100, PLAIN), configured("5min", 100, ""));
    for minutes in [0, 5] {
        scan(&of_sweeps, CENTRE, minutes, |x, y| 40.0 - 5.0 * ((x - 1.0).powi(2) + (y + 2.0).powi(2)));
    }
    composite(&of_grids, 0, |pixel| if pixel == (51, 51) { 9.0 } else { 0.0 });
    // The sides are no whole number of blocks.
    let bounds = "--set grid.bounds=[496000,5533000,505100,5544300]";
    for folder in [of_sweeps, of_grids] {
        let [coarse, fine] = [100.0, 12.5].map(|metres| {
            let arguments = format!("{bounds} --set grid.resolution={metres} --output {metres}");
            folder.isohyet(&format!("run run.toml {arguments}")).exits(0);
            volume_and_centre(&folder, &metres.to_string(), [-4.0, 4.3, metres / 1000.0])
        });
        assert!(coarse[0] > 5.0, "{coarse:?}");
        assert_relative_eq!(fine[0], coarse[0], max_relative = 0.01);
        assert!((fine[1] - coarse[1]).hypot(fine[2] - coarse[2]) < 0.005, "{fine:?}, {coarse:?}");
    }
}
