//! ODIM_H5 and GAMIC.

use hdf5::types::VarLenUnicode;
use isohyet_conventions::projection::Projection;
use isohyet_core::{Duration, Ghz, Grid, NO_ECHO};
use ndarray::array;

use super::*;
use crate::proj::Proj;

fn sweep(elevation: f64, seconds: i64, rays: usize) -> Sweep {
    let mut dbzh = Array2::from_shape_fn((rays, 5), |(ray, gate)| (ray % 40 + gate) as f32 / 2.0);
    (dbzh[(0, 0)], dbzh[(0, 1)]) = (NO_ECHO, f32::NAN);
    Sweep {
        site: Site { place: LonLat { lon: 7.0, lat: 50.0 }, altitude: 100.0 },
        time: MIDNIGHT + Duration(seconds),
        elevation,
        azimuths: (0..rays).map(|ray| (200.25 + ray as f64) % 360.0).collect(),
        first_gate: 1125.0,
        gate_length: 250.0,
        frequency: Some(Ghz(9.4)),
        beam_width: Some(1.0),
        phidp: Some(Array2::from_elem(dbzh.dim(), -179.5)),
        rhohv: Some(Array2::from_elem(dbzh.dim(), 0.75)),
        quality: None,
        dbzh,
    }
}

/// Builds an HDF5 file from `group/name=value` words, with the counts 0, 1, 100 and 255 in each of `datasets`.
fn build(path: &Path, attributes: &str, datasets: &[&str]) {
    let file = hdf5::File::create(path).unwrap();
    let common = "what/object=PVOL what/date=20150827 what/time=000000 where/lon=7.0 where/lat=50.0";
    for word in common.split(' ').chain(attributes.split_whitespace()) {
        let (place, value) = word.split_once('=').unwrap();
        let (group, name) = place.rsplit_once('/').unwrap();
        let group = file.group(group).or_else(|_| file.create_group(group)).unwrap();
        if value.contains('.') {
            group.new_attr_builder().with_data(&[value.parse::<f32>().unwrap()]).create(name).unwrap();
        } else {
            let text: VarLenUnicode = value.parse().unwrap();
            group.new_attr::<VarLenUnicode>().create(name).unwrap().write_scalar(&text).unwrap();
        }
    }
    for name in datasets {
        file.new_dataset_builder().with_data(&array![[0u8, 1], [100, 255]]).create(*name).unwrap();
    }
}

#[test]
fn a_written_sweep_reads_back_with_any_number_of_rays_from_any_azimuth() {
    let folder = tempfile::tempdir().unwrap();
    for rays in [1, 359, 361] {
        let (path, written) = (folder.path().join("sweep.h5"), sweep(1.0, 0, rays));
        write_sweep(&path, &written, None).unwrap();
        let read = read_plain(&path);
        assert_eq!(format!("{:?}", read.sweeps(0)), format!("{:?}", [&written]));
        assert_eq!(read.sweeps(0)[0].azimuths, written.azimuths);
        assert_eq!(read.files.radars(), [RadarGeometry::Polar { site: written.site, range: 2250.0 }]);
    }
}

#[test]
fn attributes_are_inherited_and_a_sweep_without_reflectivity_is_passed_over() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let attributes = "where/rscale=500.0 how/wavelength=0.053
        dataset1/where/elangle=2.0 dataset1/data1/what/quantity=DBZH dataset1/data1/what/nodata=255.0
        dataset2/where/elangle=0.5 dataset2/data1/what/quantity=VRADH
        dataset10/where/elangle=1.0 dataset10/where/rstart=1.0 dataset10/what/quantity=DBZH
        dataset10/what/gain=0.5 dataset10/what/offset=-32.0 dataset10/what/nodata=255.0 dataset10/what/undetect=0.0";
    build(&path, attributes, &["dataset1/data1/data", "dataset2/data1/data", "dataset10/data1/data"]);
    let read = read_plain(&path);
    let [low, high] = read.sweeps(0) else { panic!("two sweeps hold reflectivity") };
    assert_eq!(format!("{:?}", low.dbzh.flatten().to_vec()), "[-inf, -31.5, 18.0, NaN]");
    assert_eq!(format!("{:?}", high.dbzh.flatten().to_vec()), "[0.0, 1.0, 100.0, NaN]");
    assert_eq!((low.elevation, low.first_gate, &low.azimuths[..]), (1.0, 1250.0, &[90.0, 270.0][..]));
    assert!((low.frequency.unwrap().0 - 5.656).abs() < 1e-3 && low.phidp.is_none());
}

#[test]
fn one_code_for_nodata_and_undetect_is_no_echo_and_said_to_be() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let attributes =
        "where/rscale=500.0 where/elangle=0.5 what/quantity=TH what/nodata=255.0 what/undetect=255.0";
    build(&path, attributes, &["dataset1/data1/data"]);
    let read = read_plain(&path);
    assert_eq!(read.sweeps(0)[0].dbzh[(1, 1)], NO_ECHO);
    assert!(read.noted(NoteKind::Assumed)[0].contains("`nodata` equals `undetect`"));
}

#[test]
fn faults_are_named_with_their_place() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    for (attributes, cause) in [
        ("where/rscale=500.0 what/quantity=VRADH", "the file holds VRADH"),
        ("what/quantity=DBZH", "`rscale` is missing from /where"),
        ("where/rscale=0.0 what/quantity=DBZH", "2 gates of 0 m"),
        ("where/rscale=500.0 what/quantity=DBZH what/gain=0.0", "/dataset1/data1: gain 0"),
    ] {
        build(&path, &format!("where/elangle=0.5 {attributes}"), &["dataset1/data1/data"]);
        let refusal = refusal(&path, RadarOptions::default());
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn a_declared_size_beyond_the_limit_is_refused_unread() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    build(&path, "where/elangle=0.5 where/rscale=1.0 what/quantity=DBZH", &[]);
    let file = hdf5::File::open_rw(&path).unwrap();
    file.new_dataset::<u8>().chunk((10, 10)).shape((1 << 20, 1 << 19)).create("dataset1/data1/data").unwrap();
    drop(file);
    assert!(refusal(&path, RadarOptions::default()).contains("too many grid cells"));
}

#[test]
fn cells_that_are_wider_than_any_number_are_refused_unread() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    build(&path, "where/elangle=0.5 where/rscale=1.0 what/quantity=DBZH", &[]);
    let file = hdf5::File::open_rw(&path).unwrap();
    file.new_dataset::<[u8; 40]>().shape((2, 2)).create("dataset1/data1/data").unwrap();
    drop(file);
    assert!(refusal(&path, RadarOptions::default()).contains("layout is damaged"));
}

#[test]
fn files_of_single_sweeps_join_into_volumes_and_a_damaged_one_is_skipped() {
    let folder = tempfile::tempdir().unwrap();
    let scans = [(8.0, 0), (1.5, 60), (0.5, 120), (8.0, 300), (1.5, 360), (0.5, 420), (0.5, 720)];
    let paths: Vec<_> =
        (0..scans.len()).map(|index| folder.path().join(format!("{}.h5", 9 - index))).collect();
    for (path, (elevation, seconds)) in paths.iter().zip(scans) {
        write_sweep(path, &sweep(elevation, seconds, 4), None).unwrap();
    }
    std::fs::write(&paths[6], &std::fs::read(&paths[6]).unwrap()[..3000]).unwrap();
    let read =
        read(&paths.iter().map(PathBuf::as_path).collect::<Vec<_>>(), RadarOptions::default()).unwrap();
    assert_eq!(read.minutes(), [[2, 2], [7, 7]]);
    for frame in 0..2 {
        assert_eq!(
            read.sweeps(frame).iter().map(|sweep| sweep.elevation).collect::<Vec<_>>(),
            [0.5, 1.5, 8.0]
        );
    }
    assert_eq!(read.files.path(&read.files.frames()[1]), paths[5]);
    assert!(read.noted(NoteKind::Unreadable)[0].contains("3.h5: skipped: truncated"));
}

#[test]
fn a_written_composite_reads_back_in_place_also_on_a_shifted_datum() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let crs = Proj.parse("+proj=tmerc +lon_0=9 +x_0=500000 +ellps=bessel +towgs84=598,74,418").unwrap();
    let grid = Grid { west: 400e3, north: 5600e3, resolution: 500.0, columns: 3, rows: 2 };
    let depth = Field::new(array![[0.0, 0.0, 1.25], [f32::NAN, 0.0, 0.0]]);
    write_composite(&path, &depth, Span::new(MIDNIGHT, MIDNIGHT + Duration::HOUR), &grid, &crs).unwrap();
    let read = read_plain(&path);
    assert_eq!(format!("{:?}", read.field(0)), format!("{:?}", depth.values));
    assert!(read.wet_place().distance(Proj.unproject(&crs, &[grid.centre(0, 2)]).unwrap()[0]) < 0.01);
    assert_eq!(read.minutes(), [[0, 60]]);
}

#[test]
fn damage_never_causes_a_panic() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    write_sweep(&path, &sweep(1.0, 0, 36), None).unwrap();
    assert_survives_damage(&path, RadarOptions::default());
}

#[test]
fn gamic_counts_span_the_dynamic_range_from_one() {
    #[derive(Clone, hdf5::H5Type)]
    #[repr(C)]
    struct Ray {
        timestamp: i64,
        azimuth_stop: f64,
        azimuth_start: f64,
    }
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let attributes = "scan0/how/elevation=1.5 scan0/how/range_step=50.0 scan0/how/range_samples=2.0
        scan0/how/timestamp=2015-08-27T00:05:00Z";
    build(&path, attributes, &["scan0/moment_0"]);
    let file = hdf5::File::open_rw(&path).unwrap();
    let moment = file.dataset("scan0/moment_0").unwrap();
    moment.new_attr_builder().with_data(&["Zh".parse::<VarLenUnicode>().unwrap()]).create("moment").unwrap();
    moment.new_attr_builder().with_data(&[-31.5]).create("dyn_range_min").unwrap();
    moment.new_attr_builder().with_data(&[95.5]).create("dyn_range_max").unwrap();
    let rays = [(359.0, 0.0), (0.0, 1.0)].map(|(azimuth_start, azimuth_stop)| Ray {
        timestamp: 0,
        azimuth_stop,
        azimuth_start,
    });
    file.new_dataset_builder().with_data(&rays).create("scan0/ray_header").unwrap();
    drop((moment, file));
    let read = read_plain(&path);
    let sweep = &read.sweeps(0)[0];
    assert_eq!(sweep.dbzh, array![[NO_ECHO, -31.5], [18.0, 95.5]]);
    assert_eq!(
        (&sweep.azimuths[..], sweep.first_gate, read.minutes()),
        (&[359.5, 0.5][..], 50.0, vec![[5, 5]])
    );
}
